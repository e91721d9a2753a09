"""Max-Weight (Tassiulas and Ephremides): the access point polls each station for its weight."""

import numpy as np

from mac.scheduling.policy import (
    NOBODY,
    Call,
    Contender,
    Parameters,
    Policy,
    State,
    best_report,
    report_score,
)


def break_ties(weight: float, draw: float, p: Parameters) -> float:
    """Whole weights keep their order, and equal ones get a random one."""
    if p.any_scale:
        return weight * (1 + 1e-6 * draw)
    return weight + draw / 2 if weight % 1 == 0 else weight


def choose(me: Contender, call: Call, p: Parameters) -> int:
    return (me.id - 1) % call.slots


def call(state: State, p: Parameters) -> tuple[int, float, float]:
    return p.stations, 0.0, 0.0


def settle(state: State, heard: np.ndarray, reports: np.ndarray, p: Parameters) -> int:
    best = best_report(heard, reports)
    return heard[best] if best >= 0 else NOBODY


policy = Policy(
    name="max-weight",
    call=call,
    settle=settle,
    choose=choose,
    score=break_ties,
    report=report_score,
    overlap=True,
    free_in_model=True,
)
