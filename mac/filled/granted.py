"""One control burst's slots, from their grant until the access point has heard them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mac.events import REASONS, SlotsEnded, SlotUse
from mac.filled.claim import Claim
from mac.filled.timing import Slot
from mac.radio import Listen, Reception, Transmit
from mac.wire.frames import Control, Pieces
from mac.wire.ofdm import CRC_BYTES, burst_samples


class Granted(NamedTuple):
    """The slots end in the next period, so the access point listens to them with that one."""

    start: int  # of the control slot
    period: int
    control: Control
    winner: Claim | None
    reasons: Mapping[Claim, Counter[str]]  # why each link has its symbols
    slots: Sequence[Slot]
    downlink: dict[Slot, Transmit]
    carried: Counter[Claim]  # bytes of packets: those sent down, and those heard so far
    received: dict[Slot, list[tuple[Reception, Pieces]]]  # in the uplink slots heard so far

    @property
    def uplink(self) -> list[Slot]:
        return [slot for slot in self.slots if not slot.downlink]

    def windows(self) -> dict[Listen, Slot]:
        return {Listen(self.start + slot.offset, slot.samples): slot for slot in self.uplink}

    def bursts(self, second_gap: bool) -> dict[tuple[int, Slot], Transmit]:
        """By period and slot."""
        slots = (slot for slot in self.downlink if slot.second_gap == second_gap)
        return {(self.period, slot): self.downlink[slot] for slot in slots}

    def ended(self, heard: dict[Slot, int]) -> SlotsEnded:
        """`heard` has the samples that were used in each uplink slot that was not silent."""
        used = heard | {slot: length_of(burst) for slot, burst in self.downlink.items()}
        uses = tuple(
            SlotUse(s.offset, s.samples, used.get(s, 0), s.station, s.downlink, self._won(s))
            for s in self.slots
        )
        return SlotsEnded(self.control.frame, self.start, uses, self._carried_by_reason())

    def _carried_by_reason(self) -> tuple[int, ...]:
        """A link that had air for several reasons divides its bytes in proportion."""
        totals = dict.fromkeys(REASONS, 0.0)
        for claim, size in self.carried.items():
            reasons = self.reasons[claim]
            for reason, symbols in reasons.items():
                totals[reason] += size * symbols / reasons.total()
        return tuple(map(round, totals.values()))

    def _won(self, slot: Slot) -> bool:
        if self.winner is None:
            return False
        return (slot.station, slot.downlink) == (self.winner.station, self.winner.downlink)


def length_of(burst: Transmit | Reception) -> int:
    return burst_samples(len(burst.payload) + CRC_BYTES, burst.mcs)
