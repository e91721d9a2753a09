"""One link's weight, from its queue and what its sender remembers."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mac.common.queues import Backlog, PacketQueue
from mac.common.settings import Settings
from mac.scheduling.bidder import Weighed
from mac.scheduling.weights import AVERAGE_FRAMES, MEMORY_SIZE, StationView, averaged


class Prospect(NamedTuple):
    """What the sender knows of its channel and its queue as it contends."""

    time: int
    rate: float
    snr_db: float
    on_their_way: int = 0  # the first so many packets need no repeat, as far as it knows
    network_mean: float = 0.0
    counts_all: bool = False  # whether the packets on their way count in the weight too


class Weigher:
    """Applies the policy's rules `weight` and `remember`, and keeps the averages they see."""

    def __init__(
        self, station: int, downlink: bool, queue: PacketQueue, settings: Settings
    ) -> None:
        self.sent = 0  # packets, in the current frame
        self.downlink = downlink
        self._who, self._queue, self._settings = (station, downlink), queue, settings
        self._frames = 0
        self._memory = self._mean_rate = 0.0
        self._throughputs = [0.0] * len(settings.flows)
        self._bytes_before = list(queue.bytes_sent)
        self._vectors: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(MEMORY_SIZE))

    def begin_frame(self, rate: float) -> None:
        settings = self._settings
        if self._frames:
            self._memory = settings.policy.remember(self._memory, self.sent, settings.parameters)
        self._frames, self.sent = self._frames + 1, 0
        if settings.policy.weighs_view:
            self._mean_rate = averaged(self._mean_rate, rate, self._frames)
            for flow, total in enumerate(self._queue.bytes_sent):
                packets = (total - self._bytes_before[flow]) / settings.packet_bytes
                self._throughputs[flow] = averaged(self._throughputs[flow], packets, AVERAGE_FRAMES)
                self._bytes_before[flow] = total

    def weigh(self, prospect: Prospect, even_if_empty: bool = False) -> Weighed | None:
        """That of the heaviest flow, or None if no packet is waiting."""
        backlogs = self._queue.backlogs(prospect.time, prospect.on_their_way)
        if not backlogs and even_if_empty:
            backlogs = [Backlog(0, 0, 0, prospect.time, prospect.time)]
        weights = (self._weigh_flow(backlog, prospect) for backlog in backlogs)
        return max(weights, key=lambda weighed: weighed.weight, default=None)

    def _weigh_flow(self, backlog: Backlog, prospect: Prospect) -> Weighed:
        settings = self._settings
        policy, rules, p = settings.policy, settings.flows[backlog.flow], settings.parameters
        queue = backlog.waiting + (backlog.on_their_way if prospect.counts_all else 0)
        if not policy.weighs_view:
            return Weighed(
                rules.priority * policy.weight(queue, prospect.rate, self._memory, p), None
            )
        me = StationView(
            *self._who,
            backlog.flow,
            queue,
            delay_s=max(prospect.time - backlog.oldest, 0) / settings.sample_rate,
            deadline_s=rules.deadline / settings.sample_rate,
            priority=rules.priority,
            age_s=max(prospect.time - backlog.newest_sent, 0) / settings.sample_rate,
            snr_db=prospect.snr_db,
            rate=prospect.rate,
            mean_rate=self._mean_rate,
            throughput=self._throughputs[backlog.flow],
            memory=self._vectors[backlog.flow],
            network_mean=prospect.network_mean,
            p=p,
        )
        return Weighed(policy.weight(me), policy.average(me) if policy.average else None)
