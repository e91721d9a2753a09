"""The receiver's removal of repeats."""

from collections.abc import Sequence

from mac.common.queues import WINDOW
from mac.wire.frames import NO_SEQUENCE, SEQUENCE_MODULUS


class Inbox:
    """The next sequence number expected from each sender."""

    def __init__(self, expected: dict[int, int] | None = None) -> None:
        self.expected = dict(expected or {})
        self.delivered_bytes = 0

    def next_from(self, source: int) -> int:
        return self.expected.get(source, NO_SEQUENCE)

    def accept(
        self, source: int, sequence: int, packets: Sequence[bytes]
    ) -> list[tuple[int, bytes]]:
        """The packets not seen before, with their sequence numbers."""
        seen = (self.expected.get(source, sequence) - sequence) % SEQUENCE_MODULUS
        if seen > WINDOW:  # the sender restarted
            seen = 0
        self.expected[source] = (sequence + max(seen, len(packets))) % SEQUENCE_MODULUS
        self.delivered_bytes += sum(map(len, packets[seen:]))
        return [((sequence + i) % SEQUENCE_MODULUS, packets[i]) for i in range(seen, len(packets))]
