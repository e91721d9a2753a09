"""What the PHY's benchmarks share."""

import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from unittest.mock import patch

from dmw.errors import RunError
from dmw.testbed.devices.gnuradio import python_command
from dmw_phy import kernels

_INSIDE = "--in-gnuradio"


def using(name: str) -> AbstractContextManager[object]:
    """These kernels, or numpy, for what is made within the block. An empty name is the default."""
    return patch.dict(os.environ, {kernels.CHOICE: name})


def in_gnuradio_python(module: str, main: Callable[[], None]) -> None:
    """Start `module` again in GNU Radio's interpreter, and call `main` there."""
    if _INSIDE in sys.argv:
        return main()
    try:
        argv, env = python_command(module, _INSIDE)
        sys.exit(subprocess.run(argv, env=env).returncode)
    except RunError as error:
        sys.exit(str(error))
