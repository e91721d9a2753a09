"""Ethernet between TAP devices. The access point is a learning switch, a port for each node."""

import time
from collections import OrderedDict
from collections.abc import Callable

from dmw.testbed.live.forwarding import Undeliverable
from mac.radio import ACCESS_POINT

HEADER_BYTES, VLAN_BYTES = 14, 4
MAX_ADDRESSES = 4096  # then the one that has been silent longest is forgotten
AGE_S = 300.0  # as in a Linux bridge


def hardware_address(network: int, node: int) -> str:
    """A locally administered one that outlasts a restart, so the others' ARP caches stay right.

    >>> hardware_address(network=1, node=258)
    '02:77:00:01:01:02'
    """
    return (b"\x02\x77" + network.to_bytes(2) + node.to_bytes(2)).hex(":")


class Switch:
    """Port 0 is the access point's own device. Only one thread at a time may call `ports`."""

    def __init__(self, stations: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._ports, self._clock = range(ACCESS_POINT, stations + 1), clock
        # For each address, its port and when it was last heard there. The latest is last.
        self._table: OrderedDict[bytes, tuple[int, float]] = OrderedDict()

    def check(self, frame: bytes) -> None:
        if len(frame) < HEADER_BYTES or _is_group(frame[6:12]):
            raise Undeliverable(
                "that is no Ethernet frame", "Give --tap on every node, or on none."
            )

    def ports(self, frame: bytes, came_from: int) -> list[int]:
        destination, now = frame[:6], self._clock()
        self._learn(frame[6:12], came_from, now)
        port, heard = self._table.get(destination, (None, 0.0))
        if port is None or now > heard + AGE_S:  # which a broadcast or multicast address always is
            return [port for port in self._ports if port != came_from]
        return [port] if port != came_from else []

    def _learn(self, address: bytes, port: int, now: float) -> None:
        self._table[address] = port, now
        self._table.move_to_end(address)
        if len(self._table) > MAX_ADDRESSES:
            self._table.popitem(last=False)


def _is_group(address: bytes) -> bool:
    return bool(address[0] & 1)
