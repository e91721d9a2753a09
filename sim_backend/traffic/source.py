"""One flow's traffic in one direction, on its way into the senders' queues."""

import heapq
import itertools
import math
import random
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mac.common.queues import PacketQueue
from mac.radio import ACCESS_POINT
from sim_backend.ledger import entries
from sim_backend.ledger.entries import Dropped, Entry, Expired
from sim_backend.seeds import stream
from sim_backend.traffic.arrivals import AS_MANY_AS_FIT, Traffic, TrafficSpec
from sim_backend.traffic.sender import Sender

Entries = Iterator[tuple[int, Entry]]  # each with its node
_PLACE_BITS = 16


class _Arrival(NamedTuple):
    run_time: int
    number: int  # keeps those of one instant in order
    station: int
    size: int
    overflow: int = 0  # in place of one packet: so many that no queue could hold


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
        self._spec, self._traffic = spec, Traffic(spec, 2 * flow + downlink)
        self._flow, self._rules, self._downlink = flow, settings.flows[flow], downlink
        self._stations = spec.stations or range(1, settings.stations + 1)
        self._senders = {  # by station
            station: machines[ACCESS_POINT if downlink else station]
            for station in self._stations
            if (ACCESS_POINT if downlink else station) in machines
        }
        name = "downlink " * downlink + "payloads" + f" of flow {flow}" * (flow > 0)
        self._rngs = {station: stream(spec.seed, name, station) for station in self._senders}
        # Each payload is cut from these bytes at a random place, which is quicker than drawing it.
        self._places = random.Random(f"{name} {spec.seed}")
        self._bytes = self._places.randbytes(2**_PLACE_BITS + settings.packet_bytes)
        self._frame: int | None = None  # the last whose packets were drawn
        # Arrivals in time are drawn tick by tick, so they do not depend on when they are asked for.
        self._tick = settings.tick
        self._tick_s = np.array([self._tick / sample_rate])
        self._start, self._stop = round(spec.start_s * sample_rate), spec.stop_s * sample_rate
        self._drawn_until = self._start
        self._upcoming: list[_Arrival] = []
        self._numbers = itertools.count()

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
        time = self._upcoming[0].run_time if self._upcoming else self._drawn_until
        return time + 1 if time < self._stop else math.inf

    def replace(self, machine: Sender) -> None:
        for station, sender in self._senders.items():
            if sender.id == machine.id:
                self._senders[station] = machine

    def by_frame(self, last: int, current: int, time: int) -> Entries:
        """The packets of the frames up to `last`, which includes any whose beacon was missed."""
        if self._frame is None:
            self._frame = min(current - 1, last)
            if self._frame >= 0:  # a late joiner skips what came before it
                self._traffic.draw(np.ones(self._frame + 1))
        size = self._spec.packet_bytes
        while self._frame < last:
            self._frame += 1
            # Just after the beacon's start: too late for the weight, in time for the data slot.
            arrival = time + 1 if self._frame == current else None
            for _, station, count in self._draw(np.ones(1)):
                room = self._queue(station).room(self._flow)
                count = room if count == AS_MANY_AS_FIT else count
                for _ in range(min(count, room)):
                    yield self._offer(station, size, self._frame, None, arrival)
                if count > room:
                    yield self._drop(station, count - room, size, self._frame, None)

    def by_clock(self, frame: int, time: int, origin: int) -> Entries:
        """The packets before `time`. The run began at `origin`."""
        if self._downlink:
            time -= self._settings.lead
        yield from self._expire_overdue(frame, time)  # which makes room
        for run_time, _, station, size, overflow in self._arrivals(time - origin):
            arrival = origin + run_time
            if self._rules.newest_only and not overflow:
                yield from self._expire(station, frame, arrival, math.inf)
            if overflow or not self._queue(station).room(self._flow):
                yield self._drop(station, overflow or 1, size, frame, arrival)
            else:
                yield self._offer(station, size, frame, arrival, arrival)
        yield from self._expire_overdue(frame, time)  # a deadline may be shorter than a period

    def _expire_overdue(self, frame: int, time: int) -> Entries:
        for station in self._senders if self._rules.deadline < math.inf else ():
            yield from self._expire(station, frame, time - 1, time - self._rules.deadline)

    def _arrivals(self, until: int) -> Iterator[_Arrival]:
        if self.tops_up:
            for station in self._senders if self._start <= until < self._stop else ():
                room = self._queue(station).room(self._flow)
                arrival = _Arrival(until - 1, 0, station, self._spec.packet_bytes)
                yield from itertools.repeat(arrival, 1 if self._rules.newest_only else room)
            return
        while self._drawn_until < min(until, self._stop):
            self._draw_tick()
        while self._upcoming and self._upcoming[0].run_time < min(until, self._stop):
            yield heapq.heappop(self._upcoming)

    def _draw_tick(self) -> None:
        start, buffer = self._drawn_until, self._settings.buffer
        self._drawn_until += self._tick
        for index, station, count in self._draw(self._tick_s):
            rng = self._rngs[station]
            for share, size in self._traffic.packets(index, min(count, buffer), rng):
                self._schedule(start + int(share * self._tick), station, size)
            if count > buffer:
                self._schedule(start, station, self._spec.packet_bytes, count - buffer)

    def _schedule(self, run_time: int, station: int, size: int, overflow: int = 0) -> None:
        arrival = _Arrival(run_time, next(self._numbers), station, size, overflow)
        heapq.heappush(self._upcoming, arrival)

    def _draw(self, span: np.ndarray) -> list[tuple[int, int, int]]:
        """Our stations that get packets in the next span: place in the flow, id, and how many."""
        (counts,) = self._traffic.draw(span)
        drawn = ((i, self._stations[i], int(counts[i])) for i in np.flatnonzero(counts).tolist())
        return [each for each in drawn if each[1] in self._senders]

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
        self, station: int, count: int, size: int, frame: int, time: int | None
    ) -> tuple[int, Entry]:
        dropped = Dropped(self._destination(station), count, frame, time, self._flow, size)
        return self._senders[station].id, dropped

    def _expire(self, station: int, frame: int, time: int, arrived_before: float) -> Entries:
        node, replaced = self._senders[station].id, arrived_before == math.inf
        for ticket in self._queue(station).drop_stale(self._flow, arrived_before):
            yield node, Expired(self._destination(station), ticket, frame, time, replaced)
