"""Tells whether the queues were still growing, so that the means depend on the run's length."""

import math

import numpy as np

from dmw.config.schema import Config
from dmw.results.flows import flows_of, is_saturated
from dmw.results.tally import QueueSeries
from sim_backend.ledger.chunks import Chunk

# From the first third of the time to the last, growing queues rise by more than all of these.
LEAST_RISE_PACKETS = 10
LEAST_RISE_SHARE = 0.3  # of their level
CHANCE_RISE = 1.5  # times the square root of the packets delivered, by which arrivals vary


class QueueGrowth:
    """After the warm-up, it judges each stretch of time in which no flow starts or stops."""

    def __init__(self, config: Config) -> None:
        self._config, self._series = config, QueueSeries(None)
        self._changes_s = sorted(
            {time for flow in config.flows for time in (flow.start, flow.stop) if time}
        )
        self._steady_from_s, self._delivered = 0.0, 0
        self._earlier_rise: tuple[float, float] | None = None

    def add(self, chunk: Chunk) -> None:
        pages, packets = chunk.pages, chunk.packets
        if not len(pages):
            return
        elapsed_s = pages["start_s"]
        delivered_s = packets["arrived_s"] + packets["delay_s"]
        while self._changes_s and self._changes_s[0] <= elapsed_s[-1]:
            change_s = self._changes_s.pop(0)
            before, delivered_before = elapsed_s < change_s, delivered_s < change_s
            if chunk.measured:
                self._count(pages[before], int(delivered_before.sum()))
            pages, elapsed_s = pages[~before], elapsed_s[~before]
            delivered_s = delivered_s[~delivered_before]
            self._earlier_rise = self.rise()
            self._steady_from_s, self._series, self._delivered = change_s, QueueSeries(None), 0
        if chunk.measured:
            self._count(pages, len(delivered_s))

    def rise(self) -> tuple[float, float] | None:
        """The mean total queue in the first and the last third of a stretch in which it grew."""
        return self._rise_now() or self._earlier_rise

    def _count(self, pages: np.ndarray, delivered: int) -> None:
        self._series.add(pages["total_queue"])
        self._delivered += delivered

    def _rise_now(self) -> tuple[float, float] | None:
        queues = np.array([queue for _, queue in self._series.points()])
        flows = range(len(flows_of(self._config)))
        if len(queues) < 3 or all(is_saturated(self._config, flow) for flow in flows):
            return None
        first, _, last = (float(third.mean()) for third in np.array_split(queues, 3))
        least = max(
            LEAST_RISE_PACKETS,
            LEAST_RISE_SHARE * (last - self._always_queued()),
            CHANCE_RISE * math.sqrt(self._delivered),
        )
        return (first, last) if last - first > least else None

    def _always_queued(self) -> int:
        """The packets in the buffers of the saturated flows that are on."""
        config, packets = self._config, 0
        for index, flow in enumerate(config.flows):
            on = flow.start <= self._steady_from_s < (flow.stop or math.inf)
            if on and is_saturated(config, index) and not flow.newest_only:
                links = len(flow.stations or range(config.stations)) * (
                    1 + (flow.direction == "both")
                )
                packets += links * config.mac.buffer
        return packets
