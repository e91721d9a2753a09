"""DMW-Split: exact Max-Weight, by a search for the threshold that one station alone exceeds.

This is opportunistic splitting (Qin and Berry), with the statistics learnt from past winners.
A station's score is its weight plus a random fraction of the announced `step`, which breaks ties.
"""

import math

import numpy as np

from mac.scheduling.policies import score_history as history
from mac.scheduling.policy import (
    AGAIN,
    COLLISION,
    HEAVIEST,
    IDLE,
    LIGHTEST,
    NOBODY,
    SILENT,
    Call,
    Contender,
    Parameters,
    State,
)

UNKNOWN = -1.0  # below every score
# The first threshold has 1.2 stations above it on average, which needs the fewest mini-slots.
IDLE_CHANCE = math.exp(-1.2)
FINEST_GRAIN = 1e-4  # of the weight
ANY_SCALE_GRAIN = 1e-6  # of the weight, where weights need not be whole
GIVE_UP_CHANCE = 2**-14  # the chance that two scores are so close that the search gives up


def fraction(weight: float, draw: float, p: Parameters) -> float:
    return draw


def choose(me: Contender, call: Call, p: Parameters) -> int:
    return 0 if _bounded(me.weight, p) + call.step * me.score >= call.level else SILENT


def report(me: Contender, p: Parameters) -> float:
    return _bounded(me.weight, p)


def start(state: State, p: Parameters) -> None:
    state.grain = 1.0
    state.level = UNKNOWN


def begin(state: State, p: Parameters) -> None:
    unfinished = state.level != UNKNOWN  # the last frame ran out of rounds
    one_sided = unfinished and (state.low == UNKNOWN or state.high == math.inf)
    if unfinished:
        history.record(state, state.level)
    state.low, state.high = UNKNOWN, math.inf
    if not one_sided:  # otherwise the scores have moved away, and the chase goes on
        state.stride = 0.0
        state.level = _next_level(state, p)


def call(state: State, p: Parameters) -> tuple[int, float, float]:
    return 1, state.level, _step(state, p)


def settle(state: State, heard: np.ndarray, reports: np.ndarray, p: Parameters) -> int:
    if heard[0] == COLLISION:
        state.low = state.level
    elif heard[0] == IDLE:
        state.high = state.level
    else:
        _learn(state, reports[0], p)
        return heard[0]
    # No room is left if nobody has a packet, or after interference, a lost call or a lost request.
    room = min(state.high, 2 * HEAVIEST) - max(state.low, 0.0)
    if room <= _step(state, p) * GIVE_UP_CHANCE / p.stations:
        history.record(state, state.high if state.high < math.inf else 0.0)
        state.level = UNKNOWN
        return NOBODY
    state.level = _next_level(state, p)
    return AGAIN


def _bounded(weight: float, p: Parameters) -> float:
    return min(max(weight, LIGHTEST if p.any_scale else 0.0), HEAVIEST)


def _step(state: State, p: Parameters) -> float:
    """The grain, unless rounding would swallow it."""
    if p.any_scale:
        return max(state.level, LIGHTEST) * ANY_SCALE_GRAIN
    return max(state.grain, state.level * 1e-7)


def _next_level(state: State, p: Parameters) -> float:
    """A threshold between `low`, where stations collided, and `high`, where none spoke."""
    past = history.scores(state)
    first, end = history.count_up_to(past, state.low), history.count_below(past, state.high)
    if end - first < 2:
        return _without_history(state, past, p)
    # A past winner's rank tells how many stations to expect above it: -ln(rank / count). After a
    # collision that is halved, and fourth roots do so as logarithms would, but also from rank 0.
    rank = end * IDLE_CHANCE if state.low == UNKNOWN else ((first**0.25 + end**0.25) / 2) ** 4
    at = max(int(rank + 0.5), first + 1)
    return max((past[at - 1] + past[at]) / 2, past[at] - state.grain / 2)


def _without_history(state: State, past: np.ndarray, p: Parameters) -> float:
    """Move in growing strides until both ends are known, then bisect."""
    low, high = state.low, state.high
    if high == math.inf and low == UNKNOWN:
        return 0.0
    if high < math.inf and low != UNKNOWN:
        floor = max(low, LIGHTEST / 2 if p.any_scale else state.grain)
        return math.sqrt(floor * high) if high > 4 * floor else (low + high) / 2
    unit, quarter = state.grain / 4, len(past) // 4
    if quarter:  # the width of the tail on this side
        tail = past[quarter] - past[0] if high < math.inf else past[-1] - past[-1 - quarter]
        unit = max(unit, tail / 2)
    growth = max(3.0, state.stride / unit)  # strides of 1, 3, 9, 81, 6561 units
    state.stride = min(max(unit, state.stride * growth), HEAVIEST)
    if high < math.inf:
        return max(high - state.stride, 0.0)
    for stop in (p.max_weight, p.max_weight + state.grain):  # full buffers score between these
        if low < stop < low + state.stride:
            return stop
    return min(low + state.stride, 2 * HEAVIEST)


def _learn(state: State, weight: float, p: Parameters) -> None:
    """Note the winner's score, and keep the grain below the gaps between weights."""
    if p.any_scale:
        state.grain = weight * ANY_SCALE_GRAIN
    lowest, highest = max(state.level, weight), min(state.high, weight + state.grain)
    history.record(state, lowest + max(highest - lowest, 0.0) * history.spread_evenly(state, 5))
    gap = abs(weight - state.last_weight)
    if gap > 0 and not p.any_scale:  # whole weights leave the grain at 1, and keep their order
        state.grain = min(max(min(state.grain * 1.001, gap), weight * FINEST_GRAIN), 1.0)
    state.last_weight, state.level = weight, UNKNOWN


policy = history.PolicyWithHistory(
    name="dmw-split",
    call=call,
    settle=settle,
    choose=choose,
    score=fraction,
    report=report,
    start=start,
    begin=begin,
    state=("low", "high", "level", "stride", "grain", "last_weight"),
)
