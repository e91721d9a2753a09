"""IPv4 between TUN devices and nodes. Node n has the subnet's address n + 1."""

from ipaddress import IPv4Interface, IPv4Network

from dmw.errors import InputError
from dmw.testbed.live.forwarding import Undeliverable
from mac.radio import ACCESS_POINT

_HEADER_BYTES = 20


class Subnet:
    def __init__(self, text: str, stations: int) -> None:
        if text.lower() == "none":
            raise InputError("--subnet none needs --tap, because IP packets go by their addresses")
        try:
            self._network = IPv4Network(text)
        except ValueError as error:
            raise InputError(f"--subnet: {error}; write it like 10.77.0.0/24") from None
        if self._network.num_addresses < stations + 3:
            raise InputError(f"--subnet {text}: too small for {stations + 1} nodes")
        self._stations = stations

    def address(self, node: int) -> IPv4Interface:
        return IPv4Interface((self._network[node + 1], self._network.prefixlen))

    def check(self, packet: bytes) -> None:
        if len(packet) < _HEADER_BYTES or packet[0] >> 4 != 4:
            raise Undeliverable("that is not IPv4", "With --tap on every node, any protocol works.")

    def ports(self, packet: bytes, came_from: int) -> list[int]:
        """Stations reach each other through the access point, whose kernel gets all the rest."""
        node = int.from_bytes(packet[16:20]) - int(self._network[1])
        if 1 <= node <= self._stations:
            return [node]
        if came_from != ACCESS_POINT:
            return [ACCESS_POINT]
        raise Undeliverable(
            "for an address that is no station's",
            "Broadcast, multicast and networks behind a station need --tap.",
        )
