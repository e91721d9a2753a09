"""Central Max-Weight without contention, as in 802.11ax with buffer status reports.

The access point polls the stations for their needs and weights, and serves the heaviest links. A
poll's slot also carries what data fits.
"""

import math

import numpy as np

from mac.scheduling import spare
from mac.scheduling.policies import tdma
from mac.scheduling.policy import NOBODY, Parameters, Policy, State

IN_TURN_SHARE = 0.08


def settle(state: State, heard: np.ndarray, reports: np.ndarray, p: Parameters) -> int:
    return NOBODY


def share(air: spare.Air, p: Parameters) -> None:
    spare.poll_the_unknown(air, in_turn=math.ceil(IN_TURN_SHARE * air.total / air.poll_symbols))
    spare.serve_the_heaviest(air)


policy = Policy(
    name="polled",
    call=tdma.call,
    settle=settle,
    choose=tdma.choose,
    share=share,
    filled_only="it polls in the filled frame's gaps",
)
