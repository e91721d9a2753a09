"""TDMA: the stations take the data slot in turn, whatever their queues and channels."""

import numpy as np

from mac.scheduling.policy import SILENT, Call, Contender, Parameters, Policy, State, unweighted
from mac.scheduling.spare import equally


@unweighted
def choose(me: Contender, call: Call, p: Parameters) -> int:
    return SILENT


def call(state: State, p: Parameters) -> tuple[int, float, float]:
    return 0, 0.0, 0.0


def settle(state: State, heard: np.ndarray, reports: np.ndarray, p: Parameters) -> int:
    state.turn = state.turn % p.stations + 1
    return int(state.turn)


policy = Policy(
    name="tdma", call=call, settle=settle, choose=choose, state=("turn",), share=equally
)
