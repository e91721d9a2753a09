"""A link's queue under DCF, where packets are acknowledged or given up in any order."""

from collections.abc import Sequence

from mac.common.queues import Backlog, Flow, Packet, PacketQueue


class DcfQueue(PacketQueue):
    """A packet that was taken keeps its place in the buffer until it is released.

    Its ticket names it throughout, because each category numbers its packets by itself.
    """

    def __init__(self, limit: int, flows: Sequence[Flow]) -> None:
        super().__init__(limit, flows=flows)
        self._keeps_order = False
        self._taken = 0

    def has_any(self, flows: Sequence[int]) -> bool:
        if not self.unsent or len(flows) == len(self._flows):
            return self.unsent > 0
        return any(flow in self._lanes and self._lanes[flow].packets for flow in flows)

    def peek(self, flows: Sequence[int]) -> Packet:
        """The next packet of those flows."""
        return self._next_lane(flows).packets[0]

    def take(self, packet: Packet) -> None:
        """The one that `peek` gave."""
        lane = self._lanes[packet.flow]
        self._take(lane)
        self._taken += 1
        lane.numbered, lane.served_at = lane.numbered + 1, self._taken
        self.bytes_sent[packet.flow] += len(packet.payload)

    def release(self, packet: Packet, acknowledged: bool) -> None:
        lane = self._lanes[packet.flow]
        lane.numbered -= 1
        self.removed += 1
        if acknowledged:
            lane.newest_acknowledged = max(lane.newest_acknowledged, packet.arrival)

    def backlog(self, first: Packet) -> Backlog:
        """Of the flow of the packet that goes next."""
        lane = self._lanes[first.flow]
        waiting = len(lane.packets) + lane.numbered
        return Backlog(first.flow, waiting, 0, first.arrival, lane.newest_acknowledged)
