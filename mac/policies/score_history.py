"""What the winning score has been lately: a sorted sample that forgets at the speed it must.

It lives in the access point's state, so that the compiled model can use it too.
"""

import math

import numpy as np

from mac.policy import Parameters, Policy, State

CAPACITY = 512

DRIFT_FRAMES = 16
DRIFT_LIMIT = 0.17  # of the mean rank, which is 0.5 +- 0.05 while nothing changes
ALWAYS_KEPT = 16


class PolicyWithHistory(Policy):
    """A policy whose state also holds a history."""

    def new_state(self, p: Parameters) -> np.recarray:
        numbers = [(name, float) for name in (*self.state, "count", "drift", "recorded")]
        states = np.zeros(1, [*numbers, ("scores", float, CAPACITY)]).view(np.recarray)
        self.start(states[0], p)
        return states


def scores(state: State) -> np.ndarray:
    """In ascending order."""
    return state.scores[: int(state.count)]


def spread_evenly(state: State, root: float) -> float:
    """A stand-in for a uniform draw, new with each record: multiples of a square root, modulo 1."""
    return state.recorded * math.sqrt(root) % 1


def record(state: State, score: float) -> None:
    """Add a score. While new ones keep falling on one side of the old, forget faster."""
    known = scores(state)
    rank = (np.searchsorted(known, score) + np.searchsorted(known, score, side="right")) / 2
    state.drift += ((rank + 0.5) / (len(known) + 1) - 0.5 - state.drift) / DRIFT_FRAMES
    state.recorded += 1
    keep = min(len(known), CAPACITY - 1)
    if abs(state.drift) > DRIFT_LIMIT and keep > ALWAYS_KEPT:
        keep = keep * 7 // 8
    while state.count > keep:
        _forget_one(state)
    state.count += 1
    known = scores(state)
    at = np.searchsorted(known[:-1], score)
    known[at + 1 :] = known[at:-1].copy()
    known[at] = score


def _forget_one(state: State) -> None:
    known = scores(state)
    at = int((spread_evenly(state, 2) + state.count * math.sqrt(3)) % 1 * len(known))
    known[at:-1] = known[at + 1 :].copy()
    state.count -= 1
