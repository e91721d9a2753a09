"""Carries packets between the nodes and their TUN or TAP devices."""

import logging
import os
import select
import threading
from collections import Counter
from collections.abc import Mapping
from typing import Protocol

from dmw.testbed.live.mailbox import Endpoint
from mac.radio import ACCESS_POINT
from mac.wire.fragments import MAX_DATAGRAM_BYTES

POLL_S = 0.1  # how soon a failure is noticed
_log = logging.getLogger(__name__)


class Undeliverable(Exception):
    """Its arguments are the reason and the advice that `Drops.add` takes."""


class Drops:
    """Counts the packets that cannot be carried, and logs each reason once."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[int, str]] = Counter()  # by node and reason
        self._lock = threading.Lock()

    def add(self, node: int, reason: str, advice: str) -> None:
        """`reason` continues "a packet ...". It must not name the packet, or it would repeat."""
        with self._lock:
            self._counts[node, reason] += 1
            is_first = self._counts[node, reason] == 1
        if is_first:
            _log.warning("node %d dropped a packet %s. %s", node, reason, advice)

    def totals(self) -> list[tuple[str, str]]:
        with self._lock:
            counts = sorted(self._counts.items())
        return [(f"node {node}", f"{count:,} {reason}") for (node, reason), count in counts]


class Routing(Protocol):
    """What kind of packets a network carries, and where the access point sends each."""

    def check(self, packet: bytes, /) -> None:
        """Raises Undeliverable for a packet of another kind."""

    def ports(self, packet: bytes, came_from: int, /) -> list[int]:
        """The stations to send it to, and 0 for the access point's own device."""


class Forwarder:
    """`devices` are descriptors by node. A fault of one device costs only that device's packets."""

    def __init__(
        self,
        devices: Mapping[int, int],
        endpoints: Mapping[int, Endpoint],
        routing: Routing,
        drops: Drops,
    ) -> None:
        self._devices, self._endpoints = devices, endpoints
        self._routing, self._drops = routing, drops
        self._routing_lock = threading.Lock()
        self._failures: list[Exception] = []

    def run(self) -> None:
        """Until the network fails or is interrupted."""
        nodes = {descriptor: node for node, descriptor in self._devices.items()}
        poller = select.poll()
        for descriptor in nodes:
            poller.register(descriptor, select.POLLIN)
        for node in self._endpoints:
            threading.Thread(target=self._listen, args=(node,), daemon=True).start()
        while not self._failures:
            for descriptor, _ in poller.poll(1000 * POLL_S):
                try:
                    packet = os.read(descriptor, MAX_DATAGRAM_BYTES)
                except OSError:  # it has been deleted, which the next packet for it will tell
                    poller.unregister(descriptor)
                else:
                    self._carry(nodes[descriptor], packet, came_from=nodes[descriptor])
        raise self._failures[0]

    def _listen(self, node: int) -> None:
        try:
            while True:
                source, packet = self._endpoints[node].receive()
                self._carry(node, packet, came_from=source)
        except Exception as error:  # such as the network's end
            self._failures.append(error)

    def _carry(self, node: int, packet: bytes, came_from: int) -> None:
        """A packet came to `node` from another node, or from its own device."""
        try:
            self._routing.check(packet)
            if node == ACCESS_POINT:
                with self._routing_lock:
                    ports = self._routing.ports(packet, came_from)
            else:
                ports = [ACCESS_POINT if came_from == node else node]
        except Undeliverable as why:
            return self._drops.add(node, *why.args)
        for port in ports:
            if port == node:
                self._hand_up(node, packet)
            else:
                self._send(node, packet, port)

    def _hand_up(self, node: int, packet: bytes) -> None:
        try:
            os.write(self._devices[node], packet)
        except OSError as error:
            advice = f"Is dmw{node} down or deleted? The other nodes go on."
            self._drops.add(node, f"that its device did not take ({error.strerror})", advice)

    def _send(self, node: int, packet: bytes, to: int) -> None:
        try:
            self._endpoints[node].send(packet, to, timeout=0)
        except TimeoutError:
            advice = "That is how TCP learns its rate. If it lasts, that node may be out of reach."
            self._drops.add(node, f"that found the queue to node {to} full", advice)
