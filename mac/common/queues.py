"""The sender's finite queue, with a lane for each flow."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from mac.wire.frames import NO_SEQUENCE, SEQUENCE_MODULUS

# A sender has at most this many packets on their way, so it is never further behind its receiver.
WINDOW = 2048


@dataclass
class Tally:
    """A link's totals since its sender was made, for the host to show. They decide nothing."""

    acknowledged_bytes: int = 0
    bursts: int = 0  # of data, that were confirmed or will be repeated
    lost_bursts: int = 0
    mcs: int | None = None  # of the last of those

    def add_burst(self, mcs: int, arrived: bool) -> None:
        self.bursts += 1
        self.lost_bursts += not arrived
        self.mcs = mcs


class Flow(NamedTuple):
    """How a queue treats the packets of one flow."""

    priority: float = 1.0
    deadline: float = math.inf  # in samples from a packet's arrival
    newest_only: bool = False


ONE_FLOW = (Flow(),)


class Backlog(NamedTuple):
    """One flow's packets in a queue."""

    flow: int
    waiting: int  # that are not on their way
    on_their_way: int
    oldest: int  # the arrival time of the first that is waiting
    newest_sent: int  # and of the last that has arrived or is on its way


@dataclass(slots=True)
class Packet:
    """A packet in a queue. Its ticket names it until it has a sequence number."""

    payload: bytes
    flow: int
    arrival: int
    counts_at_once: bool  # towards the weight; otherwise only once its arrival time has passed
    ticket: int


@dataclass
class _Lane:
    """One flow's packets that have never been sent."""

    newest_sent: int
    newest_acknowledged: int
    packets: deque[Packet] = field(default_factory=deque)
    numbered: int = 0  # of its packets that have left the lane and are not acknowledged
    served_at: int = -1


class PacketQueue:
    """One link's packets. They leave only when acknowledged, and a full flow refuses new ones.

    A packet gets its sequence number when it is first sent, so one flow can overtake another.
    `sequence` is that of the first. A node starts from a random one, so that its peer can tell a
    restart from a retransmission. Until a flow has sent a packet, its age counts from `began`.
    """

    def __init__(
        self, limit: int, sequence: int = 0, flows: Sequence[Flow] = ONE_FLOW, began: int = 0
    ) -> None:
        self.limit = limit  # for each flow
        self.sequence = sequence
        self.removed = 0  # packets, since it was made
        self.unsent = self.unsent_bytes = 0
        self.latest_arrival: int | None = None
        self.bytes_sent = [0] * len(flows)  # by flow, without repeats
        self.numbered: list[tuple[int, int]] = []  # tickets and their numbers, for the node to tell
        self.tally = Tally()
        self._flows = tuple(flows)
        self._keeps_order = self._flows == ONE_FLOW
        self._lanes: dict[int, _Lane] = {}
        self._sent: deque[Packet] = deque()
        self._offers = sequence
        self._began = began

    def __len__(self) -> int:
        return len(self._sent) + self.unsent

    @property
    def sent(self) -> int:
        """Packets that have a sequence number and no acknowledgement."""
        return len(self._sent)

    @property
    def next_ticket(self) -> int:
        """Names the next packet to be offered: its sequence number, if that is sure already.

        Otherwise the ticket is negative, and `numbered` will tell the number.
        """
        if self._keeps_order:
            return (self.sequence + len(self._sent) + self.unsent) % SEQUENCE_MODULUS
        return -1 - self._offers

    def room(self, flow: int = 0) -> int:
        lane = self._lanes.get(flow)
        return self.limit - (len(lane.packets) + lane.numbered if lane else 0)

    def offer(self, payload: bytes, time: int | None = None, flow: int = 0, now: int = 0) -> bool:
        """A packet arrives at `time`, or without one `now`."""
        if self.room(flow) <= 0:
            return False
        self.latest_arrival = arrival = now if time is None else time
        if flow not in self._lanes:
            self._lanes[flow] = _Lane(self._began, self._began)
        packet = Packet(payload, flow, arrival, time is None, self.next_ticket)
        self._lanes[flow].packets.append(packet)
        self._offers += 1
        self.unsent, self.unsent_bytes = self.unsent + 1, self.unsent_bytes + len(payload)
        return True

    def drop_stale(self, flow: int, arrived_before: float) -> list[int]:
        """Drop a flow's older packets, unless they have been sent. Returns their tickets."""
        lane, tickets = self._lanes.get(flow), []
        while lane and lane.packets and lane.packets[0].arrival < arrived_before:
            tickets.append(self._take(lane).ticket)
        return tickets

    def arrived_before(self, time: int) -> int:
        return len(self._sent) + sum(_count_before(lane, time) for lane in self._lanes.values())

    def backlogs(self, time: int, on_their_way: int) -> list[Backlog]:
        """The flows with packets waiting at `time`, when the first so many need no repeat."""
        backlogs = []
        repeats = (
            [*islice(self._sent, on_their_way, None)] if on_their_way < len(self._sent) else []
        )
        for flow, lane in self._lanes.items():
            again = [p for p in repeats if p.flow == flow] if repeats else repeats
            if waiting := len(again) + _count_before(lane, time):
                # A packet that was begun must still go, but it is the one behind it that matters.
                superseded = self._flows[flow].newest_only and waiting > len(again)
                oldest = (lane.packets if superseded or not again else again)[0].arrival
                newest = lane.newest_acknowledged if again else lane.newest_sent
                backlogs.append(Backlog(flow, waiting, lane.numbered - len(again), oldest, newest))
        return backlogs

    def send(self, count: int) -> tuple[bytes, ...]:
        """The first packets, at most `count`. They stay queued."""
        return tuple(self.send_one(place) for place in range(min(count, len(self))))

    def send_one(self, place: int) -> bytes:
        """The packet at a place in the queue, from 0. It stays queued."""
        while place >= len(self._sent):
            self.send_next()
        return self._sent[place].payload

    def send_next(self) -> bytes:
        """The first packet that has never been sent. It gets its number, and stays queued."""
        lane = self._next_lane()
        packet = self._take(lane)
        if packet.ticket < 0:
            self.numbered.append((packet.ticket, (self.sequence + self.sent) % SEQUENCE_MODULUS))
        lane.numbered, lane.newest_sent = lane.numbered + 1, packet.arrival
        lane.served_at = self.removed + len(self._sent)
        self.bytes_sent[packet.flow] += len(packet.payload)
        self._sent.append(packet)
        return packet.payload

    def next_is_replaceable(self, over: int) -> bool:
        """Whether the next new packet has over so many bytes, and a newer one would replace it."""
        if not self.unsent:
            return False
        packet = self._next_lane().packets[0]
        return self._flows[packet.flow].newest_only and len(packet.payload) > over

    def covered_by(self, expected: int) -> int:
        """The packets before `expected`. A number beyond those that were sent covers none."""
        count = (expected - self.sequence) % SEQUENCE_MODULUS
        return 0 if expected == NO_SEQUENCE or count > len(self._sent) else count

    def acknowledge(self, expected: int) -> int:
        """Remove the packets that `expected` covers, and count them."""
        count = self.covered_by(expected)
        for _ in range(count):
            packet = self._sent.popleft()
            lane = self._lanes[packet.flow]
            lane.numbered, lane.newest_acknowledged = lane.numbered - 1, packet.arrival
            self.tally.acknowledged_bytes += len(packet.payload)
        self.removed += count
        self.sequence = (self.sequence + count) % SEQUENCE_MODULUS
        return count

    def shift_times(self, samples: int) -> None:
        """The radio's clock has started anew, and reads so much more."""
        self._began += samples
        self.latest_arrival = None
        for lane in self._lanes.values():
            lane.newest_sent += samples
            lane.newest_acknowledged += samples
        for packets in (self._sent, *(lane.packets for lane in self._lanes.values())):
            for packet in packets:
                packet.arrival += samples

    def _next_lane(self, among: Sequence[int] | None = None) -> _Lane:
        """That of the highest priority, then the nearest deadline, and otherwise in turn."""
        if len(self._flows) == 1:
            return self._lanes[0]

        def order(flow: int) -> tuple[float, float, int]:
            rules, lane = self._flows[flow], self._lanes[flow]
            return -rules.priority, lane.packets[0].arrival + rules.deadline, lane.served_at

        waiting = (flow for flow, lane in self._lanes.items() if lane.packets)
        return self._lanes[min((f for f in waiting if among is None or f in among), key=order)]

    def _take(self, lane: _Lane) -> Packet:
        packet = lane.packets.popleft()
        self.unsent, self.unsent_bytes = self.unsent - 1, self.unsent_bytes - len(packet.payload)
        return packet


def _count_before(lane: _Lane, time: int) -> int:
    count = len(lane.packets)
    for packet in reversed(lane.packets):
        if packet.counts_at_once or packet.arrival < time:
            break
        count -= 1
    return count
