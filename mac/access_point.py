"""The access point's schedule: frames, rounds and grants. It keeps the contention state."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mac import frames
from mac.bidder import Bidder
from mac.downlink import Downlink
from mac.events import FrameBegan, FrameEnded, PeriodEnded
from mac.frames import Control
from mac.machine import Machine, Steps
from mac.policy import AGAIN, COLLISION, IDLE, NOBODY, PolicyError, as_single, slot_limit, whole
from mac.queues import Inbox, PacketQueue
from mac.radio import ACCESS_POINT, Heard, Late, Listen, Request, Transmit
from mac.rates import CONTROL_MCS
from mac.sensing import Census, NoiseFloor
from mac.settings import Settings

FIRST_NOISE_WINDOWS = 5
NO_CALL = (0, 0.0, 0.0)


class _Grant(NamedTuple):
    result: FrameEnded
    station: int


class AccessPoint(Machine):
    """`expected` carries duplicate removal over a restart: the next sequence number by station."""

    def __init__(
        self, settings: Settings, rng: np.random.Generator, expected: dict[int, int] | None = None
    ) -> None:
        super().__init__(ACCESS_POINT, settings, rng)
        self.inbox = Inbox(expected)
        self.noise = NoiseFloor(settings.busy_margin_db)
        self.frame = -1
        self.active_stations = settings.stations
        self.downlinks: dict[int, Downlink] = {}
        self._state = settings.policy.new_state(settings.parameters)[0]
        self._census = Census(settings.stations)
        self._bidder = Bidder(ACCESS_POINT, settings, rng)
        self._recipient = 0  # of this frame's downlink bid
        self._ack: tuple[int, int, float | None] = (0, 0, None)
        self._time = 0  # start of the next control slot

    def queue_to(self, destination: int) -> PacketQueue:
        if destination not in self.downlinks:
            if not 1 <= destination <= self.settings.stations:
                raise ValueError(f"the stations are 1 to {self.settings.stations}")
            self.downlinks[destination] = Downlink(self._new_queue(), self.settings.rates)
        return self.downlinks[destination].queue

    def _run(self, now: int) -> Steps[None]:
        timing = self.settings.timing
        starts = [now + i * timing.minislot for i in range(FIRST_NOISE_WINDOWS)]
        for heard in (yield [Listen(start, timing.minislot) for start in starts]):
            self.noise.measure(heard)
        self._time = starts[-1] + timing.minislot + timing.turnaround
        self._begin_frame(None)
        # A search finds a burst too late to answer it, so the first one asks for nothing.
        yield from self._period(0, NO_CALL, None)
        grant = None
        while True:
            result = yield from self._contend(grant)
            grant = None
            if result.winner == NOBODY:
                self.events.append(result)
            else:
                grant = _Grant(result, result.winner or self._recipient)
                if not (self.settings.policy.overlap and result.rounds):
                    yield from self._period(result.rounds, NO_CALL, grant)
                    grant = None
            self._begin_frame(grant)

    def _contend(self, grant: _Grant | None) -> Steps[FrameEnded]:
        """Find one frame's winner. The first round shares its period with `grant`'s data slot."""
        policy, p = self.settings.policy, self.settings.parameters
        winner, rounds, minislots = AGAIN, 0, 0
        while winner == AGAIN and rounds < self.settings.max_rounds:
            call = policy.call(self._state, p)
            if not 0 <= call[0] <= slot_limit(self.settings.stations):
                raise PolicyError(f"`call` asked for {call[0]} mini-slots, which is out of range")
            if not call[0]:
                winner = yield from self._assign(rounds, grant)
                break
            outcome = yield from self._period(rounds, call, grant)
            winner = self._settle(*outcome) if outcome else AGAIN
            grant, rounds, minislots = None, rounds + 1, minislots + int(call[0])
        if winner > self.settings.stations or (winner == ACCESS_POINT and not self._recipient):
            raise PolicyError(f"`settle` chose station {winner}, which does not exist")
        return FrameEnded(self.frame, max(winner, NOBODY), rounds, minislots)

    def _assign(self, rounds: int, grant: _Grant | None) -> Steps[int]:
        """Settle without mini-slots. The downlink then has one turn after the stations' N."""
        if grant:
            raise PolicyError("a policy that overlaps needs mini-slots in a frame's first round")
        if self._recipient and self.frame % (self.settings.stations + 1) == 0:
            return ACCESS_POINT
        winner = self._settle(np.zeros(0, int), np.zeros(0))
        if winner < 0 and not rounds:  # the frame still has its beacon
            yield from self._period(0, NO_CALL, None)
        return winner

    def _settle(self, heard: np.ndarray, reports: np.ndarray) -> int:
        settle = self.settings.policy.settle
        return whole("settle", settle(self._state, heard, reports, self.settings.parameters))

    def _begin_frame(self, grant: _Grant | None) -> None:
        self.frame += 1
        self.events.append(FrameBegan(self.frame, self._time + self.settings.timing.guard))
        self.settings.policy.begin(self._state, self.settings.parameters)
        if self.settings.track_stations:
            self.active_stations = max(self._census.active(self.frame), 1)
        self._recipient = queue = rate = 0
        for station, link in self.downlinks.items():
            backlog = link.backlog(self.frame)
            if grant and grant.result.winner == ACCESS_POINT and grant.station == station:
                backlog -= link.rate.packets  # about to be sent
            if backlog * link.rate.packets > queue * rate:
                self._recipient, queue, rate = station, backlog, link.rate.packets
        self._bidder.begin(queue, rate, contend=queue > 0)

    def _period(
        self, number: int, call: tuple[int, float, float], grant: _Grant | None
    ) -> Steps[tuple[np.ndarray, np.ndarray] | None]:
        """Send a control burst and take in what follows. None if the mini-slots went unheard."""
        timing, start = self.settings.timing, self._time
        control = self._control(number, call, grant)
        period = timing.after(control)
        bursts: list[Request] = [
            Transmit(start + timing.guard, CONTROL_MCS, frames.encode(control))
        ]
        # The end of the turnaround is furthest from our own burst's tail.
        quiet = min(timing.turnaround, timing.minislot)
        windows: list[Request] = [Listen(start + period.uplink - quiet, quiet)]
        if grant:
            windows.append(Listen(start + period.uplink, period.minislots - period.uplink))
            if control.downlink:
                bursts.append(self._downlink_data(grant, start + period.downlink + timing.guard))
        slots = range(
            start + period.minislots, start + period.end - timing.turnaround, timing.minislot
        )
        answers = yield [*bursts, *windows, *(Listen(slot, timing.minislot) for slot in slots)]

        late = [fate for fate in answers[: len(bursts)] if isinstance(fate, Late)]
        self.late_bursts += len(late)
        self._time += period.end
        if late and self._time < late[0].now + timing.turnaround:
            # Skip whole periods, because that is where the stations look.
            self._time += (
                -((self._time - late[0].now - timing.turnaround) // period.end) * period.end
            )
        self.noise.measure(answers[len(bursts)])
        if grant:
            take = self._take_ack if control.downlink else self._take_data
            take(grant.station, answers[len(bursts) + 1], start + period.minislots)
        minislots = answers[len(bursts) + len(windows) :]
        heard, reports = self._classify(minislots)
        self.events.append(PeriodEnded(start, control, tuple(heard.tolist())))
        if grant:
            self.events.append(grant.result)
        if late or any(window.lost for window in minislots):
            return None
        self._join(control, heard, reports)
        return heard, reports

    def _control(
        self, number: int, call: tuple[int, float, float], grant: _Grant | None
    ) -> Control:
        slots, level, step = call
        station = grant.station if grant else 0
        ack, ack_sequence, ack_snr_db = self._ack
        return Control(
            network=self.settings.network,
            frame=self.frame,
            round=number,
            stations=self.active_stations,
            slots=int(slots),
            level=float(level),
            step=as_single(step),
            grant=station,
            grant_sequence=self.inbox.expected.get(station, 0),
            ack=ack,
            ack_sequence=ack_sequence,
            ack_snr_db=ack_snr_db,
            downlink=grant is not None and grant.result.winner == ACCESS_POINT,
        )

    def _classify(self, minislots: Sequence[Heard]) -> tuple[np.ndarray, np.ndarray]:
        """A valid CRC is a success, even by capture. Energy without one is a collision."""
        heard, reports = np.full(len(minislots), IDLE), np.zeros(len(minislots))
        for slot, window in enumerate(minislots):
            if self.noise.busy(window):
                heard[slot] = COLLISION
            for _, request in self._bursts(window, frames.Request):
                if 1 <= request.station <= self.settings.stations:
                    heard[slot], reports[slot] = request.station, request.report
                    self._census.heard(request.station, self.frame)
        return heard, reports

    def _join(self, control: Control, heard: np.ndarray, reports: np.ndarray) -> None:
        """Add our own request, which needs no air. Equal reports collide."""
        if bid := self._bidder.bid(control):
            slot, report = bid
            if heard[slot] == IDLE or (heard[slot] > 0 and report > reports[slot]):
                heard[slot], reports[slot] = ACCESS_POINT, report
            elif report == reports[slot]:
                heard[slot] = COLLISION

    def _take_data(self, station: int, window: Heard, end: int) -> None:
        snr_db = self.noise.snr_db(window)
        for reception, data in self._bursts(window, frames.Data):
            if data.station == station:
                snr_db = reception.snr_db
                self._deliver(station, data, end)
                self._census.heard(station, self.frame)
        self._ack = station, self.inbox.expected.get(station, 0), snr_db

    def _downlink_data(self, grant: _Grant, time: int) -> Transmit:
        link = self.downlinks[grant.station]
        packets = link.queue.send(link.rate.packets)
        self._bidder.sent = len(packets)
        data = frames.Data(
            self.settings.network, grant.result.frame, grant.station, link.queue.sequence, packets
        )
        return Transmit(time, link.rate.mcs, frames.encode(data))

    def _take_ack(self, station: int, window: Heard, end: int) -> None:
        for _, ack in self._bursts(window, frames.Ack):
            if ack.station == station:
                self._acknowledge(station, ack.sequence)
                self.downlinks[station].answered(ack.snr_db)
                return
        self.downlinks[station].unanswered(self.frame)
