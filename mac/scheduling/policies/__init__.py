"""The built-in policies, by name."""

from mac.scheduling.policies import (
    aloha,
    dmw_ab,
    dmw_ladder,
    dmw_rs,
    dmw_split,
    max_weight,
    polled,
    q_csma,
    tdma,
)
from mac.scheduling.policy import Policy

POLICIES: dict[str, Policy] = {
    module.policy.name: module.policy
    for module in (dmw_rs, dmw_split, dmw_ladder, dmw_ab, max_weight, polled, tdma, aloha, q_csma)
}
