"""What is maximised. A weight is one function of a `StationView`; contention finds the largest.

In the equations, mu is the rate, W the head-of-line delay and D the deadline. Each weight is also
multiplied by the flow's priority.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

MEMORY_SIZE = 4
AVERAGE_FRAMES = 100  # a station's averages remember about so many
NETWORK_MEAN_REQUESTS = 16  # and the access point's so many requests
PATIENT_DEADLINE_S = 10.0  # the delay-aware weights take this for a flow that has no deadline


class StationView(NamedTuple):
    """All that a node knows about one flow of one link: the `me` of a weight.

    A node with several flows contends with the largest of their weights. Rates and throughput are
    in packets per frame, of the largest size.

    Attributes:
        id: The station, also where the access point weighs its downlink.
        downlink: Whether it does.
        flow: The flow's place in the config, from 0.
        queue: Its packets that are not yet acknowledged.
        delay_s: How long the first of them that is still to be sent has waited.
        deadline_s: The flow's deadline, or infinity.
        priority: The flow's priority; 1 unless it was given one.
        age_s: The age of information: that of the newest packet sent and not known to be lost.
        snr_db: The latest estimate.
        rate: What the channel allows now.
        mean_rate: Its average over about 100 frames.
        throughput: What this flow has sent, averaged over about 100 frames.
        memory: Four floats of the flow's own, at first 0. A weight may assign to them.
        network_mean: The mean of the policy's `average`, as the access point last announced it.
        p: The policy's parameters.
        retries: Under DCF, how often in a row its node has failed to send. Otherwise 0.

    Examples:
        >>> from dmw import WEIGHTS
        >>> me = StationView(delay_s=0.05, deadline_s=0.1, rate=4.0, mean_rate=2.0)
        >>> round(WEIGHTS["m-lwdf"].weight(me), 2)
        4.61
    """

    id: int = 1
    downlink: bool = False
    flow: int = 0
    queue: int = 1
    delay_s: float = 0.0
    deadline_s: float = math.inf
    priority: float = 1.0
    age_s: float = 0.0
    snr_db: float = 0.0
    rate: float = 1.0
    mean_rate: float = 1.0
    throughput: float = 0.0
    memory: np.ndarray = np.zeros(MEMORY_SIZE)
    network_mean: float = 0.0
    p: Any = None
    retries: int = 0


class Weight(NamedTuple):
    """A weight function, and the function whose network-wide mean it needs, if any."""

    weight: Callable[..., float]
    average: Callable[[StationView], float] | None = None  # what it needs a network-wide mean of


def averaged(mean: float, value: float, count: int) -> float:
    """A running mean, after its `count`-th value."""
    return mean + (value - mean) / min(count, AVERAGE_FRAMES)


def network_averaged(mean: float, value: float) -> float:
    return mean + (value - mean) / NETWORK_MEAN_REQUESTS


def queue_times_rate(queue: int, rate: float, memory: float, p: Any) -> float:
    """Max-Weight: Q mu. This is the older form of a weight, which gets its inputs one by one."""
    return float(queue * rate)


def proportional_fair(me: StationView) -> float:
    """mu / T, for a throughput T."""
    return me.priority * me.rate / (me.throughput + 1e-3)


def alpha_fair(me: StationView) -> float:
    """mu / T**alpha. With alpha = 0 it maximises throughput, and a larger alpha is fairer."""
    return me.priority * me.rate / (me.throughput + 1e-3) ** me.p.alpha


def m_lwdf(me: StationView) -> float:
    """(-ln delta / D) W mu / mean(mu), for a share delta = 0.01 of packets that may be late."""
    return -math.log(0.01) * _urgency(me) * _opportunity(me)


def exp_rule(me: StationView) -> float:
    """exp((a W - m) / (1 + sqrt(m))) mu / mean(mu), with a = 6 / D and m the mean of all a W."""
    mean = me.network_mean
    exponent = (weighted_delay(me) - mean) / (1 + math.sqrt(mean))
    return math.exp(min(max(exponent, -60.0), 60.0)) * _opportunity(me)


def weighted_delay(me: StationView) -> float:
    return 6 * _urgency(me)


def log_rule(me: StationView) -> float:
    """ln(1.1 + a W) mu / mean(mu), with a = 5 / D."""
    return math.log(1.1 + 5 * _urgency(me)) * _opportunity(me)


def age(me: StationView) -> float:
    """The age of information less W: by how much the next delivery would lower it."""
    return me.priority * (me.age_s - me.delay_s)


def _urgency(me: StationView) -> float:
    return me.delay_s / (me.deadline_s if me.deadline_s < math.inf else PATIENT_DEADLINE_S)


def _opportunity(me: StationView) -> float:
    return me.priority * me.rate / max(me.mean_rate, 1e-9)


DEFAULT_WEIGHT = "queue-rate"
WEIGHTS = {
    DEFAULT_WEIGHT: Weight(queue_times_rate),
    "proportional-fair": Weight(proportional_fair),
    "m-lwdf": Weight(m_lwdf),
    "exp-rule": Weight(exp_rule, weighted_delay),
    "log-rule": Weight(log_rule),
    "age": Weight(age),
    "alpha-fair": Weight(alpha_fair),
}
MOST_ALPHA = 8.0  # a starved link's weight is then 1e24 times its rate
# What a weight reads from `me.p`, with the defaults. A config sets them in `policy.parameters`.
WEIGHT_PARAMETERS: dict[Callable[..., float], dict[str, float]] = {alpha_fair: {"alpha": 1.0}}
