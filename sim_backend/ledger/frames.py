"""Frames as a view of the books: each frame is a page, and gains a row about its contention.

A simulation gives this its nodes' entries as they happen. A testbed gives it the same entries
later, from the journals.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mac.common.settings import Settings
from mac.events import (
    DownlinkWon,
    FrameBegan,
    FrameEnded,
    PeriodEnded,
    RateChosen,
    Requested,
    SlotsEnded,
    WeightChanged,
)
from mac.radio import ACCESS_POINT
from mac.scheduling.policy import NOBODY
from sim_backend.ledger import timeline
from sim_backend.ledger.airtime import AirTime
from sim_backend.ledger.books import DOWNLINK, UPLINK, Ledger, Page
from sim_backend.ledger.chunks import FRAME, PAGE, Chunk
from sim_backend.ledger.entries import Entry, Offered, Received
from sim_backend.ledger.referee import Referee, is_top
from sim_backend.ledger.transit import Link
from sim_backend.length import RunLength, Stage


@dataclass
class _Frame:
    """What the nodes did in one frame."""

    result: FrameEnded  # without a winner, until the frame has ended
    rates: np.ndarray  # for each station
    snrs: np.ndarray  # likewise, as ratios; 0 where unknown
    recipient: int = 0  # of a downlink that won
    weights: dict[Link, float] = field(default_factory=dict)  # with which the links last contended
    periods: list[PeriodEnded] = field(default_factory=list)
    slots: list[SlotsEnded] = field(default_factory=list)
    # By round: the station and the mini-slot of each request that was sent.
    requests: dict[int, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))

    @property
    def won_by_weight(self) -> bool:
        """Whether no link contended with a larger weight than the winner."""
        own = self.weights.get(
            Link(self.result.winner == ACCESS_POINT, self.recipient or self.result.winner)
        )
        return own is not None and is_top(own, max(self.weights.values()))


class FrameLedger(Ledger):
    """The access point's `FrameBegan` opens a page.

    `truth(frame, time)` is a simulator's knowledge of each station's rate and SNR. Without it, what
    the stations measured and chose takes its place.
    """

    def __init__(
        self,
        settings: Settings,
        sample_rate: float,
        length: RunLength,
        truth: Callable[[int, int], tuple[np.ndarray, np.ndarray]] | None = None,
    ) -> None:
        middle_of_the_beacon = settings.timing.control // 2
        super().__init__(settings.stations, sample_rate, length, middle_of_the_beacon)
        self.ended = 0  # frames
        self._settings, self._truth = settings, truth
        self._knows_weights = truth is not None  # early journals have none
        self._frames: dict[int, _Frame] = {}  # of the open pages, by number
        self._heard_until = 0  # the end of the last period
        self._referee, self._air_time = Referee(), AirTime(settings.timing)
        self._timeline: list[timeline.Frame] = []

    def record(self, node: int, entry: Entry) -> None:
        match entry:
            case Offered():  # the commonest come first
                self._offer(node, entry)
            case Received():
                self._deliver(node, entry)
            case WeightChanged():
                self._note_weight(entry)
            case FrameBegan():
                if node == ACCESS_POINT and entry.frame == self.opened:
                    self._begin(*entry)
            case RateChosen():
                if self._truth is None and entry.frame in self._frames:
                    self._frames[entry.frame].rates[node - 1] = entry.rate
                    if entry.snr_db is not None:
                        self._frames[entry.frame].snrs[node - 1] = 10 ** (entry.snr_db / 10)
            case DownlinkWon(frame, station):
                self._frame(frame).recipient = station
            case Requested(frame, number, minislot):
                if frame in self._frames:
                    self._frames[frame].requests[number].append((node, minislot))
            case PeriodEnded(time, control):
                self._frame(control.frame).periods.append(entry)
                self._heard_until = time + self._settings.timing.after(control).end
            case SlotsEnded():
                self._frame(entry.frame).slots.append(entry)
            case FrameEnded():
                self._end(entry)
            case _:
                super().record(node, entry)

    def close(self, count: int) -> Chunk:
        pages = self._pages[:count]
        chunk = super().close(count)._replace(frames=np.zeros(count, FRAME))
        for name in PAGE.names or ():
            chunk.frames[name] = chunk.pages[name]
        frames = [self._frames.pop(page.number) for page in pages]
        won_by_weight = 0
        for row, page, frame in zip(chunk.frames, pages, frames, strict=True):
            _fill_row(row, page, frame)
            self._review(row, page, frame)
            won_by_weight += bool(row["total_queue"]) and frame.won_by_weight
        snrs = np.array([frame.snrs for frame in frames])
        return chunk._replace(
            won_by_weight=won_by_weight if self._knows_weights else None,
            snr_sum=snrs.sum(0),
            snr_count=np.count_nonzero(snrs, axis=0),
        )

    def details(self) -> dict[str, Any]:
        return super().details() | {
            "decisions": self._referee.decisions(),
            "air_time": self._air_time.shares(),
            "data_shares": self._air_time.data_shares(),
            "interference": self._air_time.interference(),
            "timeline": self._timeline,
        }

    def _is_settled(self, place: int) -> bool:
        """Stations take a period longer than the access point."""
        return self._heard_until > self._pages[place].delivers_until

    def _frame(self, number: int) -> _Frame:
        """That frame, or the nearest that is open."""
        return self._frames[self._page(number).number]

    def _begin(self, frame: int, time: int) -> None:
        rates, snrs = self._truth(frame, time) if self._truth else np.zeros((2, self._stations))
        self._frames[frame] = _Frame(FrameEnded(frame, NOBODY, 0, 0), rates, snrs)
        self._add_page(time)

    def _note_weight(self, entry: WeightChanged) -> None:
        self._knows_weights = True
        if frame := self._frames.get(entry.frame):
            link = Link(entry.downlink, entry.station)
            if entry.weight is None:
                frame.weights.pop(link, None)
            else:
                frame.weights[link] = entry.weight

    def _end(self, result: FrameEnded) -> None:
        """Where a policy overlaps, a frame's data arrives after the next frame's start."""
        for frame in range(self.ended, result.frame):  # cut short by a restart
            self._page(frame).delivers_until = self._page(frame + 1).start
        self._page(result.frame).delivers_until = self._heard_until
        self._frame(result.frame).result = result
        self.ended = result.frame + 1

    def _review(self, row: np.void, page: Page, frame: _Frame) -> None:
        """Judge the frame's mini-slots, and count its air time."""
        rounds = [
            self._referee.judge(period, sorted(frame.requests[period.control.round]))
            for period in frame.periods
            if period.heard
        ]
        if page.stage is Stage.WARMUP:
            return
        for period in frame.periods:
            self._air_time.add(period)
        for slots in frame.slots:
            self._air_time.add_slots(slots)
        if len(self._timeline) < timeline.TIMELINE_FRAMES:
            self._timeline.append(timeline.frame(row, page.queues[UPLINK] * frame.rates, rounds))
            if self._settings.timing.data_in_turnaround:
                self._timeline[-1]["periods"] = timeline.periods(frame.periods, frame.slots)


def _fill_row(row: np.void, page: Page, frame: _Frame) -> None:
    row["frame"], row["winner"], row["rounds"], row["minislots"] = frame.result
    row["offered"], row["dropped"] = page.offered.total(), page.dropped.total()
    row["delivered"] = len(page.packets)
    weights, winner = page.queues * frame.rates, frame.result.winner
    if winner != NOBODY and page.queues.any():
        if winner != ACCESS_POINT:
            own = weights[UPLINK, winner - 1]
        elif frame.recipient:
            own = weights[DOWNLINK, frame.recipient - 1]
        else:  # an early journal, which names no recipient
            own = weights[DOWNLINK].max()
        row["heaviest"] = own == weights.max()
