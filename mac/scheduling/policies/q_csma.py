"""Queue-driven CSMA after Q-CSMA (Ni, Tan and Srikant), for one contention domain.

A station with queue Q is willing to send with probability e**w / (1 + e**w), w = ln Q. The holder
of the channel keeps it with that probability. For a free channel the willing stations back off over
a few mini-slots, and the first that is alone takes it. Nobody looks at the channel's quality.
"""

import numpy as np

from mac.scheduling.policy import (
    AGAIN,
    HEAVIEST,
    NOBODY,
    SILENT,
    Call,
    Contender,
    Parameters,
    Policy,
    State,
    unweighted,
)
from mac.scheduling.spare import equally

FREE = -1.0
BACKOFF_SLOTS = 8


@unweighted  # the queue is a probability's input, and is not maximised
def weight(queue: int, rate: int, memory: float, p: Parameters) -> float:
    return float(queue)


def choose(me: Contender, call: Call, p: Parameters) -> int:
    load = min(max(me.weight, 0.0), HEAVIEST)  # a user's weight may be negative or infinite
    willing = load / (1 + load)
    if me.draw >= willing:
        return SILENT
    if call.level != FREE:
        return 0 if call.level == me.id else SILENT
    # The window has room for every station; a back-off that ends beyond the mini-slots is silence.
    backoff = int(me.draw / willing * max(p.stations, call.slots))
    return backoff if backoff < call.slots else SILENT


def start(state: State, p: Parameters) -> None:
    state.holder = FREE


def call(state: State, p: Parameters) -> tuple[int, float, float]:
    return BACKOFF_SLOTS if state.holder == FREE else 1, state.holder, 0.0


def settle(state: State, heard: np.ndarray, reports: np.ndarray, p: Parameters) -> int:
    for station in heard:
        if station >= 0:
            state.holder = station
            return station
    released = state.holder != FREE
    state.holder = FREE
    return AGAIN if released else NOBODY


policy = Policy(
    name="q-csma",
    call=call,
    settle=settle,
    choose=choose,
    weight=weight,
    start=start,
    state=("holder",),
    renew_weights=True,
    share=equally,
)
