"""The sender's side of selective repeat: which bytes are on their way, and which must go again.

Receipts say which bursts arrived, so that only the others are repeated. But a packet leaves the
queue only on an acknowledgement, because a receiver that restarts forgets what it held back.
"""

from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from mac.common.queues import WINDOW, PacketQueue
from mac.filled.adaptation import Choice
from mac.wire.formats import PERIOD_MODULUS, PIECE_BYTES, RECEIPT_AGES, Piece, Receipt

_RECEIPT_DELAY = 2  # periods from writing a receipt to reading it, at most


class _Span(NamedTuple):
    """Bytes `start` to `end` of a packet. Packets count from the first that the queue ever held."""

    packet: int
    start: int
    end: int


@dataclass
class Flight:
    """A burst whose fate is not known yet."""

    period: int
    slot: int
    choice: Choice
    spans: list[_Span]
    arrived: bool | None = None  # stays None if the loss says nothing of the channel
    late: bool = False

    def age(self, period: int) -> int:
        """In periods. It is negative for a receipt that was written before this burst."""
        return (period - self.period + _RECEIPT_DELAY) % PERIOD_MODULUS - _RECEIPT_DELAY


class Window:
    """Cuts a queue's packets into pieces, and follows each until it has arrived."""

    def __init__(self, queue: PacketQueue) -> None:
        self.queue = queue
        self.flights: list[Flight] = []
        self._due: list[_Span] = []  # in order: what was lost, and the rest of the last packet

    @property
    def waiting_bytes(self) -> int:
        """What is still to be sent, with a header for each piece."""
        waiting = sum([end - start + PIECE_BYTES for _, start, end in self._due])
        if fresh := self._fresh_packets:
            waiting += self.queue.unsent_bytes * fresh // self.queue.unsent + PIECE_BYTES * fresh
        return waiting

    @property
    def waits(self) -> bool:
        return bool(self._due or self._fresh_packets)

    @property
    def unacknowledged(self) -> bool:
        return self.queue.sent > 0

    @property
    def on_their_way(self) -> int:
        """The packets before the first of which some is still to be sent."""
        return self._due[0].packet - self.queue.removed if self._due else self.queue.sent

    def fill(
        self, room_bytes: int, period: int, slot: int, choice: Choice, polled: bool = False
    ) -> tuple[Piece, ...]:
        """The pieces for one burst, oldest first.

        A link that is only `polled` may wait long for more air. It does not begin a packet that
        would go stale meanwhile, because a packet that was begun can no longer be replaced.
        """
        queue, pieces, spans = self.queue, [], []
        while room_bytes > PIECE_BYTES:
            room_bytes -= PIECE_BYTES
            if self._due:
                packet, start, end = self._due.pop(0)
                payload = queue.send_one(packet - queue.removed)
            elif self._fresh_packets and not (polled and queue.next_is_replaceable(room_bytes)):
                packet, payload = queue.removed + queue.sent, queue.send_next()
                start, end = 0, len(payload)
            else:
                break
            cut = min(end, start + room_bytes)
            if cut < end:
                self._due.insert(0, _Span(packet, cut, end))
            place = packet - queue.removed
            pieces.append(Piece(place, start, cut == len(payload), payload[start:cut]))
            spans.append(_Span(packet, start, cut))
            room_bytes -= cut - start
        if spans:
            self.flights.append(Flight(period, slot, choice, spans))
        return tuple(pieces)

    def take_receipt(self, period: int, receipt: Receipt) -> list[Flight]:
        """Returns the flights that have ended. Those too old for the receipt count as lost."""
        by_age = dict(zip(RECEIPT_AGES, receipt, strict=False))
        ended = self._end_flights(period, RECEIPT_AGES[0])
        lost: list[_Span] = []
        for flight in ended:
            bits = by_age.get(flight.age(period), 0)
            if bits >> (flight.slot + 1) & 1:
                flight.arrived = True
            else:
                flight.arrived = False if bits & 1 and not flight.late else None
                lost += flight.spans
        if lost:
            self._repeat(lost)
        return ended

    def give_up(self, period: int, age: int) -> list[Flight]:
        """Repeat the flights of this age or more, for which no receipt came."""
        ended = self._end_flights(period, age)
        for flight in ended:
            self._repeat(flight.spans)
        return ended

    def take_back(self, period: int) -> None:
        """Repeat the flights of the latest period, which cannot have arrived."""
        while self.flights and self.flights[-1].period == period:
            self._repeat(self.flights.pop().spans)

    def acknowledged(self) -> None:
        """Call after an acknowledgement that is no older than the last receipt."""
        self._repeat([])
        head = self.queue.removed
        open_spans = (span for flight in self.flights for span in flight.spans)
        if self.unacknowledged and all(span.packet != head for span in (*self._due, *open_spans)):
            # All of it has arrived, and yet it is not acknowledged: the receiver has forgotten.
            lengths = (len(self.queue.send_one(place)) for place in range(self.queue.sent))
            self._due = [_Span(head + place, 0, end) for place, end in enumerate(lengths)]
            for flight in self.flights:
                flight.spans = []

    @property
    def _fresh_packets(self) -> int:
        return min(self.queue.unsent, WINDOW - self.queue.sent)

    def _end_flights(self, period: int, age: int) -> list[Flight]:
        """The flights are in order of time."""
        ended = list(takewhile(lambda flight: flight.age(period) >= age, self.flights))
        del self.flights[: len(ended)]
        return ended

    def _repeat(self, spans: list[_Span]) -> None:
        """Add to what is due. Neighbours join, and what has been acknowledged meanwhile goes."""
        due: list[_Span] = []
        for span in sorted(self._due + spans):
            if due and due[-1].packet == span.packet and due[-1].end >= span.start:
                due[-1] = due[-1]._replace(end=max(due[-1].end, span.end))
            elif span.packet >= self.queue.removed:
                due.append(span)
        self._due = due
