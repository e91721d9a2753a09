"""The record of an agent's step, and the built-in rewards for it."""

from collections.abc import Callable
from typing import NamedTuple

Key = tuple[int, bool, int]  # of an agent: its station, whether it is the downlink, and its flow


class Outcome(NamedTuple):
    """One agent's step, as the simulator saw it. A reward is a function of this.

    Attributes:
        seconds: The step's length on the air.
        delivered: Packets.
        delivered_bytes: Their size.
        dropped: Packets that overflowed, expired or were replaced.
        missed: Packets that were dropped or delivered late, if the flow has a deadline. The last
            step adds those that are still queued and past their deadline.
        queued: Packets that are neither delivered nor dropped, as the step ends.
        age_s: The time since the newest delivered packet arrived, as the step ends.
        waited_s: The seconds that its packets have waited, as far as no earlier step counted them.
        age_area: The integral of the age over time, in square seconds, counted in the same way.
    """

    seconds: float
    delivered: int
    delivered_bytes: int
    dropped: int
    missed: int
    queued: int
    age_s: float
    waited_s: float = 0.0
    age_area: float = 0.0


Reward = Callable[[Outcome], float]


def goodput(step: Outcome) -> float:
    """In megabits."""
    return step.delivered_bytes * 8e-6


def delay(step: Outcome) -> float:
    """Over an episode, this sums to all the packets' waiting."""
    return -step.waited_s


def deadlines(step: Outcome) -> float:
    return -float(step.missed)


def age(step: Outcome) -> float:
    """Over an episode, this sums to the mean age times the time for which the flow was on."""
    return -step.age_area


REWARDS: dict[str, Reward] = {each.__name__: each for each in (goodput, delay, deadlines, age)}
