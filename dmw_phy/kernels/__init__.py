"""The per-sample work of the PHY and of loopback's channel, in C++. It builds itself on first use.

Every kernel has a numpy twin, which runs where there is no compiler. The environment variable
`DMW_KERNELS` chooses `avx2`, `portable` or `numpy`; by default the fastest that works is used.
"""

import ctypes
import logging
import os
from ctypes import c_bool, c_double, c_int64, c_void_p
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dmw_phy import installing
from dmw_phy.kernels.compiler import BuildError, build, find_compiler

CHOICE = "DMW_KERNELS"
EXTRA_FLAGS = "DMW_KERNEL_FLAGS"  # for the compiler, such as -fsanitize=address
NUMPY = "numpy"
INSTALL_COMMAND = installing.command("g++")

SOURCE = Path(__file__).with_name("kernels.cpp")
# Sums may be reordered, which lets their loops be vectorised. NaN and infinity keep their meaning.
FLAGS = (
    *("-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math", "-fno-math-errno"),
    "-fvisibility=hidden",
)
VARIANTS = {"avx2": ("-mavx2", "-mfma", "-mbmi2"), "portable": ()}

# The result and the arguments of each function in kernels.cpp.
_FUNCTIONS: dict[str, tuple[type | None, list[type]]] = {
    "dmw_set_tables": (c_bool, [c_void_p, c_int64]),
    "dmw_modulate": (None, [c_void_p, *[c_int64] * 3, *[c_double] * 3, c_void_p]),
    "dmw_receive": (c_void_p, [c_void_p, c_void_p, c_int64, c_bool, c_void_p]),
    "dmw_draw_noise": (None, [c_void_p, c_void_p, c_int64]),
    "dmw_add_arrivals": (
        None,
        [
            c_void_p,
            c_int64,
            c_int64,
            c_void_p,
            *[c_int64] * 4,
            c_void_p,
            c_void_p,
            c_int64,
            c_void_p,
        ],
    ),
}


class Kernels(NamedTuple):
    name: str  # a key of VARIANTS, or NUMPY
    library: ctypes.CDLL | None
    fault: str | None = None  # why numpy runs although it was not chosen


def library() -> ctypes.CDLL | None:
    """The compiled kernels, or None if numpy does the work. If it has to, that is said once."""
    _, loaded, fault = in_use()
    if fault:
        _warn(fault)
    return loaded


def ready_for(python: str) -> bool:
    """Build the kernels for another interpreter. If numpy has to do its work, that is said once."""
    if installing.conda_prefix(python) == installing.conda_prefix():
        return library() is not None
    path, fault = _build(os.environ.get(CHOICE), python)[1:]
    if fault:
        _warn(fault)
    return path is not None


def in_use() -> Kernels:
    """Which kernels run here. The first call on a machine takes some seconds to compile them."""
    return _load(os.environ.get(CHOICE))


def variants() -> list[str]:
    """Those that this processor can run, the fastest first."""
    try:
        features = set(Path("/proc/cpuinfo").read_text().split())
    except OSError:
        features = set()
    return [
        name
        for name, flags in VARIANTS.items()
        if all(flag.removeprefix("-m") in features for flag in flags)
    ]


def address(array: np.ndarray) -> int:
    """Where a contiguous array starts. It must be kept alive for as long as that is used."""
    return array.ctypes.data


@cache
def _build(choice: str | None, python: str | None) -> tuple[str, Path | None, str | None]:
    """The variant's name, its library, and why there is none although it was chosen."""
    if choice == NUMPY:
        return NUMPY, None, None
    possible = variants()
    name = choice or possible[0]
    if name not in possible:
        names = ", ".join([*possible, NUMPY])
        return NUMPY, None, f"{CHOICE}={name} is none of {names}. Correct or unset it"
    flags = [*FLAGS, *VARIANTS[name], *os.environ.get(EXTRA_FLAGS, "").split()]
    try:
        return name, build(SOURCE, f"phy-{name}", flags, python), None
    except BuildError as error:
        fix = "" if find_compiler(python) else f". Run: {installing.command('g++', python)}"
        return NUMPY, None, f"{error}{fix}"


@cache
def _load(choice: str | None) -> Kernels:
    name, path, fault = _build(choice, None)
    if path is None:
        return Kernels(NUMPY, None, fault)
    try:
        loaded = ctypes.CDLL(str(path))
    except OSError as error:
        return Kernels(NUMPY, None, f"{error}. Delete that file, or set XDG_CACHE_HOME elsewhere")
    for function, (result, arguments) in _FUNCTIONS.items():
        getattr(loaded, function).restype = result
        getattr(loaded, function).argtypes = arguments
    return Kernels(name, loaded)


@cache
def _warn(fault: str) -> None:
    logging.getLogger(__name__).warning(
        "the PHY runs on numpy, about ten times slower than its compiled kernels: %s", fault
    )
