"""Slotted ALOHA: one mini-slot, tried with probability 1/N. Without a success the frame is lost."""

import numpy as np

from mac.scheduling.policy import (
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


@unweighted
def choose(me: Contender, call: Call, p: Parameters) -> int:
    # Not the announced N: while it is too low all collide, nobody is heard, and it stays low.
    return 0 if me.draw * max(p.stations, 2) < 1 else SILENT


def call(state: State, p: Parameters) -> tuple[int, float, float]:
    return 1, 0.0, 0.0


def settle(state: State, heard: np.ndarray, reports: np.ndarray, p: Parameters) -> int:
    return heard[0] if heard[0] >= 0 else NOBODY


policy = Policy(name="aloha", call=call, settle=settle, choose=choose, share=equally)
