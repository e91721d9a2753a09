"""Puts a config's traffic into the nodes' queues, in a simulation and on a testbed alike."""

import math
from collections.abc import Iterable, Sequence

from sim_backend.ledger.entries import Entry
from sim_backend.length import RunLength, Stage
from sim_backend.traffic.arrivals import TrafficSpec
from sim_backend.traffic.sender import Sender
from sim_backend.traffic.source import Source

_DOWNLINKS = {"up": [False], "down": [True], "both": [False, True]}


class Feeder:
    """Feeds the `machines` that are on this host. A seed gives each the same packets anywhere.

    Make `feed` the `feed` of the machine that keeps time here. An access method without frames
    calls `feed_until` instead. The run's clock starts with the first call.
    """

    def __init__(
        self,
        flows: Sequence[TrafficSpec],
        machines: Iterable[Sender],
        sample_rate: float,
        length: RunLength,
    ) -> None:
        by_id = {machine.id: machine for machine in machines}
        self.ended = False
        self._length = length
        self._entries: list[tuple[int, Entry]] = []
        self._sources = [
            Source(spec, flow, downlink, by_id, sample_rate)
            for flow, spec in enumerate(flows)
            for downlink in _DOWNLINKS[spec.direction]
        ]
        self._run_time = 0  # at the last call, in samples
        self._origin: int | None = None  # the start of the run on the radio's clock

    def feed(self, frame: int, time: int) -> None:
        """Queue what has arrived before the control burst at `time`."""
        if self.ended:
            return
        if self._origin is None:
            self._origin = time - self._run_time
        self._run_time = time - self._origin
        self.ended = self._length.stage(frame, self._run_time) is Stage.OVER
        # However the run's last frame falls, equal durations bring the same packets.
        until = self._origin + int(min(self._run_time, self._length.samples))
        last_frame = int(min(frame, self._length.frames)) - 1 if self.ended else frame
        for source in self._sources:
            if source.per_second:
                self._entries += source.by_clock(frame, until, self._origin)
            else:
                self._entries += source.by_frame(last_frame, frame, time)

    def feed_ahead(self, frame: int, time: int) -> None:
        """Do now what can be done of the next `feed`, which will be for `time`."""
        if self.ended or self._origin is None:
            return
        until = min(time, self._origin + self._length.samples)
        for source in self._sources:
            if source.can_run_ahead:
                self._entries += source.by_clock(frame, int(until), self._origin)

    def feed_until(self, time: int) -> None:
        """Queue what has arrived before `time`, where all traffic is per second."""
        self.feed(0, time)

    def next_due(self) -> float:
        """The first time at which `feed_until` may bring a packet, other than to top up a queue."""
        due = min(source.next_due(self._run_time) for source in self._sources)
        return math.inf if self.ended else due + (self._origin or 0)

    def replace(self, machine: Sender) -> None:
        """Feed a restarted node, in place of the one that had its id."""
        for source in self._sources:
            source.replace(machine)

    def clock_restarted(self) -> None:
        """The radio's clock starts anew. Nothing arrives during the outage."""
        self._origin = None

    def take_entries(self) -> list[tuple[int, Entry]]:
        """What it has done since the last call, and at which node."""
        taken, self._entries = self._entries, []
        return taken
