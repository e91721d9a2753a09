"""Which spellings of a series' label mean the same."""

import re
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from dmw.traces.cells import plain, visible

_FULL_STOP = re.compile(r"\.+(?=[\s/]|$)")  # not the points in 1.5 or in an address
# A dash between words, and not the sign in `-1` or `x_-1`.
_JOINER = re.compile(r"_|(?<=[^\W_]|[*?])-+(?=.)|(?<= )-+(?=\D)")
# Before a number that ends a word. Those in 1.05 and in hexadecimal 0a01 count.
_LEADING_ZEROS = re.compile(r"(?<![\w.,])([^\W\d]*)0+(?=\d+\b)")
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
    >>> key("STA_01"), key("sta-1"), key("-1")
    ('sta1', 'sta1', '-1')
    """
    return _closed_up(_LEADING_ZEROS.sub(r"\1", _spaced(label)))


def matches(label: str, wanted: str) -> bool:
    """In a pattern the zeros count, so that `sta0*` means sta01 to sta09."""
    if "*" not in wanted and "?" not in wanted:
        return key(label) == key(wanted)
    pattern = _closed_up(_spaced(wanted)).replace("[", "[[]")
    return fnmatchcase(_closed_up(_spaced(label)), pattern)


def _spaced(label: str) -> str:
    return _JOINER.sub(" ", _FULL_STOP.sub("", plain(label).casefold()))


def _closed_up(text: str) -> str:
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
