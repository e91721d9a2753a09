"""Ubuntu 22.04's GNU Radio runs on Python 3.10, so all that its interpreter loads must too."""

import subprocess
import sys
from pathlib import Path

import pytest

from dmw.testbed.devices.gnuradio import environment, find_python

ROOT = Path(__file__).parents[2]
OLDEST = "3.10"
# The two packages that have entry points for that interpreter, and whatever they import.
LIST_LOADED = """
import importlib, pkgutil, sys
import dmw_phy, flowgraphs.process
flowgraphs.process.serve = lambda *_, **__: None  # a __main__ may call it on import
for package in (dmw_phy, flowgraphs):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        importlib.import_module(module.name)
for module in list(sys.modules.values()):
    print(vars(module).get("__file__"))
"""


def vermin(*files):
    command = [Path(sys.executable).with_name("vermin"), f"--target={OLDEST}-", "--violations"]
    command += ["--eval-annotations", "--no-tips", "--processes=1", *files]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.gnuradio
def test_what_gnuradio_loads_runs_on_the_oldest_python():
    command = [find_python(), "-s", "-c", LIST_LOADED]
    loaded = subprocess.check_output(command, env=environment(), text=True).splitlines()
    ours = {path for path in map(Path, loaded) if path.is_relative_to(ROOT)}
    assert {ROOT / "mac/wire/messages.py", ROOT / "sim_backend/media/air.py"} <= ours
    result = vermin(*ours)
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize(
    "source",
    ["from typing import Self", "try: pass\nexcept* OSError: pass"],
    ids=["name", "syntax"],
)
def test_newer_python_is_noticed(source, tmp_path):
    (tmp_path / "newer.py").write_text(source)
    result = vermin(tmp_path / "newer.py")
    assert result.returncode == 1 and "3.11" in result.stdout
