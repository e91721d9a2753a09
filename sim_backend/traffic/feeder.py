"""Puts a config's traffic into the nodes' queues, in a simulation and on a testbed alike."""

import math
from collections.abc import Iterable, Sequence

from sim_backend.ledger.entries import Entry
from sim_backend.length import RunLength, Stage
from sim_backend.traffic.arrivals import TrafficSpec
from sim_backend.traffic.sender import Sender
from sim_backend.traffic.source import RunClock, Source

_DOWNLINKS = {"up": [False], "down": [True], "both": [False, True]}


class Feeder:
    """Feeds the `machines` that are on this host. A seed gives each the same packets anywhere.

    Make `feed` the `feed` of the machine that keeps time here. An access method without frames
    calls `feed_until` instead. The run's clock starts with the first call. On radios
    a node may join later, and tells `feed_on_clock` when the run began.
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
        self._sources_of = [  # each flow
            [Source(spec, flow, down, by_id, sample_rate) for down in _DOWNLINKS[spec.direction]]
            for flow, spec in enumerate(flows)
        ]
        self._sources = [source for sources in self._sources_of for source in sources]
        self._clock, self._knows_clock = RunClock(origin=0, end=length.samples), False
        self._run_time = 0  # at the last call, in samples

    def feed(self, frame: int, time: int) -> None:
        """Queue what has arrived before the control burst at `time`."""
        self.feed_on_clock(self._clock.origin if self._knows_clock else time, frame, time)

    def feed_on_clock(self, origin: int | None, frame: int, time: int) -> None:
        """The same, for a run that began at `origin`. Traffic in seconds waits while it is None."""
        self._knows_clock, had_ended = origin is not None, self.ended
        if origin is not None:
            self._clock.origin, self._run_time = origin, time - origin
        if self._length.stage(frame, self._run_time) is Stage.OVER:
            self.end()
        last_frame = int(min(frame, self._length.frames)) - 1 if self.ended else frame
        for source in self._sources:
            # The access point sees a packet a little late, so its last ones come after the end.
            if had_ended and (source.tops_up or not source.per_second):
                continue
            if not source.per_second:
                self._entries += source.by_frame(last_frame, frame, time)
            elif self._knows_clock:
                self._entries += source.by_clock(frame, time, self._clock)

    def end(self) -> None:
        """Let nothing arrive after the time of the last call."""
        if not self.ended:
            self.ended, self._clock.end = True, min(self._clock.end, self._run_time)

    def feed_ahead(self, frame: int, time: int) -> None:
        """Do now what can be done of the next `feed`, which will be for `time`."""
        if self.ended or not self._knows_clock:
            return
        for source in self._sources:
            if source.can_run_ahead:
                self._entries += source.by_clock(frame, time, self._clock)

    def feed_until(self, time: int) -> None:
        """Queue what has arrived before `time`, where all traffic is per second."""
        self.feed(0, time)

    def keep_at_most(self, flow: int, packets: int) -> None:
        """Top a saturated flow's queues up to so many packets only."""
        for source in self._sources_of[flow]:
            source.keeps = packets

    def top_up_link(
        self, flow: int, source: int, destination: int, packets: int, time: int
    ) -> None:
        """Fill one link's queue of a saturated flow to so many packets, this once."""
        for each in self._sources_of[flow]:
            self._entries += each.top_up_link(source, destination, packets, time, self._clock)

    def next_due(self) -> float:
        """The first time at which `feed_until` may bring a packet, other than to top up a queue."""
        due = min(source.next_due(self._run_time) for source in self._sources)
        return math.inf if self.ended else due + self._clock.origin

    def replace(self, machine: Sender) -> None:
        """Feed a restarted node, in place of the one that had its id."""
        for source in self._sources:
            source.replace(machine)

    def radio_opened(self, now: int) -> None:
        """The radio's clock starts anew. What would have arrived before now is left out."""
        self._knows_clock, self._clock.up_since = False, now

    def take_entries(self) -> list[tuple[int, Entry]]:
        """What it has done since the last call, and at which node."""
        taken, self._entries = self._entries, []
        return taken
