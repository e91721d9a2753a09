"""The station in the filled frame."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mac.common.follower import Follower
from mac.common.machine import Steps
from mac.common.settings import Settings
from mac.filled.adaptation import Choice
from mac.filled.forecast import Forecaster
from mac.filled.reassembly import Arrivals, Reassembly
from mac.filled.requests import ScatteredRequests
from mac.filled.sender import Sender
from mac.filled.timing import FilledTiming, Slot
from mac.radio import ACCESS_POINT, Heard, Listen, Reception, Transmit
from mac.wire import frames
from mac.wire.formats import MAX_AGE, Piece, Plan, Report
from mac.wire.frames import Control

# In periods after a control burst: the middles of the gaps that it grants, and when a station
# first sends because it has won that round, or because of its report.
GAPS_AHEAD, WINNER_AHEAD, REPORT_AHEAD = (0.75, 1.25), 2, 3
NOISY_REPORT_DB = 1.0  # a channel that moves this much in a period halves an SNR report's worth


class _Downlink(NamedTuple):
    """A slot in which it expects data from the access point."""

    period: int
    slot: int
    window: Listen


class FilledStation(Follower):
    """It answers a control burst with a request, if it contends, and a burst for each slot."""

    def __init__(self, node: int, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(node, settings, rng)
        assert isinstance(settings.timing, FilledTiming)
        self._timing = settings.timing
        self._sender = Sender(self.queue, self._weigher, self._bidder, settings)
        self._sender.even_if_empty = settings.empty_stations_contend
        self.rate_control = ScatteredRequests(settings.rates, rng)
        self._forecaster = Forecaster()
        self._reassembly, self._arrivals = Reassembly(), Arrivals()
        self._downlinks: list[_Downlink] = []  # granted and not yet heard, in order of time
        self._previewed: set[Listen] = set()  # of their windows
        self._period = 0

    @property
    def next_feed(self) -> int | None:
        return self.sync.window().time + self._timing.guard if self.sync.locked else None

    def preview(self, window: Listen, heard: Heard) -> None:
        for downlink in self._downlinks:
            if downlink.window == window:
                self._receive(downlink, heard)
                self._previewed.add(window)
                return

    def _run(self) -> Steps[None]:
        self._downlinks, self._previewed = [], set()
        yield from super()._run()

    def _is_of_our_frame(self, control: Control) -> bool:
        return control.plan is not None

    def _answer(self, reception: Reception, control: Control) -> Steps[list[Transmit]]:
        yield from ()  # all its listening is done with that for the next control burst
        plan = control.plan
        assert plan
        self._period = plan.period
        self._take_feedback(plan)
        self._forecaster.hear(plan.period, reception.snr_db)
        mine, sender = self._timing.slots_of(control, self.id), self._sender
        if mine:
            self._expect([slot for slot in mine if slot.downlink])
        receipt = self._arrivals.receipt(plan.period)
        is_new = control.frame != self.frame or self.snr_db is None
        if not (mine or is_new) and sender.rests:
            return []
        report_bytes = self._timing.report_bytes(receipt)
        loads = self._load(mine, report_bytes) if mine else []

        choice = self._choose(WINNER_AHEAD if control.slots else REPORT_AHEAD)
        self.rate = choice.rate
        sender.weigh(control.frame, reception.time, choice, control.mean or 0.0)
        if is_new:
            self._begin_frame(reception, control, choice.rate_in_weight)
        self._tell_weight(self.id, self._bidder.weight)

        bid = self._bidder.bid(control)
        if not (bid or loads):
            return []
        need = sender.need(choice, report_bytes)
        bursts = self._request_for(bid, reception, control, need, sender.weight)
        if loads:
            outlook_db = self._forecaster.outlook().to_db()
            expected = self.inbox.next_from(ACCESS_POINT)
            wants_ack = sender.window.unacknowledged
            report = Report(
                need,
                wants_ack,
                expected,
                outlook_db,
                receipt,
                sender.weight,
                self._age(reception.time),
            )
            head = control.network, control.frame, self.id, self.queue.sequence
            for slot, mcs, pieces in loads:
                burst = frames.Pieces(*head, pieces, report, sender.mean_share)
                bursts += self._transmit(slot.offset, burst, mcs)
        return bursts

    def _age(self, time: int) -> int | None:
        """That of its latest packet, from which the access point can foresee the next."""
        if self.queue.latest_arrival is None:
            return None
        age = max(time - self.queue.latest_arrival, 0) // self._timing.age_unit
        return age if age <= MAX_AGE else None

    def _choose(self, periods_ahead: float) -> Choice:
        forecast = self._forecaster.ahead(periods_ahead)
        return self._sender.adaptation.choose(forecast, self.rate_control.correction_db)

    def _load(
        self, mine: Sequence[Slot], report_bytes: int
    ) -> list[tuple[Slot, int, tuple[Piece, ...]]]:
        """The MCS and pieces for each slot. With nothing to send, the first has a report alone."""
        slots = [slot for slot in mine if not slot.downlink and self._can_reach(slot.offset)]
        gaps = {slot.second_gap for slot in slots}
        choices = {second: self._choose(GAPS_AHEAD[second]) for second in gaps}
        polled = sum(slot.samples for slot in slots) <= self._timing.ack
        loads = []
        for slot in slots:
            choice = choices[slot.second_gap]
            if pieces := self._sender.fill(slot, self._period, choice, report_bytes, polled):
                loads.append((slot, choice.rate.mcs, pieces))
        return loads or [(slot, self.settings.rates[0].mcs, ()) for slot in slots[:1]]

    def _take_feedback(self, plan: Plan) -> None:
        ended = self._sender.take_receipt(plan.period, plan.receipt)
        for station, sequence, reported_db in plan.acknowledgements:
            if station == self.id:
                self._acknowledge(ACCESS_POINT, sequence)
                self._sender.window.acknowledged()
                if reported_db is not None:
                    lost = not any(flight.arrived for flight in ended)
                    self._correct(plan.period - 1, reported_db, lost)

    def _correct(self, period: int, reported_db: float, lost: bool) -> None:
        """The bursts in the gaps before and after this period's control burst had that SNR."""
        own_db = self._forecaster.snr_db(period)
        if own_db is not None:
            trust = 1 / (1 + (self._forecaster.change_db() / NOISY_REPORT_DB) ** 2)
            self.rate_control.learn(own_db, reported_db, trust, lost)

    def _was_late(self) -> None:
        for flight in self._sender.window.flights:
            flight.late |= flight.period == self._period

    def _expect(self, slots: list[Slot]) -> None:
        for slot in slots:
            self._arrivals.listened(self._period)
            window = Listen(self.sync.local(slot.offset), slot.samples)
            self._downlinks.append(_Downlink(self._period, slot.number, window))

    def _downlink_windows(self) -> list[Listen]:
        """Those after the next control burst wait, or they would hold up our answer to it."""
        if not self._downlinks:
            return []
        control = self.sync.window()
        return [each.window for each in self._downlinks if each.window.time < control.time]

    def _take_downlink(self, windows: Sequence[Heard]) -> None:
        taken, self._downlinks = self._downlinks[: len(windows)], self._downlinks[len(windows) :]
        for downlink, heard in zip(taken, windows, strict=True):
            if downlink.window not in self._previewed:
                self._receive(downlink, heard)
        self._previewed.clear()

    def _receive(self, downlink: _Downlink, heard: Heard) -> None:
        period, slot, window = downlink
        if heard.lost:
            self._arrivals.missed(period)
        for _, burst in self._bursts(heard, frames.Pieces):
            if burst.station == self.id and burst.report is None:
                self._arrivals.arrived(period, slot)
                expected = self.inbox.next_from(ACCESS_POINT)
                ready = self._reassembly.add(burst.sequence, burst.pieces, expected)
                self._deliver(ACCESS_POINT, *ready, window.time + window.samples)
