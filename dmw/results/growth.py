"""Tells whether the queues were still growing, so that the means depend on the run's length."""

import math
from typing import NamedTuple

import numpy as np

from dmw.config.methods import setup_of
from dmw.config.schema import Config
from dmw.results.flows import flows_of, is_saturated
from dmw.results.tally import QueueSeries
from sim_backend.ledger.chunks import Chunk

# From the first third of the time to the last, growing queues rise by more than all of these.
LEAST_RISE_PACKETS = 10
LEAST_RISE_SHARE = 0.3  # of their level
CHANCE_RISE = 1.5  # times the square root of the packets delivered, by which arrivals vary


class _Rise(NamedTuple):
    """The mean total queue in the first and the last third of a stretch in which it grew."""

    first: float
    last: float
    always_queued: int  # of those packets, the saturated flows'


class QueueGrowth:
    """After the warm-up, it judges each stretch of time in which no flow starts or stops.

    A rise counts only if at least half of it is still there when the run ends.
    """

    def __init__(self, config: Config) -> None:
        self._config, self._series = config, QueueSeries(None)
        self._changes_s = sorted(
            {time for flow in config.flows for time in (flow.start, flow.stop) if time}
        )
        self._steady_from_s, self._delivered = 0.0, 0
        self._earlier_rises: list[_Rise | None] = []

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
            self._earlier_rises.append(self._rise_now())
            self._steady_from_s, self._series, self._delivered = change_s, QueueSeries(None), 0
        if chunk.measured:
            self._count(pages, len(delivered_s))

    def rise(self) -> tuple[float, float] | None:
        """From where to where the total queue grew, in the latest rise that has not drained."""
        for rise in (self._rise_now(), *reversed(self._earlier_rises)):
            if rise and not self._has_drained(rise):
                return rise.first, rise.last
        return None

    def _has_drained(self, rise: _Rise) -> bool:
        _, final_queue = self._series.points()[-1]
        halfway = (rise.first + rise.last) / 2
        return final_queue - self._always_queued() < halfway - rise.always_queued

    def _count(self, pages: np.ndarray, delivered: int) -> None:
        self._series.add(pages["total_queue"])
        self._delivered += delivered

    def _rise_now(self) -> _Rise | None:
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
        return _Rise(first, last, self._always_queued()) if last - first > least else None

    def _always_queued(self) -> int:
        """The packets in the buffers of the saturated flows that are on."""
        config, packets = self._config, 0
        for index, flow in enumerate(config.flows):
            on = flow.start <= self._steady_from_s < (flow.stop or math.inf)
            if on and is_saturated(config, index) and not flow.newest_only:
                links = len(flow.stations or range(config.stations)) * (
                    1 + (flow.direction == "both")
                )
                packets += links * setup_of(config).saturated_queue(index)
        return packets
