"""Compiles plain Python with numba, together with the plain functions that it calls."""

import inspect
import math
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

from mac.scheduling.checks import blaming, is_ours, users_rules
from mac.scheduling.policy import Policy, PolicyError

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
            # A user's table may be too short. Ours are tested, and in the hottest loops.
            ours = is_ours(callee) or (callee.__module__ or "").startswith("sim_backend.")
            register_jitable(boundscheck=not ours)(callee)
            _register_callees(callee)


def guarded(policy: Policy) -> Policy:
    """The policy without the checks of `checked`, and with the one that types cannot make."""
    rules = {name: inspect.unwrap(rule) for name, rule in users_rules(policy).items()}
    for name in rules.keys() - {"start", "begin", "share"}:
        rules[name] = _refusing_nan(rules[name], name)
    if "weight" in rules and policy.weighs_view:  # which is told from its number of arguments
        weight = rules["weight"]
        rules["weight"] = lambda me: weight(me)
    return policy.replace(**rules) if rules else policy


def _refusing_nan(rule: Callable[..., Any], name: str) -> Callable[..., Any]:
    message = blaming(rule, f"`{name}` returned no finite number")

    def number(*arguments: Any) -> Any:
        value = rule(*arguments)
        if math.isnan(value):
            raise PolicyError(message)
        return value

    def finite(*arguments: Any) -> Any:
        value = rule(*arguments)
        if not math.isfinite(value):
            raise PolicyError(message)
        return value

    def call(*arguments: Any) -> Any:
        slots, level, step = rule(*arguments)
        if not math.isfinite(slots + level + step):
            raise PolicyError(message)
        return slots, level, step

    return {"call": call, "choose": finite, "settle": finite, "average": finite}.get(name, number)
