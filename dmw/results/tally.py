"""Sums over a run's chunks, in memory that does not grow with the run."""

import math
from typing import Any

import numpy as np

from dmw.results.histogram import Histogram, ratio
from mac.scheduling.policy import NOBODY
from sim_backend.ledger.chunks import Chunk

SERIES_POINTS = 500


class Means:
    """The figures that leave out the warm-up."""

    def __init__(self, stations: int, first_frame: int) -> None:
        self.first_frame = first_frame
        self.pages = self.frames = self.busy_frames = self.rounds = self.bytes = 0
        self.won_frames = self.heaviest = 0  # of the busy frames
        self.won_by_weight: int | None = None
        self.snr_sum, self.snr_count, self.dropped, self.station_bytes = np.zeros((4, stations))
        self.seconds = 0.0
        self.minislots, self.delay_frames, self.delay_s = Histogram(), Histogram(), Histogram()
        self.queue_sum, self.delivered, self.delay_sum, self.wins = np.zeros((4, stations))

    def add(self, chunk: Chunk) -> None:
        rows, packets, stations = chunk.frames, chunk.packets, len(self.wins)
        busy = rows["total_queue"] > 0
        self.pages += len(chunk.pages)
        self.frames += len(rows)
        self.busy_frames += int(busy.sum())
        self.rounds += int(rows["rounds"][busy].sum())
        self.won_frames += int((rows["winner"][busy] != NOBODY).sum())
        self.heaviest += int(rows["heaviest"].sum())
        self.bytes += int(packets["bytes"].sum())
        self.seconds += float(chunk.pages["duration_s"].sum())
        self.minislots.add(rows["minislots"][busy])
        self.delay_s.add(packets["delay_s"])
        self.queue_sum += chunk.queue_sum
        self.dropped += chunk.dropped
        if chunk.won_by_weight is not None:
            self.won_by_weight = (self.won_by_weight or 0) + chunk.won_by_weight
        if chunk.snr_sum is not None and chunk.snr_count is not None:
            self.snr_sum += chunk.snr_sum
            self.snr_count += chunk.snr_count
        self.delivered += per_station(packets["station"], stations)
        self.station_bytes += per_station(packets["station"], stations, packets["bytes"])
        self.wins += per_station(rows["winner"][rows["winner"] > 0], stations)
        if len(rows):
            self.delay_frames.add(packets["delay_frames"])
            self.delay_sum += per_station(packets["station"], stations, packets["delay_frames"])


class QueueSeries:
    """The total queue over a run, as the means of at most `SERIES_POINTS` equal groups of pages."""

    def __init__(self, expected_pages: int | None) -> None:
        self._pages = 0
        self._stride = -(-(expected_pages or 1) // SERIES_POINTS)  # pages in a group
        self._counts, self._sums = np.zeros((2, SERIES_POINTS))

    def add(self, queues: np.ndarray) -> None:
        first, self._pages = self._pages, self._pages + len(queues)
        while self._pages > self._stride * SERIES_POINTS:  # join neighbours, to make room
            self._stride *= 2
            for column in (self._counts, self._sums):
                column[:] = np.bincount(np.arange(SERIES_POINTS) // 2, column, SERIES_POINTS)
        groups = np.arange(first, self._pages) // self._stride
        self._counts += np.bincount(groups, minlength=SERIES_POINTS)
        self._sums += np.bincount(groups, queues, SERIES_POINTS)

    def points(self) -> list[tuple[int, float]]:
        """The first page of each group, and its mean."""
        groups = np.flatnonzero(self._counts)
        return [(int(i) * self._stride, self._sums[i] / self._counts[i]) for i in groups]


class Tally:
    """A run that stops inside its warm-up has means over what there is.

    `frames` is the run's length, if that is known beforehand.
    """

    def __init__(self, stations: int, frames: int | None = None) -> None:
        self.frames = self.pages = 0
        self.air_seconds = 0.0  # NaN where there is no clock
        self.means = Means(stations, 0)
        self.measured = False  # whether the warm-up has ended
        self._offered, self._dropped, self._delivered = np.zeros((3, stations), np.int64)
        self._series = QueueSeries(frames)

    def add(self, chunk: Chunk) -> None:
        stations = len(self._offered)
        self._offered += chunk.offered
        self._dropped += chunk.dropped
        self._delivered += per_station(chunk.packets["station"], stations)
        if not len(chunk.pages):
            return
        if chunk.measured and not self.measured:
            self.measured, self.means = True, Means(stations, self.frames)
        self.means.add(chunk)
        self.pages += len(chunk.pages)
        self.frames += len(chunk.frames)
        self.air_seconds += float(chunk.pages["duration_s"].sum())
        self._series.add(chunk.pages["total_queue"])

    def totals(self) -> dict[str, int]:
        """The packets of the whole run, by their fate."""
        return {key: int(count.sum()) for key, count in self._packets().items()}

    def stations(self) -> list[dict[str, Any]]:
        means, packets = self.means, self._packets()
        return [
            {"station": i + 1}
            | {key: int(count[i]) for key, count in packets.items()}
            | {
                "wins": int(means.wins[i]),
                "throughput": ratio(means.delivered[i], means.frames),
                "mean_queue": ratio(means.queue_sum[i], means.pages),
                "mean_delay": ratio(means.delay_sum[i], means.delivered[i] if means.frames else 0),
            }
            for i in range(len(self._offered))
        ]

    def snrs(self) -> list[dict[str, Any]]:
        """One more column for `stations`."""
        return [{"mean_snr_db": mean_snr_db(self.means, i)} for i in range(len(self._offered))]

    def distributions(self) -> dict[str, Any]:
        return {
            "queue_series": self._series.points(),
            "delay_frames": self.means.delay_frames.pairs(),
            "delay_s": self.means.delay_s.pairs(),
            "minislots": self.means.minislots.pairs(),
            "station_bytes": self.means.station_bytes.astype(int).tolist(),
        }

    def _packets(self) -> dict[str, np.ndarray]:
        return {
            "offered": self._offered,
            "delivered": self._delivered,
            "dropped": self._dropped,
            "queued": self._offered - self._delivered - self._dropped,
        }


def mean_snr_db(means: Means, index: int) -> float | None:
    """The mean of the power, as `channel.snr_db` is."""
    snr = ratio(means.snr_sum[index], means.snr_count[index])
    return 10 * math.log10(snr) if snr else None


def jain_index(shares: np.ndarray) -> float | None:
    """(sum x)**2 / (n sum x**2): 1 when all are equal, 1/n when one has everything."""
    return ratio(shares.sum() ** 2, len(shares) * (shares**2).sum())


def per_station(ids: np.ndarray, stations: int, amounts: np.ndarray | None = None) -> np.ndarray:
    return np.bincount(ids - 1, amounts, stations)
