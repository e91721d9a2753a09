"""Queue-driven CSMA after Q-CSMA (Ni, Tan and Srikant), for one contention domain.

A station with queue Q is willing to send with probability e**w / (1 + e**w), w = ln Q. The holder
of the channel keeps it with that probability. A free channel goes to a willing station, each of
which tries with probability 1/N in each mini-slot. Nobody looks at the channel's quality.
"""

import numpy as np

from mac.policy import AGAIN, SILENT, Call, Contender, Parameters, Policy, State

FREE = -1.0


def weight(queue: int, rate: int, memory: float, p: Parameters) -> float:
    return float(queue)


def choose(me: Contender, call: Call, p: Parameters) -> int:
    willing = me.weight / (1 + me.weight)
    if call.level == FREE:
        return 0 if me.draw * call.stations < willing else SILENT
    return 0 if call.level == me.id and me.draw < willing else SILENT


def start(state: State, p: Parameters) -> None:
    state.holder = FREE


def call(state: State, p: Parameters) -> tuple[int, float, float]:
    return 1, state.holder, 0.0


def settle(state: State, heard: np.ndarray, reports: np.ndarray, p: Parameters) -> int:
    state.holder = heard[0] if heard[0] >= 0 else FREE
    return heard[0] if heard[0] >= 0 else AGAIN


policy = Policy(
    name="q-csma",
    call=call,
    settle=settle,
    choose=choose,
    weight=weight,
    start=start,
    state=("holder",),
)
