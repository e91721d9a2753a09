"""What all the nodes of a DCF network agree on."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from mac.common.queues import ONE_FLOW, Flow
from mac.dcf import timing
from mac.dcf.timing import BEST_EFFORT, PLAIN, VOICE, Category
from mac.scheduling.policy import Parameters
from mac.scheduling.weights import StationView
from mac.wire.ofdm import MCS

Window = Callable[[StationView], float]


@dataclass(frozen=True)
class DcfSettings:
    """Lengths are in samples."""

    stations: int
    sample_rate: float = 20e6
    mcs: tuple[int, ...] = tuple(range(len(MCS)))
    packet_bytes: int = 1500  # of the largest packets
    buffer: int = 200
    flows: tuple[Flow, ...] = ONE_FLOW
    rts: bool = False
    attempts: float = 7
    aggregate: int = 0  # the longest; with 0 each packet is a frame of its own
    rate_control: str = "minstrel"
    edca: bool = False
    carrier_sense_db: float | None = None  # an SNR; None is the PHY's own limit
    window: Window | None = None  # in place of the category's own
    parameters: Parameters = None  # the window's `me.p`
    # DCF has no frames. What is given per frame goes by those that other policies would have.
    frame: int = 20_000
    top_rate: float = 5.0  # a window's `me.rate` at the highest MCS
    lead: int = 0  # a packet can be sent as soon as it has arrived

    @cached_property
    def slot(self) -> int:
        return timing.slot_samples(self.sample_rate)

    @cached_property
    def categories(self) -> tuple[Category, ...]:
        """Where two of a node would send at once, the first does."""
        return (VOICE, BEST_EFFORT) if self.edca else (PLAIN,)

    @cached_property
    def category_of(self) -> list[int]:
        """For each flow, its place in `categories`. One with a deadline is voice."""
        return [int(self.edca and flow.deadline == math.inf) for flow in self.flows]
