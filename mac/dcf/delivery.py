"""The two ends of one category of a link: repeats and attempts, and delivery in order and once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mac.common.queues import Packet
from mac.dcf.queue import DcfQueue
from mac.dcf.timing import DATA_OVERHEAD_BYTES, subframe_bytes

BLOCK = 64  # a block acknowledgement covers so many consecutive numbers


@dataclass(slots=True)
class Flight:
    """A packet that has a number, and no acknowledgement yet."""

    packet: Packet
    number: int
    failures: int = 0


class Outbox:
    """The sender's end. It gives a packet up after so many `attempts`."""

    def __init__(self, queue: DcfQueue, flows: Sequence[int], attempts: float) -> None:
        self.flights: list[Flight] = []
        self._queue, self._flows, self._attempts = queue, flows, attempts
        self._next_number = 0
        # Failed RTS of packets that have no number yet, and so may still expire. By flow: the
        # packet's ticket and the count.
        self._failed_rts: dict[int, tuple[int, int]] = {}

    @property
    def waits(self) -> bool:
        return bool(self.flights) or self._queue.has_any(self._flows)

    @property
    def first(self) -> Packet:
        return self.flights[0].packet if self.flights else self._queue.peek(self._flows)

    def single(self) -> tuple[list[Flight], list[int]]:
        """The first packet, and the bytes of a frame for it alone."""
        flight = self.flights[0] if self.flights else self._number(self.first)
        return [flight], [len(flight.packet.payload) + DATA_OVERHEAD_BYTES]

    def aggregate(self, most_bytes: int) -> tuple[list[Flight], list[int]]:
        """As many as fit, and at least one, with the bytes of each. Repeats go first."""
        sizes: list[int] = []
        while (packet := self._packet_at(len(sizes))) is not None:
            most_bytes -= (size := subframe_bytes(len(packet.payload)))
            if most_bytes < 0 and sizes:
                break
            if len(sizes) == len(self.flights):
                self._number(packet)
            sizes.append(size)
        return self.flights[: len(sizes)], sizes

    def settle(self, tried: list[Flight], has: Callable[[int], bool] | None) -> list[Flight]:
        """`has` is the acknowledgement of those flights, if one came. Returns those given up."""
        again, given_up = [], []
        for flight in tried:
            if has and has(flight.number):
                self._queue.release(flight.packet, acknowledged=True)
                continue
            flight.failures += 1
            if flight.failures < self._attempts:
                again.append(flight)
            else:
                self._queue.release(flight.packet, acknowledged=False)
                given_up.append(flight)
        self.flights[: len(tried)] = again
        return given_up

    def count_failed_rts(self) -> list[Flight]:
        """Count an attempt of the first packet. Returns it if it is given up."""
        if not self.waits:  # it has expired meanwhile
            return []
        if not self.flights:
            packet = self.first
            failures = self._failures_before_sending(packet) + 1
            if failures < self._attempts:
                self._failed_rts[packet.flow] = packet.ticket, failures
                return []
            self._number(packet)
        return self.settle(self.flights[:1], None)

    def _failures_before_sending(self, packet: Packet) -> int:
        ticket, failures = self._failed_rts.get(packet.flow, (None, 0))
        return failures if ticket == packet.ticket else 0

    def _packet_at(self, place: int) -> Packet | None:
        if place < len(self.flights):
            return self.flights[place].packet
        in_block = not self.flights or self._next_number < self.flights[0].number + BLOCK
        has_more = in_block and self._queue.has_any(self._flows)
        return self._queue.peek(self._flows) if has_more else None

    def _number(self, packet: Packet) -> Flight:
        self._queue.take(packet)
        failures = self._failures_before_sending(packet)
        self.flights.append(Flight(packet, self._next_number, failures))
        self._next_number += 1
        return self.flights[-1]


class Reorderer:
    """Holds a packet back until those before it have come, or have been given up."""

    def __init__(self) -> None:
        self._expected = 0
        self._held: dict[int, Packet | None] = {}

    def has(self, number: int) -> bool:
        return number < self._expected or number in self._held

    def take(self, number: int, packet: Packet | None) -> list[Packet]:
        """None stands for a packet that will never come. Returns those to deliver."""
        if not self.has(number):
            self._held[number] = packet
        ready = []
        while self._expected in self._held:
            ready.append(self._held.pop(self._expected))
            self._expected += 1
        return [packet for packet in ready if packet]
