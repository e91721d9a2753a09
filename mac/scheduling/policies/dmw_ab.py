"""DMW-AB: each station backs off for an exponential time of rate b**w, and the first one sends."""

import math

from mac.scheduling.policies import dmw_rs, max_weight
from mac.scheduling.policy import Parameters


def score(weight: float, draw: float, p: Parameters) -> float:
    """Minus the log of the back-off time, w ln b + Gumbel noise: the highest expires first."""
    weight = dmw_rs.score(weight, draw, p) if p.any_scale else weight
    return weight * math.log(p.base) - math.log(1e-300 - math.log1p(-draw))


policy = max_weight.policy.replace(
    name="dmw-ab",
    score=score,
    parameters={"base": 2.0},
    model_only="its back-off is continuous, which no radio can time",
)
