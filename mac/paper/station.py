"""The station in the paper's frame."""

from typing import NamedTuple

import numpy as np

from mac.common.follower import Follower
from mac.common.machine import Steps
from mac.common.rates import Rate
from mac.common.settings import Settings
from mac.common.timing import Period
from mac.common.waiting import Waiting
from mac.common.weigher import Prospect
from mac.paper.timing import require_papers_frame
from mac.radio import ACCESS_POINT, Listen, Reception, Transmit
from mac.wire import frames
from mac.wire.frames import Control


class _Trial(NamedTuple):
    """A data burst, as the rate control needs to know it once its fate is heard."""

    rate: Rate
    snr_db: float  # our estimate when it was chosen
    sequence: int


class Station(Follower):
    """The state machine of a station. It knows its queue, its SNR and what it decoded, no more.

    Parameters:
        node: Its id, from 1.
        settings: What all the nodes of the network agree on.
        rng: Gives its random draws.

    Examples:
        It has a packet, but hears no access point, so it goes on listening.

        >>> from mac import Settings
        >>> from mac.radio import Heard
        >>> station = Station(1, Settings.default(stations=2), np.random.default_rng(1))
        >>> station.offer(b"a packet")
        True
        >>> station.start(now=0)
        [Listen(time=0, samples=3304)]
        >>> station.step([Heard(receptions=(), power=1.0)])
        [Listen(time=1752, samples=3304)]
    """

    def __init__(self, node: int, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(node, settings, rng)
        require_papers_frame(settings.timing)
        self._waiting = Waiting(settings.stations)
        self._trial: _Trial | None = None  # the last data burst, until it is acknowledged

    def _is_of_our_frame(self, control: Control) -> bool:
        return control.plan is None

    def _answer(self, reception: Reception, control: Control) -> Steps[list[Transmit]]:
        period = self.settings.timing.after(control)
        replies: list[Transmit] = []
        self._take_acknowledgement(control)
        if control.downlink and control.grant == self.id:
            replies += yield from self._receive_downlink(control, period)
        granted = control.grant == self.id and not control.downlink
        in_flight = 0
        if granted:
            self._acknowledge(ACCESS_POINT, control.grant_sequence)
        if granted and control.slots:  # the data slot still belongs to the frame before
            waiting = self.queue.arrived_before(reception.time)
            replies += self._send_data(control.frame - 1, waiting, period)
            in_flight = self._weigher.sent
        if control.frame != self.frame or self.snr_db is None:
            self._weigh(reception, control, in_flight)
        if granted and not control.slots:
            replies += self._send_data(control.frame, len(self.queue), period)
        return replies + self._request_for(self._bidder.bid(control), reception, control)

    def _was_late(self) -> None:
        self._trial = None

    def _take_acknowledgement(self, control: Control) -> None:
        trial, self._trial = self._trial, None
        if control.ack == self.id:
            self._acknowledge(ACCESS_POINT, control.ack_sequence)
        if trial is None:
            return
        lost = self.queue.sequence == trial.sequence
        self.queue.tally.add_burst(trial.rate.mcs, arrived=not lost)
        if control.ack == self.id:
            self.rate_control.tried(trial.rate, trial.snr_db, arrived=not lost)
            if control.ack_snr_db is not None:
                self.rate_control.learn(trial.snr_db, control.ack_snr_db, lost=lost)

    def _weigh(self, reception: Reception, control: Control, in_flight: int) -> None:
        """Fix the rate and the weight for a new frame."""
        if len(self.queue) and self._waiting.passed_over():
            self.rate_control.doubt()
        self.rate = self.rate_control.choose(reception.snr_db)
        rate, mean = self.rate.packets, control.mean or 0.0
        self._weigher.begin_frame(rate)
        prospect = Prospect(reception.time, rate, reception.snr_db, in_flight, mean)
        self._bidder.begin(self._weigher.weigh(prospect, self.settings.empty_stations_contend))
        self._begin_frame(reception, control, self.rate.packets)
        self._tell_weight(self.id, self._bidder.weight)

    def _send_data(self, frame: int, waiting: int, period: Period) -> list[Transmit]:
        packets = self.queue.send(min(waiting, int(self.rate.packets)))
        data = frames.Data(self.settings.network, frame, self.id, self.queue.sequence, packets)
        burst = self._transmit(period.uplink, data, self.rate.mcs) if packets else []
        if burst:
            self._waiting.served()
            self._weigher.sent = len(packets)
            self._trial = _Trial(self.rate, self.snr_db or 0.0, self.queue.sequence)
        return burst

    def _receive_downlink(self, control: Control, period: Period) -> Steps[list[Transmit]]:
        window = Listen(self.sync.local(period.downlink), self.settings.timing.data)
        (heard,) = (yield from self._ask(data=[window]))["data"]
        for reception, data in self._bursts(heard, frames.Data):
            if data.station == self.id:
                self._deliver(ACCESS_POINT, data.sequence, data.packets, self.now)
                expected = self.inbox.next_from(ACCESS_POINT)
                head, has_packets = (control.network, data.frame, self.id), len(self.queue) > 0
                ack = frames.Ack(*head, expected, reception.snr_db, has_packets)
                return self._transmit(period.uplink, ack)
        return []
