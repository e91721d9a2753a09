"""Joins an application, which speaks in datagrams, to a node, which speaks in packets."""

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import Protocol

from mac.common.machine import Machine
from mac.events import Delivered, Event
from mac.wire import fragments
from sim_backend.ledger import entries
from sim_backend.ledger.entries import Offered


class Application(Protocol):
    def outgoing(self) -> tuple[int, bytes] | None:
        """The next (destination, datagram) to send, if one waits. Never blocks."""
        ...

    def incoming(self, source: int, datagram: bytes) -> None: ...


class Port:
    """Call `pump` after each step of the machine, with the events of that step.

    Call `take` from the machine's `feed` too, or a datagram that came since waits a whole period.
    """

    def __init__(self, machine: Machine, application: Application) -> None:
        self._machine = machine
        self._application = application
        self._joiner = fragments.Joiner()
        # Packets beyond the queue's limit, apart for each destination so that none blocks another.
        self._waiting: dict[int, deque[bytes]] = defaultdict(deque)

    def pump(self, events: Iterable[Event]) -> list[Offered]:
        """Hand datagrams up and down. Returns an entry for each packet that it queued."""
        for event in events:
            if isinstance(event, Delivered):
                self.hand_up(event)
        return self.take()

    def hand_up(self, packet: Delivered) -> None:
        """Give the application the datagram that this packet completes, if it does."""
        datagram = self._joiner.add(packet.source, packet.payload)
        if datagram is not None:
            self._application.incoming(packet.source, datagram)

    def take(self) -> list[Offered]:
        """Queue what the application has sent, as far as there is room."""
        while outgoing := self._application.outgoing():
            size = self._machine.settings.packet_bytes
            self._waiting[outgoing[0]] += fragments.split(outgoing[1], size)
        machine, queued = self._machine, []
        for destination, packets in self._waiting.items():
            while packets:
                queue = machine.queue_to(destination)
                entry = entries.offer(queue, destination, packets[0], machine.frame, machine.now)
                if not machine.offer(packets[0], destination):
                    break
                packets.popleft()
                queued.append(entry)
        return queued
