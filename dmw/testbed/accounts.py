"""A testbed's history in the rows that a simulation gives. Times are the access point's."""

import numpy as np

from dmw.config.schema import Config
from dmw.testbed.history import History, Offer, PacketId
from sim_backend.scenario import FRAME, PACKET, Chunk


class Accounts:
    """The first `counted` of the `rows` are the run's frames, and the rest its closing ones."""

    def __init__(self, config: Config, history: History) -> None:
        frames = history.frames
        self.counted = min(config.frames, history.ended, max(len(frames) - 1, 0))
        self.duplicates = self.corrupted = 0
        self.missing: set[int] = set()  # stations with deliveries that no journal offered
        self.rows = rows = np.zeros(len(history.offered), FRAME)
        self._offered = history.offered.copy()
        self._dropped = history.refused + history.discarded
        rows["frame"] = np.arange(len(rows))
        for row, frame in zip(rows, frames, strict=False):
            row["start_s"] = frame.start_s
            row["winner"], row["rounds"], row["minislots"] = frame.result[1:]
        rows["duration_s"][:-1] = np.diff(rows["start_s"])
        # Traffic per second arrives all through its frame, and traffic per frame at the start.
        arrival_s = rows["start_s"] + rows["duration_s"] / 2 * (config.traffic.per == "second")
        delivered = self._deliver(history, arrival_s)
        change = self._offered - self._dropped - delivered
        self._queues = np.maximum(np.cumsum(change, axis=0) - change, 0)
        self.weights = self._queues * history.rates
        rows["total_queue"], rows["delivered"] = self._queues.sum(1), delivered.sum(1)
        rows["offered"], rows["dropped"] = self._offered.sum(1), self._dropped.sum(1)
        winners = self.weights[rows["frame"], np.maximum(rows["winner"], 1) - 1]
        contested = (rows["winner"] > 0) & (rows["total_queue"] > 0)
        rows["heaviest"] = contested & (winners == self.weights.max(1))

    def chunk(self, frames: range) -> Chunk:
        span = slice(frames.start, frames.stop)
        packets = np.array([packet for each in self._packets[span] for packet in each], PACKET)
        sums = (counts[span].sum(0) for counts in (self._offered, self._dropped, self._queues))
        return Chunk(self.rows[span], packets, *sums)

    def _deliver(self, history: History, arrival_s: np.ndarray) -> np.ndarray:
        """Match each delivery with its offer, and count them by frame and station."""
        delivered = np.zeros_like(self._offered)
        seen: set[PacketId] = set()
        self._packets: list[list[tuple[int, int, int, float]]] = [[] for _ in self.rows]
        for number, frame in enumerate(history.frames):
            for packet in frame.deliveries:
                station, _ = key = packet["source"], packet["sequence"]
                if key in seen:
                    self.duplicates += 1
                    continue
                seen.add(key)
                if (offer := history.offers.get(key)) is None:
                    self.missing.add(station)
                    self._offered[number, station - 1] += 1
                    offer = Offer(number, packet["crc"])
                self.corrupted += offer.crc != packet["crc"]
                delivered[number, station - 1] += 1
                first = min(offer.frame, number)
                delay_s = packet["time_s"] - arrival_s[first]
                self._packets[number].append((station, packet["bytes"], number - first, delay_s))
        return delivered
