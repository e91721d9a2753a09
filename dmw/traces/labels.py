"""Which spellings of a series' label mean the same."""

import re
from typing import NamedTuple

import numpy as np

from dmw.traces.cells import plain, visible

_FULL_STOP = re.compile(r"\.+(?=[\s/]|$)")  # not the points in 1.5 or in an address
_SPACE = re.compile(r"(?<!\d) | (?!\d)")  # `1 11` is not `11 1`
_MOST_SHOWN = 3


class Labels(NamedTuple):
    """One column's labels, with the spellings of each taken together."""

    names: list[str]  # the commonest spelling of each
    codes: np.ndarray  # for each row, its label's place in `names`
    respelled: str  # the other spellings, for a note; empty if there are none


def key(label: str) -> str:
    """
    >>> key("Near  Door."), key("near door"), key("10.0.0.1")
    ('neardoor', 'neardoor', '10.0.0.1')
    """
    text = _FULL_STOP.sub("", plain(label).casefold())
    return _SPACE.sub("", " ".join(text.split()))


def merged(spellings: list[str], codes: np.ndarray) -> Labels:
    """`codes` has, for each row, a place in `spellings`."""
    alike: dict[str, list[int]] = {}
    for code, spelling in enumerate(spellings):
        alike.setdefault(key(spelling), []).append(code)
    counts = np.bincount(codes)
    names, others, places = list[str](), list[str](), np.zeros(len(spellings), int)
    for group in alike.values():
        usual = group[counts[group].argmax()]
        name = " ".join(visible(spellings[usual]).split())
        others += [f"{spellings[code]!r:.40} as {name!r:.40}" for code in group if code != usual]
        places[group] = len(names)
        names.append(name)
    more = len(others) - _MOST_SHOWN
    respelled = ", ".join(others[:_MOST_SHOWN]) + f", and {more:,} more" * (more > 0)
    return Labels(names, places[codes], respelled)
