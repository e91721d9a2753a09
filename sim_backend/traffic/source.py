"""One flow's traffic in one direction, on its way into the senders' queues."""

import heapq
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mac.common.queues import PacketQueue
from mac.radio import ACCESS_POINT
from sim_backend.ledger import entries
from sim_backend.ledger.entries import Dropped, Entry, Expired
from sim_backend.traffic.arrivals import AS_MANY_AS_FIT, Traffic, TrafficSpec
from sim_backend.traffic.sender import Sender
from sim_backend.traffic.times import Arrival, arrivals

Entries = Iterator[tuple[int, Entry]]  # each with its node
_PLACE_BITS = 16


@dataclass
class RunClock:
    """Where the run lies on the radio's clock, in samples."""

    origin: int  # the run's start
    end: float  # its length, as far as that is known
    up_since: float = -math.inf  # a node has no traffic while its radio is down


class _Next(NamedTuple):
    """A link's next arrival."""

    run_time: int
    station: int
    arrival: Arrival
    later: Iterator[Arrival]


class Source:
    """It feeds those of the flow's senders that are among `machines`."""

    def __init__(
        self,
        spec: TrafficSpec,
        flow: int,
        downlink: bool,
        machines: dict[int, Sender],
        sample_rate: float,
    ) -> None:
        self.per_second = spec.per_second
        self._settings = settings = next(iter(machines.values())).settings
        self._spec, self._sample_rate = spec, sample_rate
        self._per_frame = Traffic(spec, 2 * flow + downlink)
        self._flow, self._rules, self._downlink = flow, settings.flows[flow], downlink
        self._stations = spec.stations or range(1, settings.stations + 1)
        self._senders = {  # by station
            station: machines[ACCESS_POINT if downlink else station]
            for station in self._stations
            if (ACCESS_POINT if downlink else station) in machines
        }
        name = "downlink " * downlink + "payloads" + f" of flow {flow}" * (flow > 0)
        # Each payload is cut from these bytes at a random place, which is quicker than drawing it.
        self._places = random.Random(f"{name} {spec.seed}")
        self._bytes = self._places.randbytes(2**_PLACE_BITS + settings.packet_bytes)
        self._frame: int | None = None  # the last whose packets were drawn
        self._start, self._stop = round(spec.start_s * sample_rate), spec.stop_s * sample_rate
        self._upcoming: list[_Next] = []  # a heap
        self.keeps = settings.buffer  # packets in each queue, if it tops them up
        if spec.per_second and not self.tops_up:
            for index, station in enumerate(self._stations):
                if station in self._senders:
                    self._look_ahead(station, arrivals(spec, index, station, downlink, sample_rate))

    @property
    def can_run_ahead(self) -> bool:
        """Whether it brings the same packets if it is asked for them early.

        The access point's queues get room until the last moment, so it would drop too many.
        """
        may_drop = self._downlink and not self.tops_up
        return self.per_second and not (may_drop or self._rules.newest_only)

    @property
    def tops_up(self) -> bool:
        """Whether it fills the queues whenever it is asked."""
        return self._spec.kind == "saturated" and not self._spec.tracks

    def next_due(self, run_time: int) -> float:
        """The first run time after this one at which `by_clock` may have something new."""
        if self.tops_up:
            return self._start if run_time < self._start else math.inf
        return self._upcoming[0].run_time + 1 if self._upcoming else math.inf

    def replace(self, machine: Sender) -> None:
        for station, sender in self._senders.items():
            if sender.id == machine.id:
                self._senders[station] = machine

    def by_frame(self, last: int, current: int, time: int) -> Entries:
        """The packets of the frames up to `last`, which includes any whose beacon was missed."""
        if self._frame is None:
            self._frame = min(current - 1, last)
            if self._frame >= 0:  # a late joiner skips what came before it
                self._per_frame.draw(np.ones(self._frame + 1))
        size = self._spec.packet_bytes
        while self._frame < last:
            self._frame += 1
            # Just after the beacon's start: too late for the weight, in time for the data slot.
            arrival = time + 1 if self._frame == current else None
            for station, count in self._draw_frame():
                room = self._queue(station).room(self._flow)
                count = room if count == AS_MANY_AS_FIT else count
                for _ in range(min(count, room)):
                    yield self._offer(station, size, self._frame, None, arrival)
                if count > room:
                    yield self._drop(station, count - room, size, self._frame, None)

    def by_clock(self, frame: int, time: int, clock: RunClock) -> Entries:
        """The packets that have arrived before `time`."""
        if self._downlink:
            time -= self._settings.lead
        time = int(min(time, clock.origin + clock.end))
        if self.tops_up:
            yield from self._expire_overdue(frame, time)  # which makes room
            if self._is_on(time - clock.origin):
                for station in self._senders:
                    yield from self._top_up(station, self.keeps, frame, time - 1)
            return
        while self._upcoming and clock.origin + self._upcoming[0].run_time < time:
            run_time, station, (_, count, size), later = heapq.heappop(self._upcoming)
            self._look_ahead(station, later)
            if clock.origin + run_time >= clock.up_since:
                yield from self._arrive(station, count, size, frame, clock.origin + run_time)
        yield from self._expire_overdue(frame, time)

    def top_up_link(
        self, source: int, destination: int, packets: int, time: int, clock: RunClock
    ) -> Entries:
        """Fill one link's queue to so many packets, if that link is one of this flow's."""
        station, downlink = source or destination, source == ACCESS_POINT
        is_ours = downlink == self._downlink and station in self._senders
        if is_ours and self._is_on(time - clock.origin):
            yield from self._top_up(station, packets, 0, time - 1)

    def _is_on(self, run_time: int) -> bool:
        return self._start <= run_time < self._stop

    def _look_ahead(self, station: int, later: Iterator[Arrival]) -> None:
        """Put a link's next arrival on the heap, unless its flow has stopped by then."""
        if arrival := next(later, None):
            run_time = self._start + arrival.time_s * self._sample_rate
            if run_time < self._stop:
                heapq.heappush(self._upcoming, _Next(int(run_time), station, arrival, later))

    def _top_up(self, station: int, packets: int, frame: int, time: int) -> Entries:
        """Fill a queue to so many packets, or give a `newest_only` flow a fresh one."""
        queued = self._settings.buffer - self._queue(station).room(self._flow)
        count = 1 if self._rules.newest_only else min(packets, self._settings.buffer) - queued
        if count > 0:
            yield from self._arrive(station, count, self._spec.packet_bytes, frame, time)

    def _arrive(self, station: int, count: int, size: int, frame: int, time: int) -> Entries:
        """Queue as many of these packets as fit at the moment of their arrival."""
        queue = self._queue(station)
        if self._rules.newest_only:
            yield from self._expire(station, frame, time, math.inf)
            if count > 1:
                yield self._drop(station, count - 1, size, frame, time, replaced=True)
                count = 1
        elif queue.room(self._flow) < count:
            yield from self._expire(station, frame, time, time - self._rules.deadline)
        room = queue.room(self._flow)
        for _ in range(min(count, room)):
            yield self._offer(station, size, frame, time, time)
        if count > room:
            yield self._drop(station, count - room, size, frame, time)

    def _expire_overdue(self, frame: int, time: int) -> Entries:
        for station in self._senders if self._rules.deadline < math.inf else ():
            yield from self._expire(station, frame, time - 1, time - self._rules.deadline)

    def _draw_frame(self) -> list[tuple[int, int]]:
        """Our stations that get packets in the next frame, and how many."""
        (counts,) = self._per_frame.draw(np.ones(1))
        drawn = ((self._stations[i], int(counts[i])) for i in np.flatnonzero(counts).tolist())
        return [(station, count) for station, count in drawn if station in self._senders]

    def _destination(self, station: int) -> int:
        return station if self._downlink else ACCESS_POINT

    def _queue(self, station: int) -> PacketQueue:
        return self._senders[station].queue_to(self._destination(station))

    def _offer(
        self, station: int, size: int, frame: int, time: int | None, arrival: int | None
    ) -> tuple[int, Entry]:
        """`time` is for the ledger and `arrival` for the queue; either may be left open."""
        machine, destination = self._senders[station], self._destination(station)
        place = self._places.getrandbits(_PLACE_BITS)
        payload, queue = self._bytes[place : place + size], machine.queue_to(destination)
        entry = entries.offer(queue, destination, payload, frame, time, self._flow)
        machine.offer(payload, destination, arrival, self._flow)
        return machine.id, entry

    def _drop(
        self,
        station: int,
        count: int,
        size: int,
        frame: int,
        time: int | None,
        replaced: bool = False,
    ) -> tuple[int, Entry]:
        dropped = Dropped(
            self._destination(station), count, frame, time, self._flow, size, replaced
        )
        return self._senders[station].id, dropped

    def _expire(self, station: int, frame: int, time: int, arrived_before: float) -> Entries:
        node, replaced = self._senders[station].id, arrived_before == math.inf
        for ticket in self._queue(station).drop_stale(self._flow, arrived_before):
            yield node, Expired(self._destination(station), ticket, frame, time, replaced)
