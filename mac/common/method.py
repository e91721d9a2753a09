"""What an access method is: one way for the nodes to share the air, such as the paper's frame.

Code outside a method's folder asks this object, and never which method it is.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mac.common.follower import Follower
from mac.common.leader import Leader
from mac.common.rates import Rate
from mac.common.settings import Settings
from mac.common.timing import Timing
from mac.scheduling.policy import Parameters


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
    long_pauses: bool = False  # as in the testbeds whose journals are of version 2


class Unfit(ValueError):
    """A method cannot meet its requirements. `key` is the config key to change."""

    PACKET_BYTES = "traffic.packet_bytes"

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(reason)
        self.key = key


class AccessMethod:
    """One way to share the air. `dmw.config.methods` runs it, and `dmw.results.methods` shows it.

    Attributes:
        name: Its word in stored results.
        title: What a reader sees.
        default_mcs: The MCS that it uses unless a config lists others.
    """

    name: str
    title: str
    default_mcs: tuple[int, ...]

    @property
    def has_frames(self) -> bool:
        """Whether it is a `FramedMethod`. This is for users' programs: our own code never asks."""
        return isinstance(self, FramedMethod)

    def __repr__(self) -> str:
        return f"<AccessMethod {self.name}>"


class FramedMethod(AccessMethod, ABC):
    """One whose access point leads with control bursts. It makes its timing, rates and nodes.

    Attributes:
        timing_class: That of its timing, whose fields a run stores for its report.
    """

    timing_class: type[Timing]

    def turnaround(self, required: Requirements) -> int:
        """The turnaround that its slots really leave, which may be more than was asked for."""
        return self.lay_out(required)[1].turnaround

    def adapt(self, parameters: Parameters) -> Parameters:
        """The `p` that a policy's rules get under this method."""
        return parameters

    @abstractmethod
    def lay_out(self, required: Requirements) -> tuple[tuple[Rate, ...], Timing]:
        """Its rates, ascending, and its slots. Raises `Unfit`."""

    @abstractmethod
    def access_point(
        self, settings: Settings, rng: np.random.Generator, expected: dict[int, int] | None = None
    ) -> Leader:
        """`expected` is the next sequence number from each station, after a restart."""

    @abstractmethod
    def station(self, node: int, settings: Settings, rng: np.random.Generator) -> Follower: ...
