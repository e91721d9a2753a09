"""Sums over chunks of frames, in memory that does not grow with the run."""

from typing import Any

import numpy as np

from dmw.results.histogram import Histogram, ratio
from sim_backend.ledger.chunks import Chunk

SERIES_POINTS = 500


class Means:
    """The figures that leave out the warm-up."""

    def __init__(self, stations: int, first_frame: int) -> None:
        self.first_frame = first_frame
        self.frames = self.busy_frames = self.rounds = self.heaviest = self.bytes = 0
        self.seconds = 0.0
        self.minislots, self.delay_frames, self.delay_s = Histogram(), Histogram(), Histogram()
        self.queue_sum, self.delivered, self.delay_sum, self.wins = np.zeros((4, stations))

    def add(self, chunk: Chunk) -> None:
        rows, packets, stations = chunk.frames, chunk.packets, len(self.wins)
        busy = rows["total_queue"] > 0
        self.frames += len(rows)
        self.busy_frames += int(busy.sum())
        self.rounds += int(rows["rounds"][busy].sum())
        self.heaviest += int(rows["heaviest"].sum())
        self.bytes += int(packets["bytes"].sum())
        self.seconds += float(rows["duration_s"].sum())
        self.minislots.add(rows["minislots"][busy])
        self.delay_frames.add(packets["delay_frames"])
        self.delay_s.add(packets["delay_s"])
        self.queue_sum += chunk.queue_sum
        self.delivered += per_station(packets["station"], stations)
        self.delay_sum += per_station(packets["station"], stations, packets["delay_frames"])
        self.wins += per_station(rows["winner"][rows["winner"] > 0], stations)


class Tally:
    """A run that stops inside its warm-up has means over what frames there are."""

    def __init__(self, stations: int, frames: int, warmup_frames: int) -> None:
        self.frames = 0
        self.means = Means(stations, 0)
        self._warmup_frames = warmup_frames
        self._offered, self._dropped, self._delivered = np.zeros((3, stations), np.int64)
        self._stride = -(-frames // SERIES_POINTS)
        self._series = np.zeros((2, SERIES_POINTS))  # frames and queue sum for each point

    def add(self, chunk: Chunk) -> None:
        stations = len(self._offered)
        self._offered += chunk.offered
        self._dropped += chunk.dropped
        self._delivered += per_station(chunk.packets["station"], stations)
        if not len(chunk.frames):
            return
        if self.means.first_frame < self._warmup_frames <= self.frames:
            self.means = Means(stations, self.frames)
        self.means.add(chunk)
        self.frames += len(chunk.frames)
        points = np.minimum(chunk.frames["frame"] // self._stride, SERIES_POINTS - 1)
        self._series[0] += np.bincount(points, minlength=SERIES_POINTS)
        self._series[1] += np.bincount(points, chunk.frames["total_queue"], SERIES_POINTS)

    def figures(self) -> dict[str, Any]:
        means = self.means
        return {
            "frames": self.frames,
            "warmup_frames": means.first_frame,
            "mean_total_queue": ratio(means.queue_sum.sum(), means.frames),
            "throughput": ratio(means.delivered.sum(), means.frames),
            "mean_delay": means.delay_frames.mean(),
            "p99_delay": means.delay_frames.quantile(0.99),
            "mean_delay_s": means.delay_s.mean(),
            "p99_delay_s": means.delay_s.quantile(0.99),
            "mean_minislots": means.minislots.mean(),
            "mean_rounds": ratio(means.rounds, means.busy_frames),
            "max_weight_share": ratio(means.heaviest, means.busy_frames),
            "fairness": jain_index(means.delivered),
            "goodput_bps": ratio(8 * means.bytes, means.seconds),
            "mean_frame_s": ratio(means.seconds, means.frames),
            "packets": {key: int(count.sum()) for key, count in self._packets().items()},
        }

    def stations(self) -> list[dict[str, Any]]:
        means, packets = self.means, self._packets()
        return [
            {"station": i + 1}
            | {key: int(count[i]) for key, count in packets.items()}
            | {
                "wins": int(means.wins[i]),
                "throughput": ratio(means.delivered[i], means.frames),
                "mean_queue": ratio(means.queue_sum[i], means.frames),
                "mean_delay": ratio(means.delay_sum[i], means.delivered[i]),
            }
            for i in range(len(self._offered))
        ]

    def distributions(self) -> dict[str, Any]:
        frames, sums = self._series
        return {
            "queue_series": [
                (int(i) * self._stride, sums[i] / frames[i]) for i in np.flatnonzero(frames)
            ],
            "delay_frames": self.means.delay_frames.pairs(),
            "delay_s": self.means.delay_s.pairs(),
            "minislots": self.means.minislots.pairs(),
        }

    def _packets(self) -> dict[str, np.ndarray]:
        return {
            "offered": self._offered,
            "delivered": self._delivered,
            "dropped": self._dropped,
            "queued": self._offered - self._delivered - self._dropped,
        }


def jain_index(shares: np.ndarray) -> float | None:
    """(sum x)**2 / (n sum x**2): 1 when all are equal, 1/n when one has everything."""
    return ratio(shares.sum() ** 2, len(shares) * (shares**2).sum())


def per_station(ids: np.ndarray, stations: int, amounts: np.ndarray | None = None) -> np.ndarray:
    return np.bincount(ids - 1, amounts, stations)
