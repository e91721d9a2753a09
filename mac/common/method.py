"""What an access method is: one way for the nodes to share the air, such as the paper's frame.

Code outside a method's folder asks this object, and never which method it is.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from mac.common.rates import Rate
from mac.common.timing import Timing

if TYPE_CHECKING:  # these hold a method themselves, in their settings
    from mac.common.follower import Follower
    from mac.common.leader import Leader
    from mac.common.settings import Settings


class Requirements(NamedTuple):
    """What a config asks of the slots and the rates. Lengths are in samples."""

    stations: int
    packet_bytes: int  # of the largest packets
    rates: Sequence[int]  # in packets a frame
    mcs: Sequence[int]
    margin_db: float
    sample_rate: float
    turnaround: int
    guard: int
    data_slot: int | None = None
    min_gap: int | None = None
    with_mean: bool = False  # requests and control bursts carry a network-wide mean
    signed: bool = False  # control bursts carry a signature of the settings
    with_weights: bool = False  # the policy shares spare time by the weights that it is told
    trailing: int = 0  # for how long a device may stay busy after a burst
    leading: int = 0  # and how long before one it must be switched on


class Unfit(ValueError):
    """A method cannot meet its requirements. `key` is the config key to change."""

    PACKET_BYTES = "traffic.packet_bytes"

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(reason)
        self.key = key


class AccessMethod:
    """Says what a network's runs are called, and which figures they have.

    Attributes:
        name: Its word in stored results.
        title: What a reader sees.
        frames_title: What its frames are called.
        default_mcs: The MCS that it uses unless a config lists others.
        has_frames: Whether it is a `FramedMethod`, whose state machines run on every medium.
        on_model: Whether the slot model can stand in for it.
        whole_rates: Whether a rate is a whole number of packets, and fixed for a frame.
        fills_turnarounds: Whether data is on the air while a node prepares its answer.
        has_spare_time: Whether others may send beside the winner, as a policy's `share` says.
        counts_in_frames: Whether a frame is a measure of time, so that figures per frame mean much.
        timeline: Whether a report tells a frame by its rounds or by its periods, or has none.
    """

    name: str
    title: str
    frames_title: str
    default_mcs: tuple[int, ...]
    has_frames: bool = True
    on_model: bool
    whole_rates: bool
    fills_turnarounds: bool
    has_spare_time: bool
    counts_in_frames: bool
    timeline: Literal["rounds", "periods", "none"]

    def __repr__(self) -> str:
        return f"<AccessMethod {self.name}>"


class FramedMethod(AccessMethod, ABC):
    """One whose access point leads with control bursts. It makes its timing, rates and nodes.

    Attributes:
        timing_class: That of its timing, whose fields a run stores for its report.
    """

    timing_class: type[Timing]

    @abstractmethod
    def lay_out(self, required: Requirements) -> tuple[tuple[Rate, ...], Timing]:
        """Its rates, ascending, and its slots. Raises `Unfit`."""

    @abstractmethod
    def access_point(
        self, settings: "Settings", rng: np.random.Generator, expected: dict[int, int] | None = None
    ) -> "Leader":
        """`expected` is the next sequence number from each station, after a restart."""

    @abstractmethod
    def station(self, node: int, settings: "Settings", rng: np.random.Generator) -> "Follower": ...
