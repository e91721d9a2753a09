"""What a run keeps of a weight that was given as a function, when it uses the user's modules."""

import importlib
import operator
import os
import runpy
import subprocess
import sys
from dataclasses import dataclass

import gymnasium
import pytest

import dmw
from dmw.config.objects import name_for
from dmw.learn import FEATURES, as_weight, parallel_env

HELPER = """
import functools

class Net:
    def __call__(self, seen):
        return seen[4]

def product(a, b):
    return a * b

@functools.cache
def remembered(x):
    return x
"""
SCRIPT = """
import dmw, dmw.learn, helper
from dmw.config.objects import name_for
{definition}
print(name_for("policy.weight", weight))
"""


@pytest.fixture
def keep(tmp_path, monkeypatch):
    """Runs a script that keeps its weight. A sweep resumes if that gives the same file."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def run(definition, helper=HELPER):
        (tmp_path / "helper.py").write_text(helper)
        (tmp_path / "script.py").write_text(SCRIPT.format(definition=definition))
        command = [sys.executable, "-B", "script.py"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return run


def test_a_module_that_is_not_kept_is_named_and_an_edit_of_it_makes_another_weight(keep):
    plain = "def weight(me): return helper.product(me.queue, me.rate)"
    first, again, edited = keep(plain), keep(plain), keep(plain, HELPER.replace("*", "+"))
    assert "needs your module helper, which is not kept" in first.stderr
    assert "" != first.stdout == again.stdout != edited.stdout != ""


def test_a_weight_and_its_helper_know_the_same_class(keep, tmp_path):
    modes = "import enum\nclass Mode(enum.Enum): FAST = 1\n"
    (tmp_path / "modes.py").write_text(modes + "def using(f): return lambda me: f(Mode.FAST)")
    helper = "from modes import Mode\ndef rule(mode): return 1 / (mode is Mode.FAST)"
    run = "dmw.run('paper', {'backend': 'link', 'frames': 5}, weight=weight, save=False)"
    assert keep(f"import modes\nweight = modes.using(helper.rule)\n{run}", helper).returncode == 0


def test_a_users_module_may_have_the_name_of_one_of_pythons(keep, tmp_path):
    (tmp_path / "sched.py").write_text("def weight(me): return 7")
    kept = keep("from sched import weight").stdout.strip()
    assert runpy.run_path(kept)["weight"](None) == 7


def test_a_learned_weight_with_a_class_is_the_same_in_every_process(keep):
    learned = "net = helper.Net()\nweight = dmw.learn.as_weight(lambda seen: net(seen))"
    first, again, edited = keep(learned), keep(learned), keep(learned, HELPER.replace("4", "5"))
    assert first.stderr == ""
    assert "" != first.stdout == again.stdout != edited.stdout != ""


@pytest.mark.parametrize(
    ("imports", "module"),
    [
        ("from helper import remembered as f", "helper"),
        ("import folder.part as f, folder", "folder"),
    ],
)
def test_what_a_learned_weight_cannot_take_along_is_named(keep, tmp_path, imports, module):
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder" / "part.py").touch()
    used = "folder" if module == "folder" else "f"
    done = keep(f"{imports}\nweight = dmw.learn.as_weight(lambda seen: {used} and 1)")
    assert f"needs your module {module}," in done.stderr and done.returncode == 0


def test_a_module_that_cannot_be_pickled_whole_gets_advice_that_works(keep):
    helper = HELPER + "import threading\nlock = threading.Lock()\n"
    whole = keep("weight = dmw.learn.as_weight(lambda seen: helper.product(1, 2))", helper)
    assert "write `from module import name`" in whole.stderr
    part = "from helper import product\nweight = dmw.learn.as_weight(lambda seen: product(1, 2))"
    assert keep(part, helper).stderr == ""


def test_advice_about_modules_is_given_only_where_a_module_is_the_cause(keep):
    lock = "import threading\nlock = threading.Lock()\n"
    done = keep(lock + "weight = dmw.learn.as_weight(lambda seen: helper.product(1, 2) or lock)")
    assert "_thread.lock" in done.stderr and "give a file that loads the rest" in done.stderr
    assert "from module import name" not in done.stderr


# Stand-ins for the two libraries, with just what makes their objects hard to keep.
BASELINES = """
import torch

class BaseAlgorithm:
    def __init__(self, env, log):
        self.env, self._logger, self.replay_buffer = env, log, bytes(1_000_000)
        self.policy = torch.Tensor([0, 0, 0, 0, 1] + [0] * 9)

    def predict(self, seen):
        return seen @ self.policy.numpy(), None
"""
TORCH = """
import numpy as np

class Tensor:
    def __init__(self, values, address=None):
        self._values = np.array(values)

    def numpy(self):
        return self._values

    def __reduce__(self):
        return Tensor, (self._values, id(self))

def from_numpy(values):
    return Tensor(values)
"""


@pytest.fixture
def algorithm(tmp_path, monkeypatch):
    common = tmp_path / "stable_baselines3" / "common"
    common.mkdir(parents=True)
    (common / "base_class.py").write_text(BASELINES)
    (tmp_path / "torch.py").write_text(TORCH)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    yield importlib.import_module("stable_baselines3.common.base_class").BaseAlgorithm
    for name in list(sys.modules):
        if name.partition(".")[0] in ("stable_baselines3", "torch"):
            del sys.modules[name]


def weight_of(model):
    return as_weight(lambda seen: model.predict(seen)[0])


def test_a_model_is_kept_without_what_trained_it(algorithm, tmp_path):
    keys = {"duration": 0.3}
    by_queue = as_weight(operator.itemgetter(FEATURES.index("queue")))
    expected = dmw.run("mixed-deadlines", keys, weight=by_queue, save=False).summary["mean_delay_s"]
    env = parallel_env()
    env.reset()
    with (tmp_path / "progress.csv").open("w") as log:
        model = algorithm(env, log)
        run = dmw.run("mixed-deadlines", keys, weight=weight_of(model), out=tmp_path / "run")
        grid = {"policy.weight": [weight_of(model)]}
        sweep = dmw.sweep("mixed-deadlines", grid, overrides=keys, workers=1, out=tmp_path / "all")
    repeat = dmw.run(run.folder, save=False)
    for summary in (run.summary, repeat.summary, sweep.runs[0][0]):
        assert summary["mean_delay_s"] == expected
    assert (run.folder / "weight.py").stat().st_size < 50_000
    assert model.env is env and env.agents  # so training can go on


def test_equal_models_give_the_same_file_so_that_a_sweep_resumes(algorithm):
    models = algorithm(None, None), algorithm(None, None)
    assert len({name_for("policy.weight", weight_of(model)) for model in models}) == 1


def test_any_weight_may_hold_an_environment_in_the_middle_of_an_episode():
    env = gymnasium.make("dmw.learn:dmw/Weights-v0")
    env.reset()
    kept = name_for("policy.weight", lambda me: len(env.unwrapped.agents))
    assert runpy.run_path(kept)["weight"](None) == 20


@pytest.mark.parametrize("function", [max, operator.itemgetter(4)])
def test_a_function_of_pythons_own_can_be_a_learned_weight(function):
    result = dmw.run("mixed-deadlines", {"duration": 0.3}, weight=as_weight(function), save=False)
    assert result.summary["packets"]["delivered"] > 0


def test_gymnasium_says_what_to_install():
    script = "import sys; sys.modules['pettingzoo'] = None\n"
    script += "import gymnasium; gymnasium.make('dmw.learn:dmw/Weights-v0')"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "pip install -e '.[learn]'" in done.stderr


@dataclass
class Model:
    def __call__(self, me):
        return 1


@pytest.mark.parametrize("start", [dmw.run, dmw.Bench])
def test_a_weight_that_cannot_be_hashed_is_refused_with_the_fix(start):
    with pytest.raises(dmw.InputError, match="frozen=True"):
        start("paper", weight=Model())
