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
from sim_backend.dcf.backoffs import NEVER, Backoffs
from sim_backend.dcf.usage import Usage

T = TypeVar("T")
Process = Generator[int, None, T]


class Host(NamedTuple):
    """What the network tells its simulation. Packets come with their source and destination."""

    before_turn: Callable[[], None]  # its chance to drop stale packets
    before_data: Callable[[Link, int, int], None]  # to fill a frame of that category and MCS
    after_exchange: Callable[[Link], None]  # and to fill that link's queue
    deliver: Callable[[int, int, Packet], None]
    lose: Callable[[int, int, Packet], None]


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
            contender.count_failure()
        elif link := contender.next_link():
            self._sending.add(node)
            began, succeeded = self.now, (yield from self._exchange(contender, link))
            contender.end_turn()
            if succeeded and self._settings.categories[category].turn:
                yield from self._go_on(contender, began)
            self._sending.remove(node)
        else:  # its packets have expired meanwhile
            self._awake.remove(contender)
            return
        self._backoffs.draw(category, node, contender.draw_backoff(self.now))
        if contender.next_link():
            self._backoffs.enter(category, node, self.now)
        else:
            self._awake.remove(contender)

    def _go_on(self, contender: Contender, began: int) -> Process[None]:
        """After a first exchange: more, while the turn has room for one as long as the last."""
        over_at, succeeded = began + self._settings.categories[contender.category].turn, True
        while succeeded and contender.next_link() and 2 * self.now + SIFS - began <= over_at:
            began = self.now + SIFS
            yield began
            if not (link := contender.next_link()):
                break
            succeeded = yield from self._exchange(contender, link)
            contender.end_turn()

    def _exchange(self, contender: Contender, link: Link) -> Process[bool]:
        """Data and its acknowledgement, perhaps after an RTS and a CTS."""
        source, category = contender.node, contender.category
        asks = self._settings.rts or link.rates.wants_rts
        cts = (yield from self._ask_for_the_air(source, link)) if asks else None
        mcs, outbox = link.rates.choose(self.now), link.outboxes[category]
        if asks and not (cts and cts.arrived[0] and outbox.waits):
            if cts:  # the others keep quiet for about what was asked
                alone = burst_samples(self._settings.packet_bytes, mcs)
                self._reserve(cts, self.now + SIFS + max(self._settings.aggregate, alone))
            self._end_attempt(contender, link, False, outbox.count_failed_rts())
            return False
        self._host.before_data(link, category, mcs)
        flights, sizes = link.fill(category, mcs)
        ack_bytes = timing.BLOCK_ACK_BYTES if len(flights) > 1 else timing.ACK_BYTES
        ack_takes = SIFS + burst_samples(ack_bytes, timing.control_mcs(mcs))
        if cts:
            self._reserve(cts, self.now + SIFS + burst_samples(sum(sizes), mcs) + ack_takes)
            yield self.now + SIFS
        data = yield from self._send(source, link.destination, mcs, sizes, "data")
        self._reserve(data, self.now + ack_takes)
        reorderer = self._reorderers[source, link.destination, category]
        for flight in itertools.compress(flights, data.arrived):
            for packet in reorderer.take(flight.number, flight.packet):
                self._host.deliver(source, link.destination, packet)
        ack = yield from self._answer(data, link, True in data.arrived, ack_bytes)
        if ack:
            self._reserve(ack, self.now)
        acknowledged = ack is not None and ack.arrived[0]
        self.usage.attempts["succeeded"] += acknowledged
        link.rates.learn(mcs, len(flights), sum(data.arrived) if acknowledged else 0)
        given_up = outbox.settle(flights, reorderer.has if acknowledged else None)
        self._end_attempt(contender, link, acknowledged, given_up)
        return acknowledged

    def _ask_for_the_air(self, source: int, link: Link) -> Process[Frame | None]:
        """Returns the CTS, if one was sent."""
        mcs = link.rates.choose_for_rts(self.now)
        rts = yield from self._send(source, link.destination, mcs, [timing.RTS_BYTES])
        is_free = self._reserved_until[link.destination] <= self.now
        self._reserve(rts, self.now + timing.reserved_by_rts(self._settings.slot, mcs))
        cts = yield from self._answer(rts, link, rts.arrived[0] and is_free, timing.CTS_BYTES)
        link.rates.learn_from_rts(answered=cts is not None and cts.arrived[0])
        return cts

    def _answer(self, frame: Frame, link: Link, given: bool, size: int) -> Process[Frame | None]:
        """The receiver's answer, or else the sender's wait for one."""
        answer = None
        if given:
            yield self.now + SIFS
            mcs = timing.control_mcs(frame.mcs)
            answer = yield from self._send(frame.receiver, frame.sender, mcs, [size])
        else:
            given_up_at = self.now + timing.answer_timeout(self._settings.slot)
            self._backoffs.hold(frame.sender, given_up_at)
            yield given_up_at
        if not (answer and answer.arrived[0]):
            lost = answer or frame
            collided = lost.overlapped and self._air.is_strong(lost)
            self.usage.attempts["collided" if collided else "faded"] += 1
            return answer
        if link.rates.wants_snr:
            link.rates.take_snrs(self._air.worth_db(frame))
        if self._settings.window:
            link.snr_db = self._air.measured_db(answer)
        return answer

    def _send(
        self, sender: int, receiver: int, mcs: int, sizes: list[int], part: str = "control"
    ) -> Process[Frame]:
        frame = self._air.begin(sender, receiver, self.now, mcs, sizes)
        self._backoffs.defer(frame.sensed_by, self.now, frame.end)
        usage = self.usage
        samples = usage.cover(frame.start, frame.end)
        yield frame.end
        self._air.end(frame)
        usage.samples[part if True in frame.arrived else "lost"] += samples
        return frame

    def _reserve(self, frame: Frame, until: int) -> None:
        """Those who read a frame keep quiet for the time that it announces."""
        if until > self.now:
            self._backoffs.extend(frame.readers, until)
            if self._settings.rts and isinstance(frame.readers, np.ndarray):  # it may be hidden
                frame.readers[frame.receiver] = False
                nav = self._reserved_until
                np.maximum(nav, until, out=nav, where=frame.readers)
        if frame.failed is not None:
            self._backoffs.wait_after_error(frame.failed)

    def _end_attempt(
        self, contender: Contender, link: Link, succeeded: bool, given_up: list[Flight]
    ) -> None:
        """Set the window, and tell of the packets that were given up, which takes no air time."""
        if succeeded or given_up:
            contender.retries = 0
        else:
            contender.count_failure()
        for flight in given_up:
            reorderer = self._reorderers[contender.node, link.destination, contender.category]
            if not reorderer.has(flight.number):  # otherwise only its acknowledgements were lost
                self._host.lose(contender.node, link.destination, flight.packet)
            for packet in reorderer.take(flight.number, None):
                self._host.deliver(contender.node, link.destination, packet)
        if succeeded or given_up:
            self._host.after_exchange(link)
