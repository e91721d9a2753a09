"""DCF's exchanges of frames, in virtual time.

A *process* is a generator that yields the time at which it goes on. Each turn on the air is one.
"""

import heapq
import itertools
import random
from collections import defaultdict
from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

import numpy as np

from mac.common.queues import Packet
from mac.dcf import timing
from mac.dcf.delivery import Flight, Reorderer
from mac.dcf.node import Contender, Link, Node
from mac.dcf.settings import DcfSettings
from mac.dcf.timing import DETECTION, SIFS
from mac.wire.ofdm import burst_samples
from sim_backend.dcf.air import Air, Frame
from sim_backend.dcf.backoffs import NEVER, Backoffs, Nodes
from sim_backend.dcf.usage import Usage

T = TypeVar("T")
Process = Generator[int, None, T]


class Host(NamedTuple):
    """What the network tells its simulation. Packets come with their source and destination."""

    before_turn: Callable[[], None]  # its chance to drop stale packets
    after_exchange: Callable[[Link], None]  # and to fill that link's queue
    deliver: Callable[[int, int, Packet], None]
    lose: Callable[[int, int, Packet], None]


class _Heard(NamedTuple):
    """A frame that has ended."""

    frame: Frame
    arrived: list[bool]  # for each of its parts
    overlapped: bool
    readers: Nodes
    failed: np.ndarray | None


class Network:
    def __init__(self, settings: DcfSettings, air: Air, host: Host, seed: int) -> None:
        self.now = 0
        self.usage = Usage(0)
        self.nodes = [
            Node(node, settings, random.Random(f"node {node} {seed}"))
            for node in range(settings.stations + 1)
        ]
        self._settings, self._air, self._host = settings, air, host
        self._backoffs = Backoffs(settings)
        self._processes: list[tuple[int, int, Process[None]]] = []  # a heap
        self._order = itertools.count()
        self._awake: set[Contender] = set()  # those that count down for a packet, or are sending
        self._sending: set[int] = set()  # nodes
        self._reserved_until = np.zeros(len(self.nodes), np.int64)  # each node's NAV
        # By source, destination and category.
        self._reorderers: dict[tuple[int, int, int], Reorderer] = defaultdict(Reorderer)

    def start(self, process: Process[None], time: int) -> None:
        heapq.heappush(self._processes, (time, next(self._order), process))

    def run_until(self, end: int) -> None:
        """A node decides to send a little before it does, and is deaf to what begins in between."""
        backoffs, processes = self._backoffs, self._processes
        while True:
            wakes_at = processes[0][0] if processes else NEVER
            if wakes_at > backoffs.all_busy_until + SIFS:  # otherwise nobody can send before it
                sends_at, category, node = backoffs.next()
                if sends_at - DETECTION < min(wakes_at, end):
                    backoffs.leave(category, node)
                    self.start(self._turn(self.nodes[node].contenders[category]), sends_at)
                    continue
            if wakes_at >= end:
                break
            self.now, _, process = heapq.heappop(processes)
            if (time := next(process, None)) is not None:
                heapq.heappush(processes, (time, next(self._order), process))
        self.now = end

    def wake(self, node: int, flow: int) -> None:
        """A packet of that flow has joined one of the node's queues."""
        contender = self.nodes[node].contenders[self._settings.category_of[flow]]
        if contender not in self._awake:
            self._awake.add(contender)
            if self._backoffs.must_draw(contender.category, node, self.now):
                self._backoffs.draw(contender.category, node, contender.draw_backoff(self.now))
            self._backoffs.enter(contender.category, node, self.now)

    def sense_foreign(self, until: int) -> None:
        self._backoffs.defer(True, self.now, until)

    def _turn(self, contender: Contender) -> Process[None]:
        node, category = contender.node, contender.category
        self._host.before_turn()
        if node in self._sending:  # its other category came first
            contender.retries += 1
        elif link := contender.next_link():
            self._sending.add(node)
            yield from self._exchanges(contender, link)
            self._sending.remove(node)
        else:  # its packets have expired meanwhile
            self._awake.remove(contender)
            return
        self._backoffs.draw(category, node, contender.draw_backoff(self.now))
        if contender.next_link():
            self._backoffs.enter(category, node, self.now)
        else:
            self._awake.remove(contender)

    def _exchanges(self, contender: Contender, first: Link) -> Process[None]:
        """One, or as many as the category's turn has room for."""
        over_at = self.now + self._settings.categories[contender.category].turn
        link: Link | None = first
        while link:
            began = self.now
            succeeded = yield from self._exchange(contender, link)
            self._host.after_exchange(link)
            contender.end_turn()
            if not succeeded or self.now + SIFS + (self.now - began) > over_at:
                break
            if link := contender.next_link():
                yield self.now + SIFS
                link = contender.next_link()

    def _exchange(self, contender: Contender, link: Link) -> Process[bool]:
        """Data and its acknowledgement, perhaps after an RTS and a CTS.

        As in ns-3, an unanswered RTS widens the window, and is not one of a packet's attempts.
        """
        source, category = contender.node, contender.category
        self.usage.attempts["made"] += 1
        cts = None
        if self._settings.rts:
            cts = yield from self._ask_for_the_air(source, link)
            if not (cts and link.outboxes[category].waits):  # it may have expired meanwhile
                contender.retries += 1
                return False
        mcs = link.rates.choose(self.now)
        flights, sizes = link.fill(category, mcs)
        ack_bytes = timing.BLOCK_ACK_BYTES if len(flights) > 1 else timing.ACK_BYTES
        ack_takes = SIFS + burst_samples(ack_bytes, timing.control_mcs(mcs))
        if cts:
            self._reserve(cts, self.now + SIFS + burst_samples(sum(sizes), mcs) + ack_takes)
            if not cts.arrived[0]:
                contender.retries += 1
                return False
            yield self.now + SIFS
        data = yield from self._send(source, link.destination, mcs, sizes, is_data=True)
        self._reserve(data, self.now + ack_takes)
        reorderer = self._reorderers[source, link.destination, category]
        for flight in itertools.compress(flights, data.arrived):
            for packet in reorderer.take(flight.number, flight.packet):
                self._host.deliver(source, link.destination, packet)
        ack = yield from self._answer(data, link, any(data.arrived), ack_bytes)
        if ack:
            self._reserve(ack, self.now)
        acknowledged = bool(ack and ack.arrived[0])
        arrived = sum(reorderer.has(flight.number) for flight in flights) if acknowledged else 0
        link.rates.learn(mcs, len(flights), arrived)
        return self._settle(contender, link, flights, reorderer.has if acknowledged else None)

    def _ask_for_the_air(self, source: int, link: Link) -> Process[_Heard | None]:
        """Returns the CTS, if one was sent."""
        mcs = link.rts_mcs(self.now)
        rts = yield from self._send(source, link.destination, mcs, [timing.RTS_BYTES])
        is_free = self._reserved_until[link.destination] <= self.now
        self._reserve(rts, self.now + timing.reserved_by_rts(self._settings.slot, mcs))
        cts = yield from self._answer(rts, link, rts.arrived[0] and is_free, timing.CTS_BYTES)
        link.unanswered_rts = 0 if cts and cts.arrived[0] else link.unanswered_rts + 1
        return cts

    def _answer(self, asked: _Heard, link: Link, given: bool, size: int) -> Process[_Heard | None]:
        """The receiver's answer, or else the sender's wait for one."""
        frame, answer = asked.frame, None
        if given:
            yield self.now + SIFS
            mcs = timing.control_mcs(frame.mcs)
            answer = yield from self._send(frame.receiver, frame.sender, mcs, [size])
        else:
            given_up_at = self.now + timing.answer_timeout(self._settings.slot)
            self._backoffs.hold(frame.sender, given_up_at)
            yield given_up_at
        if not (answer and answer.arrived[0]):
            self.usage.attempts["collided" if (answer or asked).overlapped else "faded"] += 1
            return answer
        if link.rates.wants_snr:
            link.rates.take_snrs(self._air.worth_db(frame))
        if self._settings.window:
            link.snr_db = self._air.measured_db(answer.frame)
        return answer

    def _send(
        self, sender: int, receiver: int, mcs: int, sizes: list[int], is_data: bool = False
    ) -> Process[_Heard]:
        frame = self._air.begin(sender, receiver, self.now, mcs, sizes)
        self._backoffs.defer(self._air.sensing(frame), self.now, frame.end)
        usage = self.usage
        samples = usage.cover(frame.start, frame.end)
        yield frame.end
        arrived, overlapped = self._air.end(frame), bool(frame.overlaps)
        usage.add("lost" if not any(arrived) else "data" if is_data else "control", samples)
        return _Heard(frame, arrived, overlapped, *self._air.others(frame))

    def _reserve(self, heard: _Heard, until: int) -> None:
        """Those who read a frame keep quiet for the time that it announces."""
        if until > self.now:
            self._backoffs.extend(heard.readers, until)
            if self._settings.rts and isinstance(heard.readers, np.ndarray):  # it may be hidden
                heard.readers[heard.frame.receiver] = False
                nav = self._reserved_until
                np.maximum(nav, until, out=nav, where=heard.readers)
        if heard.failed is not None:
            self._backoffs.wait_after_error(heard.failed)

    def _settle(
        self,
        contender: Contender,
        link: Link,
        tried: list[Flight],
        has: Callable[[int], bool] | None,
    ) -> bool:
        """The receiver learns at once of a packet that is given up, which takes no air time."""
        given_up = link.outboxes[contender.category].settle(tried, has)
        contender.retries = 0 if has or given_up else contender.retries + 1
        reorderer = self._reorderers[contender.node, link.destination, contender.category]
        for flight in given_up:
            if not reorderer.has(flight.number):  # otherwise only its acknowledgements were lost
                self._host.lose(contender.node, link.destination, flight.packet)
            for packet in reorderer.take(flight.number, None):
                self._host.deliver(contender.node, link.destination, packet)
        return has is not None
