"""What happened to each agent's packets during a step, and the built-in rewards for that."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mac.common.queues import Flow
from sim_backend.ledger.entries import Dropped, Offered
from sim_backend.ledger.transit import Link

Key = tuple[int, bool, int]  # of an agent: its station, whether it is the downlink, and its flow


class Outcome(NamedTuple):
    """One agent's step, as the simulator saw it. A reward is a function of this.

    Attributes:
        seconds: The step's length on the air.
        delivered: Packets.
        delivered_bytes: Their size.
        dropped: Packets that overflowed, expired or were replaced.
        missed: Packets that were dropped or delivered late, if the flow has a deadline.
        queued: Packets that are neither delivered nor dropped, as the step ends.
        age_s: The time since the newest delivered packet arrived, as the step ends.
    """

    seconds: float
    delivered: int
    delivered_bytes: int
    dropped: int
    missed: int
    queued: int
    age_s: float


Reward = Callable[[Outcome], float]


def goodput(step: Outcome) -> float:
    """In megabits."""
    return step.delivered_bytes * 8e-6


def delay(step: Outcome) -> float:
    """Over an episode, this sums to all the packets' waiting."""
    return -step.queued * step.seconds


def deadlines(step: Outcome) -> float:
    return -float(step.missed)


def age(step: Outcome) -> float:
    return -step.age_s * step.seconds


REWARDS: dict[str, Reward] = {each.__name__: each for each in (goodput, delay, deadlines, age)}


@dataclass(slots=True)
class _Counts:
    deadline: float
    newest: int  # the arrival of the newest packet that was delivered, or the flow's start
    stop: float
    queued: int = 0
    delivered: int = 0
    delivered_bytes: int = 0
    dropped: int = 0
    late: int = 0


class Scorer:
    """Listens to a run's ledger. `spans` has each flow's start and stop, in samples."""

    def __init__(
        self,
        keys: Sequence[Key],
        flows: Sequence[Flow],
        spans: Sequence[tuple[int, float]],
        sample_rate: float,
    ) -> None:
        self._counts = {key: _Counts(flows[key[2]].deadline, *spans[key[2]]) for key in keys}
        self._sample_rate, self._time = sample_rate, 0

    def queued(self, link: Link, packet: Offered) -> None:
        self._counts[link.station, link.downlink, packet.flow].queued += 1

    def delivered(self, link: Link, packet: Offered, time: int) -> None:
        assert packet.time is not None
        counts = self._counts[link.station, link.downlink, packet.flow]
        counts.queued -= 1
        counts.delivered += 1
        counts.delivered_bytes += packet.size
        counts.late += time - packet.time > counts.deadline
        counts.newest = max(counts.newest, packet.time)

    def lost(self, link: Link, packet: Offered | Dropped, count: int) -> None:
        counts = self._counts[link.station, link.downlink, packet.flow]
        counts.dropped += count
        counts.queued -= isinstance(packet, Offered)  # the others never found room

    def outcomes(self, time: int) -> dict[Key, Outcome]:
        """Since the last call, for each of the keys."""
        seconds, self._time, found = (time - self._time) / self._sample_rate, time, {}
        for key, each in self._counts.items():
            missed = each.late + each.dropped if each.deadline < float("inf") else 0
            age_s = max(time - each.newest, 0) / self._sample_rate if time < each.stop else 0.0
            counts = each.delivered, each.delivered_bytes, each.dropped, missed, each.queued
            found[key] = Outcome(seconds, *counts, age_s)
            each.delivered = each.delivered_bytes = each.dropped = each.late = 0
        return found
