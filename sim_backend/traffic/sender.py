"""What traffic needs of a node. A state machine has it, and so has a node under DCF."""

from typing import Protocol

from mac.common.queues import Flow, PacketQueue


class Network(Protocol):
    @property
    def stations(self) -> int: ...
    @property
    def flows(self) -> tuple[Flow, ...]: ...
    @property
    def buffer(self) -> int: ...
    @property
    def packet_bytes(self) -> int: ...
    @property
    def lead(self) -> int:
        """How long before it sends the access point must have a packet."""


class Sender(Protocol):
    id: int

    @property
    def settings(self) -> Network: ...
    def queue_to(self, destination: int) -> PacketQueue: ...
    def offer(self, payload: bytes, destination: int, time: int | None, flow: int) -> bool: ...
