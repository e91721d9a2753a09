"""The access point in the filled frame. Every period has one round, and data in both gaps."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from mac.common.leader import Leader
from mac.common.machine import Steps
from mac.common.queues import PacketQueue
from mac.common.settings import Settings
from mac.common.weigher import Weigher
from mac.events import PeriodEnded, SlotsEnded, SlotUse
from mac.filled.downlink import Downlink
from mac.filled.planner import Claim, Planner
from mac.filled.reassembly import Arrivals
from mac.filled.sender import Sender
from mac.filled.timing import FilledTiming, Slot
from mac.filled.uplink import Uplink
from mac.radio import ACCESS_POINT, Heard, Late, Listen, Transmit
from mac.scheduling.bidder import Bidder
from mac.scheduling.contention import Announcement, Outcome
from mac.wire import formats, frames
from mac.wire.formats import Acknowledgement, Plan
from mac.wire.frames import Control
from mac.wire.ofdm import CRC_BYTES, SYMBOL_SAMPLES, burst_samples

ACKNOWLEDGEMENT_SHARE = 0.5  # of a control burst's lists, at most
ACKNOWLEDGEMENT_COPIES = 2
FEW_BURSTS = 2


class _Granted(NamedTuple):
    """One control burst's slots. They end in the next period, so they are heard with that."""

    start: int
    period: int
    control: Control
    winner: Claim | None
    slots: Sequence[Slot]
    downlink: dict[Slot, Transmit]

    @property
    def uplink(self) -> list[Slot]:
        return [slot for slot in self.slots if not slot.downlink]

    def bursts(self, second_gap: bool) -> list[Transmit]:
        return [burst for slot, burst in self.downlink.items() if slot.second_gap == second_gap]


class FilledAccessPoint(Leader):
    def __init__(
        self, settings: Settings, rng: np.random.Generator, expected: dict[int, int] | None = None
    ) -> None:
        super().__init__(settings, rng, expected)
        assert isinstance(settings.timing, FilledTiming)
        self._timing = timing = settings.timing
        header_bytes = frames.DATA_HEADER_BYTES + formats.report_bytes(0)
        packet_bytes = settings.packet_bytes + formats.PIECE_BYTES
        packet_symbols = timing.symbols_for(packet_bytes, header_bytes, settings.rates[-1].mcs)
        self._planner = Planner(timing, settings.stations, packet_symbols)
        self._uplinks = {station: Uplink(claim) for station, claim in self._planner.uplinks.items()}
        self._downlinks: dict[int, Downlink] = {}
        self._arrivals = Arrivals()
        self.period = 0
        self._winner: Claim | None = None
        self._recipient = 0  # of the downlink that last made a request
        self._owed: dict[int, int] = {}  # copies of an acknowledgement, by station and in turn
        self._snrs_db: dict[int, float] = {}  # of the data that was heard last

    def queue_to(self, destination: int) -> PacketQueue:
        if destination not in self._downlinks:
            self._check_station(destination)
            claim = self._planner.downlinks[destination] = Claim(destination, downlink=True)
            bidder = Bidder(ACCESS_POINT, self.settings.policy, self.settings.parameters, self.rng)
            queue = self._new_queue(destination)
            weigher = Weigher(destination, True, queue, self.settings)
            sender = Sender(queue, weigher, bidder, self.settings)
            self._downlinks[destination] = Downlink(claim, sender)
        return self._downlinks[destination].sender.window.queue

    def _run(self) -> Steps[None]:
        yield from self._measure_noise()
        before = None
        while True:
            self._begin_frame()
            before = yield from self._round(before)
            while not self._contention.over:
                before = yield from self._round(before)
            self.events.append(self._contention.result(self.frame))

    def _round(self, before: _Granted | None) -> Steps[_Granted | None]:
        """One period. `before` is what the last granted, and it returns what this one does."""
        self.period += 1
        self.feed(self.frame, self._control_time)
        for link in self._downlinks.values():
            link.prepare(self.frame, self.period, self._control_time, self._mean)
        call = self._contention.call()
        if not call.slots:
            self._take_turns(call)
        granted = self._grant(self._control(call))
        start, control = granted.start, granted.control
        period = self._timing.after(control)
        earlier = before.uplink if before else []
        # A device sends in the order of handing over, so a second gap waits for its control burst.
        answers = yield from self._ask(
            control=[self._control_burst(control)],
            downlink=(before.bursts(second_gap=True) if before else []) + granted.bursts(False),
            uplink=[Listen(before.start + s.offset, s.samples) for s in earlier] if before else [],
            quiet=[Listen(start + period.quiet, self._timing.pause)],
            minislots=self._minislots(start + period.minislots, call.slots),
        )
        self._next_period(period.end, answers["control"])
        self.late_bursts += sum(isinstance(fate, Late) for fate in answers["downlink"])
        disturbed = self.noise.measure(answers["quiet"][0])
        self._snrs_db = {}
        garbled = self._take_slots(before, answers["uplink"]) if before else {}
        outcome = self._classify(answers["minislots"])
        for station, symbols in garbled.items():  # it learns of them too late for its request
            self._uplinks[station].claim.need += symbols
        heard = tuple(outcome.heard.tolist())
        self.events.append(PeriodEnded(start, control._replace(plan=None), heard, disturbed))
        if call.slots:
            unheard = self._went_unheard(answers["control"], answers["minislots"])
            self._settle(call, control, None if unheard else outcome)
        if isinstance(answers["control"][0], Late):
            self._take_back(granted)
            return None
        return granted

    def _heard_request(self, request: frames.Request) -> None:
        super()._heard_request(request)
        self._uplinks[request.station].reported(self.period, request.need or 0)

    def _settle(self, call: Announcement, control: Control, outcome: Outcome | None) -> None:
        """Each downlink contends as a station would, and the best of their requests joins."""
        bids = [
            (bid[1], -bid[0], self.rng.random(), station)
            for station, link in self._downlinks.items()
            if (bid := link.sender.bidder.bid(control))
        ]
        recipient = 0
        if bids and outcome:
            report, minus_slot, _, recipient = max(bids)
            outcome.join(-minus_slot, report)
            self._add_to_mean(self._downlinks[recipient].sender.bidder.share)
        # A search of several rounds may end on a request from an earlier one.
        self._recipient = recipient or self._recipient
        self._contention.settle(call, outcome, has_downlink=bool(self._recipient))
        self._crown()

    def _take_turns(self, call: Announcement) -> None:
        """Without mini-slots, a station's frame is followed by one for its downlink."""
        last = self._winner
        link = self._downlinks.get(last.station) if last and not last.downlink else None
        if link and link.claim.waits(self.period):
            self._recipient, self._contention.winner = link.claim.station, ACCESS_POINT
        else:
            self._contention.settle(call, Outcome.idle(0), has_downlink=False)
        self._crown()

    def _crown(self) -> None:
        """A winner keeps the first claim on the air until there is a new one."""
        winner = self._contention.winner
        if winner == ACCESS_POINT:
            self._winner = self._downlinks[self._recipient].claim
        elif winner > 0:
            self._winner = self._uplinks[winner].claim

    def _grant(self, control: Control) -> _Granted:
        """Add the plan to a control burst, and make the downlink's bursts."""
        period, timing = self.period, self._timing
        acknowledgements = self._acknowledgements()
        room_bytes = timing.list_bytes - len(acknowledgements) * formats.ACKNOWLEDGEMENT_BYTES
        to_poll = [
            station for station, link in self._downlinks.items() if link.wants_report(period)
        ]
        grants = self._planner.share(
            period, self._winner, to_poll, room_bytes // formats.GRANT_BYTES
        )
        for grant in grants:
            if not grant.downlink:
                self._uplinks[grant.station].granted(period, grant.symbols)
        receipt = self._arrivals.receipt(period)
        control = control._replace(plan=Plan(period, receipt, acknowledgements, grants))
        slots = timing.slots(control)
        bursts = {s: burst for s in slots if s.downlink and (burst := self._downlink_burst(s))}
        return _Granted(self._time, period, control, self._winner, slots, bursts)

    def _acknowledgements(self) -> tuple[Acknowledgement, ...]:
        """First copies come before second ones, and otherwise the longest owed."""
        most = int(self._timing.list_bytes * ACKNOWLEDGEMENT_SHARE) // formats.ACKNOWLEDGEMENT_BYTES
        stations = sorted(self._owed, key=lambda station: -self._owed[station])[:most]
        for station in stations:
            if copies := self._owed.pop(station) - 1:
                self._owed[station] = copies
        return tuple(
            Acknowledgement(station, self.inbox.next_from(station), self._snrs_db.get(station))
            for station in stations
        )

    def _downlink_burst(self, slot: Slot) -> Transmit | None:
        link = self._downlinks[slot.station]
        choice, sequence = link.choose(self.period), link.sender.window.queue.sequence
        pieces = link.sender.fill(slot, self.period, choice, report_bytes=0)
        if not pieces:
            return None
        burst = frames.Pieces(self.settings.network, self.frame, slot.station, sequence, pieces)
        return Transmit(self._control_time + slot.offset, choice.rate.mcs, frames.encode(burst))

    def _take_back(self, granted: _Granted) -> None:
        """Nobody knows of the grants in a control burst that was late."""
        for station in {slot.station for slot in granted.uplink}:
            link = self._uplinks[station]
            link.claim.need += link.needed(granted.period)

    def _take_slots(self, granted: _Granted, windows: Sequence[Heard]) -> dict[int, int]:
        """Returns, by station, the symbols of the bursts that were sent and did not decode."""
        by_station: dict[int, dict[Slot, Heard]] = defaultdict(dict)
        for slot, window in zip(granted.uplink, windows, strict=True):
            by_station[slot.station][slot] = window
        if not any(window.lost for window in windows):
            self._arrivals.listened(granted.period)
        used = {slot: _length(burst.payload, burst.mcs) for slot, burst in granted.downlink.items()}
        garbled = {}
        for station, heard in by_station.items():
            decoded = self._take_station(granted, station, heard)
            lost = [
                s for s, window in heard.items() if s not in decoded and self.noise.busy(window)
            ]
            garbled[station] = sum(slot.samples for slot in lost) // SYMBOL_SAMPLES
            if decoded or len(lost) <= FEW_BURSTS:  # otherwise it is probably in a fade
                self._uplinks[station].claim.repeats = garbled[station]
            used |= decoded | {slot: slot.samples for slot in lost}
        winner = granted.winner and (granted.winner.station, granted.winner.downlink)
        uses = tuple(
            SlotUse(
                s.offset,
                s.samples,
                used.get(s, 0),
                s.station,
                s.downlink,
                (s.station, s.downlink) == winner,
            )
            for s in granted.slots
        )
        self.events.append(SlotsEnded(granted.control.frame, granted.start, uses))
        return garbled

    def _take_station(
        self, granted: _Granted, station: int, heard: dict[Slot, Heard]
    ) -> dict[Slot, int]:
        """One station's slots. Returns the length of each burst that was decoded."""
        link, decoded, report = self._uplinks[station], {}, None
        snrs_db: list[float] = []
        for slot, window in heard.items():
            for reception, burst in self._bursts(window, frames.Pieces):
                if burst.station == station and burst.report:
                    snrs_db.append(reception.snr_db)
                    report = burst.report
                    decoded[slot] = _length(reception.payload, reception.mcs)
                    self._arrivals.arrived(granted.period, slot.number)
                    expected = self.inbox.next_from(station)
                    ready = link.reassembly.add(burst.sequence, burst.pieces, expected)
                    self._deliver(station, *ready, granted.start + slot.offset + slot.samples)
        if not snrs_db:  # the energy tells less: some of it may be a foreign transmitter's
            snrs_db = [db for db in map(self.noise.snr_db, heard.values()) if db is not None]
        if snrs_db:
            self.snr_db = self._snrs_db[station] = fmean(snrs_db)
        if report.wants_ack if report else snrs_db:
            self._owed[station] = ACKNOWLEDGEMENT_COPIES
        needed = link.needed(granted.period)
        if report:
            self._take_report(granted.period, station, report)
            if needed or sum(decoded.values()) > self._timing.ack:  # more than a poll's answer
                link.claim.succeeded()
        elif needed:
            link.claim.need += 0 if snrs_db else needed  # it never heard its grant
            link.failed(self.period)
        return decoded

    def _take_report(self, period: int, station: int, report: formats.Report) -> None:
        self._uplinks[station].reported(period, report.need)
        if report.wants_ack or report.need:
            self._census.heard(station, self.frame)
        if link := self._downlinks.get(station):
            link.take_report(period, report)
            self._acknowledge(station, report.expected)
            link.sender.window.acknowledged()


def _length(payload: bytes, mcs: int) -> int:
    return burst_samples(len(payload) + CRC_BYTES, mcs)
