"""What the PHY's benchmarks share."""

import subprocess
import sys
from collections.abc import Callable, Sequence

from dmw.errors import RunError
from dmw.gnuradio import python_command

_INSIDE = "--in-gnuradio"


def in_gnuradio_python(module: str, main: Callable[[], None]) -> None:
    """Start `module` again in GNU Radio's interpreter, and call `main` there."""
    if _INSIDE in sys.argv:
        return main()
    try:
        with python_command(module, _INSIDE) as (argv, env):
            sys.exit(subprocess.run(argv, env=env).returncode)
    except RunError as error:
        sys.exit(str(error))


def print_header(titles: Sequence[str]) -> None:
    print_row(titles)
    print("|" + "---|" * len(titles))


def print_row(cells: Sequence[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
