"""Which conda environment an interpreter belongs to, and the command that installs software there.

All advice on installing comes from here. It lies in this package because the kernels give some too.
"""

import os
import shlex
import shutil
import sys
from pathlib import Path

# conda-forge's names for Debian's packages. An empty one is not needed there, or comes by itself.
_ON_CONDA_FORGE = {
    "gnuradio": "gnuradio-core gnuradio-zeromq gnuradio-uhd gnuradio-soapy",
    "libopenblas0-pthread": "",
    "gir1.2-gtk-3.0": "gnuradio-grc",
    "g++": "gxx",
    "uhd-host": "uhd",
    "uhd-soapysdr": "soapysdr-module-uhd",
    "python3-soapysdr": "soapysdr",
    "libsoapysdr-dev": "soapysdr",
    "soapysdr-module-lms7": "soapysdr-module-lms7",
    "soapysdr-module-bladerf": "soapysdr-module-bladerf",
    "limesuite-udev": "",
    "bladerf": "",
    "openssh-client": "openssh",
}


def conda_prefix(program: str | None = None) -> Path | None:
    """The conda environment whose `bin` holds `program`, which is by default this interpreter."""
    path = Path(shutil.which(program or sys.executable) or program or sys.executable).absolute()
    if not os.path.exists(path.parent.parent / "pyvenv.cfg"):  # a venv links to another's Python
        path = Path(os.path.realpath(path))
    prefix = path.parent.parent
    return prefix if os.path.isdir(prefix / "conda-meta") else None


def advised_prefix(python: str | None = None) -> Path | None:
    """The conda environment that advice is for: that of GNU Radio's `python`, or else dmw's own.

    One that is merely active, such as `base`, does not count: nothing in it is used.
    """
    return conda_prefix(python) or conda_prefix()


def command(packages: str, python: str | None = None) -> str:
    """The command that installs `packages`, given by Debian's names.

    Name GNU Radio's `python` if it is the one that needs them.
    """
    prefix = advised_prefix(python)
    if prefix is None:
        # GNU Radio recommends a whole desktop.
        lean = "--no-install-recommends " if "libopenblas0-pthread" in packages else ""
        return f"sudo apt-get install {lean}{packages}"
    wanted = packages.split()
    if any(name not in _ON_CONDA_FORGE for name in wanted):
        return f"ask this computer's administrator for {packages}"
    if python and conda_prefix(python) is None:
        wanted.insert(0, "gnuradio")  # the system's cannot load what conda installs
    names = dict.fromkeys(" ".join(_ON_CONDA_FORGE[name] for name in wanted).split())
    return f"{_manager()} install -p {shlex.quote(str(prefix))} -c conda-forge {' '.join(names)}"


def tool(name: str, python: str | None = None) -> str:
    """The command that runs a tool which writes into its own installation."""
    prefix = advised_prefix(python)
    return shlex.quote(str(prefix / "bin" / name)) if prefix else f"sudo {name}"


def as_root() -> str:
    """The words for a step that only root can take. A user of conda may have no sudo."""
    return "as root" if conda_prefix() else "with sudo"


def _manager() -> str:
    """The user's own. Its shell hook names it, even where it is not on the path."""
    for variable in ("MAMBA_EXE", "CONDA_EXE"):
        if path := os.environ.get(variable):
            return Path(path).name
    return next(filter(shutil.which, ("micromamba", "mamba", "conda")), "micromamba")
