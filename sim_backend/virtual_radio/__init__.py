"""A SoapySDR device without hardware, built on demand from the C++ source in this folder."""

from pathlib import Path

from dmw_phy import installing
from dmw_phy.kernels import VARIANTS, compiler, variants
from dmw_phy.kernels.compiler import BuildError

DRIVER = "dmw_virtual"
_PACKAGES = "g++ libsoapysdr-dev python3-soapysdr"
INSTALL_COMMAND = installing.command(_PACKAGES)

SOURCE = Path(__file__).with_name("device.cpp")
FLAGS = ("-fcx-limited-range", "-lSoapySDR")


def build(python: str | None = None) -> Path:
    """Return the folder to put on SOAPY_SDR_PLUGIN_PATH, compiling the module if it is absent.

    It is built against the SoapySDR of GNU Radio's `python`, which is by default this interpreter.
    """
    try:
        return compiler.build(SOURCE, DRIVER, [*VARIANTS[variants()[0]], *FLAGS], python).parent
    except BuildError as error:
        raise BuildError(
            f"Cannot build the virtual radio: {error}.\n"
            f"It needs a C++ compiler and SoapySDR's headers. "
            f"Run: {installing.command(_PACKAGES, python)}"
        ) from error


def force_overflow(air: Path, node: int) -> None:
    """Make a running device drop receive samples once."""
    Path(f"{air}.overflow-{node}").touch()
