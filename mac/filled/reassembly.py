"""The receiver's side of selective repeat: pieces in any order, packets in order and once."""

from mac.common.queues import WINDOW
from mac.wire.formats import PERIOD_MODULUS, RECEIPT_AGES, Piece, Receipt
from mac.wire.frames import SEQUENCE_MODULUS


class _Packet:
    """A packet of which some pieces have come."""

    def __init__(self) -> None:
        self.payload = bytearray()
        self._have = 0  # bit i is set once byte i has come
        self._length: int | None = None

    def add(self, piece: Piece) -> None:
        end = piece.offset + len(piece.payload)
        self.payload += bytes(max(end - len(self.payload), 0))
        self.payload[piece.offset : end] = piece.payload
        self._have |= (1 << end) - (1 << piece.offset)
        if piece.last:
            self._length = end

    @property
    def whole(self) -> bool:
        return self._length is not None and self._have == (1 << self._length) - 1


class Reassembly:
    """The packets of one sender that are cut, or have overtaken a lost one."""

    def __init__(self) -> None:
        self._packets: dict[int, _Packet] = {}  # by sequence number

    def add(self, first: int, pieces: tuple[Piece, ...], expected: int) -> tuple[int, list[bytes]]:
        """`first` numbers the head of the sender's queue, and `expected` our next packet.

        Returns the packets that can be delivered now, and the number of the first of them.
        """
        delivered = (expected - first) % SEQUENCE_MODULUS
        if expected >= SEQUENCE_MODULUS or delivered > WINDOW:  # a new or restarted sender
            self._packets.clear()
            expected, delivered = first, 0
        for piece in pieces:
            if delivered <= piece.place < WINDOW:
                sequence = (first + piece.place) % SEQUENCE_MODULUS
                self._packets.setdefault(sequence, _Packet()).add(piece)
        ready: list[bytes] = []
        sequence = expected
        while sequence in self._packets and self._packets[sequence].whole:
            ready.append(bytes(self._packets.pop(sequence).payload))
            sequence = (sequence + 1) % SEQUENCE_MODULUS
        return expected, ready


class Arrivals:
    """Which slots of the last periods brought a burst."""

    def __init__(self) -> None:
        self._bits: dict[int, int] = {}  # by period

    def listened(self, period: int) -> None:
        self._bits[period] = self._bits.get(period, 0) | 1

    def arrived(self, period: int, slot: int) -> None:
        self._bits[period] = self._bits.get(period, 0) | 1 << (slot + 1)

    def receipt(self, period: int) -> Receipt:
        """For a burst of that period. It forgets what no later receipt needs."""
        if not self._bits:
            return ()
        by_age = {(period - then) % PERIOD_MODULUS: (then, b) for then, b in self._bits.items()}
        self._bits = dict(pair for age, pair in by_age.items() if age <= RECEIPT_AGES[-1])
        receipt = tuple(by_age[age][1] if age in by_age else 0 for age in RECEIPT_AGES)
        return receipt if any(receipt) else ()
