"""What a run keeps of a weight that was given as a function, when it uses the user's modules."""

import operator
import runpy
import subprocess
import sys
from dataclasses import dataclass

import pytest

import dmw
from dmw.learn import as_weight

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
