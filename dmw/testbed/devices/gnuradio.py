"""Finds GNU Radio's Python interpreter and runs the project's modules in it."""

import functools
import logging
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from importlib.machinery import PathFinder
from pathlib import Path

from dmw.errors import RunError
from dmw_phy import installing, kernels

# With the reference BLAS that numpy would get instead, the numpy PHY takes 2.5 times as long.
INSTALL_COMMAND = installing.command("gnuradio libopenblas0-pthread")
OVERRIDE = "DMW_GNURADIO_PYTHON"
_PROBE = "from gnuradio import gr, zeromq"
_PROBE_SECONDS = 60


def find_python() -> str:
    """The interpreter that can import GNU Radio. `DMW_GNURADIO_PYTHON` overrides the search."""
    return _find_python(os.environ.get(OVERRIDE))


def python_if_any() -> str | None:
    """GNU Radio's interpreter, or None if there is none."""
    try:
        return find_python()
    except RunError:
        return None


def install_command(packages: str) -> str:
    """The command that installs `packages`, by Debian's names, where GNU Radio can use them."""
    return installing.command(packages, python_if_any())


def environment() -> dict[str, str]:
    """Variables under which GNU Radio's interpreter and tools can import this project."""
    # A source build of GNU Radio may need the user's path; another numpy on it would break it.
    inherited = [
        entry
        for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep)
        if entry and (Path(entry, "gnuradio").is_dir() or not Path(entry, "numpy").is_dir())
    ]
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONHOME"}
    return variables | {
        "PYTHONPATH": os.pathsep.join([str(Path(__file__).with_name("gnuradio_site")), *inherited]),
        "PYTHONNOUSERSITE": "1",
        "PYTHONSAFEPATH": "1",
        # The matrices are small: more threads only fight the MAC for its core.
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "MKL_NUM_THREADS": "1",
    }


def python_command(module: str, *args: str) -> tuple[list[str], dict[str, str]]:
    """The arguments and environment that run `module` in GNU Radio's interpreter."""
    argv, variables = [find_python(), "-s", "-m", module, *args], environment()
    # Build the kernels here, where no deadline runs and the user sees why if it fails.
    if not kernels.ready_for(argv[0]):
        variables[kernels.CHOICE] = kernels.NUMPY
    return argv, variables


@functools.cache
def _find_python(override: str | None) -> str:
    if override:
        if fault := _probe(override):
            raise RunError(
                f"{OVERRIDE}={override} cannot import GNU Radio ({fault}). "
                f"Correct or unset it, or install GNU Radio with: {INSTALL_COMMAND}"
            )
        return override
    for python in dict.fromkeys(_candidates()):
        if not python:
            continue
        if not (fault := _probe(python)):
            return python
        if (prefix := installing.conda_prefix(python)) and _has_gnuradio(prefix):
            logging.getLogger(__name__).warning(
                "passing over the GNU Radio in %s (%s). Run: %s",
                *(prefix, fault, installing.command("gnuradio", python)),
            )
    raise RunError(
        f"GNU Radio was not found. Install it with: {INSTALL_COMMAND}\n"
        f"If it is installed already, set {OVERRIDE} to the Python that imports it. "
        "The backends model and link work without it."
    )


def _candidates() -> Iterator[str | None]:
    """dmw's own interpreter comes first. It and conda's are only started if they have GNU Radio."""
    if PathFinder.find_spec("gnuradio"):
        yield sys.executable
    if (active := os.environ.get("CONDA_PREFIX")) and _has_gnuradio(Path(active)):
        yield str(Path(active, "bin", "python"))
    if compiler := shutil.which("grcc"):  # its first line names the interpreter it was built for
        with open(compiler, errors="replace") as script:
            first_line = script.readline(4096)
        if first_line.startswith("#!") and (words := first_line[2:].split()):
            yield shutil.which(words[-1])
    yield from ("/usr/bin/python3", shutil.which("python3"))


def _has_gnuradio(prefix: Path) -> bool:
    return any(prefix.glob("lib/python*/site-packages/gnuradio"))


def _probe(python: str) -> str | None:
    """Why `python` cannot import GNU Radio, or None if it can."""
    return fault_of([python, "-s", "-c", _PROBE], environment())


def fault_of(argv: list[str], variables: dict[str, str]) -> str | None:
    """Run a short command. Its last words if it fails, and None if not."""
    try:
        result = subprocess.run(
            argv,
            env=variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PROBE_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    if result.returncode == 0:
        return None
    return (result.stderr.strip().splitlines() or [f"exit status {result.returncode}"])[-1]
