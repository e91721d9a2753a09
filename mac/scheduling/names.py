"""The two objects whose names a user chooses: the access point's `state`, and the parameters `p`.

numba compiles numpy records and named tuples, so they are those. Both have attributes of their
own, such as `size`, which a user's name has to override.
"""

import keyword
import operator
import unicodedata
from collections import namedtuple
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, cast

import numpy as np

GIVEN_PARAMETERS = "stations", "max_weight", "any_scale"
_TUPLES_OWN = "_asdict", "_field_defaults", "_fields", "_make", "_replace"

_own_attribute = np.void.__getattribute__


class PolicyError(ValueError):
    """A rule returned something that cannot be done, or raised what `__cause__` holds."""


class UnlistedError(PolicyError, AttributeError):
    """A rule uses a state or a parameter that its policy does not list."""


def _unlisted(where: str, name: str) -> UnlistedError:
    return UnlistedError(f"`{where}` does not list {name!r}")


class StateRecord(np.record):  # type: ignore[misc]
    """A numpy record whose fields come before its own attributes, as they do in compiled code."""

    __slots__ = ()

    def __getattribute__(self, name: str) -> Any:
        if name in _own_attribute(self, "dtype").fields:
            return np.void.__getitem__(self, name)
        return _own_attribute(self, name)

    def __getattr__(self, name: str) -> Any:
        raise _unlisted("state", name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in _own_attribute(self, "dtype").fields:
            raise _unlisted("state", name)
        self[name] = value


def state_problem(names: Sequence[Any]) -> str | None:
    """Why a state cannot have these names, if it cannot."""
    for place, name in enumerate(names):
        if not isinstance(name, str) or not name:
            return f"`state` takes names, and {name!r} is none"
        if _is_pythons(name):
            return f"the state {name!r} has a name that Python keeps for itself; rename it"
        if name in names[:place]:
            return f"the policy already has a state {name!r}; rename one of the two"
    return None


def parameter_problem(names: Iterable[Any]) -> str | None:
    """Why parameters cannot have these names, if they cannot."""
    for name in names:
        if name in GIVEN_PARAMETERS:
            return f"the parameter {name!r} would hide the `p.{name}` that dmw sets; rename it"
        if not _can_follow_a_dot(name):
            return f"Python cannot read the parameter {name!r} as `p.{name}`; rename it"
        if name in _TUPLES_OWN or _is_pythons(name):
            return f"the parameter {name!r} has a name that Python keeps for itself; rename it"
    return None


@cache
def parameter_type(names: tuple[str, ...]) -> Any:
    """The class of `p`. Each set of names has one, or numba would compile for every run."""
    fields = (*GIVEN_PARAMETERS, *names)
    kind = cast(Any, namedtuple("Parameters", fields, rename=True))
    # `namedtuple` renames what begins with an underscore, so those names are put back.
    kind._fields = fields
    for place, name in enumerate(fields):
        if name.startswith("_"):
            setattr(kind, name, property(operator.itemgetter(place)))
    kind.__reduce__ = _pickled_parameters  # pickle cannot find such a class by its name
    kind.__getattr__ = _unlisted_parameter
    return kind


def _unlisted_parameter(p: Any, name: str) -> Any:
    raise _unlisted("parameters", name)


def _pickled_parameters(p: Any) -> tuple[Any, ...]:
    return unpickled_parameters, (p._fields[len(GIVEN_PARAMETERS) :], tuple(p))


def unpickled_parameters(names: tuple[str, ...], values: tuple[Any, ...]) -> Any:
    return parameter_type(names)(*values)


def _can_follow_a_dot(name: Any) -> bool:
    if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
        return False
    return unicodedata.is_normalized("NFKC", name)  # in code, Python reads the micro sign as mu


def _is_pythons(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")
