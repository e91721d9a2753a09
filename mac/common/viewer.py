"""Makes the record that a weight or a contention window is given, and keeps its averages."""

from collections import defaultdict
from typing import NamedTuple, Protocol

import numpy as np

from mac.common.queues import Backlog, Flow, PacketQueue
from mac.scheduling.policy import Parameters
from mac.scheduling.weights import AVERAGE_FRAMES, MEMORY_SIZE, StationView, averaged


class Prospect(NamedTuple):
    """What the sender knows of its channel and its queue as it contends."""

    time: int
    rate: float
    snr_db: float
    on_their_way: int = 0  # the first so many packets need no repeat, as far as it knows
    network_mean: float = 0.0
    counts_all: bool = False  # whether the packets on their way count in the weight too
    retries: int = 0

    def queue(self, backlog: Backlog) -> int:
        return backlog.waiting + (backlog.on_their_way if self.counts_all else 0)


class Viewed(Protocol):
    """What it reads of a network's settings."""

    @property
    def flows(self) -> tuple[Flow, ...]: ...
    @property
    def packet_bytes(self) -> int: ...
    @property
    def sample_rate(self) -> float: ...
    @property
    def parameters(self) -> Parameters: ...


class Viewer:
    """Of one link."""

    def __init__(self, station: int, downlink: bool, queue: PacketQueue, settings: Viewed) -> None:
        self._who, self._queue, self._settings = (station, downlink), queue, settings
        self._frames = 0
        self._mean_rate = 0.0
        self._throughputs = [0.0] * len(settings.flows)
        self._bytes_before = list(queue.bytes_sent)
        self._vectors: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(MEMORY_SIZE))

    def begin_frame(self, rate: float) -> None:
        self._frames += 1
        self._mean_rate = averaged(self._mean_rate, rate, self._frames)
        for flow, total in enumerate(self._queue.bytes_sent):
            packets = (total - self._bytes_before[flow]) / self._settings.packet_bytes
            self._throughputs[flow] = averaged(self._throughputs[flow], packets, AVERAGE_FRAMES)
            self._bytes_before[flow] = total

    def view(self, backlog: Backlog, prospect: Prospect) -> StationView:
        settings = self._settings
        rules = settings.flows[backlog.flow]
        return StationView(
            *self._who,
            backlog.flow,
            prospect.queue(backlog),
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
            p=settings.parameters,
            retries=prospect.retries,
        )
