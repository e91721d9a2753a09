"""The real state machines on a simulated medium, with traffic going in and metrics coming out."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from mac.radio import ACCESS_POINT, Radio
from sim_backend.channel import Channel
from sim_backend.engine import Engine, Step
from sim_backend.ledger import DeliveryError, FrameLedger
from sim_backend.ledger.chunks import Chunk
from sim_backend.ledger.entries import entries_of, in_order
from sim_backend.media.impairments import feedback_loss, late_answers
from sim_backend.scenario import Scenario
from sim_backend.seeds import stream
from sim_backend.traffic.feeder import Feeder

CHUNK_FRAMES, CHUNK_STATION_FRAMES = 16, 1000  # a large network shows its progress more often


def make_engine(scenario: Scenario, medium: Radio, kind: type[Engine] = Engine) -> Engine:
    settings, seed = scenario.settings, scenario.seed
    access_point = settings.method.access_point(settings, stream(seed, "node", ACCESS_POINT))
    access_point.air_samples = scenario.length.samples
    stations = [
        settings.method.station(node, settings, stream(seed, "node", node))
        for node in range(1, settings.stations + 1)
    ]
    impair = feedback_loss(scenario.feedback_loss, stream(seed, "feedback loss"))
    is_late = late_answers(scenario.late_share, stream(seed, "late answers"))
    return kind([access_point, *stations], medium, impair, is_late=is_late)


class Simulation:
    """`observers` see every step, before the machine's events are cleared.

    `notes`, which the medium may still add to, join the details.
    """

    def __init__(
        self,
        scenario: Scenario,
        medium: Radio,
        observers: Sequence[Callable[[Step], None]] = (),
        notes: dict[str, Any] | None = None,
        engine: type[Engine] = Engine,
    ) -> None:
        self._scenario = scenario
        self._observers = observers
        self._notes = {} if notes is None else notes
        self._channel, rate = Channel(scenario.channel), scenario.channel.sample_rate
        self.engine = make_engine(scenario, medium, engine)
        self.ledger = FrameLedger(scenario.settings, rate, scenario.length, self._truth)
        self._feeder = Feeder(scenario.traffic, self.engine.machines, rate, scenario.length)
        # Packets also reach a station that hears nothing, so the access point keeps the time.
        self.engine.machines[ACCESS_POINT].feed = self._feeder.feed

    def chunks(self) -> Iterator[Chunk]:
        steps = self.engine.steps()
        size = min(CHUNK_FRAMES, max(CHUNK_STATION_FRAMES // self._scenario.settings.stations, 1))
        while not self.ledger.finished:
            count = self.ledger.ready(size)
            if not count:
                self._run_a_period(steps)
            elif self.ledger.transit.sound:
                yield self.ledger.close(count)
            else:
                raise DeliveryError("a packet was lost, changed or delivered out of order")
        yield self.ledger.still_queued()

    def details(self) -> dict[str, Any]:
        late_bursts = sum(machine.late_bursts for machine in self.engine.machines)
        return self.ledger.details() | {"late_bursts": late_bursts} | self._notes

    def _run_a_period(self, steps: Iterator[Step]) -> None:
        for step in steps:
            self._watch(step)
            if step.machine.id == ACCESS_POINT:
                return

    def _watch(self, step: Step) -> None:
        for observer in self._observers:
            observer(step)
        machine, fed = step.machine, self._feeder.take_entries()
        if fed:
            for node, entry in in_order(fed + [(machine.id, e) for e in entries_of(machine)]):
                self.ledger.record(node, entry)
        elif machine.events:
            for entry in entries_of(machine):
                self.ledger.record(machine.id, entry)
        machine.events.clear()

    def _truth(self, frame: int, time: int) -> tuple[np.ndarray, np.ndarray]:
        snrs = self._channel.snrs(np.array([frame]), np.array([time]))
        return self._scenario.true_rates(snrs)[0], snrs[0]
