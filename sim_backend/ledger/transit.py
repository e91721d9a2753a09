"""The packets between their queue and their delivery, and the faults that show on the way."""

from functools import cache
from typing import NamedTuple

from mac.common.queues import WINDOW
from mac.radio import ACCESS_POINT
from mac.wire.frames import SEQUENCE_MODULUS
from sim_backend.ledger.entries import Offered, Received


class Link(NamedTuple):
    downlink: bool
    station: int

    @staticmethod
    @cache
    def between(source: int, destination: int) -> "Link":
        return Link(True, destination) if source == ACCESS_POINT else Link(False, source)


class Transit:
    def __init__(self) -> None:
        self.duplicates = self.corrupted = self.out_of_order = self.acknowledged_but_lost = 0
        self.unknown_senders: set[int] = set()  # of packets that arrived and were never offered
        self._packets: dict[tuple[Link, int], Offered] = {}
        self._latest: dict[Link, int] = {}  # the last sequence number delivered

    def add(self, link: Link, packet: Offered) -> None:
        self._packets[link, packet.sequence] = packet

    def number(self, link: Link, ticket: int, sequence: int) -> None:
        if packet := self.remove(link, ticket):
            self.add(link, packet._replace(sequence=sequence))

    def waiting(self) -> list[tuple[Link, Offered]]:
        return [(link, packet) for (link, _), packet in self._packets.items()]

    def is_repeat(self, link: Link, sequence: int) -> bool:
        if (link, sequence) in self._packets or link not in self._latest:
            return False
        repeat = (self._latest[link] - sequence) % SEQUENCE_MODULUS <= WINDOW
        self.duplicates += repeat
        return repeat

    def arrive(self, link: Link, received: Received) -> Offered | None:
        """The packet as it was offered, if that is known."""
        sequence = self._latest[link] = received.sequence
        packet = self.remove(link, sequence)
        if packet is None:
            self.unknown_senders.add(received.source)
            return None
        self.corrupted += packet.crc != received.crc
        self.out_of_order += (link, (sequence - 1) % SEQUENCE_MODULUS) in self._packets
        return packet

    def acknowledge(self, link: Link, first: int, count: int) -> None:
        for sequence in range(first, first + count):
            self.acknowledged_but_lost += (link, sequence % SEQUENCE_MODULUS) in self._packets

    def remove(self, link: Link, sequence: int) -> Offered | None:
        return self._packets.pop((link, sequence), None)

    @property
    def sound(self) -> bool:
        """Whether every packet so far has arrived intact and in order."""
        faults = self.corrupted + self.out_of_order + self.acknowledged_but_lost
        return not (faults or self.unknown_senders)
