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
from mac.events import FrameBegan, FrameEnded, PeriodEnded, RateChosen, Requested, SlotsEnded
from mac.radio import ACCESS_POINT
from mac.scheduling.policy import NOBODY
from sim_backend.ledger import timeline
from sim_backend.ledger.airtime import AirTime
from sim_backend.ledger.books import DOWNLINK, UPLINK, Ledger, Page
from sim_backend.ledger.chunks import FRAME, PAGE, Chunk
from sim_backend.ledger.entries import Entry
from sim_backend.ledger.referee import Referee
from sim_backend.length import RunLength, Stage


@dataclass
class _Frame:
    """What the nodes did in one frame."""

    result: FrameEnded  # without a winner, until the frame has ended
    rates: np.ndarray  # for each station
    periods: list[PeriodEnded] = field(default_factory=list)
    slots: list[SlotsEnded] = field(default_factory=list)
    # By round: the station and the mini-slot of each request that was sent.
    requests: dict[int, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))


class FrameLedger(Ledger):
    """The access point's `FrameBegan` opens a page.

    `true_rates(frame, time)` is a simulator's knowledge of each station's rate. Without it, the
    rates that the stations chose decide who was heaviest.
    """

    def __init__(
        self,
        settings: Settings,
        sample_rate: float,
        length: RunLength,
        true_rates: Callable[[int, int], np.ndarray] | None = None,
    ) -> None:
        middle_of_the_beacon = settings.timing.control // 2
        super().__init__(settings.stations, sample_rate, length, middle_of_the_beacon)
        self.ended = 0  # frames
        self._settings, self._true_rates = settings, true_rates
        self._frames: dict[int, _Frame] = {}  # of the open pages, by number
        self._heard_until = 0  # the end of the last period
        self._referee, self._air_time = Referee(), AirTime(settings.timing)
        self._timeline: list[timeline.Frame] = []

    def record(self, node: int, entry: Entry) -> None:
        match entry:
            case FrameBegan(frame, time):
                if node == ACCESS_POINT and frame == self.opened:
                    self._begin(frame, time)
            case RateChosen():
                if self._true_rates is None and entry.frame in self._frames:
                    self._frames[entry.frame].rates[node - 1] = entry.rate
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
        for row, page in zip(chunk.frames, pages, strict=True):
            frame = self._frames.pop(page.number)
            _fill_row(row, page, frame)
            self._review(row, page, frame)
        return chunk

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
        truth = self._true_rates
        rates = truth(frame, time) if truth else np.zeros(self._settings.stations)
        self._frames[frame] = _Frame(FrameEnded(frame, NOBODY, 0, 0), rates)
        self._add_page(time)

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
            if self._settings.method.timeline == "periods":
                self._timeline[-1]["periods"] = timeline.periods(frame.periods, frame.slots)


def _fill_row(row: np.void, page: Page, frame: _Frame) -> None:
    row["frame"], row["winner"], row["rounds"], row["minislots"] = frame.result
    row["offered"], row["dropped"] = page.offered.total(), page.dropped.total()
    row["delivered"] = len(page.packets)
    weights, winner = page.queues * frame.rates, frame.result.winner
    if winner != NOBODY and page.queues.any():
        own = weights[DOWNLINK].max() if winner == ACCESS_POINT else weights[UPLINK, winner - 1]
        row["heaviest"] = own == weights.max()
