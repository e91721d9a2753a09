"""What the access point learns about its surroundings: the noise floor and who is there."""

import math
from collections import OrderedDict, deque
from statistics import median

from mac.radio import Heard

NOISE_WINDOWS = 15
FOREIGN_MARGIN = 2.0  # noise alone doubles the power of even the shortest window once in 100,000
ACTIVE_FRAMES_PER_STATION = 20
MIN_ACTIVE_FRAMES = 200


class NoiseFloor:
    """The median power of recent windows in which no node of this network may send."""

    def __init__(self, busy_margin_db: float) -> None:
        self.power = math.inf
        self._margin = 10 ** (busy_margin_db / 10)
        self._recent: deque[float] = deque(maxlen=NOISE_WINDOWS)

    def measure(self, heard: Heard) -> bool | None:
        """Returns whether someone else was sending in it, or None if it went unheard."""
        if heard.lost or heard.power <= 0:
            return None
        self._recent.append(heard.power)
        self.power = median(self._recent)
        return heard.power > max(self._margin, FOREIGN_MARGIN) * self.power

    def busy(self, heard: Heard) -> bool:
        return not heard.lost and heard.power > self._margin * self.power

    def snr_db(self, heard: Heard) -> float | None:
        """From the energy alone, for a burst that did not decode. None if nothing was sent."""
        return 10 * math.log10(heard.power / self.power - 1) if self.busy(heard) else None


class Census:
    """Counts the stations heard lately. One with nothing to send is silent, and drops out."""

    def __init__(self, stations: int) -> None:
        self._window = max(MIN_ACTIVE_FRAMES, ACTIVE_FRAMES_PER_STATION * stations)
        self._last_heard: OrderedDict[int, int] = OrderedDict()

    def heard(self, station: int, frame: int) -> None:
        self._last_heard[station] = frame
        self._last_heard.move_to_end(station)

    def active(self, frame: int) -> int:
        while self._last_heard and next(iter(self._last_heard.values())) < frame - self._window:
            self._last_heard.popitem(last=False)
        return len(self._last_heard)
