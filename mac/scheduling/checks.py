"""Makes a mistake in a user's rule loud: it names the rule, its line and its inputs."""

import functools
import inspect
import math
import numbers
import reprlib
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np

from mac.scheduling.policy import ARGUMENTS, Policy, PolicyError
from mac.scheduling.spare import Air
from mac.scheduling.weights import StationView


def users_rules(policy: Policy) -> dict[str, Callable[..., Any]]:
    rules = {name: getattr(policy, name) for name in ARGUMENTS}
    return {name: rule for name, rule in rules.items() if rule and not is_ours(rule)}


def is_ours(function: Callable[..., Any]) -> bool:
    return (getattr(function, "__module__", None) or "").startswith("mac.")


@functools.lru_cache(maxsize=32)
def checked(policy: Policy) -> Policy:
    """The same policy, whose own rules raise PolicyError for what they should not return."""
    rules = users_rules(policy)
    changes = {name: _checked(name, rule, policy.arguments(name)) for name, rule in rules.items()}
    return policy.replace(**changes) if changes else policy


def checked_window(window: Callable[[StationView], float]) -> Callable[[StationView], float]:
    """The same for DCF's contention window."""
    return _checked("window", window, ("me",))


def _checked(name: str, rule: Callable[..., Any], names: tuple[str, ...]) -> Callable[..., Any]:
    @functools.wraps(rule)
    def call(*arguments: Any) -> Any:
        try:
            value = rule(*arguments)
        except Exception as error:
            what = f"{type(error).__name__}: {error}, in `{name}`"
            raise PolicyError(_message(rule, error, what, names, arguments)) from error
        if wanted := _FAULTS.get(name, _no_number)(value):
            hint = "; is a `return` missing?" * (value is None)
            what = f"`{name}` returned {_short(value)}, but should give {wanted}{hint}"
            raise PolicyError(_message(rule, None, what, names, arguments))
        return value

    return call


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real | np.bool_) and not math.isnan(value)


def _no_number(value: Any) -> str | None:
    return None if _is_number(value) else "a number"


def _no_finite_number(value: Any) -> str | None:
    return None if _is_number(value) and math.isfinite(value) else "a finite number"


def _no_window(value: Any) -> str | None:
    return None if _is_number(value) and value >= 0 else "a number of slots, 0 or more"


def _no_call(value: Any) -> str | None:
    three = isinstance(value, tuple | list | np.ndarray) and len(value) == 3
    sound = three and not any(map(_no_finite_number, value))
    return None if sound else "three finite numbers: (slots, level, step)"


_FAULTS: dict[str, Callable[[Any], str | None]] = {
    "call": _no_call,
    "window": _no_window,
    **dict.fromkeys(("choose", "settle", "average"), _no_finite_number),
    **dict.fromkeys(("start", "begin"), lambda value: None),
    "share": lambda value: None if value is None else "nothing; it calls `air.give` and `air.poll`",
}


def _message(
    rule: Callable[..., Any],
    error: Exception | None,
    what: str,
    names: tuple[str, ...],
    arguments: tuple[Any, ...],
) -> str:
    """The line is that of the error, or of the rule's `def` for a wrong result."""
    code = getattr(inspect.unwrap(rule), "__code__", None)
    file, line = (code.co_filename, code.co_firstlineno) if code else (repr(rule), 0)
    for frame in traceback.extract_tb(error.__traceback__) if error else ():
        line = frame.lineno or line if frame.filename == file else line
    inputs = (f"{n}={_short(a)}" for n, a in zip(names, arguments, strict=True) if n != "p")
    return f"{file}, line {line}: {what}\n  Its inputs: {', '.join(inputs)}"


def _short(value: Any) -> str:
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        fields = {key: each for key, each in value._asdict().items() if key != "p"}
    elif isinstance(value, np.void):
        fields = {key: value[key] for key in value.dtype.names or ()}
    elif isinstance(value, np.ndarray):
        return f"array({reprlib.repr(value.tolist())})"
    elif isinstance(value, Air):
        return f"({value.left} symbols left, {len(value.waiting)} links waiting)"
    else:
        return f"{value:.6g}" if isinstance(value, float | np.number) else reprlib.repr(value)
    return "(" + ", ".join(f"{key}={_short(each)}" for key, each in fields.items()) + ")"
