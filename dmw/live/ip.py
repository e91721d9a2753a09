"""IPv4 between TUN devices and nodes. Node n has the subnet's address n + 1."""

import os
import select
import threading
from collections.abc import Mapping
from contextlib import suppress
from ipaddress import IPv4Interface, IPv4Network

from dmw.errors import InputError
from dmw.live.mailbox import Endpoint
from mac.radio import ACCESS_POINT
from mac.wire.fragments import MAX_DATAGRAM_BYTES

POLL_S = 0.1  # how soon a failure is noticed
_HEADER_BYTES = 20


class Subnet:
    def __init__(self, text: str, stations: int) -> None:
        try:
            self._network = IPv4Network(text)
        except ValueError as error:
            raise InputError(f"--subnet: {error}; write it like 10.77.0.0/24") from None
        if self._network.num_addresses < stations + 3:
            raise InputError(f"--subnet {text}: too small for {stations + 1} nodes")
        self._stations = stations

    def address(self, node: int) -> IPv4Interface:
        return IPv4Interface((self._network[node + 1], self._network.prefixlen))

    def station_for(self, packet: bytes) -> int | None:
        """The station that an IPv4 packet is addressed to, if any."""
        node = int.from_bytes(packet[16:20]) - int(self._network[1])
        return node if 1 <= node <= self._stations else None


def forward(tuns: Mapping[int, int], endpoints: Mapping[int, Endpoint], subnet: Subnet) -> None:
    """Carry packets until the network fails or is interrupted. `tuns` are descriptors by node."""
    nodes = {descriptor: node for node, descriptor in tuns.items()}
    poller = select.poll()
    for descriptor in nodes:
        poller.register(descriptor, select.POLLIN)
    failures: list[Exception] = []

    def hand_up(node: int) -> None:
        try:
            while True:
                _, packet = endpoints[node].receive()
                if node == ACCESS_POINT and subnet.station_for(packet):
                    _send(endpoints[node], packet, subnet)  # stations reach each other through here
                elif _is_ipv4(packet):
                    os.write(tuns[node], packet)
        except Exception as error:  # such as the network's end
            failures.append(error)

    for node in endpoints:
        threading.Thread(target=hand_up, args=(node,), daemon=True).start()
    while not failures:
        for descriptor, _ in poller.poll(1000 * POLL_S):
            _send(endpoints[nodes[descriptor]], os.read(descriptor, MAX_DATAGRAM_BYTES), subnet)
    raise failures[0]


def _send(endpoint: Endpoint, packet: bytes, subnet: Subnet) -> None:
    to = subnet.station_for(packet) if endpoint.id == ACCESS_POINT else ACCESS_POINT
    if to is not None and _is_ipv4(packet):
        with suppress(TimeoutError):  # a full queue drops, which is how TCP learns its rate
            endpoint.send(packet, to, timeout=0)


def _is_ipv4(packet: bytes) -> bool:
    return len(packet) >= _HEADER_BYTES and packet[0] >> 4 == 4
