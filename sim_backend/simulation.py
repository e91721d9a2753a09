"""The real state machines on a simulated medium, with traffic going in and metrics coming out."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from mac.access_point import AccessPoint
from mac.events import Delivered, Event, FrameBegan, FrameEnded, PeriodEnded
from mac.radio import ACCESS_POINT, Radio
from mac.station import Station
from sim_backend.airtime import AirTime
from sim_backend.channel import Channel
from sim_backend.engine import Engine, Step
from sim_backend.impairments import feedback_loss
from sim_backend.ledger import Ledger
from sim_backend.referee import Referee
from sim_backend.scenario import Chunk, Scenario
from sim_backend.seeds import stream
from sim_backend.traffic import AS_MANY_AS_FIT, Traffic

CHUNK_FRAMES = 16


def make_engine(scenario: Scenario, medium: Radio) -> Engine:
    settings, seed = scenario.settings, scenario.seed
    access_point = AccessPoint(settings, stream(seed, "node", ACCESS_POINT))
    stations = [
        Station(node, settings, stream(seed, "node", node))
        for node in range(1, settings.stations + 1)
    ]
    impair = feedback_loss(scenario.feedback_loss, stream(seed, "feedback loss"))
    return Engine([access_point, *stations], medium, impair)


class Simulation:
    """`observers` see every step, before the machine's events are cleared."""

    def __init__(
        self, scenario: Scenario, medium: Radio, observers: Sequence[Callable[[Step], None]] = ()
    ) -> None:
        self._scenario = scenario
        self._observers = observers
        settings, seed = scenario.settings, scenario.seed
        self.engine = make_engine(scenario, medium)
        self.access_point = self.engine.machines[ACCESS_POINT]
        self.stations = [node for node in self.engine.machines if isinstance(node, Station)]
        self.ledger = Ledger(scenario, [station.queue.sequence for station in self.stations])
        self._channel, self._traffic = Channel(scenario.channel), Traffic(scenario.traffic)
        self._referee, self._air_time = Referee(settings.timing), AirTime(settings.timing)
        self._rng = stream(seed, "payloads")

    def chunks(self) -> Iterator[Chunk]:
        steps = self.engine.steps()
        for frames in self._scenario.chunks(CHUNK_FRAMES):
            while not self.ledger.complete(frames):
                self._watch(next(steps))
            yield self.ledger.close(frames)

    def details(self) -> dict[str, Any]:
        return {
            "duplicates": self.ledger.duplicates,
            "late_bursts": sum(machine.late_bursts for machine in self.engine.machines),
            "decisions": self._referee.decisions(),
            "air_time": self._air_time.shares(),
            "timeline": self.ledger.timeline,
        }

    def _watch(self, step: Step) -> None:
        for observer in self._observers:
            observer(step)
        if step.machine is self.access_point:
            for event in step.machine.events:
                self._record(event)
        elif len(step.requests) > 1:
            self._referee.watch(step.machine.id, step.requests)
        step.machine.events.clear()

    def _record(self, event: Event) -> None:
        if isinstance(event, FrameBegan):
            self._begin(*event)
        elif isinstance(event, Delivered):
            self.ledger.deliver(event)
        elif isinstance(event, FrameEnded):
            self.ledger.end(event)
        elif isinstance(event, PeriodEnded):
            judged = self._referee.judge(event)
            if event.heard:
                self.ledger.pages[event.control.frame].rounds.append(judged)
            if event.control.frame >= self._scenario.warmup_frames:
                self._air_time.add(event)

    def _begin(self, frame: int, time: int) -> None:
        snrs = self._channel.snrs(np.array([frame]), np.array([time]))
        self.ledger.begin(frame, time, self._scenario.true_rates(snrs)[0])
        if not self._scenario.traffic.per_second:
            # Just after the beacon's start: too late for the weight, in time for the data slot.
            arrival = time + self._scenario.settings.timing.control // 2
            self._offer(self._traffic.draw(np.ones(1))[0], frame, arrival, arrival)
        elif frame:
            # Only now is it known how long the last frame took.
            start = self.ledger.pages[frame - 1].start
            span_s = (time - start) / self._scenario.channel.sample_rate
            self._offer(self._traffic.draw(np.array([span_s]))[0], frame - 1, start, time)

    def _offer(self, counts: np.ndarray, frame: int, earliest: int, latest: int) -> None:
        for index in np.flatnonzero(counts):
            station = self.stations[index]
            room = station.queue.limit - len(station.queue)
            count = room if counts[index] == AS_MANY_AS_FIT else int(counts[index])
            for share, size in self._traffic.packets(int(index), min(count, room), self._rng):
                payload, time = self._rng.bytes(size), earliest + int(share * (latest - earliest))
                station.offer(payload, time=time if earliest == latest else None)
                self.ledger.accept(station.id, payload, frame, time)
            if count > room:
                self.ledger.refuse(station.id, count - room, frame)
