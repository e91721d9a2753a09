"""Where each slot of the filled frame lies. A period is

    | control n | gap, granted by n - 1 | pause | mini-slots | gap, granted by n | pause |

A gap and its pause together last a turnaround or more, so a node has time to answer what it heard.
In the pauses no node sends: a device needs that much between two hand-overs, and the access point
measures its noise floor there. Grants are in *symbols*, the length of an OFDM symbol.

A control slot may be shorter than the longest. Each control burst announces the length of the next,
because it grants the gap behind that one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mac.common.rates import CONTROL_MCS
from mac.common.timing import Period, Timing, slot_samples
from mac.radio import Listen
from mac.wire import formats, frames
from mac.wire.ofdm import (
    MAX_PSDU_BYTES,
    MCS,
    SYMBOL_SAMPLES,
    burst_samples,
)

MIN_GAP_SAMPLES = 10_000  # in shorter ones, two bursts' preambles would take a tenth of the air
QUIET_SAMPLES = 400  # measure the noise floor to about 0.2 dB
LONGEST_BURST_SAMPLES = burst_samples(MAX_PSDU_BYTES, len(MCS) - 1)
CLOCK_ERROR = 50e-6  # between two nodes, before the station has measured it
# Room in a control burst for acknowledgements and grants. 120 bytes take 3% of a 20 ms period.
MOST_LIST_BYTES, LIST_BYTES_PER_STATION = 120, 24
LEAST_LIST_BYTES, SAMPLES_PER_FREE_BYTE = 24, 400  # a byte for so much of a turnaround takes 3%
CONTROL_BYTES_PER_SYMBOL = MCS[CONTROL_MCS].data_bits // 8
AGE_UNITS_PER_GAP = 4


class Slot(NamedTuple):
    """The place of one data burst."""

    number: int  # among those that one control burst granted
    station: int
    downlink: bool
    second_gap: bool
    offset: int  # from the start of that control slot
    samples: int


@dataclass(frozen=True)
class FilledTiming(Timing):
    """`data` is the longest slot. `ack` is the shortest, in which a station can just report.

    `control` and `list_bytes` are those of the longest control slot.
    """

    gap: int
    list_bytes: int  # of a control burst, for its acknowledgements and grants
    # What a weight, and its share of a mean, add to a report. 0 where none are sent.
    weight_bytes: int = 0
    # A device may stay busy after a burst, and need zeros before one. The pause has room for both.
    trailing: int = 0
    leading: int = 0
    quiet: int = 0  # the rest of a pause. 0 is a mini-slot's length, as in older stored runs

    REMEMBERED_PERIODS = 3  # grants reach into the next period

    @classmethod
    def fill(
        cls,
        stations: int,
        turnaround: int,
        guard: int = 16,
        min_gap: int = MIN_GAP_SAMPLES,
        longest_slot: int | None = None,
        lowest_mcs: int = 0,
        with_mean: bool = False,
        signed: bool = False,
        with_weights: bool = False,
        trailing: int = 0,
        leading: int = 0,
        long_pauses: bool = False,
    ) -> "FilledTiming":
        """Raises ValueError, with the reason, for lengths that cannot work."""
        span = max(turnaround, min_gap)
        guard += math.ceil(3 * span * CLOCK_ERROR)  # a grant reaches that far past its control
        mean_bytes = frames.MEAN_BYTES if with_mean else 0
        signature_bytes = frames.SIGNATURE_BYTES if signed else 0
        weight_bytes = formats.WEIGHT_BYTES + mean_bytes if with_weights else 0
        minislot = slot_samples(frames.NEED_BYTES + max(mean_bytes, weight_bytes), guard)
        quiet = minislot if long_pauses else QUIET_SAMPLES
        pause = trailing + quiet + leading
        gap = _whole_symbols(span - pause)
        data = _whole_symbols(longest_slot or LONGEST_BURST_SAMPLES + 2 * guard)
        list_bytes = min(MOST_LIST_BYTES, LIST_BYTES_PER_STATION * stations)
        receipt_bytes = _receipt_bytes(gap, data, list_bytes)
        header_bytes = frames.DATA_HEADER_BYTES + formats.report_bytes(receipt_bytes) + weight_bytes
        shortest = _whole_symbols(
            slot_samples(header_bytes + formats.PIECE_BYTES + 1, guard, lowest_mcs)
        )
        if 2 * gap > formats.MAX_SYMBOLS * SYMBOL_SAMPLES:
            raise ValueError(
                f"a gap has at most {formats.MAX_SYMBOLS * SYMBOL_SAMPLES // 2:,} samples"
            )
        if receipt_bytes > formats.MAX_RECEIPT_BYTES or data < 2 * shortest:
            raise ValueError(f"slots of {data:,} samples are too short for this gap and guard")
        if gap < 2 * shortest:
            raise ValueError(f"a gap needs at least {2 * shortest + pause:,} samples")
        plan_bytes = formats.plan_bytes(receipt_bytes) + list_bytes
        control = slot_samples(frames.CALL_BYTES + mean_bytes + signature_bytes + plan_bytes, guard)
        slots = control, minislot, data, shortest
        return cls(
            turnaround, guard, *slots, gap, list_bytes, weight_bytes, trailing, leading, quiet
        )

    @property
    def pause(self) -> int:
        return self.trailing + (self.quiet or self.minislot) + self.leading

    @property
    def data_in_turnaround(self) -> int:
        return self.gap

    @property
    def receipt_bytes(self) -> int:
        return _receipt_bytes(self.gap, self.data, self.list_bytes)

    @property
    def age_unit(self) -> int:
        """The samples in which a report counts the age of a packet."""
        return (self.gap + self.pause) // AGE_UNITS_PER_GAP

    def quiet_window(self, pause_start: int) -> Listen:
        """The part of a pause in which every transmitter is off."""
        return Listen(pause_start + self.trailing, self.quiet or self.minislot)

    def report_bytes(self, receipt: formats.Receipt = ()) -> int:
        """Of the report in a station's data burst."""
        return formats.report_bytes(formats.receipt_bytes(receipt)) + self.weight_bytes

    @property
    def shortest_control(self) -> int:
        return self.control - self.most_shortened * SYMBOL_SAMPLES

    @cached_property
    def most_shortened(self) -> int:
        """In symbols. The lists always have the room that costs next to nothing."""
        kept_bytes = max((self.gap + self.pause) // SAMPLES_PER_FREE_BYTE, LEAST_LIST_BYTES)
        return max(self.list_bytes - kept_bytes, 0) // CONTROL_BYTES_PER_SYMBOL

    def next_control(self, control: frames.Control) -> int:
        shortened = control.plan.next_shortened if control.plan else 0
        return self.control - shortened * SYMBOL_SAMPLES

    def period(self, slots: int, granted: bool = False, downlink: bool = False) -> Period:
        quiet, pause = self.control + self.gap, self.pause
        minislots = quiet + pause
        end = minislots + slots * self.minislot + self.gap + pause
        return Period(self.control, quiet, minislots, minislots, end)

    def granted(self, control: frames.Control) -> list[tuple[int, bool, int]]:
        grants = control.plan.grants if control.plan else ()
        return [(grant.station, grant.downlink, grant.symbols * SYMBOL_SAMPLES) for grant in grants]

    def air_time(self, control: frames.Control) -> dict[str, int]:
        """The gaps count as unused until it is known which bursts they held."""
        return {
            "data": 0,
            "control": self.control - control.shortened * SYMBOL_SAMPLES,
            "turnaround": 2 * self.pause,
            "unused": 2 * self.gap,
        }

    def slots(self, control: frames.Control) -> Sequence[Slot]:
        """Its grants, each cut into equal slots, in order of time."""
        return self._laid_out(control).slots

    def slots_of(self, control: frames.Control, station: int) -> Sequence[Slot]:
        return self._laid_out(control).by_station.get(station, ())

    def after(self, control: frames.Control) -> Period:
        return self._laid_out(control).period

    def _laid_out(self, control: frames.Control) -> "_Layout":
        """Every station of a simulation asks about the same burst, so the last one is kept."""
        layout = self._last[0]
        if layout is None or layout.control is not control:
            layout = self._last[0] = _lay_out(self, control)
        return layout

    @cached_property
    def _last(self) -> "list[_Layout | None]":
        return [None]

    def symbols_for(self, pieces_bytes: int, header_bytes: int, mcs: int) -> int:
        """The grant that carries so many bytes of pieces, each burst with its header."""
        if not pieces_bytes:
            return 0
        header_bytes += formats.PIECE_BYTES  # a cut makes one more piece
        bursts = math.ceil(pieces_bytes / (self.payload_bytes(self.data, mcs) - header_bytes))
        payload_bytes = math.ceil(pieces_bytes / bursts) + header_bytes
        slot = _whole_symbols(slot_samples(payload_bytes, self.guard, mcs))
        return min(bursts * slot // SYMBOL_SAMPLES, formats.MAX_SYMBOLS)


def _receipt_bytes(gap: int, longest_slot: int, list_bytes: int) -> int:
    """What a receipt needs for each of its periods, with a bit for every slot there can be."""
    most_slots = 2 * gap // longest_slot + list_bytes // formats.GRANT_BYTES
    return most_slots // 8 + 1


def _whole_symbols(samples: int) -> int:
    return math.ceil(samples / SYMBOL_SAMPLES) * SYMBOL_SAMPLES


class _Layout(NamedTuple):
    """What follows one control burst."""

    control: frames.Control
    period: Period
    slots: Sequence[Slot]
    by_station: dict[int, list[Slot]]


def _lay_out(timing: FilledTiming, control: frames.Control) -> _Layout:
    minislots, grants = control.slots, control.plan.grants if control.plan else ()
    period = timing.period(minislots).sooner_by(control.shortened * SYMBOL_SAMPLES)
    starts = [
        period.minislots + minislots * timing.minislot,
        period.end + timing.next_control(control),
    ]
    slots: list[Slot] = []
    for station, downlink, second_gap, symbols in grants:
        for left in range(math.ceil(symbols * SYMBOL_SAMPLES / timing.data), 0, -1):
            samples = symbols // left * SYMBOL_SAMPLES
            slots.append(
                Slot(len(slots), station, downlink, second_gap, starts[second_gap], samples)
            )
            starts[second_gap] += samples
            symbols -= symbols // left
    by_station: dict[int, list[Slot]] = {}
    for slot in slots:
        by_station.setdefault(slot.station, []).append(slot)
    return _Layout(control, period, slots, by_station)
