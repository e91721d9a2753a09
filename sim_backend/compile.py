"""Compiles plain Python with numba, together with the plain functions that it calls."""

from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

_LIBRARIES = {"math", "numba", "numpy", "random", "scipy"}
_registered: set[FunctionType] = set()


def compile_with_callees(function: Callable[..., Any]) -> Any:
    """Rules need no decorator, so the MAC never imports numba."""
    import numba

    _register_callees(function)
    return numba.njit(function)


def _register_callees(function: Any) -> None:
    from numba.extending import register_jitable

    names = function.__code__.co_names
    found = [cell.cell_contents for cell in function.__closure__ or ()]
    found += [function.__globals__.get(name) for name in names]
    for module in [value for value in found if isinstance(value, ModuleType)]:
        found += [vars(module).get(name) for name in names]
    for callee in found:
        if not isinstance(callee, FunctionType) or callee in _registered:
            continue
        if (callee.__module__ or "").partition(".")[0] not in _LIBRARIES:
            _registered.add(callee)
            register_jitable(callee)
            _register_callees(callee)
