"""One control burst's slots, from their grant until the access point has heard them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from mac.events import REASONS, SlotsEnded, SlotUse
from mac.filled.claim import Claim
from mac.filled.timing import Slot
from mac.radio import Heard, Listen, Reception, Transmit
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

    @property
    def uplink(self) -> list[Slot]:
        return [slot for slot in self.slots if not slot.downlink]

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


class Hearing:
    """What has been heard so far in the uplink slots of one control burst."""

    def __init__(self, granted: Granted) -> None:
        self.granted = granted
        self.slots = {Listen(granted.start + s.offset, s.samples): s for s in granted.uplink}
        self.windows: dict[Slot, Heard] = {}
        self.bursts: dict[Slot, list[tuple[Reception, Pieces]]] = {}  # of the slot's own station
        self.used: dict[Slot, int] = {}  # samples, in the slots that were not silent
        self.lost_symbols: dict[int, int] = {}  # by station: sent, and not decoded
        self._unfinished: dict[int, list[Slot]] = {}  # by station, in order of their last slots
        for slot in self.slots.values():
            self._unfinished[slot.station] = [*self._unfinished.pop(slot.station, ()), slot]

    def finished_stations(self) -> Iterator[tuple[int, dict[Slot, Heard]]]:
        """Give each station once, with its windows, when all its slots have been heard.

        None overtakes another, so the order does not depend on which windows came early.
        """
        for station, slots in list(self._unfinished.items()):
            if not all(slot in self.windows for slot in slots):
                return
            del self._unfinished[station]
            yield station, {slot: self.windows[slot] for slot in slots}


def length_of(burst: Transmit | Reception) -> int:
    return burst_samples(len(burst.payload) + CRC_BYTES, burst.mcs)
