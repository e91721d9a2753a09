"""The search for GNU Radio, the compiler and the advice, in stand-ins for conda environments."""

import ctypes
import os
import subprocess
import sys
from pathlib import Path

import pytest

from dmw.commands import companion
from dmw.config.load import load_config
from dmw.errors import RunError
from dmw.testbed.devices import drivers, gnuradio, opening, prerequisites
from dmw_phy import installing, kernels
from dmw_phy.kernels import compiler
from sim_backend import virtual_radio

SYSTEM = "/usr/bin/python3"


def program(path, code=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{code}\n")
    path.chmod(0o755)
    return str(path)


@pytest.fixture
def conda(tmp_path, monkeypatch):
    """An environment that is not active. dmw runs in a venv beside it."""
    prefix = tmp_path / "conda"
    (prefix / "conda-meta").mkdir(parents=True)
    program(prefix / "bin" / "python")
    monkeypatch.setattr(sys, "executable", program(tmp_path / "venv" / "bin" / "python"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("MAMBA_EXE", "/opt/micromamba")
    for name in ("CONDA_PREFIX", "CXX", gnuradio.OVERRIDE, kernels.CHOICE):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(gnuradio, "_find_python", gnuradio._find_python.__wrapped__)
    return prefix


def python(prefix):
    return str(prefix / "bin" / "python")


def test_dmws_own_interpreter_comes_first_only_if_it_has_gnu_radio(conda, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(tmp_path)])
    assert sys.executable not in gnuradio._candidates()
    (tmp_path / "site" / "gnuradio").mkdir(parents=True)
    monkeypatch.setattr(sys, "path", [str(tmp_path / "site")])
    assert gnuradio.find_python() == sys.executable


def test_an_active_environments_gnu_radio_comes_before_the_systems(conda, monkeypatch, caplog):
    monkeypatch.setenv("CONDA_PREFIX", str(conda))
    assert python(conda) not in gnuradio._candidates()
    (conda / "lib/python3.12/site-packages/gnuradio").mkdir(parents=True)
    assert gnuradio.find_python() == python(conda)
    program(conda / "bin" / "python", "echo 'no zeromq' >&2; exit 1")
    assert gnuradio.python_if_any() != python(conda)
    assert "no zeromq" in caplog.text and "gnuradio-zeromq" in caplog.text


def test_a_link_to_condas_python_is_in_that_environment_unless_it_is_a_venvs(conda, tmp_path):
    link = tmp_path / "other" / "bin" / "python"
    link.parent.mkdir(parents=True)
    link.symlink_to(python(conda))
    assert installing.conda_prefix(str(link)) == conda
    (tmp_path / "other" / "pyvenv.cfg").touch()
    assert installing.conda_prefix(str(link)) is None


def test_advice_is_for_the_environment_in_use(conda, monkeypatch):
    monkeypatch.setenv("CONDA_PREFIX", str(conda))  # merely active
    assert installing.command("uhd-host", SYSTEM) == "sudo apt-get install uhd-host"
    install = f"micromamba install -p {conda} -c conda-forge"
    assert installing.command("uhd-host", python(conda)) == f"{install} uhd"
    monkeypatch.setattr(sys, "executable", python(conda))
    assert installing.command("g++ libsoapysdr-dev python3-soapysdr") == f"{install} gxx soapysdr"
    assert "gnuradio-core" in installing.command("uhd-host", SYSTEM)
    monkeypatch.delenv("MAMBA_EXE")
    monkeypatch.setenv("CONDA_EXE", "/opt/bin/conda")
    assert installing.command("g++").startswith("conda install")


ALL_ADVICE = """
import sys
sys.executable = sys.argv[1]
from dmw.testbed.devices import drivers, gnuradio, prerequisites
from dmw.testbed.hosts import ssh
from dmw.testbed.live import tun
from sim_backend import virtual_radio
print(*prerequisites.check_all(), tun.NEEDS, tun._LOAD)
print(*(driver.fix for driver in [drivers._UHD, *drivers._SOAPY_MODULES.values()]))
print(*drivers.fixes("Could not find the image; Expected FPGA compatibility number"))
print(*drivers.fixes("libusb_open failed"))
for fail in (
    gnuradio.find_python,
    virtual_radio.build,
    lambda: ssh.Connection("localhost", "dmw"),
    tun.open_tun("none", None, None).__enter__,
):
    try:
        fail()
    except Exception as error:
        print(error)
"""


def test_no_advice_inside_an_environment_names_apt_or_sudo(conda, monkeypatch):
    variables = os.environ | {"PATH": str(conda / "bin"), gnuradio.OVERRIDE: "/bin/false"}
    monkeypatch.undo()
    command = [sys.executable, "-c", ALL_ADVICE, python(conda)]
    said = subprocess.check_output(command, env=variables, text=True).replace(str(conda), "ENV")
    assert "apt" not in said and "sudo" not in said
    assert said.count("administrator for") == 1 and "administrator for iproute2" in said
    for fix in ("gnuradio-core", "gxx", "module-lms7", "openssh", "ENV/bin/uhd_images_downloader"):
        assert fix in said


def test_condas_gnu_radio_is_not_used_with_the_systems_tools(conda, tmp_path, monkeypatch):
    monkeypatch.setenv(gnuradio.OVERRIDE, python(conda))
    monkeypatch.setenv("PATH", str(Path(program(tmp_path / "system" / "grcc")).parent))
    with pytest.raises(RunError, match="conda-forge gnuradio-grc"):
        companion._tool("grcc")
    assert program(conda / "bin" / "grcc") == companion._tool("grcc")
    assert "conda-forge uhd" in drivers.needed_by(load_config("usrp-b2xx").radio.device(0)).fix


def test_each_interpreter_gets_its_own_compiler(conda, tmp_path, monkeypatch):
    ours, systems = program(conda / "bin" / "g++"), program(tmp_path / "system" / "g++")
    monkeypatch.setenv("PATH", str(tmp_path / "system"))
    assert compiler.find_compiler(python(conda)) == [ours]
    monkeypatch.setenv("PATH", f"{conda}/bin:{tmp_path}/system")
    assert compiler.find_compiler(SYSTEM) == [systems]
    monkeypatch.setenv("CXX", activated := program(conda / "bin" / "x86_64-conda-linux-gnu-c++"))
    assert compiler.find_compiler(SYSTEM) == [systems]
    assert compiler.find_compiler(python(conda)) == [activated]


def test_a_library_is_built_with_the_headers_of_whoever_loads_it(conda, tmp_path):
    (conda / "include").mkdir()
    (conda / "include" / "only_conda.h").touch()
    source = tmp_path / "a.cpp"
    source.write_text(
        "#if __has_include(<only_conda.h>)\n#define IN 1\n#else\n#define IN 0\n#endif\n"
        'extern "C" int f() { return IN; }'
    )
    built = [compiler.build(source, "a", [], loader) for loader in (SYSTEM, python(conda), SYSTEM)]
    assert [ctypes.CDLL(str(library)).f() for library in built] == [0, 1, 0]


def test_the_virtual_radio_and_kernels_are_built_for_gnu_radios_python(conda, monkeypatch):
    program(conda / "bin" / "g++", 'while [ "$1" != -o ]; do shift; done; echo conda >"$2"')
    monkeypatch.setenv(gnuradio.OVERRIDE, python(conda))
    assert kernels.CHOICE not in gnuradio.python_command("dmw_phy")[1]
    prerequisites.missing([], virtual=True)
    built = {path.stem: path.read_text() for path in conda.parent.glob("cache/dmw/*/*.so")}
    assert built == dict.fromkeys([virtual_radio.DRIVER, f"phy-{kernels.variants()[0]}"], "conda\n")


@pytest.mark.parametrize("bridge", ["", "/lib/libsoapySupport.so"])
def test_a_missing_bridge_is_named_with_its_fix(bridge, conda, monkeypatch):
    monkeypatch.setenv(gnuradio.OVERRIDE, program(conda / "bin" / "python", f"echo {bridge}"))
    said = opening.explain("cannot open the uhd device 'type=soapy': No devices found", "", None)
    assert ("No devices found" in said) == bool(bridge)
    assert ("soapysdr-module-uhd" in said and "virtual-soapy" in said) == (not bridge)
