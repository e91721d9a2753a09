"""The access point's end of one station's downlink."""

import math

import numpy as np

from mac.common.queues import PacketQueue
from mac.common.settings import Settings
from mac.common.weigher import Weigher
from mac.filled.adaptation import Choice
from mac.filled.claim import Claim
from mac.filled.forecast import Forecast, Outlook
from mac.filled.sender import Sender
from mac.filled.timing import Slot
from mac.radio import ACCESS_POINT
from mac.scheduling.bidder import Bidder
from mac.wire.formats import RECEIPT_AGES, Piece, Report, as_sent

UNKNOWN = Forecast(amplitude=1.0, spread=0.0)  # 0 dB, where only the lowest rate works
# The last receipt that can tell of a burst is heard this many periods after its grant.
OVERDUE_PERIODS = RECEIPT_AGES[-1] + 2
SAME_RATE = 0.03  # a weight whose rate has changed by less is good for one more period's grants


class Downlink:
    """A sender that knows its channel, and what has arrived, only from the station's reports."""

    def __init__(
        self, uplink: Claim, queue: PacketQueue, settings: Settings, rng: np.random.Generator
    ) -> None:
        station, self._uplink = uplink.station, uplink
        self.queue = queue
        self.claim = Claim(station, downlink=True)
        self.bidder = Bidder(ACCESS_POINT, settings.policy, settings.parameters, rng)
        self._sender = Sender(queue, Weigher(station, True, queue, settings), self.bidder, settings)
        self._outlook: Outlook | None = None  # the station's latest forecast
        self._outlook_period = 0
        self._sees_clock = settings.policy.weighs_view
        self._chosen: tuple[int, Choice] | None = None  # for that period, until a report comes
        self._prepared_with: int | None = None  # the queue's unsent bytes; None if it has news

    @property
    def mean_share(self) -> float | None:
        return self._sender.mean_share

    @property
    def has_news(self) -> bool:
        """Whether its queue, its bursts or its rate have changed since it was prepared.

        To a weight that sees the clock, such as one by delay, every period is news.
        """
        return self._sees_clock or self._prepared_with != self.queue.unsent_bytes

    def prepare(self, frame: int, period: int, time: int, mean: float) -> None:
        """Bring its need and its weight up to date."""
        if self._sender.give_up(period, OVERDUE_PERIODS):
            self.claim.pause.failed(period)
            self._prepared_with = None
        choice = self._choose(period)
        if self.has_news:
            self.claim.need = self._sender.need(choice, report_bytes=0)
        self._sender.weigh(frame, time, choice, mean, silent=not self.claim.waits(period))
        self.claim.weight = as_sent(self._sender.weight or 0.0)  # on the stations' scale
        self._prepared_with = self.queue.unsent_bytes

    def look_ahead(self, period: int) -> None:
        """Find out whether the next period brings news: another rate, or the end of a pause."""
        if self.has_news or not self.claim.need:  # it will be prepared anyway, or asks for nothing
            return
        old, new = self._choose(period), self._choose(period + 1)
        is_close = math.isclose(old.rate_in_weight, new.rate_in_weight, rel_tol=SAME_RATE)
        if old.rate is not new.rate or not is_close or self.claim.pause.until == period + 1:
            self._prepared_with = None

    def fill(self, slot: Slot, period: int) -> tuple[int, tuple[Piece, ...]]:
        """The MCS and the pieces for a slot that this period grants."""
        choice, self._prepared_with = self._choose(period), None
        return choice.rate.mcs, self._sender.fill(slot, period, choice, report_bytes=0)

    def was_late(self, period: int, slot: Slot) -> None:
        """That burst was not sent, so its loss says nothing of the channel."""
        for flight in self._sender.window.flights:
            flight.late |= (flight.period, flight.slot) == (period, slot.number)

    def take_back(self, period: int) -> None:
        """Send that period's bursts again, because the station never heard of their slots."""
        self._sender.window.take_back(period)
        self._prepared_with = None

    def report_wait(self, period: int) -> int:
        """For how many periods it has wanted a report that it should now poll for, or 0.

        It wants a receipt for each burst, and at first a forecast. A poll is answered two periods
        later, so it asks again only if that one was not heard.
        """
        was_just_asked = period - self._uplink.asked_in < RECEIPT_AGES[0]
        if not self._sender.window.flights:
            return int(self._outlook is None and not was_just_asked and self.claim.waits(period))
        if was_just_asked and not self._is_due(period):
            return 0
        ages = (flight.age(period) for flight in self._sender.window.flights)
        return max((age for age in ages if age in RECEIPT_AGES), default=0)

    def _is_due(self, period: int) -> bool:
        """Whether a receipt can be written now that could not in the station's last slot."""
        asked_ago = period - self._uplink.asked_in
        ages = (flight.age(period) for flight in self._sender.window.flights)
        return any(age - asked_ago < RECEIPT_AGES[0] <= age for age in ages)

    def take_report(self, period: int, report: Report) -> None:
        """From a burst that this period granted."""
        self._outlook, self._outlook_period = Outlook.from_db(report.outlook_db), period
        self._chosen = self._prepared_with = None
        ended = self._sender.take_receipt(period, report.receipt)
        if any(flight.arrived for flight in ended):
            self.claim.pause.succeeded()
        elif ended:
            self.claim.pause.failed(period)

    def acknowledged(self) -> None:
        self._sender.window.acknowledged()

    def _choose(self, period: int) -> Choice:
        if self._chosen is None or self._chosen[0] != period:
            forecast = UNKNOWN
            if self._outlook:
                forecast = self._outlook.after(period + 1 - self._outlook_period)
            self._chosen = period, self._sender.adaptation.choose(forecast)
        return self._chosen[1]
