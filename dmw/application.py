"""Joins an application, which speaks in datagrams, to a node, which speaks in packets."""

from collections.abc import Iterable
from typing import Protocol

from mac import fragments
from mac.events import Delivered, Event
from mac.machine import Machine


class Application(Protocol):
    def outgoing(self) -> tuple[int, bytes] | None:
        """The next (destination, datagram) to send, if one waits. Never blocks."""
        ...

    def incoming(self, source: int, datagram: bytes) -> None: ...


class Port:
    """Call `pump` after each step of the machine, with the events of that step."""

    def __init__(self, machine: Machine, application: Application) -> None:
        self._machine = machine
        self._application = application
        self._joiner = fragments.Joiner()
        self._waiting: tuple[int, list[bytes]] = (0, [])

    def pump(self, events: Iterable[Event]) -> list[tuple[int, bytes]]:
        """Hand datagrams up and down. Returns the (destination, packet) pairs that it queued."""
        for event in events:
            if isinstance(event, Delivered):
                datagram = self._joiner.add(event.source, event.payload)
                if datagram is not None:
                    self._application.incoming(event.source, datagram)
        queued = []
        while self._waiting[1] or self._take():
            destination, packets = self._waiting
            if not self._machine.offer(packets[0], destination):
                break  # the application holds the rest until there is room
            queued.append((destination, packets.pop(0)))
        return queued

    def _take(self) -> bool:
        if outgoing := self._application.outgoing():
            size = self._machine.settings.packet_bytes
            self._waiting = outgoing[0], fragments.split(outgoing[1], size)
        return outgoing is not None
