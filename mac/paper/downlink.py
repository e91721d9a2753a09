"""The access point's queue to one station, and what it knows of that link."""

import math

from mac.common.queues import PacketQueue
from mac.common.rates import Rate, RateControl
from mac.common.settings import Settings
from mac.common.weigher import Prospect, Weigher
from mac.scheduling.bidder import Weighed

PATIENCE = 2  # unanswered bursts in a row before the queue pauses
MAX_PAUSE_FRAMES = 64


class Downlink:
    def __init__(self, station: int, queue: PacketQueue, settings: Settings) -> None:
        self.queue = queue
        self.weigher = Weigher(station, True, queue, settings)
        self.granted = 0  # packets, for its latest data slot
        self._rate_control = RateControl(settings.rates)
        self._snr_db = -math.inf
        self._failures = 0
        self._paused_until = 0

    @property
    def rate(self) -> Rate:
        return self._rate_control.choose(self._snr_db)

    def begin_frame(self, frame: int, time: int, on_their_way: int, mean: float) -> Weighed | None:
        """Its weight, unless it has nothing to send or is pausing."""
        rate = self.rate
        self.weigher.begin_frame(rate.packets)
        if frame < self._paused_until:
            return None
        snr_db = max(self._snr_db, rate.threshold_db)  # which is minus infinity after a loss
        return self.weigher.weigh(Prospect(time, rate.packets, snr_db, on_their_way, mean))

    def grant(self) -> int:
        """It has won the data slot. Returns how many packets go in it."""
        self.granted = self.weigher.sent = len(self.queue.send(int(self.rate.packets)))
        return self.granted

    def answered(self, snr_db: float | None) -> None:
        self._rate_control.tried(self.rate, self._snr_db, arrived=True)
        self._failures = 0
        self._snr_db = -math.inf if snr_db is None else snr_db

    def unanswered(self, frame: int) -> None:
        """Fall back to the lowest rate; then pause, so that an absent station takes few slots."""
        self._rate_control.tried(self.rate, self._snr_db, arrived=False)
        self._failures += 1
        self._snr_db = -math.inf
        if self._failures > PATIENCE:
            self._paused_until = frame + min(
                2 ** min(self._failures - PATIENCE, 30), MAX_PAUSE_FRAMES
            )
