"""What all the nodes of a network agree on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mac.common.queues import ONE_FLOW, Flow
from mac.common.rates import Rate
from mac.common.timing import Timing
from mac.scheduling.policy import Parameters, Policy, slot_limit

Gather = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


def in_turn(work: Callable[[Any], Any], parts: Sequence[Any]) -> list[Any]:
    """Do work whose parts do not depend on each other, such as weighing several links.

    A learning environment interleaves the parts instead, to ask its agents for all weights at once.
    """
    return [work(part) for part in parts]


@dataclass(frozen=True)
class Settings:
    """What a state machine needs to know of its network. `mac.settings` adds the access method."""

    stations: int  # ids run from 1 to this
    policy: Policy
    parameters: Parameters
    rates: tuple[Rate, ...]
    timing: Timing
    packet_bytes: int = 100
    buffer: int = 200
    network: int = 1
    max_rounds: int = 64  # the cap on a control slot
    empty_stations_contend: bool = False
    track_stations: bool = False  # announce the stations heard lately as N, not all of them
    busy_margin_db: float = 1.5
    request_snr_db: float | None = 10.0  # requests arrive no stronger; None for full power
    flows: tuple[Flow, ...] = ONE_FLOW
    sample_rate: float = 5e6  # a weight sees times in seconds
    signed: bool = False  # control bursts carry a signature of these settings
    polls: int | None = None  # stations polled in a period; None leaves that to the policy
    gather: Gather = field(default=in_turn, kw_only=True)

    @property
    def lead(self) -> int:
        return self.timing.lead

    @cached_property
    def history_samples(self) -> int:
        """How long a radio has to remember the air."""
        longest = self.timing.period(slot_limit(self.stations), granted=True, downlink=True)
        return self.timing.REMEMBERED_PERIODS * longest.end
