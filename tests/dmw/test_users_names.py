"""The names that a user gives to state and parameters work everywhere, or are refused at once."""

import pickle

import numpy as np
import pytest

import dmw
from dmw import POLICIES, Bench
from mac.scheduling.policy import PolicyError

SMALL = {"stations": 3, "frames": 10, "warmup": 0, "traffic.kind": "saturated"}
TDMA = POLICIES["tdma"]
OF_A_RECORD = [name for name in dir(np.record) if not name.startswith("__")]
OF_A_TUPLE = ["count", "index", "_mine", "_3", "self", "values", "name", "size"]


def policy_file(folder, state, compiled):
    """Station 2 wins if every name holds its own number. Otherwise station 1 does."""
    parameters = {name: number for number, name in enumerate(OF_A_TUPLE, 2)}
    reads = [f"state.{name} == {number}" for number, name in enumerate(state, 2)]
    reads += [f"p.{name} == {number}" for name, number in parameters.items()]
    lines = [
        "import dmw",
        "def begin(state, p):",
        *(f"    state.{name} = {number}" for number, name in enumerate(state, 2)),
        "    state['a name'] = state['lambda'] = 1",
        "    pass" if compiled else "    import os",
        "def settle(state, heard, reports, p):",
        "    right = state['a name'] + state['lambda'] == 2",
        *(f"    right &= {read}" for read in reads),
        "    return 2 if right else 1",
        "policy = dmw.POLICIES['tdma'].replace(name='mine', begin=begin, settle=settle,",
        f"    state={(*state, 'a name', 'lambda')}, parameters={parameters | {'self': 0}})",
    ]
    (folder / "mine.py").write_text("\n".join(lines))
    return {"policy.name": folder / "mine.py", "policy.parameters.self": parameters["self"]}


@pytest.mark.parametrize(
    ("backend", "compiled"), [("model", True), ("model", False), ("link", False)]
)
def test_every_attribute_of_a_record_or_tuple_can_be_a_name(backend, compiled, tmp_path, caplog):
    # numba takes any `.view` for the array method, and leaves such a policy to plain Python.
    names = [name for name in OF_A_RECORD if name != "view" or not compiled]
    keys = policy_file(tmp_path, [*names, "_mine", "count"], compiled)
    result = dmw.run("paper", SMALL | keys | {"backend": backend}, save=False)
    assert [row["wins"] for row in result.stations] == [0, 10, 0]
    assert ("cannot compile" in caplog.text) == (backend == "model" and not compiled)


def test_they_can_on_the_bench_too(tmp_path):
    assert Bench("filled", policy_file(tmp_path, OF_A_RECORD, True)).step().winner == 2


def test_a_message_shows_such_a_state():
    def begin(state, p):
        state.dtype = 4
        state.sise = 8

    with pytest.raises(PolicyError, match=r"(?s)not list 'sise'.*\(dtype=4, size=0, turn=0\)"):
        Bench(policy=TDMA.replace(begin=begin, state=("dtype", "size"))).step()


def test_new_state_adds_to_the_old_and_one_name_needs_no_tuple():
    assert TDMA.replace(state="size").state == ("size", "turn")
    assert TDMA.replace(state=["turn", "size"]).state == ("turn", "size")
    assert dmw.Policy("mine", TDMA.call, TDMA.settle, TDMA.choose, state="turn").state == ("turn",)


@pytest.mark.parametrize(
    ("state", "words"),
    [
        (("a", "a"), "already has a state 'a'"),
        (("scores",), "already has a state 'scores'"),
        (("",), "'' is none"),
        ((3,), "3 is none"),
        (("__class__",), "Python keeps"),
    ],
)
def test_a_state_that_cannot_work_is_refused(state, words):
    with pytest.raises(PolicyError, match=words):
        POLICIES["dmw-split"].replace(state=state)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        *((name, "would hide") for name in ("stations", "max_weight", "any_scale")),
        *((name, "cannot read") for name in ("lambda", "a-b", "", 3, "\N{MICRO SIGN}")),
        *((name, "Python keeps") for name in ("_replace", "_fields", "__len__")),
    ],
)
def test_a_parameter_that_cannot_work_is_refused_in_every_kind_of_file(name, words, tmp_path):
    with pytest.raises(PolicyError, match=words):
        TDMA.replace(parameters={name: 1})
    path = tmp_path / "mine.py"
    path.write_text(f"parameters = {{{name!a}: 1}}\nweight = window = lambda me: 1")
    for policy, key in [("dmw-rs", "weight"), ("q-csma", "weight"), ("dcf", "window")]:
        with pytest.raises(dmw.InputError, match=f"policy.{key}: .*{words}"):
            dmw.load_config({"backend": "link", "policy": {"name": policy, key: str(path)}})


def test_only_names_with_two_underscores_at_both_ends_are_pythons():
    p = TDMA.replace(parameters={"__a": 1, "a__": 2}).bind(3, 10)
    assert pickle.loads(pickle.dumps(p))._replace(stations=4) == (4, 10, False, 1, 2)


def test_a_weights_parameter_does_not_change_the_policys_own_in_silence(tmp_path):
    (tmp_path / "mine.py").write_text("parameters = {'delta': 0.01}\nweight = lambda me: 1")
    keys = {"policy.weight": tmp_path / "mine.py"}
    with pytest.raises(dmw.InputError, match="dmw-rs has a parameter 'delta' too"):
        dmw.load_config("paper", keys)
    assert Bench("paper", keys | {"policy.name": "max-weight"}).settings.parameters.delta == 0.01


def favouring(me):
    return 2.0 if me.id == me.p.favourite else 1.0


@pytest.mark.parametrize("favourite", [1, 3])
def test_the_bench_gives_a_weight_function_its_parameters(favourite):
    keys = {"stations": 3, "policy.name": "max-weight", "policy.parameters.favourite": favourite}
    bench = Bench("paper", keys, weight=favouring)
    for station in (1, 2, 3):
        bench.offer(station)
    assert bench.step().winner == favourite


def test_the_bench_takes_parameters_for_any_mix_of_objects_and_files(tmp_path):
    path, mine = tmp_path / "mine.py", TDMA.replace(parameters={"a": 0})
    path.write_text(
        "import dmw\nparameters = {'b': 0}\nweight = lambda me: 1\n"
        "policy = dmw.POLICIES['tdma'].replace(name='mine', parameters={'a': 0})"
    )
    keys = {"policy.parameters": {"a": 1, "b": 2}}
    for policy in (mine, path):
        for weight in (favouring, path):
            p = Bench("paper", keys, policy=policy, weight=weight).settings.parameters
            assert (p.a, p.b) == (1, 2)
    with pytest.raises(dmw.InputError, match=r"parameters\.b: tdma has no such one"):
        Bench("paper", keys, policy=mine)


@pytest.mark.parametrize(
    ("lender", "backend", "listed"),
    [("tdma", "link", "state"), ("tdma", "model", "state"), ("dmw-rs", "link", "parameters")],
)
def test_borrowed_rules_without_their_names_make_a_failed_run(lender, backend, listed, tmp_path):
    state = POLICIES[lender].state if listed == "parameters" else ()
    (tmp_path / "mine.py").write_text(
        f"import dmw\nold = dmw.POLICIES['{lender}']\n"
        f"policy = dmw.Policy('mine', old.call, old.settle, old.choose, start=old.start, {state=})"
    )
    keys = SMALL | {"backend": backend, "policy.name": tmp_path / "mine.py"}
    with pytest.raises(dmw.RunError, match=f"mine.py: `{listed}` does not list .*replace"):
        dmw.run("paper", keys, save=False)
