"""The receiver's side of selective repeat: pieces in any order, packets in order and once."""

from mac.common.queues import WINDOW
from mac.wire.formats import PERIOD_MODULUS, RECEIPT_AGES, Piece, Receipt
from mac.wire.frames import SEQUENCE_MODULUS


class _Packet:
    """A packet of which some pieces have come."""

    def __init__(self) -> None:
        self._head = b""  # its start, as far as nothing is missing
        self._later: list[Piece] = []  # pieces that have overtaken a lost one
        self._length: int | None = None

    def add(self, piece: Piece) -> bytes | None:
        """The packet, if it is now whole."""
        if piece.last:
            self._length = piece.offset + len(piece.payload)
        waiting, self._later = [*self._later, piece], []
        for each in sorted(waiting, key=lambda each: each.offset):
            if each.offset <= len(self._head):
                self._head += each.payload[len(self._head) - each.offset :]
            elif each not in self._later:
                self._later.append(each)
        return self._head if len(self._head) == self._length else None


class Reassembly:
    """The packets of one sender that are cut, or have overtaken a lost one."""

    def __init__(self) -> None:
        self._packets: dict[int, _Packet] = {}  # by sequence number
        self._whole: dict[int, bytes] = {}

    def add(self, first: int, pieces: tuple[Piece, ...], expected: int) -> tuple[int, list[bytes]]:
        """`first` numbers the head of the sender's queue, and `expected` our next packet.

        Returns the packets that can be delivered now, and the number of the first of them.
        """
        delivered = (expected - first) % SEQUENCE_MODULUS
        if expected >= SEQUENCE_MODULUS or delivered > WINDOW:  # a new or restarted sender
            self._packets.clear()
            self._whole.clear()
            expected, delivered = first, 0
        for piece in pieces:
            if delivered <= piece.place < WINDOW:
                self._add((first + piece.place) % SEQUENCE_MODULUS, piece)
        ready: list[bytes] = []
        sequence = expected
        while sequence in self._whole:
            ready.append(self._whole.pop(sequence))
            self._packets.pop(sequence, None)
            sequence = (sequence + 1) % SEQUENCE_MODULUS
        return expected, ready

    def _add(self, sequence: int, piece: Piece) -> None:
        if piece.last and not piece.offset:
            self._whole[sequence] = piece.payload
            return
        if sequence not in self._packets:
            self._packets[sequence] = _Packet()
        if (payload := self._packets[sequence].add(piece)) is not None:
            self._whole[sequence] = payload


class Arrivals:
    """Which slots of the last periods brought a burst."""

    def __init__(self) -> None:
        self._bits: dict[int, int] = {}  # by period

    def listened(self, period: int) -> None:
        self._bits[period] = self._bits.get(period, 0) | 1

    def missed(self, period: int) -> None:
        """Take back `listened`: samples were lost, so an empty slot says nothing of the channel."""
        self._bits[period] = self._bits.get(period, 0) & ~1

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
