"""What the timing of any frame has. A *period* is the time from one control burst to the next.

A burst begins a guard into its slot. Each access method lays out the slots in its own way.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from mac.common.rates import CONTROL_MCS
from mac.wire.frames import Control
from mac.wire.ofdm import CRC_BYTES, burst_samples, psdu_bytes_in


class Period(NamedTuple):
    """Starts of slots, in samples from the start of the control slot."""

    downlink: int
    quiet: int
    uplink: int
    minislots: int
    end: int

    def sooner_by(self, samples: int) -> "Period":
        """The same period behind a shorter control slot."""
        return Period(*(start - samples for start in self))


@dataclass(frozen=True)
class Timing(ABC):
    """Lengths in samples. Slots include a guard at each end."""

    turnaround: int
    guard: int
    control: int
    minislot: int
    data: int
    ack: int

    REMEMBERED_PERIODS: ClassVar[int]  # how far back a node may listen

    @abstractmethod
    def period(self, slots: int, granted: bool = False, downlink: bool = False) -> Period:
        """With so many mini-slots, and perhaps a data slot, which may be the downlink's."""

    @abstractmethod
    def air_time(self, control: Control) -> dict[str, int]:
        """The samples of that burst's period by their use, without its mini-slots."""

    @abstractmethod
    def granted(self, control: Control) -> list[tuple[int, bool, int]]:
        """Each grant of that burst: its station, whether it is the downlink's, and its samples."""

    @property
    def data_in_turnaround(self) -> int:
        """How many samples of each turnaround carry data, while a node prepares its answer."""
        return 0

    @property
    def usual_frame(self) -> int:
        """With one mini-slot and one data slot."""
        return self.period(1, granted=True).end

    @property
    def lead(self) -> int:
        """How long before its control burst the access point plans a period."""
        return self.turnaround + self.guard

    @property
    def shortest_control(self) -> int:
        """No control slot is shorter than this."""
        return self.control

    def next_control(self, control: Control) -> int:
        """The length of the control slot that follows this burst's period."""
        return self.control

    def after(self, control: Control) -> Period:
        return self.period(control.slots, control.grant != 0, control.downlink)

    def payload_bytes(self, slot_samples: int, mcs: int) -> int:
        """What a burst in a slot of this length holds, without its CRC."""
        return psdu_bytes_in(slot_samples - 2 * self.guard, mcs) - CRC_BYTES


def slot_samples(payload_bytes: int, guard: int, mcs: int = CONTROL_MCS) -> int:
    """The shortest slot that holds a burst with this payload."""
    return burst_samples(payload_bytes + CRC_BYTES, mcs) + 2 * guard
