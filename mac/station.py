"""The station. It sends only in answer to a control burst that it decoded."""

import numpy as np

from mac import frames
from mac.bidder import Bidder
from mac.events import FrameBegan, LockChanged
from mac.frames import Control
from mac.machine import Machine, Steps
from mac.queues import PacketQueue
from mac.radio import ACCESS_POINT, Late, Listen, Reception, Request, Transmit
from mac.rates import CONTROL_MCS, RateControl
from mac.settings import Settings
from mac.sync import Sync
from mac.timing import Period


class Station(Machine):
    """Knows its own queue, its own channel estimate and what it decoded, and nothing else."""

    def __init__(self, node: int, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(node, settings, rng)
        self.queue = self._new_queue()
        self.rate_control = RateControl(settings.rates)
        self.rate = settings.rates[0]  # for this frame
        self.snr_db: float | None = None  # of this frame's first control burst
        self.sync = Sync(settings.timing, 0)
        self._bidder = Bidder(node, settings, rng)
        self._frame: int | None = None
        self._awaiting_report_db: float | None = None
        self._now = 0

    def queue_to(self, destination: int) -> PacketQueue:
        if destination != ACCESS_POINT:
            raise ValueError("a station sends to the access point, node 0")
        return self.queue

    def _run(self, now: int) -> Steps[None]:
        self.sync = sync = Sync(self.settings.timing, now)
        replies: list[Request] = []
        locked = False
        while True:
            window = sync.window()
            *fates, heard = yield [*replies, window]
            self._now, replies = window.time + window.samples, []
            found = next(self._bursts(heard, Control), None)
            if found:
                period = self.settings.timing.after(found[1])
                sync.heard(found[0], period.end)
                if found[1].downlink and found[1].grant == self.id:
                    replies = yield from self._receive_downlink(found[1], period)
                replies += self._answer(*found, period)
            else:
                sync.missed()
            for fate in fates:
                if isinstance(fate, Late):
                    self.late_bursts += 1
                    self._awaiting_report_db = None
                    if fate.now > sync.local(0) + self.settings.history_samples:
                        sync.search(fate.now)  # too far behind to catch up
                        replies = []
            if sync.locked != locked:
                locked = sync.locked
                self.events.append(LockChanged(locked, self._now))

    def _answer(self, reception: Reception, control: Control, period: Period) -> list[Request]:
        self._take_acknowledgement(control)
        granted = control.grant == self.id and not control.downlink
        new_frame = control.frame != self._frame
        replies: list[Request] = []
        in_flight = 0
        if granted:
            self._acknowledge(ACCESS_POINT, control.grant_sequence)
        if granted and control.slots:  # the data slot still belongs to the frame before
            waiting = self.queue.arrived_before(reception.time)
            replies += self._send_data(control.frame - 1, waiting, period)
            in_flight = self._bidder.sent
        if new_frame:
            self._begin_frame(reception, control, in_flight)
        if granted and not control.slots:
            replies += self._send_data(control.frame, len(self.queue), period)
        if bid := self._bidder.bid(control):
            request = frames.Request(self.settings.network, control.frame, self.id, bid[1])
            slot = period.minislots + bid[0] * self.settings.timing.minislot
            mcs, gain_db = self.rate_control.request(reception.snr_db, self.settings.request_snr_db)
            replies += self._transmit(slot, request, mcs, gain_db)
        return replies

    def _take_acknowledgement(self, control: Control) -> None:
        if control.ack == self.id:
            self._acknowledge(ACCESS_POINT, control.ack_sequence)
            if self._awaiting_report_db is not None and control.ack_snr_db is not None:
                self.rate_control.learn(self._awaiting_report_db, control.ack_snr_db)
        self._awaiting_report_db = None

    def _begin_frame(self, reception: Reception, control: Control, in_flight: int) -> None:
        self._frame, self.snr_db = control.frame, reception.snr_db
        self.rate = self.rate_control.choose(reception.snr_db)
        queue = self.queue.arrived_before(reception.time) - in_flight
        contend = queue > 0 or self.settings.empty_stations_contend
        self._bidder.begin(queue, self.rate.packets, contend)
        self.events.append(FrameBegan(control.frame, reception.time))

    def _send_data(self, frame: int, waiting: int, period: Period) -> list[Request]:
        packets = self.queue.send(min(waiting, self.rate.packets))
        data = frames.Data(self.settings.network, frame, self.id, self.queue.sequence, packets)
        burst = self._transmit(period.uplink, data, self.rate.mcs) if packets else []
        if burst:
            self._bidder.sent, self._awaiting_report_db = len(packets), self.snr_db
        return burst

    def _receive_downlink(self, control: Control, period: Period) -> Steps[list[Request]]:
        window = Listen(self.sync.local(period.downlink), self.settings.timing.data)
        (heard,) = yield [window]
        self._now = max(self._now, window.time + window.samples)
        for reception, data in self._bursts(heard, frames.Data):
            if data.station == self.id:
                self._deliver(ACCESS_POINT, data, self._now)
                expected = self.inbox.expected[ACCESS_POINT]
                ack = frames.Ack(control.network, data.frame, self.id, expected, reception.snr_db)
                return self._transmit(period.uplink, ack)
        return []

    def _transmit(
        self, slot: int, burst: frames.Burst, mcs: int = CONTROL_MCS, gain_db: float = 0.0
    ) -> list[Request]:
        time = self.sync.local(slot + self.settings.timing.guard)
        if time < self._now + self.settings.timing.turnaround:
            return []  # a search found the control burst too late to answer it
        return [
            Transmit(time, mcs, frames.encode(burst), self.sync.frequency_offset, gain_db=gain_db)
        ]
