"""The access point in the paper's frame: rounds until there is a winner, then its data slot."""

from typing import NamedTuple

import numpy as np

from mac.common import levels
from mac.common.leader import Leader
from mac.common.machine import Steps
from mac.common.queues import PacketQueue
from mac.common.settings import Settings
from mac.events import FrameEnded, PeriodEnded
from mac.paper.downlink import Downlink
from mac.paper.timing import require_papers_frame
from mac.radio import ACCESS_POINT, Heard, Listen, Transmit
from mac.scheduling.bidder import Bidder, Weighed
from mac.scheduling.checks import blaming
from mac.scheduling.contention import NO_CALL, Announcement, Outcome
from mac.scheduling.policy import NOBODY, PolicyError
from mac.wire import frames
from mac.wire.formats import Acknowledgement
from mac.wire.frames import Control

_NO_ACK = Acknowledgement(station=0, sequence=0, snr_db=None)


class _Grant(NamedTuple):
    """A frame that has been won, and whose data slot is still to come."""

    result: FrameEnded
    station: int  # the winner, or the recipient of a downlink

    @property
    def downlink(self) -> bool:
        return self.result.winner == ACCESS_POINT


class AccessPoint(Leader):
    """The state machine of node 0, which announces each round and grants the data slot.

    Parameters:
        settings: What all the nodes of the network agree on.
        rng: Gives its random draws.
        expected: The next sequence number from each station, to remove repeats after a restart.

    Examples:
        It measures the noise floor, and then sends its first burst.

        >>> from mac import Settings
        >>> from mac.radio import Heard
        >>> node = AccessPoint(Settings.default(stations=2), np.random.default_rng(1))
        >>> windows = node.start(now=0)
        >>> burst, *_ = node.step([Heard(receptions=(), power=1.0) for _ in windows])
        >>> burst.time, node.noise.power
        (4676, 1.0)
    """

    def __init__(
        self, settings: Settings, rng: np.random.Generator, expected: dict[int, int] | None = None
    ) -> None:
        super().__init__(settings, rng, expected)
        require_papers_frame(settings.timing)
        self.downlinks: dict[int, Downlink] = {}
        self._bidder = Bidder(ACCESS_POINT, settings.policy, settings.parameters, rng)
        self._planned_periods = 0  # of the current frame
        self._empty: set[int] = set()  # stations whose last acknowledgement said so
        self._ack = _NO_ACK  # of the last uplink slot

    def queue_to(self, destination: int) -> PacketQueue:
        if destination not in self.downlinks:
            self._check_station(destination)
            self.downlinks[destination] = Downlink(
                destination, self._new_queue(destination), self.settings
            )
        return self.downlinks[destination].queue

    def _run(self) -> Steps[None]:
        yield from self._measure_noise()
        yield from self._open_frame(None)
        if not self.stations_locked:
            # A search finds a burst too late to answer it, so the first one asks for nothing.
            yield from self._period(NO_CALL, None)
        self.stations_locked = False  # after a restart they are not
        overlapped = None
        while True:
            yield from self._contend(overlapped)
            overlapped = yield from self._serve_winner()
            yield from self._open_frame(overlapped)

    def _open_frame(self, overlapped: _Grant | None) -> Steps[None]:
        """Begin a frame, and bid in it for the heaviest downlink."""
        yield from self._begin_frame()
        self._planned_periods = 0
        self.feed(self.frame, self._control_time)

        def weigh(station: int) -> Weighed | None:
            link = self.downlinks[station]
            about_to_send = overlapped and overlapped.downlink and overlapped.station == station
            on_their_way = link.grant() if about_to_send else 0
            return link.begin_frame(self.frame, self._control_time, on_their_way, self._mean)

        weights = self.settings.gather(weigh, list(self.downlinks))
        bids = {s: weighed for s, weighed in zip(self.downlinks, weights, strict=True) if weighed}
        for station, weighed in bids.items():
            self._tell_weight(station, weighed.weight)
        # Of equal weights, that which has waited longest.
        self.recipient = max(
            bids, key=lambda s: (bids[s].weight, self.downlinks[s].waiting.count), default=0
        )
        self._bidder.begin(bids.get(self.recipient))

    def _contend(self, overlapped: _Grant | None) -> Steps[None]:
        """Find one frame's winner. The first round shares its period with an overlapped grant."""
        while self._contends():
            call = self._contention.call()
            if call.slots:
                outcome = yield from self._period(call, overlapped)
                self._contention.settle(call, outcome, bool(self.recipient))
            elif overlapped:
                what = "a policy that overlaps needs mini-slots in a frame's first round"
                raise PolicyError(blaming(self.settings.policy.call, what))
            else:
                self._assign()
                if self.result.winner == NOBODY and not self.result.rounds:
                    yield from self._period(NO_CALL, None)  # the frame still has its beacon
            overlapped = None

    def _assign(self) -> None:
        """Take turns, and see that a policy that never names some station starves no downlink.

        The downlink that has waited longest gets the frames that the policy leaves empty. It also
        gets one once it has waited for longer than it takes to give every link a turn.
        """
        links = {s: link for s, link in self.downlinks.items() if link.waits(self.frame)}
        if not links or self.result.rounds:
            self._take_turns()
            return
        longest = max(links, key=lambda station: links[station].waiting.count)
        overdue = links[longest].waiting.count > 2 * self.settings.stations
        if not overdue:
            self._take_turns()
        if overdue or self.result.winner == NOBODY:
            self._contention.winner, self.recipient = ACCESS_POINT, longest

    def _serve_winner(self) -> Steps[_Grant | None]:
        """Give it the data slot. Under a policy that overlaps, leave that to the next frame."""
        result = self._close_contention()
        if result.winner == NOBODY:
            self.events.append(result)
            return None
        grant = _Grant(result, result.winner or self.recipient)
        if self.settings.policy.overlap and result.rounds:
            return grant
        if grant.downlink:
            self.downlinks[grant.station].grant()
        yield from self._period(NO_CALL, grant)
        return None

    def _uplink_waits(self, station: int) -> bool:
        return station not in self._empty

    def _downlink_waits(self, station: int) -> bool:
        return station in self.downlinks and self.downlinks[station].waits(self.frame)

    def _period(self, call: Announcement, grant: _Grant | None) -> Steps[Outcome | None]:
        """Send a control burst and take in what follows. None if the mini-slots went unheard."""
        if self._planned_periods:
            yield from self._let_host_act()
        self._planned_periods += 1
        self.feed(self.frame, self._control_time)
        timing, start = self.settings.timing, self._time
        control = self._granting(self._control(call), grant)
        period = timing.after(control)
        bursts = [self._control_burst(control)]
        if grant and grant.downlink:
            bursts.append(self._downlink_data(grant, start + period.downlink + timing.guard))
        # The end of the turnaround is furthest from our own burst's tail.
        quiet = min(timing.turnaround, timing.minislot)
        uplink = Listen(start + period.uplink, period.minislots - period.uplink)
        answers = yield from self._ask(
            bursts=bursts,
            quiet=[Listen(uplink.time - quiet, quiet)],
            uplink=[uplink] if grant else [],
            minislots=self._minislots(start + period.minislots, call.slots),
        )
        self._next_period(period.end, answers["bursts"])
        disturbed = self.noise.measure(answers["quiet"][0])
        if grant and grant.downlink:
            # Our host's own fault says nothing of the link, which then just sends again.
            if not self._went_unheard(answers["bursts"], answers["uplink"]):
                self._take_ack(grant.station, answers["uplink"][0])
        elif grant:
            self._take_data(grant.station, answers["uplink"][0], uplink.time + uplink.samples)
        outcome = self._classify(answers["minislots"])
        self.events.append(PeriodEnded(start, control, tuple(outcome.heard.tolist()), disturbed))
        if grant:
            self.events.append(grant.result)
        if self._went_unheard(answers["bursts"], answers["minislots"]):
            return None
        if bid := self._bidder.bid(control):
            outcome.join(*bid)
            self._add_to_mean(self._bidder.mean_share)
        return outcome

    def _granting(self, control: Control, grant: _Grant | None) -> Control:
        """Add the grant and the last acknowledgement."""
        ack, ack_sequence, ack_snr_db = self._ack
        control = control._replace(ack=ack, ack_sequence=ack_sequence, ack_snr_db=ack_snr_db)
        if grant is None:
            return control
        expected = self.inbox.next_from(grant.station)
        return control._replace(
            grant=grant.station, grant_sequence=expected, downlink=grant.downlink
        )

    def _take_data(self, station: int, window: Heard, end: int) -> None:
        if window.lost:  # a station that is named would take this for a loss on the air
            self._ack = _NO_ACK
            return
        snr_db = self.noise.snr_db(window)
        for reception, data in self._bursts(window, frames.Data):
            if data.station == station:
                samples = self.settings.timing.data
                snr_db = levels.reported_db(reception, window, samples, self.noise.power)
                self._deliver(station, data.sequence, data.packets, end)
                self._census.heard(station, self.frame)
        self.snr_db = self.snr_db if snr_db is None else snr_db
        self._ack = Acknowledgement(station, self.inbox.next_from(station), snr_db)

    def _downlink_data(self, grant: _Grant, time: int) -> Transmit:
        link = self.downlinks[grant.station]
        packets = link.queue.send(link.granted)
        data = frames.Data(
            self.settings.network, grant.result.frame, grant.station, link.queue.sequence, packets
        )
        return Transmit(time, link.rate.mcs, frames.encode(data))

    def _take_ack(self, station: int, window: Heard) -> None:
        self._empty.discard(station)
        for _, ack in self._bursts(window, frames.Ack):
            if ack.station == station:
                self._acknowledge(station, ack.sequence)
                self.downlinks[station].answered(ack.snr_db)
                if not ack.has_packets:
                    self._empty.add(station)
                return
        self.downlinks[station].unanswered(self.frame)
