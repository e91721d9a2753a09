"""Datagrams on their way between the user's threads and a node's."""

import threading
from collections import Counter, deque
from collections.abc import Callable

from dmw.config.schema import Config
from dmw.errors import InputError, RunError
from dmw.testbed.node.monitor import Status, starting
from mac.events import Acknowledged
from mac.radio import ACCESS_POINT
from mac.wire import fragments
from sim_backend.engine import Step


class Mailbox:
    """The node's side: an `Application`, and an observer that counts acknowledgements."""

    def __init__(self, node: int) -> None:
        self.status = starting(node)
        self.changed = threading.Condition()
        self.outbox: deque[tuple[int, bytes]] = deque()
        self.inbox: deque[tuple[int, bytes]] = deque()
        self.unacknowledged: Counter[int] = Counter()  # packets, by destination
        self.closed: str | None = None  # the reason

    def outgoing(self) -> tuple[int, bytes] | None:
        return self.outbox.popleft() if self.outbox else None

    def incoming(self, source: int, datagram: bytes) -> None:
        with self.changed:
            self.inbox.append((source, datagram))
            self.changed.notify_all()

    def watch(self, step: Step) -> None:
        for event in step.machine.events:
            if isinstance(event, Acknowledged):
                with self.changed:
                    self.unacknowledged[event.destination] -= event.packets
                    self.changed.notify_all()

    def take_status(self, status: Status) -> None:
        self.status = status

    def close(self, reason: str) -> None:
        with self.changed:
            self.closed = self.closed or reason
            self.changed.notify_all()


class Endpoint:
    """One node of a running network. Datagrams arrive whole, in order and once.

    Any thread may call it. A wait raises TimeoutError after `timeout` seconds, and RunError if the
    network has stopped. `connect` makes the endpoints.

    Attributes:
        id: The node: 0 for the access point, and from 1 for the stations.

    Examples:
        >>> import dmw
        >>> with dmw.connect("ip", {"backend": "link"}) as network:
        ...     network[0].send(b"down", to=2)
        ...     network[0].flush(timeout=60)
        ...     network[2].receive(timeout=60)
        (0, b'down')
    """

    def __init__(self, node: int, config: Config, mailbox: Mailbox) -> None:
        self.id = node
        self._config = config
        self._box = mailbox

    def send(self, datagram: bytes, to: int = ACCESS_POINT, timeout: float | None = None) -> None:
        """Queue a datagram, and wait only if the queue to that node is full.

        Parameters:
            datagram: Up to 65,535 bytes.
            to: A station's id, from the access point. A station sends only to node 0.
            timeout: Seconds to wait for room, or None for no limit.
        """
        stations = self._config.stations
        if self.id != ACCESS_POINT and to != ACCESS_POINT:
            raise InputError("a station sends to the access point, node 0")
        if self.id == ACCESS_POINT and not 1 <= to <= stations:
            raise InputError(f"the access point sends to a station: give `to`, 1 to {stations}")
        datagram = bytes(memoryview(datagram))
        if len(datagram) > fragments.MAX_DATAGRAM_BYTES:
            raise InputError(f"a datagram has at most {fragments.MAX_DATAGRAM_BYTES:,} bytes")
        packets = len(fragments.split(datagram, self._config.packet_bytes))
        box, buffer = self._box, self._config.mac.buffer
        with box.changed:
            self._wait(lambda: not box.closed and box.unacknowledged[to] < buffer, timeout, "room")
            box.unacknowledged[to] += packets
            box.outbox.append((to, datagram))

    def receive(self, timeout: float | None = None) -> tuple[int, bytes]:
        """Wait for the next (source, datagram). Datagrams stay in memory until they are read."""
        with self._box.changed:
            self._wait(lambda: bool(self._box.inbox), timeout, "datagram")
            return self._box.inbox.popleft()

    def flush(self, timeout: float | None = None) -> None:
        """Wait until everything sent has been acknowledged."""
        with self._box.changed:
            self._wait(lambda: not self._box.unacknowledged.total(), timeout, "acknowledgement")

    def status(self) -> Status:
        """The node's state, SNR, MCS, queue, goodput, loss and late bursts, renewed each second.

        It is a dict with the fields that docs/testbed.md lists. The call never waits.
        """
        return dict(self._box.status)

    def _wait(self, ready: Callable[[], bool], timeout: float | None, what: str) -> None:
        if not self._box.changed.wait_for(lambda: ready() or self._box.closed, timeout):
            raise TimeoutError(f"node {self.id}: no {what} within {timeout:g} s")
        if not ready():
            raise RunError(self._box.closed)
