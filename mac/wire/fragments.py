"""Datagrams longer than a packet. Packets arrive in order, so two flags are enough to join them."""

MAX_DATAGRAM_BYTES = 65_535
FIRST, LAST = 1, 2


def split(datagram: bytes, packet_bytes: int) -> list[bytes]:
    """
    >>> split(b"abc", 3)
    [b'\\x01ab', b'\\x02c']
    """
    size = packet_bytes - 1
    starts = range(0, max(len(datagram), 1), size)
    return [
        bytes([FIRST * (at == 0) | LAST * (at == starts[-1])]) + datagram[at : at + size]
        for at in starts
    ]


class Joiner:
    """Drops a datagram whose sender or receiver restarted in the middle of it."""

    def __init__(self) -> None:
        self._partial: dict[int, bytearray] = {}

    def add(self, source: int, packet: bytes) -> bytes | None:
        """The datagram that this packet completes, if any."""
        flags = packet[0] if packet else 0
        if flags & FIRST:
            self._partial[source] = bytearray()
        if source not in self._partial:
            return None
        self._partial[source] += packet[1:]
        if len(self._partial[source]) > MAX_DATAGRAM_BYTES:
            del self._partial[source]
            return None
        return bytes(self._partial.pop(source)) if flags & LAST else None
