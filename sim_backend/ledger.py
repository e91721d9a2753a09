"""The simulator's books: every packet from arrival to delivery, and one row for each frame."""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mac.events import Delivered, FrameEnded
from mac.frames import SEQUENCE_MODULUS
from sim_backend import timeline
from sim_backend.scenario import FRAME, PACKET, Chunk, Scenario


class DeliveryError(RuntimeError):
    """The MAC handed up a packet that was not the next one sent."""


class _Queued(NamedTuple):
    payload: bytes
    frame: int
    time: int


@dataclass
class _Page:
    """One frame, until it has ended and the next has begun. Arrays are per station."""

    start: int
    rates: np.ndarray
    offered: np.ndarray
    dropped: np.ndarray
    end: int | None = None
    result: FrameEnded | None = None
    packets: list[tuple[int, int, int, float]] = field(default_factory=list)
    rounds: list[timeline.Round] = field(default_factory=list)


class Ledger:
    """`sequences` holds each station's first sequence number."""

    def __init__(self, scenario: Scenario, sequences: list[int]) -> None:
        self.duplicates = 0
        self.timeline: list[timeline.Frame] = []
        self.pages: dict[int, _Page] = {}
        self._scenario = scenario
        self._sample_rate = scenario.channel.sample_rate
        self._sequences = sequences
        self._in_transit: list[deque[_Queued]] = [deque() for _ in sequences]
        self._queue = np.zeros(len(sequences), np.int64)  # at the start of the oldest open frame
        self._ended = 0

    def begin(self, frame: int, time: int, rates: np.ndarray) -> None:
        if frame:
            self.pages[frame - 1].end = time
        self.pages[frame] = _Page(time, rates, *np.zeros((2, len(rates)), np.int64))

    def accept(self, station: int, payload: bytes, frame: int, time: int) -> None:
        self._in_transit[station - 1].append(_Queued(payload, frame, time))
        self.pages[frame].offered[station - 1] += 1

    def refuse(self, station: int, count: int, frame: int) -> None:
        self.pages[frame].offered[station - 1] += count
        self.pages[frame].dropped[station - 1] += count

    def deliver(self, event: Delivered) -> None:
        index, frame = event.source - 1, self._ended
        waiting = self._in_transit[index]
        ahead = (event.sequence - self._sequences[index]) % SEQUENCE_MODULUS
        if ahead > SEQUENCE_MODULUS // 2:
            self.duplicates += 1
            return
        if ahead or not waiting or waiting[0].payload != event.payload:
            raise DeliveryError(f"a packet from station {event.source} was lost or changed")
        sent = waiting.popleft()
        self._sequences[index] += 1
        delay_s = (event.time - sent.time) / self._sample_rate
        self.pages[frame].packets.append(
            (event.source, len(event.payload), frame - sent.frame, delay_s)
        )

    def end(self, result: FrameEnded) -> None:
        self.pages[result.frame].result = result
        self._ended = result.frame + 1

    def complete(self, frames: range) -> bool:
        return self._ended >= frames.stop and frames.stop in self.pages

    def close(self, frames: range) -> Chunk:
        chunk = Chunk(
            np.zeros(len(frames), FRAME),
            np.array([packet for f in frames for packet in self.pages[f].packets], PACKET),
            *np.zeros((3, len(self._queue)), np.int64),
        )
        for at, frame in enumerate(frames):
            page = self.pages.pop(frame)
            assert page.result and page.end is not None
            weights, winner = self._queue * page.rates, page.result.winner
            total = self._queue.sum()
            chunk.frames[at] = (
                *(
                    frame,
                    page.start / self._sample_rate,
                    (page.end - page.start) / self._sample_rate,
                ),
                *(total, page.offered.sum(), page.dropped.sum()),
                *(page.result.rounds, page.result.minislots, winner),
                winner > 0 and total > 0 and weights[winner - 1] == weights.max(),
                len(page.packets),
            )
            if frame in self._scenario.timeline_frames:
                self.timeline.append(timeline.frame(chunk.frames[at], weights, page.rounds))
            chunk.offered[:] += page.offered
            chunk.dropped[:] += page.dropped
            chunk.queue_sum[:] += self._queue
            self._queue += page.offered - page.dropped
            if page.packets:
                self._queue[winner - 1] -= len(page.packets)
        return chunk
