"""`dmw companion`: GNU Radio Companion with this project's blocks."""

import os
import shutil
import subprocess
from pathlib import Path
from typing import Annotated

import typer

from dmw.errors import InputError, RunError
from dmw.support.diskfull import write_error, write_whole
from dmw.testbed.devices.gnuradio import INSTALL_COMMAND, environment, find_python
from dmw_phy import installing

FOLDER = Path(__file__).parents[2] / "flowgraphs" / "companion"
_GTK = "gir1.2-gtk-3.0"  # on conda-forge, the package that brings it holds Companion too
EXAMPLES = {"loopback": "dmw_loopback.grc", "uhd": "dmw_uhd_node.grc"}


def companion(
    flowgraph: Annotated[
        str,
        typer.Argument(
            metavar="loopback|uhd|FILE",
            help="An example, which is copied to the current folder, or a .grc file. "
            "A compiled .py file is run, with the arguments that follow --.",
        ),
    ],
    arguments: Annotated[list[str] | None, typer.Argument(hidden=True)] = None,
    only_compile: Annotated[
        bool, typer.Option("--compile", help="Write the .py file beside it, without a window.")
    ] = False,
) -> None:
    """Open a flowgraph in GNU Radio Companion, compile it, or run it."""
    python = find_python()
    path = _copy_example(EXAMPLES[flowgraph]) if flowgraph in EXAMPLES else Path(flowgraph)
    if not path.is_file() or path.suffix not in (".grc", ".py"):
        raise InputError(
            f"{flowgraph} is not a .grc or .py file, nor one of: {', '.join(EXAMPLES)}"
        )
    path = path.absolute()
    if path.suffix == ".py":
        command = [python, "-u", str(path), *(arguments or [])]
    elif only_compile:
        return _compile(path)
    elif os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        _check_editor(python)
        command = [_tool("gnuradio-companion"), str(path)]
    else:
        raise RunError("Companion needs a display. Without one, add --compile.")
    os.execve(command[0], command, _environment())


def _compile(path: Path) -> None:
    command = [_tool("grcc"), "--output", str(path.parent), str(path)]
    result = subprocess.run(command, env=_environment(), capture_output=True, text=True)
    if result.returncode:
        raise InputError(f"grcc cannot compile {path}:\n{result.stdout}{result.stderr}".strip())
    written = [line for line in result.stdout.splitlines() if line.startswith(">>> Generating")]
    print("\n".join(line.removeprefix(">>> Generating: ") for line in written))


def _check_editor(python: str) -> None:
    """The editor needs GTK, which a minimal install of GNU Radio leaves out."""
    probe = [python, "-c", "import gi; gi.require_version('Gtk', '3.0')"]
    if subprocess.run(probe, env=environment(), capture_output=True).returncode:
        raise RunError(f"Companion needs GTK. Install it with: {installing.command(_GTK, python)}")


def _copy_example(name: str) -> Path:
    """A copy that is already there may hold the user's changes, and stays."""
    if not os.path.lexists(name):
        try:
            write_whole(Path(name), (FOLDER / name).read_bytes())
        except OSError as error:
            raise write_error(error, f"cannot write {name} here: {error.strerror}") from None
    return Path(name)


def _tool(name: str) -> str:
    """A conda environment's GNU Radio is only used with that environment's own tools."""
    python = find_python()
    prefix = installing.conda_prefix(python)
    if path := shutil.which(name, path=prefix / "bin" if prefix else None):
        return path
    fix = installing.command(_GTK, python) if installing.advised_prefix(python) else INSTALL_COMMAND
    raise RunError(f"{name} was not found. Install it with: {fix}")


def _environment() -> dict[str, str]:
    variables = environment()
    del variables["PYTHONSAFEPATH"]  # embedded Python blocks lie beside the compiled file
    folders = [str(FOLDER / "blocks"), variables.get("GRC_BLOCKS_PATH")]
    return variables | {"GRC_BLOCKS_PATH": os.pathsep.join(filter(None, folders))}
