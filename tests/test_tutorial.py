"""Follows docs/tutorial.md to the letter, in a folder outside the project."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import dmw

TEXT = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text()
FILES = re.findall(r"Save this as `(\S+)`:\n\n```python\n(.*?)```", TEXT, re.DOTALL)
COMMANDS = "".join(re.findall(r"```sh\n(.*?)```", TEXT, re.DOTALL)).splitlines()


@pytest.fixture
def folder(tmp_path):
    for name, code in FILES:
        (tmp_path / name).write_text(code)
    return tmp_path


@pytest.mark.parametrize(
    "command",
    [
        pytest.param(line, marks=[pytest.mark.gnuradio] * bool(re.search("demo|virtual", line)))
        for line in COMMANDS
    ],
)
def test_each_command(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        shlex.split(command), cwd=folder, env=os.environ | {"PATH": path}, capture_output=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert b"cannot compile" not in done.stderr
    if "policy.weight" in command:
        assert b"; 0.00% missed the deadline" in done.stdout
    elif command.startswith("dmw run"):
        (run,) = (folder / "runs").iterdir()
        summary = json.loads((run / "summary.json").read_text())
        assert (summary["policy"], summary["throughput"] > 1) == ("proportional-fair", True)
        assert (run / "policy.py").read_text() == dict(FILES)["fair.py"]


def run_policy(tmp_path, body, backend="model"):
    path = tmp_path / "mine.py"
    path.write_text(f"from mac import POLICIES\n{body}\n")
    keys = {"policy.name": path, "backend": backend, "frames": 50, "policy.initial_alpha": 5}
    return dmw.run("paper", keys, save=False).summary


def test_a_policy_that_numba_cannot_compile_gives_the_same_result(tmp_path, caplog):
    slow = run_policy(
        tmp_path,
        "from fractions import Fraction as F\n"
        "policy = POLICIES['dmw-rs'].replace(weight=lambda q, r, m, p: float(F(int(q * r))))",
    )
    assert "cannot compile" in caplog.text
    fast = run_policy(tmp_path, "policy = POLICIES['dmw-rs']")
    assert slow | {"wall_seconds": 0} == fast | {"wall_seconds": 0}


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("policy = (", r"mine.py, line 2: SyntaxError"),
        ("x = 1", "must set `policy`"),
        ("policy = POLICIES['tdma'].replace(wieght=0)", "line 2: TypeError.*wieght"),
        ("policy = POLICIES['tdma'].replace(settle=lambda *a: 99)", "chose station 99"),
        ("policy = POLICIES['tdma'].replace(weight=lambda *a: 1 / 0)", "line 2: ZeroDivision"),
        ("policy = POLICIES['tdma'].replace(settle=lambda *a: None)", "`settle` returned None"),
        ("policy = POLICIES['tdma'].replace(weight=lambda q, r: 1)", "`weight` must take 4"),
    ],
)
def test_a_faulty_policy_is_named(body, cause, tmp_path):
    with pytest.raises((dmw.InputError, dmw.RunError), match=cause):
        run_policy(tmp_path, body, "link")


def test_a_compiled_rule_that_fails_is_named(tmp_path):
    body = "policy = POLICIES['aloha'].replace(weight=lambda q, r, m, p: r / m)"
    with pytest.raises(dmw.RunError, match=r"mine.py, line 2: .*divide by zero"):
        run_policy(tmp_path, body)


@pytest.mark.parametrize("backend", ["model", "link"])
def test_rules_may_return_floats_and_huge_reports(backend, tmp_path, caplog):
    body = (
        "policy = POLICIES['max-weight'].replace(call=lambda s, p: (20.0, 0, 0), "
        "choose=lambda me, call, p: me.id - 1.0, report=lambda me, p: 1e300)"
    )
    assert run_policy(tmp_path, body, backend)["throughput"] > 1
    assert "cannot compile" not in caplog.text


@pytest.mark.parametrize(("base", "scale"), [("max-weight", 1 / 1001), ("dmw-rs", 1e6)])
def test_weights_of_another_scale_still_carry_traffic(base, scale, tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(
        "from mac import POLICIES\n"
        f"policy = POLICIES['{base}'].replace(weight=lambda q, r, m, p: q * r * {scale})"
    )
    keys = {"policy.name": path, "backend": "link", "frames": 100, "link.ideal": True}
    summary = dmw.run("paper", keys, save=False).summary
    assert summary["throughput"] > 2
    assert base == "dmw-rs" or summary["max_weight_share"] == 1


def test_editing_the_file_during_a_run_loses_nothing(folder):
    def spoil(done, total):
        (folder / "fair.py").write_text("(")

    keys = {"policy.name": folder / "fair.py", "backend": "link", "frames": 20}
    dmw.run("paper", keys, out=folder / "out", progress=spoil)
    assert dmw.load_result(folder / "out").summary["policy"] == "proportional-fair"
    assert (folder / "out" / "report.html").exists()
    assert dmw.run(folder / "out", save=False).stations == dmw.load_result(folder / "out").stations
