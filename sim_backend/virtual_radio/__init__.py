"""A SoapySDR device without hardware, built on demand from the C++ source in this folder."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

DRIVER = "dmw_virtual"
INSTALL_COMMAND = "sudo apt-get install g++ libsoapysdr-dev python3-soapysdr uhd-soapysdr"

_SOURCE = Path(__file__).parent
_FLAGS = ("-std=c++17", "-O3", "-fcx-limited-range", "-shared", "-fPIC")


class BuildError(RuntimeError):
    """The module could not be compiled. The message gives the fix."""


def compiler() -> str | None:
    return shutil.which(os.environ.get("CXX") or "g++")


def build() -> Path:
    """Return the folder to put on SOAPY_SDR_PLUGIN_PATH, compiling the module if it is absent."""
    digest = hashlib.sha256(repr((_FLAGS, os.uname().machine)).encode())
    for source in sorted(_SOURCE.glob("*.[ch]pp")):
        digest.update(source.read_bytes())
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    module = cache / "dmw" / f"virtual-radio-{digest.hexdigest()[:16]}" / f"{DRIVER}.so"
    if not module.exists():
        try:
            _compile(module)
        except OSError as error:
            raise BuildError(
                f"Cannot build the virtual radio: {error}. Set XDG_CACHE_HOME to a writable folder."
            ) from error
    return module.parent


def _compile(module: Path) -> None:
    program = compiler()
    if program is None:
        raise BuildError(f"The virtual radio needs a C++ compiler. Run: {INSTALL_COMMAND}")
    module.parent.mkdir(parents=True, exist_ok=True)
    # Nodes that start together all build; none may load a half-written file.
    with tempfile.TemporaryDirectory(dir=module.parent.parent) as scratch:
        built = Path(scratch) / module.name
        command = [program, *_FLAGS, str(_SOURCE / "device.cpp"), "-o", str(built), "-lSoapySDR"]
        result = subprocess.run(command, capture_output=True, text=True)
        if result.returncode:
            raise BuildError(
                f"The virtual radio did not compile:\n{result.stderr[-1500:]}\n"
                f"It needs SoapySDR's headers. Run: {INSTALL_COMMAND}"
            )
        built.replace(module)


def force_overflow(air: Path, node: int) -> None:
    """Make a running device drop receive samples once."""
    Path(f"{air}.overflow-{node}").touch()
