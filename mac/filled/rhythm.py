"""Learns when the next packet of a small, steady flow arrives, so that it need not ask for air.

Each report of a station tells the age of its latest packet. That gives the access point the time
of this arrival, and the sequence numbers give the count of packets since the last.
"""

import math
from collections.abc import Mapping

from mac.filled.claim import Claim
from mac.filled.timing import FilledTiming
from mac.wire.formats import Report
from mac.wire.frames import SEQUENCE_MODULUS
from mac.wire.ofdm import SYMBOL_SAMPLES

SMALL_SLOTS = 2  # a small packet takes no longer than so many of the shortest slots
STEADY_AFTER = 2  # arrivals in a row that came when they were expected
JITTER = 0.1  # of the interval, by which an arrival may be off
GAIN = 0.25  # of each new interval, in their running mean
MOST_MISSED = 2  # packets that did not come, before the flow counts as stopped


class Rhythm:
    """The arrivals at one station. Times are in samples, and known to within `resolution`."""

    def __init__(self, resolution: int) -> None:
        self._resolution = resolution
        self._latest: tuple[int, int] | None = None  # an arrival's time, and the next sequence
        self._interval = 0.0
        self._as_expected = 0
        self._due_at = 0.0  # when the first packet that has had no slot is sure to be there

    @property
    def is_steady(self) -> bool:
        return self._as_expected >= STEADY_AFTER

    def is_due(self, time: int) -> bool:
        """Whether a packet has probably arrived by then, and has had no slot."""
        return self.is_steady and time >= self._due_at

    def arrived(self, time: int, sequence: int) -> None:
        """The packet before `sequence` had arrived by `time`, and none has followed it."""
        if self._latest:
            then, first = self._latest
            if not (count := (sequence - first) % SEQUENCE_MODULUS):
                return
            self._learn((time - then) / count)
        self._latest = time, sequence
        self._due_at = max(self._due_at, time + self._interval) if self.is_steady else 0.0

    def granted(self, time: int) -> None:
        """The control burst of that time gives it a slot, for all that has arrived by then."""
        if self._latest and self.is_due(time):
            since = self._latest[0]
            arrivals = (time - since) // self._interval
            self._due_at = since + (arrivals + 1) * self._interval

    def found_empty(self, time: int) -> None:
        """In the slot that the control burst of that time granted, it had no new packet."""
        if not (self._latest and self.is_steady):
            return
        waited = time - self._latest[0]
        if waited > (MOST_MISSED + 1) * self._interval:
            self.forget()
        elif self._interval <= waited < 2 * self._interval:  # it may just be late: ask again
            self._due_at = min(self._due_at, time)

    def forget(self) -> None:
        self._latest, self._as_expected = None, 0

    def _learn(self, interval: float) -> None:
        if abs(interval - self._interval) <= JITTER * interval + self._resolution and interval > 0:
            self._as_expected += 1
            self._interval += GAIN * (interval - self._interval)
        else:
            self._as_expected, self._interval = 0, interval


class SteadyFlows:
    """Keeps `steady` and `is_due` of the uplinks' claims. Each time is that of a control burst."""

    def __init__(self, uplinks: Mapping[int, Claim], timing: FilledTiming) -> None:
        self._claims, self._timing = uplinks, timing
        self._rhythms = {station: Rhythm(timing.age_unit) for station in uplinks}
        self._steady: set[int] = set()
        self._sequences: dict[int, int] = {}  # each station's next packet, as of its last report

    def look_ahead(self, time: int) -> None:
        """Mark the stations that will have a packet for the coming control burst."""
        for station in self._steady:
            self._claims[station].is_due = self._rhythms[station].is_due(time)

    def granted(self, station: int, time: int) -> None:
        if station in self._steady:
            self._rhythms[station].granted(time)

    def heard(self, station: int, time: int, report: Report, sequence: int, samples: int) -> None:
        """Learn from a station's bursts of so many `samples`. `sequence` is now its next packet."""
        rhythm, timing = self._rhythms[station], self._timing
        has_delivered, self._sequences[station] = sequence != self._sequences.get(station), sequence
        if samples > SMALL_SLOTS * timing.ack:
            rhythm.forget()
        elif report.need:  # so its latest packet is not among those delivered
            return
        elif not has_delivered:
            rhythm.found_empty(time)
        elif report.age is not None:
            rhythm.arrived(time - report.age * timing.age_unit, sequence)
            self._claims[station].steady = math.ceil((samples + 2 * timing.guard) / SYMBOL_SAMPLES)
        self._update(station)

    def went_unheard(self, station: int, time: int) -> None:
        """Nothing came of the station's slots."""
        self._rhythms[station].found_empty(time)
        self._update(station)

    def _update(self, station: int) -> None:
        if self._rhythms[station].is_steady:
            self._steady.add(station)
        else:
            self._steady.discard(station)
            self._claims[station].steady, self._claims[station].is_due = 0, False
