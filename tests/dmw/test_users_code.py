"""A user's policy: its mistakes are loud, and it travels with all that it needs."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

import dmw
from dmw.sweeps.plan import make_plan
from dmw.sweeps.pool import Pool
from dmw.sweeps.task import attempt
from dmw.testbed.node.host import Node

SMALL = {"backend": "link", "stations": 2, "frames": 40, "policy.initial_alpha": 5}
SMALL |= {"traffic.kind": "saturated", "link.ideal": True}
HEAD = "import math\nimport numpy as np\nfrom dmw import POLICIES\nTABLE = np.ones(3)\n"  # 4 lines
MISTAKES = {
    "NaN": (
        "weight",
        "me",
        "return math.nan if me.queue > 3 else 1.0",
        "line 5: `weight` returned nan.*queue=20",
    ),
    "no return": (
        "weight",
        "q, r, m, p",
        "if q < 3: return 1.0",
        "line 5: .*returned None.*`return`.*queue=20",
    ),
    "array": ("weight", "me", "return TABLE * me.rate", r"line 5: `weight` returned array\(.*id=1"),
    "tuple": (
        "remember",
        "m, sent, p",
        "return m, sent",
        r"line 5: `remember` returned \(.*memory=0, sent=",
    ),
    "index": (
        "weight",
        "q, r, m, p",
        "return TABLE[q]",
        "line 6: IndexError.*in `weight`.*queue=20",
    ),
    "call": (
        "call",
        "state, p",
        "return 1, math.nan, 0.0",
        "line 5: `call` returned .*finite.*low=",
    ),
}


@pytest.mark.parametrize("backend", ["model", "link"])
@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_names_the_rule_its_line_and_its_inputs(mistake, backend, tmp_path, caplog):
    rule, arguments, body, message = MISTAKES[mistake]
    code = (
        f"def rule({arguments}):\n    {body}\npolicy = POLICIES['dmw-split'].replace({rule}=rule)"
    )
    (tmp_path / "mine.py").write_text(HEAD + code)
    keys = SMALL | {"backend": backend, "policy.name": tmp_path / "mine.py", "mac.buffer": 20}
    with pytest.raises(dmw.RunError, match=f"(?s)mine.py, {message}"):
        dmw.run("paper", keys, save=False)
    assert "cannot compile" not in caplog.text


def file_with(folder, code):
    (folder / "mine.py").write_text("import math, sys\nfrom dmw import POLICIES\n" + code)
    return folder / "mine.py"


EXITS = "def weight(me):\n    sys.exit()"
RULE = "def rule(*_):\n    {1}\npolicy = POLICIES['max-weight'].replace({0}=rule)".format
WIFI = {"policy.name": "dcf", "frames": None, "duration": 0.1, "policy.initial_alpha": None}
FILLED = {"mac.fill": True}


@pytest.mark.parametrize(
    ("key", "code", "keys", "message"),
    [
        ("weight", EXITS, {}, "line 4: SystemExit, in `weight`"),
        ("weight", EXITS, {"backend": "model"}, "line 4: SystemExit, in `weight`"),
        ("weight", "def weight(me):\n    return 10**400", {}, "line 3: `weight` returned 1000"),
        ("weight", "class W:\n    def __call__(self, me): pass\nweight = W()", {}, "line 4: `w"),
        ("window", "def window(me):\n    sys.exit(3)", WIFI, "line 4: SystemExit: 3, in `window`"),
        ("window", "def window(me):\n    return math.nan", WIFI, "line 3: `window` returned nan"),
        ("name", RULE("start", "sys.exit(0)"), {"backend": "model"}, "line 4: SystemExit: 0"),
        ("name", RULE("share", "sys.exit('no')"), FILLED, "line 4: SystemExit: no, in `share`"),
        ("name", RULE("call", "return 99, 0, 0"), {}, "line 3: `call` asked for 99"),
        ("name", RULE("settle", "return 9"), FILLED, "line 3: `settle` chose station 9"),
    ],
)
def test_a_failure_after_the_start_is_a_failed_run_with_results(key, code, keys, message, tmp_path):
    keys = SMALL | keys | {f"policy.{key}": file_with(tmp_path, code)}
    with pytest.raises(dmw.RunError, match=f"mine.py, {message}") as raised:
        dmw.run("paper", keys, out=tmp_path / "run")
    assert str(raised.value).endswith(f"\nThe results so far are in {tmp_path / 'run'}")
    assert json.loads((tmp_path / "run" / "summary.json").read_text())["status"] == "failed"


def test_compiled_code_that_raises_names_its_line_or_at_least_its_rule(tmp_path, monkeypatch):
    code = "def weight(me):\n    if me.queue > 3:\n        raise RuntimeError(0)\n    return 1.0"
    keys = SMALL | {"backend": "model", "policy.name": "tdma"}
    keys["policy.weight"] = file_with(tmp_path, code)
    with pytest.raises(dmw.RunError, match=r"mine\.py, line 5: RuntimeError: 0, in `weight`"):
        dmw.run("paper", keys, save=False)
    monkeypatch.setattr("sim_backend.model.run.MAX_COPIED", 0)  # as for a huge network
    with pytest.raises(dmw.RunError, match=r"RuntimeError: 0, in `weight` \(.*mine\.py, line 3\)"):
        dmw.run("paper", keys, save=False)


def test_an_exit_in_a_sweep_is_that_runs_error(tmp_path):
    plan = make_plan("paper", {}, SMALL | {"policy.weight": file_with(tmp_path, EXITS)}, 1)
    assert "mine.py, line 4: SystemExit, in `weight`" in attempt(next(plan.tasks())).error


def test_an_exit_on_a_node_is_a_failed_run_that_names_its_folder(tmp_path):
    keys = {"policy.name": file_with(tmp_path, RULE("start", "sys.exit()"))}
    with pytest.raises(dmw.RunError, match=r"mine\.py, line 4: SystemExit") as raised:
        Node(dmw.load_config("paper", SMALL | keys), 0, tmp_path)
    assert str(raised.value).endswith(f"The results so far are in {tmp_path}")


def test_an_exit_while_the_file_loads_is_bad_input(tmp_path):
    with pytest.raises(dmw.InputError, match=r"mine\.py, line 3: SystemExit$"):
        dmw.load_config("paper", {"policy.weight": file_with(tmp_path, "sys.exit()")})


@pytest.mark.parametrize("keys", [{}, {"mac.fill": True, "backend": "model"}, {"duration": 1}])
def test_an_unknown_policy_is_named_before_the_keys_that_only_another_would_take(keys):
    with pytest.raises(dmw.InputError, match=r"policy\.name: no policy is called 'wifi'"):
        dmw.load_config("paper", {"policy.name": "wifi", "traffic.packet_bytes": 1500} | keys)


def favouring(station):
    def weight(me):
        return 2.0 if me.id == station else 1.0

    return weight


def wins(result):
    return [row["wins"] for row in result.stations]


def test_a_run_takes_objects_and_can_be_repeated_from_its_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    policy = dmw.POLICIES["dmw-split"].replace(name="mine", weight=favouring(1))
    assert wins(dmw.run("paper", SMALL, policy=policy, save=False)) == [36, 0]
    result = dmw.run("paper", SMALL, policy=policy, weight=favouring(2), out=tmp_path / "run")
    assert (wins(result), result.summary["policy"]) == ([0, 36], "mine")
    shutil.rmtree(tmp_path / "cache")
    assert wins(dmw.run(tmp_path / "run", save=False)) == [0, 36]
    assert "#         return 2.0 if me.id" in (tmp_path / "run" / "weight.py").read_text()


def test_a_sweep_takes_functions_that_have_no_file(tmp_path):
    cell = (
        "import dmw\n"
        "def first(me): return 3.0 - me.id\n"
        "def second(me): return 1.0 * me.id\n"
        f"keys = {SMALL | {'policy.name': 'max-weight'}}\n"
        "sweep = dmw.sweep('paper', {'policy.weight': [first, second]}, keys, seeds=1, workers=1)\n"
        "print([(row['policy.weight'], row['fairness']) for row in sweep.rows])"
    )
    said = subprocess.check_output([sys.executable, "-c", cell], cwd=tmp_path, text=True)
    assert said.strip() == "[('first', 0.5), ('second', 0.5)]"


@pytest.fixture(params=["Path(__file__).parent / 'data' / 't.npy'", "'data/t.npy'"])
def lab(request, tmp_path):
    """A weight with a module and a table beside it."""
    (lab := tmp_path / "lab").joinpath("data").mkdir(parents=True)
    np.save(lab / "data" / "t.npy", [0.0, 2.0, 1.0])
    (lab / "helper.py").write_text("SIGN = +1")
    (lab / "mine.py").write_text(
        "from pathlib import Path\nimport numpy as np\nimport helper\n"
        f"TABLE = np.load({request.param})\n"
        "def weight(me): return 5 + helper.SIGN * TABLE[me.id]"
    )
    return lab


def keys_for(lab):
    return SMALL | {"policy.name": "max-weight", "policy.weight": lab / "mine.py"}


def test_what_a_policy_needs_is_kept_with_the_run_and_edits_are_seen(lab, tmp_path, monkeypatch):
    monkeypatch.chdir(lab)
    assert wins(dmw.run("paper", keys_for(lab), out=tmp_path / "run")) == [36, 0]
    np.save(lab / "data" / "t.npy", [0.0, 1.0, 2.0])
    assert wins(dmw.run("paper", keys_for(lab), save=False)) == [0, 36]
    assert wins(dmw.run(tmp_path / "run", save=False)) == [36, 0]
    (lab / "helper.py").write_text("SIGN = -1")
    assert wins(dmw.run("paper", keys_for(lab), save=False)) == [36, 0]
    assert "helper" not in sys.modules


def test_a_sweep_sees_a_changed_table_and_its_workers_need_no_files(lab):
    before = make_plan("paper", {}, keys_for(lab), 1)
    np.save(lab / "data" / "t.npy", [0.0, 1.0, 2.0])
    assert make_plan("paper", {}, keys_for(lab), 1).fingerprint() != before.fingerprint()
    shutil.rmtree(lab)
    pool = Pool()
    outcome = pool.run(next(before.tasks()))
    pool.close()
    assert (outcome.error, outcome.summary["fairness"]) == (None, 0.5)


def test_a_sweep_takes_a_pattern_of_traces(tmp_path):
    for station in (1, 2):
        (tmp_path / f"sta{station}.csv").write_text("snr\n10\n12\n")
    plan = make_plan("snr-trace", {}, {"channel.file": str(tmp_path / "sta*.csv")}, 1)
    assert sorted(plan.files[0]) == [str(tmp_path / f"sta{station}.csv") for station in (1, 2)]
