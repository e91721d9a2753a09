"""Central Max-Weight without contention, as in 802.11ax with buffer status reports.

The access point polls the stations for their needs and weights, and serves the heaviest links. A
poll's slot also carries what data fits.
"""

import numpy as np

from mac.scheduling import spare
from mac.scheduling.policies import tdma
from mac.scheduling.policy import NOBODY, Parameters, Policy, State

# Of a period's air. No contention finds a station here, so it polls more than the other policies.
IN_TURN_SHARE, POLLED_SHARE = 0.07, 0.25


def settle(state: State, heard: np.ndarray, reports: np.ndarray, p: Parameters) -> int:
    return NOBODY


def share(air: spare.Air, p: Parameters) -> None:
    in_turn, most = spare.polls_in(air, IN_TURN_SHARE), spare.polls_in(air, POLLED_SHARE)
    spare.poll_the_unknown(air, in_turn, most)
    spare.serve_the_heaviest(air)


policy = Policy(
    name="polled",
    call=tdma.call,
    settle=settle,
    choose=tdma.choose,
    share=share,
    filled_only="it polls in the filled frame's gaps",
)
