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
        "dmw": "",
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
