"""The access point in the filled frame. Every period has one round, and data in both gaps."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from mac.common import levels
from mac.common.leader import Leader
from mac.common.machine import Ahead, Steps
from mac.common.queues import PacketQueue
from mac.common.settings import Settings
from mac.events import PeriodEnded
from mac.filled.claim import Claim, OwedAcknowledgements, Uplink
from mac.filled.control_slot import ControlSlot
from mac.filled.downlink import Downlink
from mac.filled.granted import Granted, Hearing, length_of
from mac.filled.planner import Planner
from mac.filled.reassembly import Arrivals
from mac.filled.rhythm import SteadyFlows
from mac.filled.timing import FilledTiming, Slot
from mac.radio import ACCESS_POINT, Heard, Late, Listen, Transmit
from mac.scheduling.bidder import Bid
from mac.scheduling.contention import Announcement, Outcome
from mac.wire import formats, frames
from mac.wire.formats import Acknowledgement, Plan
from mac.wire.frames import Control
from mac.wire.ofdm import SYMBOL_SAMPLES

FEW_BURSTS = 2  # a station that loses more, and gets none through, is probably in a fade


class FilledAccessPoint(Leader):
    """Runs the contention, grants the gaps, and is one end of every link.

    A winner keeps the first claim on the air until there is a new one.
    """

    def __init__(
        self, settings: Settings, rng: np.random.Generator, expected: dict[int, int] | None = None
    ) -> None:
        super().__init__(settings, rng, expected)
        assert isinstance(settings.timing, FilledTiming)
        self.period = 0
        self._timing = settings.timing
        self._planner = Planner(settings)
        self._uplinks = {station: Uplink(claim) for station, claim in self._planner.uplinks.items()}
        self._steady = SteadyFlows(self._planner.uplinks, settings.timing)
        self._control_slot = ControlSlot(settings.timing)
        self._downlinks: dict[int, Downlink] = {}
        self._arrivals, self._owed = Arrivals(), OwedAcknowledgements()
        self._winner: Claim | None = None
        self._snrs_db: dict[int, float] = {}  # of the data that was heard last, by station
        self._before: Granted | None = None  # what the last period granted
        self._hearing: Hearing | None = None  # the uplink slots in the latest batch
        self._next_feed: int | None = None

    def queue_to(self, destination: int) -> PacketQueue:
        if destination not in self._downlinks:
            self._check_station(destination)
            uplink = self._planner.uplinks[destination]
            link = Downlink(uplink, self._new_queue(destination), self.settings, self.rng)
            self._downlinks[destination], self._planner.downlinks[destination] = link, link.claim
        return self._downlinks[destination].queue

    @property
    def next_feed(self) -> int | None:
        return self._next_feed

    def preview(self, window: Listen, heard: Heard) -> None:
        hearing = self._hearing
        if hearing and (slot := hearing.slots.get(window)):
            hearing.windows[slot] = heard
            self._receive(hearing, slot)
            for _, burst in hearing.bursts[slot]:
                if burst.report and burst.station in self._downlinks:
                    self._acknowledge(burst.station, burst.report.expected)  # room for new packets
            self._take_stations(hearing)

    def _run(self) -> Steps[None]:
        self._before = self._hearing = self._next_feed = None
        yield from self._measure_noise()
        while True:
            yield from self._begin_frame()
            yield from self._round()
            while self._contends():
                yield from self._let_host_act()
                yield from self._round()
            self.events.append(self._close_contention())

    def _round(self) -> Steps[None]:
        """One period. Until its first bursts have gone ahead, it does only what they depend on."""
        before = self._before
        self.period += 1
        self.feed(self.frame, self._control_time)
        changed: list[Downlink] = []
        unchanged: list[Downlink] = []
        for link in self._downlinks.values():
            (changed if link.has_news else unchanged).append(link)
        self._prepare(changed)
        call = self._contention.call()
        if not call.slots:
            self._take_turns()
            self._note_winner()
        granted = self._grant(self._control(call))
        control_burst = self._control_burst(granted.control)
        # A device sends in the order of handing over, so a second gap waits for its control burst.
        sent = before.bursts(second_gap=True) if before else {}
        ahead = Ahead([control_burst, *sent.values()])
        yield ahead

        if self._hearing:
            self.events.append(self._hearing.granted.ended(self._hearing.used))
        self._hearing, self._snrs_db = Hearing(before) if before else None, {}
        self._prepare(unchanged)
        self._serve_downlinks(granted)
        sent |= granted.bursts(second_gap=False)
        best_bid = self._best_bid(granted.control) if call.slots else None
        period = self._timing.after(granted.control)
        self._next_feed = self._control_time + period.end
        answers = yield from self._ask(
            len(ahead),
            control=[control_burst],
            downlink=list(sent.values()),
            uplink=list(self._hearing.slots) if self._hearing else [],
            quiet=[self._timing.quiet_window(granted.start + period.quiet)],
            minislots=self._minislots(granted.start + period.minislots, call.slots),
        )
        outcome = self._take_period(granted, answers)  # first, as when it has been previewed
        self._next_period(period.end, answers["control"])
        for (period_granted, slot), fate in zip(sent, answers["downlink"], strict=False):
            if isinstance(fate, Late):
                self.late_bursts += 1
                self._downlinks[slot.station].was_late(period_granted, slot)
        if call.slots:
            unheard = self._went_unheard(answers["control"], answers["minislots"])
            self._settle(call, best_bid, None if unheard else outcome)
        if isinstance(answers["control"][0], Late):
            self._take_back(granted)
            self._before = None
        else:
            self._control_slot.sent(granted.control)
            self._before = granted

    def _take_back(self, granted: Granted) -> None:
        """Undo a period whose control burst was late, so that the next can grant the same."""
        for station in {slot.station for slot in granted.uplink}:
            self._take_back_uplink(granted, station)
        for station in {slot.station for slot in granted.downlink}:
            self._downlinks[station].take_back(granted.period)
        assert granted.control.plan
        for acknowledgement in granted.control.plan.acknowledgements:
            self._owed.owe(acknowledgement.station)

    def _take_back_uplink(self, granted: Granted, station: int) -> None:
        self._uplinks[station].take_back(granted.period)
        self._steady.went_unheard(station, granted.start + self._timing.guard)

    def _prepare(self, links: list[Downlink]) -> None:
        if links:
            now = self.frame, self.period, self._control_time, self._mean
            self.settings.gather(lambda link: link.prepare(*now), links)

    # The contention.

    def _heard_request(self, request: frames.Request) -> None:
        super()._heard_request(request)
        uplink = self._uplinks[request.station]
        uplink.reported(self.period, request.need or 0, request.weight)
        uplink.claim.asked_in = uplink.claim.busy_in = self.period

    def _uplink_waits(self, station: int) -> bool:
        return self._uplinks[station].claim.waits(self.period)

    def _downlink_waits(self, station: int) -> bool:
        return station in self._downlinks and self._downlinks[station].claim.waits(self.period)

    def _best_bid(self, control: Control) -> tuple[int, Bid] | None:
        """Each downlink contends as a station would. Returns the best request, with its station."""
        bids = []
        for station, link in self._downlinks.items():
            if bid := link.bidder.bid(control):
                # The largest report is best, then the earliest mini-slot, and then chance decides.
                bids.append(((bid.report, -bid.slot, self.rng.random()), station, bid))
        return max(bids)[1:] if bids else None

    def _settle(
        self, call: Announcement, best_bid: tuple[int, Bid] | None, outcome: Outcome | None
    ) -> None:
        """End the round, with the downlinks' best request among those that were heard."""
        # Without a bid the recipient stays: a search may end on a request from an earlier round.
        if best_bid and outcome:
            self.recipient, bid = best_bid
            outcome.join(*bid)
            self._add_to_mean(self._downlinks[self.recipient].bidder.mean_share)
        self._contention.settle(call, outcome, has_downlink=bool(self.recipient))
        self._note_winner()

    def _note_winner(self) -> None:
        winner = self._contention.winner
        if winner == ACCESS_POINT:
            self._winner = self._downlinks[self.recipient].claim
        elif winner > 0:
            self._winner = self._uplinks[winner].claim

    # What it sends.

    def _grant(self, control: Control) -> Granted:
        """Add the plan to a control burst."""
        period, timing = self.period, self._timing
        receipt = self._arrivals.receipt(period)
        room_bytes = self._control_slot.list_bytes(receipt)
        acknowledgements = tuple(  # they may take half of the room
            Acknowledgement(station, self.inbox.next_from(station), self._snrs_db.get(station))
            for station in self._owed.take(room_bytes // 2 // formats.ACKNOWLEDGEMENT_BYTES)
        )
        room_bytes -= len(acknowledgements) * formats.ACKNOWLEDGEMENT_BYTES
        most_grants = min(room_bytes, timing.list_bytes) // formats.GRANT_BYTES
        self._steady.look_ahead(self._control_time)
        to_poll = self._owe_reports()
        if self.settings.polls == 0 and not control.slots:
            to_poll += self._planner.forgotten(period)
        shares = self._planner.share(period, self._winner, to_poll, most_grants)
        grants = shares.grants(period)
        for grant in grants:
            if not grant.downlink:
                self._uplinks[grant.station].granted(period, grant.symbols)
                self._steady.granted(grant.station, self._control_time)
        room_bytes -= len(grants) * formats.GRANT_BYTES
        too_short = shares.ran_out_of_places or self._owed.is_behind
        next_shortened = self._control_slot.next_shortened(room_bytes, too_short)
        plan = Plan(period, receipt, acknowledgements, grants, next_shortened)
        control = control._replace(plan=plan, shortened=self._control_slot.shortened)
        slots = timing.slots(control)
        return Granted(
            self._time, period, control, self._winner, shares.reasons, slots, {}, Counter()
        )

    def _owe_reports(self) -> list[int]:
        """The stations whose downlinks wait for a report, those that have waited longest first."""
        waits = {
            station: link.report_wait(self.period) for station, link in self._downlinks.items()
        }
        return sorted((station for station in waits if waits[station]), key=lambda s: -waits[s])

    def _serve_downlinks(self, granted: Granted) -> None:
        """Make the bursts that were granted, and get each downlink ready for the next period."""
        for slot in granted.slots:
            if slot.downlink:
                self._fill_downlink(granted, slot)
        for station, link in self._downlinks.items():
            self._tell_weight(station, link.bidder.weight)
            link.look_ahead(self.period)

    def _fill_downlink(self, granted: Granted, slot: Slot) -> None:
        link = self._downlinks[slot.station]
        mcs, pieces = link.fill(slot, self.period)
        if pieces:
            head = self.settings.network, self.frame, slot.station, link.queue.sequence
            payload = frames.encode(frames.Pieces(*head, pieces))
            granted.downlink[slot] = Transmit(self._control_time + slot.offset, mcs, payload)
            granted.carried[link.claim] += _size(pieces)
            self._count_unopposed(granted.control, link.mean_share)

    def _count_unopposed(self, control: Control, share: float | None) -> None:
        """Without mini-slots there are no requests, so the network's mean comes from the data."""
        if not control.slots:
            self._add_to_mean(share)

    # What it hears.

    def _take_period(self, granted: Granted, answers: dict[str, Sequence[Heard]]) -> Outcome:
        """The data that the last period granted, the noise, and this period's mini-slots."""
        if hearing := self._hearing:
            hearing.windows.update(zip(hearing.slots.values(), answers["uplink"], strict=True))
            for slot in hearing.slots.values():
                self._receive(hearing, slot)
            self._take_stations(hearing)
            if not any(window.lost for window in answers["uplink"]):
                self._arrivals.listened(hearing.granted.period)
        disturbed = self.noise.measure(answers["quiet"][0])
        outcome = self._classify(answers["minislots"])
        if hearing:
            for station, symbols in hearing.lost_symbols.items():  # its request left them out
                self._uplinks[station].claim.need += symbols
        control, heard = granted.control._replace(plan=None), tuple(outcome.heard.tolist())
        self.events.append(PeriodEnded(granted.start, control, heard, disturbed))
        return outcome

    def _take_stations(self, hearing: Hearing) -> None:
        """Take the report of each station whose slots have passed, and note what it lost."""
        for station, heard in hearing.finished_stations():
            decoded = self._take_station(hearing, station, heard)
            busy = (slot for slot, window in heard.items() if self.noise.busy(window))
            lost = {slot: slot.samples for slot in busy if slot not in decoded}
            hearing.lost_symbols[station] = symbols = sum(lost.values()) // SYMBOL_SAMPLES
            if decoded or len(lost) <= FEW_BURSTS:
                self._uplinks[station].claim.repeats = symbols
            hearing.used |= decoded | lost

    def _take_station(
        self, hearing: Hearing, station: int, heard: dict[Slot, Heard]
    ) -> dict[Slot, int]:
        """One station's slots. Returns the length of each burst that was decoded."""
        granted, decoded, report = hearing.granted, {}, None
        snrs_db: list[float] = []
        for slot, window in heard.items():
            for reception, burst in hearing.bursts[slot]:
                decoded[slot], report = length_of(reception), burst.report
                snrs_db.append(
                    levels.reported_db(reception, window, slot.samples, self.noise.power)
                )
        if not snrs_db:  # the energy tells less: some of it may be a foreign transmitter's
            snrs_db = [db for db in map(self.noise.snr_db, heard.values()) if db is not None]
        if snrs_db:
            self.snr_db = self._snrs_db[station] = fmean(snrs_db)
        if report:
            self._take_report(granted, station, report, sum(decoded.values()))
        elif any(window.lost for window in heard.values()):  # our fault, so no pause follows
            self._take_back_uplink(granted, station)
        else:
            self._miss_report(granted, station, sent=bool(snrs_db))
        return decoded

    def _receive(self, hearing: Hearing, slot: Slot) -> None:
        """Deliver the packets that a slot's own station sent in it, unless that is done."""
        if slot not in hearing.bursts:
            hearing.bursts[slot] = []
            for reception, burst in self._bursts(hearing.windows[slot], frames.Pieces):
                if burst.station == slot.station and burst.report:
                    hearing.bursts[slot].append((reception, burst))
                    self._take_pieces(hearing.granted, slot, burst)

    def _take_pieces(self, granted: Granted, slot: Slot, burst: frames.Pieces) -> None:
        self._arrivals.arrived(granted.period, slot.number)
        uplink = self._uplinks[slot.station]
        granted.carried[uplink.claim] += _size(burst.pieces)
        self._count_unopposed(granted.control, burst.mean)
        ready = uplink.reassembly.add(
            burst.sequence, burst.pieces, self.inbox.next_from(slot.station)
        )
        self._deliver(slot.station, *ready, granted.start + slot.offset + slot.samples)

    def _take_report(
        self, granted: Granted, station: int, report: formats.Report, samples: int
    ) -> None:
        """It came in bursts of so many samples, in the slots that were `granted`."""
        uplink, period = self._uplinks[station], granted.period
        uplink.take_report(period, report)
        time, sequence = granted.start + self._timing.guard, self.inbox.next_from(station)
        self._steady.heard(station, time, report, sequence, samples)
        if uplink.needed(period) or samples > self._timing.ack:  # more than a poll's answer
            uplink.claim.pause.succeeded()
        if report.wants_ack:
            self._owed.owe(station)
        if report.wants_ack or report.need:
            self._census.heard(station, self.frame)
            uplink.claim.busy_in = self.period
        if link := self._downlinks.get(station):
            link.take_report(period, report)
            self._acknowledge(station, report.expected)
            link.acknowledged()

    def _miss_report(self, granted: Granted, station: int, sent: bool) -> None:
        """Nothing that the period granted to it was decoded. `sent` says that there was energy."""
        uplink, period = self._uplinks[station], granted.period
        if sent:
            self._owed.owe(station)  # which tells it the SNR
        else:
            self._take_back_uplink(granted, station)
        if uplink.needed(period):
            uplink.failed(self.period)


def _size(pieces: tuple[formats.Piece, ...]) -> int:
    return sum(len(piece.payload) for piece in pieces)
