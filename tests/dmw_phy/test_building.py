import ctypes
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from dmw_phy import kernels
from dmw_phy.kernels.compiler import BuildError, build


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (tmp_path / "value.hpp").write_text("#define VALUE 7")
    (tmp_path / "a.cpp").write_text('#include "value.hpp"\nextern "C" int f() { return VALUE; }')
    return tmp_path / "a.cpp"


def value(source, *flags):
    return ctypes.CDLL(str(build(source, "a", flags))).f()


def test_a_change_to_a_header_or_the_flags_builds_anew_and_nothing_else_does(source, monkeypatch):
    assert value(source) == 7
    source.with_name("value.hpp").write_text("#define VALUE (8 + MORE)")
    assert [value(source, "-DMORE=0"), value(source, "-DMORE=1")] == [8, 9]
    monkeypatch.setenv("CXX", "no-such-compiler")
    assert value(source, "-DMORE=1") == 9
    with pytest.raises(BuildError, match=r"no C\+\+ compiler"):
        value(source, "-DMORE=2")


def test_processes_that_start_together_all_get_a_whole_library(source):
    script = (
        "import ctypes, pathlib, sys; from dmw_phy.kernels.compiler import build; "
        "print(ctypes.CDLL(str(build(pathlib.Path(sys.argv[1]), 'a', []))).f())"
    )
    with ThreadPoolExecutor(4) as pool:
        printed = pool.map(subprocess.check_output, [[sys.executable, "-c", script, source]] * 4)
    assert list(printed) == [b"7\n"] * 4
    assert [path.name for path in source.parent.glob("cache/dmw/*/*")] == ["a.so"]


def test_an_unwritable_cache_gives_way_to_a_private_temporary_folder(source, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(source))  # a file, so that root cannot write either
    spare = build(source, "a", []).parents[1]
    assert (spare.parent, spare.stat().st_mode & 0o777) == (source.parent, 0o700)
    assert value(source) == 7
    spare.chmod(0o777)  # anyone could have put a library there
    with pytest.raises(BuildError, match="XDG_CACHE_HOME"):
        value(source)


def test_a_compilers_complaint_is_passed_on(source):
    source.with_name("value.hpp").write_text("#error no value here")
    with pytest.raises(BuildError, match="no value here"):
        value(source)


def dmw(folder, *arguments, **variables):
    env = os.environ | {"XDG_CACHE_HOME": str(folder), "CXX": "no-such-compiler"} | variables
    command = [sys.executable, "-m", "dmw", *map(str, arguments)]
    return subprocess.run(command, env=env, capture_output=True, text=True)


@pytest.mark.gnuradio
def test_without_a_compiler_numpy_runs_and_says_so_once(tmp_path):
    done = dmw(tmp_path, "run", "demo", "--set=frames=20", "--out", tmp_path / "run", "--json")
    assert json.loads(done.stdout)["packets"]["delivered"] > 20
    assert done.stderr.count("slower") == done.stderr.count(kernels.INSTALL_COMMAND) == 1
    assert "numpy does their work" in dmw(tmp_path, "doctor").stdout


def test_without_a_compiler_or_gnu_radio_encoding_works_and_decoding_names_both(tmp_path):
    path, nothing = tmp_path / "x.cf32", {"DMW_GNURADIO_PYTHON": "/bin/false"}
    encoded = dmw(tmp_path, "phy", "encode", "--mcs=0", "--psdu=00", "--out", path, **nothing)
    assert (encoded.returncode, path.stat().st_size) == (0, 8 * 560)
    done = dmw(tmp_path, "phy", "decode", path, **nothing)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert kernels.INSTALL_COMMAND in done.stderr and "gnuradio" in done.stderr


def test_an_unknown_choice_is_named(monkeypatch):
    monkeypatch.setenv(kernels.CHOICE, "avx3")
    name, library, fault = kernels.in_use()
    assert (name, library) == ("numpy", None)
    assert "DMW_KERNELS=avx3" in fault and "portable" in fault


def test_cxx_may_be_a_command_with_arguments(source, monkeypatch):
    source.with_name("value.hpp").write_text("#define VALUE MORE")
    monkeypatch.setenv("CXX", "env g++ '-DMORE=(2 + 3)'")
    assert value(source) == 5
