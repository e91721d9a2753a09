"""DMW-Split: exact Max-Weight, by searching for a threshold that one station alone exceeds."""

import math

import numpy as np

from mac.policy import (
    AGAIN,
    COLLISION,
    NOBODY,
    SILENT,
    Call,
    Contender,
    Parameters,
    Policy,
    State,
)

UNKNOWN = -1.0


def fraction(weight: float, draw: float, p: Parameters) -> float:
    return draw


def choose(me: Contender, call: Call, p: Parameters) -> int:
    return 0 if max(me.weight, 0.0) + call.step * me.score >= call.level else SILENT


def report(me: Contender, p: Parameters) -> float:
    return me.weight


def start(state: State, p: Parameters) -> None:
    state.grain = state.spread = 1.0


def begin(state: State, p: Parameters) -> None:
    if state.searching:
        state.centre = state.level
    state.low, state.high, state.searching = UNKNOWN, math.inf, 1
    state.level, state.stride = state.centre, max(state.spread, state.grain / 2)


def call(state: State, p: Parameters) -> tuple[int, float, float]:
    return 1, state.level, state.grain


def settle(state: State, heard: np.ndarray, reports: np.ndarray, p: Parameters) -> int:
    if heard[0] >= 0:
        gap = abs(reports[0] - state.last)
        if gap > 0:
            state.grain = min(state.grain * 1.01, gap, 1.0)
        state.spread += (abs(reports[0] - state.centre) - state.spread) / 8
        state.centre += (state.level - state.centre) / 4
        state.last, state.searching = reports[0], 0
        return heard[0]
    if heard[0] == COLLISION:
        state.low = state.level
    else:
        state.high = state.level
    if state.high == 0 or state.high - state.low < state.grain / 4096:
        return NOBODY
    if state.high == math.inf:
        state.level += state.stride
    elif state.low == UNKNOWN:
        state.level = max(state.level - state.stride, 0.0)
    else:
        state.level = (state.low + state.high) / 2
    state.stride *= 2
    return AGAIN


policy = Policy(
    name="dmw-split",
    call=call,
    settle=settle,
    choose=choose,
    score=fraction,
    report=report,
    start=start,
    begin=begin,
    state=("low", "high", "level", "stride", "centre", "spread", "grain", "last", "searching"),
)
