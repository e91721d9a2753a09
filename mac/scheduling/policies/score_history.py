"""What the winning score has been lately: a sorted sample that forgets at the speed it must.

It lives in the access point's state, so that the compiled model can use it too.
"""

import math
from typing import Any

import numpy as np

from mac.scheduling.policy import Policy, State

CAPACITY = 512

DRIFT_FRAMES = 16
DRIFT_LIMIT = 0.17  # of the mean rank, which is 0.5 +- 0.05 while nothing changes
ALWAYS_KEPT = 16


class PolicyWithHistory(Policy):
    """A policy whose state also holds a history."""

    def state_fields(self) -> list[tuple[Any, ...]]:
        numbers = [(name, float) for name in (*self.state, "count", "drift", "recorded")]
        return [*numbers, ("scores", float, CAPACITY)]


def scores(state: State) -> np.ndarray:
    """In ascending order."""
    return state.scores[: int(state.count)]


def spread_evenly(state: State, root: float) -> float:
    """A stand-in for a uniform draw, new with each record: multiples of a square root, modulo 1."""
    return state.recorded * math.sqrt(root) % 1


def count_below(ascending: np.ndarray, value: float) -> int:
    """`np.searchsorted`, which would take numba seconds to compile."""
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending[middle] < value else (low, middle)
    return low


def count_up_to(ascending: np.ndarray, value: float) -> int:
    return count_below(ascending, np.nextafter(value, math.inf))


def record(state: State, score: float) -> None:
    """Add a score. While new ones keep falling on one side of the old, forget faster."""
    known = scores(state)
    count, rank = len(known), (count_below(known, score) + count_up_to(known, score)) / 2
    state.drift += ((rank + 0.5) / (count + 1) - 0.5 - state.drift) / DRIFT_FRAMES
    state.recorded += 1
    keep = min(count, CAPACITY - 1)
    if abs(state.drift) > DRIFT_LIMIT and keep > ALWAYS_KEPT:
        keep = keep * 7 // 8
    _thin(known, keep, spread_evenly(state, 2))
    state.count = keep + 1
    known, at = scores(state), keep
    while at > 0 and known[at - 1] > score:
        known[at] = known[at - 1]
        at -= 1
    known[at] = score


def _thin(known: np.ndarray, keep: int, offset: float) -> None:
    """Move `keep` evenly spaced scores to the front, which leaves their distribution as it was."""
    count = len(known)
    for at in range(keep if keep < count else 0):
        known[at] = known[min(int((at + offset) * count / keep), count - 1)]
