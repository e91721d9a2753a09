"""The sending end of one link: its window, its rate and its weight."""

from typing import SupportsIndex

from mac.common.queues import PacketQueue
from mac.common.settings import Settings
from mac.common.viewer import Prospect
from mac.common.waiting import Waiting
from mac.common.weigher import Weigher
from mac.filled.adaptation import Adaptation, Choice
from mac.filled.timing import FilledTiming, Slot
from mac.filled.window import Flight, Window
from mac.scheduling.bidder import Bidder, Weighed
from mac.wire import frames
from mac.wire.formats import Piece, Receipt


class _Rate(float, SupportsIndex):
    """A policy written for the paper's whole rates may use this one as an index, rounded."""

    def __index__(self) -> int:
        return round(self)


class Sender:
    """A station has one for its uplink, and the access point one for each downlink."""

    def __init__(
        self, queue: PacketQueue, weigher: Weigher, bidder: Bidder, settings: Settings
    ) -> None:
        assert isinstance(settings.timing, FilledTiming)
        self.window, self.adaptation = Window(queue), Adaptation(settings.rates)
        self.bidder, self._weigher = bidder, weigher
        self._settings, self._timing = settings, settings.timing
        self.even_if_empty = False  # whether it contends without a packet
        # What it reports, in a network that shares its spare time by weight. Otherwise None.
        self.weight: float | None = None
        self.mean_share: float | None = None  # towards the network-wide mean
        self._first_sent: int | None = None  # the place of the first packet since it last weighed
        self._frame: int | None = None
        self._was_empty = False
        self._waiting = Waiting(settings.stations)

    @property
    def rests(self) -> bool:
        """It has no packet, and had none when it last weighed. Weighing would change nothing."""
        return self._was_empty and not len(self.window.queue)

    def fill(
        self, slot: Slot, period: int, choice: Choice, report_bytes: int, polled: bool = False
    ) -> tuple[Piece, ...]:
        room = self._timing.payload_bytes(slot.samples, choice.rate.mcs)
        before, first = self.window.queue.sent, self.window.on_their_way
        pieces = self.window.fill(
            room - frames.DATA_HEADER_BYTES - report_bytes, period, slot.number, choice, polled
        )
        self._weigher.sent += self.window.queue.sent - before
        if pieces:
            self._waiting.served()
            if self._first_sent is None:
                self._first_sent = first
        return pieces

    def need(self, choice: Choice, report_bytes: int) -> int:
        """The symbols of air time that what is waiting would take."""
        header_bytes = frames.DATA_HEADER_BYTES + report_bytes
        return self._timing.symbols_for(self.window.waiting_bytes, header_bytes, choice.rate.mcs)

    def take_receipt(self, period: int, receipt: Receipt) -> list[Flight]:
        if not self.window.flights:
            return []
        ended = self.window.take_receipt(period, receipt)
        self.adaptation.learn((flight.choice, flight.arrived) for flight in ended)
        return self._tally(ended)

    def give_up(self, period: int, age: int) -> list[Flight]:
        """Repeat the flights of this age or more, for which no receipt came."""
        return self._tally(self.window.give_up(period, age))

    def _tally(self, ended: list[Flight]) -> list[Flight]:
        for flight in ended:
            self.window.queue.tally.add_burst(flight.choice.rate.mcs, bool(flight.arrived))
        return ended

    def weigh(
        self, frame: int, time: int, choice: Choice, mean: float, silent: bool = False
    ) -> None:
        """For this round. The rate in the weight is the goodput to be expected."""
        if self.window.waits and self._waiting.passed_over():
            self.adaptation.doubt()
        is_new, self._frame = frame != self._frame, frame
        renews, reports = self._settings.policy.renew_weights, self._timing.weight_bytes > 0
        if is_new:
            self._weigher.begin_frame(choice.rate_in_weight)
        elif not (renews or reports):
            return
        self._was_empty = not (len(self.window.queue) or self.even_if_empty)
        if self._was_empty:
            weighed, self.weight, self.mean_share = None, 0.0 if reports else None, None
        else:
            weighed = self._weigh_packets(time, choice, mean, silent)
        self._first_sent = None
        if is_new:
            self.bidder.begin(weighed)
        elif renews:
            self.bidder.renew(weighed)

    def _weigh_packets(
        self, time: int, choice: Choice, mean: float, silent: bool
    ) -> Weighed | None:
        # All packets count, or a winner would look light just because it is sending.
        rate, on_their_way = _Rate(choice.rate_in_weight), self.window.on_their_way
        prospect = Prospect(time, rate, choice.snr_db, on_their_way, mean, counts_all=True)
        weighed = None if silent else self._weigher.weigh(prospect, self.even_if_empty)
        if self._timing.weight_bytes:
            self.weight, self.mean_share = weighed or (self._weight_sent(prospect), None)
        return weighed

    def _weight_sent(self, prospect: Prospect) -> float:
        """A link that has sent all it had tells how heavy that was, to be polled again soon."""
        if self._first_sent is None or self._weigher.downlink:
            return 0.0
        weighed = self._weigher.weigh(prospect._replace(on_their_way=self._first_sent))
        return weighed.weight if weighed else 0.0
