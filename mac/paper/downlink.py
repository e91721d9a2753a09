"""The access point's queue to one station, and what it knows of that link."""

import math

from mac.common.pause import Pause
from mac.common.queues import PacketQueue
from mac.common.rates import Rate, RateControl
from mac.common.settings import Settings
from mac.common.viewer import Prospect
from mac.common.waiting import Waiting
from mac.common.weigher import Weigher
from mac.scheduling.bidder import Weighed


class Downlink:
    """It knows its channel only from the SNR in the station's last acknowledgement.

    A link that seems weak is not served, and so would never learn better. It therefore counts as
    a link of the highest rate until its first burst, and again once it has long been passed over.
    """

    def __init__(self, station: int, queue: PacketQueue, settings: Settings) -> None:
        self.queue = queue
        self.granted = 0  # packets, for its latest data slot
        self.waiting = Waiting(settings.stations)
        self._tried = False
        self._weigher = Weigher(station, True, queue, settings)
        self._rate_control = RateControl(settings.rates)
        self._snr_db = -math.inf  # which gives the lowest rate
        self._pause = Pause()

    @property
    def rate(self) -> Rate:
        return self._rate_control.choose(self._snr_db)

    def waits(self, frame: int) -> bool:
        return len(self.queue) > 0 and not self._pause.holds(frame)

    def begin_frame(self, frame: int, time: int, on_their_way: int, mean: float) -> Weighed | None:
        """Its weight, unless it has nothing to send or is pausing."""
        rate = self.rate
        self._weigher.begin_frame(rate.packets)
        if not self.waits(frame):
            return None
        if self.waiting.passed_over():
            self._rate_control.doubt()
        if not self._tried or self.waiting.is_long:
            rate = self._rate_control.rates[-1]
        snr_db = max(self._snr_db, rate.threshold_db)  # which is minus infinity after a loss
        return self._weigher.weigh(Prospect(time, rate.packets, snr_db, on_their_way, mean))

    def grant(self) -> int:
        """It has won the data slot. Returns how many packets go in it."""
        self.granted = self._weigher.sent = len(self.queue.send(int(self.rate.packets)))
        self._tried = True
        self.waiting.served()
        return self.granted

    def answered(self, snr_db: float | None) -> None:
        self._learn(arrived=True)
        self._snr_db = -math.inf if snr_db is None else snr_db
        self._pause.succeeded()

    def unanswered(self, frame: int) -> None:
        """Fall back to the lowest rate, and pause if that fails too."""
        self._learn(arrived=False)
        self._snr_db = -math.inf
        self._pause.failed(frame)

    def _learn(self, arrived: bool) -> None:
        rate = self.rate
        self.queue.tally.add_burst(rate.mcs, arrived)
        self._rate_control.tried(rate, self._snr_db, arrived)
