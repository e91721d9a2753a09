"""Takes the avoidable pauses out of a process whose Python blocks run for every packet."""

import ctypes
import gc
import sys

import numpy as np
from gnuradio.gr import gateway

_SWITCH_S = 0.0005


def tune_interpreter() -> None:
    # GNU Radio's own version defines a class on each call: slow, and work for the collector.
    gateway.pointer_to_ndarray = _pointer_to_ndarray
    # A full collection over GNU Radio's and numpy's objects outlasts a turnaround.
    gc.freeze()
    sys.setswitchinterval(_SWITCH_S)


def _pointer_to_ndarray(address: int, dtype: np.dtype, items: int) -> np.ndarray:
    return np.frombuffer(memoryview(_Memory.from_address(address)), dtype, items)


_Memory = ctypes.c_char * 2**31  # only ever a view, of which `items` are touched
