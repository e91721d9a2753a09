"""How a station follows the access point without a shared clock."""

import math
from collections import deque

from mac.common.timing import Timing
from mac.radio import Listen, Reception

MAX_MISSES = 3  # control bursts in a row, before the lock counts as lost
REMEMBERED_PERIODS = 3
DRIFT_BASELINE_SAMPLES = 100_000  # a timing error of one sample over this is 10 ppm
MAX_DRIFT = 200e-6
FREQUENCY_GAIN = 1 / 8


class Sync:
    """Says where to listen for the next control burst.

    Each control burst gives the time of the next. After a miss, the one after that lies one of the
    recent period lengths later, so those places are tried. When they run out, the station searches.
    """

    def __init__(self, timing: Timing, now: int) -> None:
        self.locked = False
        self.drift = 0.0  # by how much this clock runs faster than the access point's
        self.frequency_offset = 0.0  # of the access point's carrier, in cycles per sample
        self._timing = timing
        self._search_from = now
        self._control = timing.control  # the length of the next control slot, as last announced
        self._anchor = now  # start of the last control slot heard
        self._guesses: dict[int, int] = {}  # samples from the anchor: misses before it
        self._periods: deque[int] = deque(maxlen=REMEMBERED_PERIODS)
        self._elapsed = self._error = 0  # samples, summed for the drift

    def local(self, offset: int) -> int:
        """Our time of what the access point puts `offset` after its last control slot began."""
        return self._anchor + offset + round(offset * self.drift)

    def window(self) -> Listen:
        if self._guesses:
            return Listen(self.local(min(self._guesses)), self._control)
        return Listen(self._search_from, self._hop + self._timing.control)

    def heard(self, reception: Reception, period: int, next_control: int | None = None) -> None:
        """A control burst arrived. The next is due `period` after it, in a slot of that length."""
        self._control = next_control or self._timing.control
        start = reception.time - self._timing.guard
        gain = 1.0
        if self.locked:
            offset, gain = min(self._guesses), FREQUENCY_GAIN
            self._track_drift(offset, start - self._anchor - offset)
        self.frequency_offset += gain * (reception.frequency_offset - self.frequency_offset)
        if not self._periods or self._periods[-1] != period:
            if period in self._periods:
                self._periods.remove(period)
            self._periods.append(period)
        self.locked, self._anchor, self._guesses = True, start, {period: 0}

    def missed(self) -> None:
        if not self._guesses:
            self._search_from += self._hop
            return
        offset = min(self._guesses)
        misses = self._guesses.pop(offset) + 1
        if misses <= MAX_MISSES:
            for period in self._periods:
                self._guesses.setdefault(offset + period, misses)
        if not self._guesses:
            self.search(self.local(offset))

    def expect(self, control_slot: int) -> None:
        """Lock without a search, on a control slot that is still to come."""
        self.locked, self._anchor, self._guesses = True, control_slot, {0: 0}

    def search(self, now: int) -> None:
        self.locked, self._guesses, self._search_from = False, {}, now

    @property
    def _hop(self) -> int:
        # Shorter than any period, so that the burst after the one found is still ahead.
        return self._timing.shortest_control + 2 * self._timing.turnaround

    def _track_drift(self, elapsed: int, error: int) -> None:
        # Single errors are whole samples and mostly noise, but in the sum only the ends count.
        self._elapsed += elapsed
        self._error += error
        if self._elapsed >= DRIFT_BASELINE_SAMPLES:
            drift = self._error / self._elapsed
            self.drift = drift if abs(drift) < MAX_DRIFT else math.copysign(MAX_DRIFT, drift)
