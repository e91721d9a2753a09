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

from mac.scheduling.names import UnlistedError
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


def describe(error: BaseException) -> str:
    """An error's kind, and its message if it has one."""
    kind = "AttributeError" if isinstance(error, UnlistedError) else type(error).__name__
    return f"{kind}: {error}" if str(error) else kind


def place_of(rule: Callable[..., Any], error: BaseException | None = None) -> str:
    """A rule's file, and the line in it that raised the error, or else that of its `def`."""
    rule = inspect.unwrap(rule)
    while isinstance(rule, functools.partial):
        rule = inspect.unwrap(rule.func)
    code = getattr(rule, "__code__", None) or getattr(type(rule).__call__, "__code__", None)
    if code is None:
        return repr(rule)
    line = code.co_firstlineno
    for frame in traceback.extract_tb(error.__traceback__) if error else ():
        if frame.filename == code.co_filename and frame.lineno:
            line = frame.lineno
    return f"{code.co_filename}, line {line}"


def blaming(rule: Callable[..., Any], message: str) -> str:
    """The message, behind the rule's file and line if the rule is a user's."""
    return message if is_ours(rule) else f"{place_of(rule)}: {message}"


def _checked(name: str, rule: Callable[..., Any], names: tuple[str, ...]) -> Callable[..., Any]:
    @functools.wraps(rule)
    def call(*arguments: Any) -> Any:
        try:
            value = rule(*arguments)
        except (Exception, SystemExit) as error:
            what = f"{describe(error)}, in `{name}`"
            raise PolicyError(_message(rule, error, what, names, arguments)) from error
        if wanted := _FAULTS.get(name, _no_number)(value):
            hint = "; is a `return` missing?" * (value is None)
            what = f"`{name}` returned {_short(value)}, but should give {wanted}{hint}"
            raise PolicyError(_message(rule, None, what, names, arguments))
        return value

    return call


def _is_number(value: Any) -> bool:
    try:
        return isinstance(value, numbers.Real | np.bool_) and not math.isnan(value)
    except OverflowError:  # a whole number that no float can hold
        return False


def _no_number(value: Any) -> str | None:
    return None if _is_number(value) else "a number"


def _no_finite_number(value: Any) -> str | None:
    return None if _is_number(value) and math.isfinite(value) else "a finite number"


def _no_window(value: Any) -> str | None:
    return None if _is_number(value) and value >= 0 else "a number of slots, 0 or more"


def _no_call(value: Any) -> str | None:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    three = isinstance(value, tuple | list) and len(value) == 3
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
    error: BaseException | None,
    what: str,
    names: tuple[str, ...],
    arguments: tuple[Any, ...],
) -> str:
    inputs = (f"{n}={_short(a)}" for n, a in zip(names, arguments, strict=True) if n != "p")
    return f"{place_of(rule, error)}: {what}\n  Its inputs: {', '.join(inputs)}"


def _short(value: Any) -> str:
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        fields = {key: each for key, each in value._asdict().items() if key != "p"}
    elif isinstance(value, np.void):
        fields = {key: value[key] for key in np.asarray(value).dtype.names or ()}
    elif isinstance(value, np.ndarray):
        return f"array({reprlib.repr(value.tolist())})"
    elif isinstance(value, Air):
        return f"({value.left} symbols left, {len(value.waiting)} links waiting)"
    else:
        return f"{value:.6g}" if isinstance(value, float | np.number) else reprlib.repr(value)
    return "(" + ", ".join(f"{key}={_short(each)}" for key, each in fields.items()) + ")"
