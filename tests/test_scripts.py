"""What scripts/dmw and scripts/setup ask of apt, on a system that has nothing installed."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from dmw.testbed.devices import prerequisites

SCRIPTS = Path(__file__).parents[1] / "scripts"


@pytest.fixture
def installed_by(tmp_path):
    """Runs a copy of a script with stand-ins for apt, the environment and dmw itself."""
    shutil.copytree(SCRIPTS, tmp_path / "scripts")
    (tmp_path / "pyproject.toml").touch()
    tools = tmp_path / ".venv" / "bin"
    tools.mkdir(parents=True)
    for name in ["bash", "cksum", "dirname", "env", "grep", "readlink", "sed"]:
        (tools / name).symlink_to(shutil.which(name))
    stand_ins = {
        "python": f'case $1 in *.py) exec "{sys.executable}" "$@" ;; esac',
        "dmw": f'echo "$0" >"{tmp_path}/ran"',
        "sudo": '"$@"',
        "dpkg-query": "exit 1",
        "apt-cache": 'echo "  Candidate: $CHROMIUM"',
        "apt-get": f'echo "$@" >>"{tmp_path}/asked"',
    }
    for name, code in stand_ins.items():
        (tools / name).write_text(f"#!/bin/sh\n{code}\n")
        (tools / name).chmod(0o755)
    (tmp_path / "asked").touch()

    def run(script, *arguments, **variables):
        variables.setdefault("CONDA_PREFIX", "")
        variables |= {"PATH": str(tools), "CI": "", "DMW_GNURADIO_PYTHON": "/bin/false"}
        command = [tmp_path / "scripts" / script, *arguments]
        subprocess.run(command, env=os.environ | variables, cwd=tmp_path, check=True)
        return set((tmp_path / "asked").read_text().split())

    return run


@pytest.mark.parametrize(("candidate", "asked"), [("131.0-1", True), ("(none)", False)])
def test_chromium_is_asked_for_only_where_apt_has_it(installed_by, candidate, asked):
    packages = installed_by("setup", "test", CHROMIUM=candidate)
    assert ("chromium" in packages, "tshark" in packages) == (asked, True)


def test_dmw_installs_the_driver_of_the_config(installed_by, tmp_path):
    (tmp_path / "my testbed.yaml").write_text("extends: bladerf\n")
    assert "soapysdr-module-bladerf" in installed_by("dmw", "run", "--out", "x", "my testbed.yaml")


@pytest.fixture
def conda(installed_by, tmp_path):
    """An environment whose Python finds this clone's dmw, and notes what pip is asked for."""
    tools = tmp_path / "conda" / "bin"
    tools.mkdir(parents=True)
    shutil.copy(tmp_path / ".venv" / "bin" / "dmw", tools)
    (tools / "python").write_text(
        "#!/bin/sh\ncase $1 in\n"
        f'-I) echo "${{CLONE:-{tmp_path}}}/dmw/__init__.py" ;;\n'
        f'-m) echo "$@" >>"{tmp_path}/pip" ;;\n'
        "*) case $2 in *find_*) exit 1 ;; esac ;;\nesac\n"  # it lacks GNU Radio and g++
    )
    (tools / "python").chmod(0o755)
    return tools.parent


def test_dmw_runs_in_its_conda_environment_without_apt(installed_by, conda, tmp_path):
    assert not installed_by("dmw", "run", "virtual-uhd", CONDA_PREFIX=str(conda))
    assert (tmp_path / "ran").read_text().strip() == str(conda / "bin" / "dmw")
    assert not (tmp_path / "pip").exists()
    assert not installed_by("setup", "test", CONDA_PREFIX=str(conda), CHROMIUM="131")
    assert f"-e {tmp_path}[dev]" in (tmp_path / "pip").read_text()


def test_another_clone_in_the_environment_gives_way_to_this_one(installed_by, conda, tmp_path):
    installed_by("dmw", "presets", CONDA_PREFIX=str(conda), CLONE="/")
    assert (tmp_path / "pip").read_text().endswith(f"-e {tmp_path}\n")


def test_an_unrelated_environment_leaves_the_venv_in_use(installed_by, conda, tmp_path, capfd):
    (conda / "bin" / "dmw").unlink()
    assert not installed_by("dmw", "run", "bladerf", CONDA_PREFIX=str(conda))
    assert (tmp_path / "ran").read_text().strip() == str(tmp_path / ".venv" / "bin" / "dmw")
    said = capfd.readouterr().err
    assert "soapysdr-module-bladerf" in said and "deactivate it" in said


@pytest.mark.parametrize(
    ("arguments", "found", "packages"),
    [
        ("doctor usrp-b2xx", None, "uhd-host"),
        ("doctor usrp-b2xx", "/usr/local/bin/uhd_find_devices", ""),
        ("node limesdr --id 1 --set radio.nodes.1.driver=uhd", None, "uhd-host"),
        ("run limesdr-mini", None, "python3-soapysdr soapysdr-module-lms7 limesuite-udev"),
        ("run virtual-uhd", None, "python3-soapysdr g++ libsoapysdr-dev uhd-soapysdr"),
        ("run usrp-b2xx --set radio.host=elsewhere", None, ""),
        ("run demo", None, ""),
    ],
)
def test_only_the_missing_drivers_in_use_are_listed(arguments, found, packages, monkeypatch):
    monkeypatch.setattr(prerequisites.gnuradio, "find_python", lambda: "python")
    monkeypatch.setattr(prerequisites, "_run", lambda python, code: found)
    missing = runpy.run_path(str(SCRIPTS / "driver-packages.py"))["missing_packages"]
    assert " ".join(missing(*arguments.split())).split() == packages.split()
