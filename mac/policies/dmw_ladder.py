"""DMW-Ladder: mini-slots back to back, each for a band of weights, the heaviest first."""

import math

import numpy as np

from mac.policy import AGAIN, IDLE, NOBODY, Call, Contender, Parameters, Policy, State, best_report

SLOTS = 16


def choose(me: Contender, call: Call, p: Parameters) -> int:
    below = math.log(call.level / max(me.weight, 1e-30)) / call.step
    place = below + 2.5 * math.log(1e-300 - math.log1p(-me.draw))
    return int(min(max(place, 0.0), call.slots - 1))


def report(me: Contender, p: Parameters) -> float:
    return me.weight


def start(state: State, p: Parameters) -> None:
    state.top, state.band = 3.0, 0.2


def begin(state: State, p: Parameters) -> None:
    state.shift = 0


def call(state: State, p: Parameters) -> tuple[int, float, float]:
    return SLOTS, math.exp(state.top), state.band


def settle(state: State, heard: np.ndarray, reports: np.ndarray, p: Parameters) -> int:
    first = 0
    while first < len(heard) and heard[first] == IDLE:
        first += 1
    if first == len(heard):
        return NOBODY
    best = best_report(heard, reports)
    state.shift = 0.1 if best >= 0 else max(2 * state.shift, 0.5)
    state.top = min(max(state.top + state.shift * state.band * (6 - first), -60.0), 60.0)
    state.band = min(max(state.band * math.exp(0.01 * (abs(first - 6) - 3.5)), 0.005), 1.0)
    return heard[best] if best >= 0 else AGAIN


policy = Policy(
    name="dmw-ladder",
    call=call,
    settle=settle,
    choose=choose,
    report=report,
    start=start,
    begin=begin,
    state=("top", "band", "shift"),
    overlap=True,
)
