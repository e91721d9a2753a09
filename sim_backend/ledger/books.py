"""The books of a run: every packet from arrival to delivery, and one row for each frame.

A simulation gives the ledger its nodes' entries as they happen. A testbed gives it the same entries
later, from the journals. All times are in samples on the access point's clock.
"""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from mac.common.settings import Settings
from mac.events import (
    Acknowledged,
    FrameBegan,
    FrameEnded,
    Numbered,
    PeriodEnded,
    RateChosen,
    Requested,
    SlotsEnded,
)
from mac.radio import ACCESS_POINT
from mac.scheduling.policy import NOBODY
from sim_backend.ledger import timeline
from sim_backend.ledger.airtime import AirTime
from sim_backend.ledger.chunks import FRAME, LOSS, PACKET, Chunk
from sim_backend.ledger.entries import Discarded, Dropped, Entry, Expired, Offered, Received
from sim_backend.ledger.referee import Referee
from sim_backend.ledger.timeline import TIMELINE_FRAMES
from sim_backend.ledger.transit import Link, Transit

UPLINK, DOWNLINK = 0, 1
Arrival = TypeVar("Arrival", Offered, Dropped)


class DeliveryError(RuntimeError):
    """The MAC handed up a packet that was not the next one sent."""


@dataclass
class _Page:
    """One frame, until it is closed."""

    start: int
    result: FrameEnded  # without a winner, until the frame has ended
    rates: np.ndarray  # for each station
    # Where a policy overlaps, a frame's data arrives after the next frame's start.
    delivers_until: float = math.inf
    offered: Counter[Link] = field(default_factory=Counter)
    dropped: Counter[Link] = field(default_factory=Counter)
    delivered: Counter[Link] = field(default_factory=Counter)
    packets: list[tuple] = field(default_factory=list)  # of PACKET
    losses: list[tuple] = field(default_factory=list)  # of LOSS
    left: list[tuple[Link, Offered]] = field(default_factory=list)  # their queues, in this frame
    periods: list[PeriodEnded] = field(default_factory=list)
    slots: list[SlotsEnded] = field(default_factory=list)
    requests: dict[int, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))

    @property
    def frame(self) -> int:
        return self.result.frame


class Ledger:
    """Give `record` causes before effects: a frame's start, then offers, then their deliveries.

    `true_rates(frame, time)` is a simulator's knowledge of each station's rate. Without it, the
    rates that the stations chose decide who was heaviest.
    """

    def __init__(
        self,
        settings: Settings,
        sample_rate: float,
        warmup_frames: int,
        true_rates: Callable[[int, int], np.ndarray] | None = None,
    ) -> None:
        self.transit = Transit()
        self.begun = self.ended = 0  # frames
        self._settings, self._sample_rate = settings, sample_rate
        self._warmup_frames, self._true_rates = warmup_frames, true_rates
        self._pages: list[_Page] = []
        self._heard_until = 0  # the end of the last period
        self._queues = np.zeros((2, settings.stations), np.int64)  # as the oldest page began
        self._referee, self._air_time = Referee(), AirTime(settings.timing)
        self._timeline: list[timeline.Frame] = []

    def record(self, node: int, entry: Entry) -> None:
        match entry:
            case FrameBegan(frame, time) if node == ACCESS_POINT:
                self._begin(frame, time)
            case RateChosen() if self._true_rates is None and self._is_open(entry.frame):
                self._page(entry.frame).rates[node - 1] = entry.rate
            case Requested(frame, number, minislot) if self._is_open(frame):
                self._page(frame).requests[number].append((node, minislot))
            case PeriodEnded(time, control):
                self._page(control.frame).periods.append(entry)
                self._heard_until = time + self._settings.timing.after(control).end
            case SlotsEnded():
                self._page(entry.frame).slots.append(entry)
            case FrameEnded():
                self._end(entry)
            case Offered():
                self._offer(Link.between(node, entry.destination), entry)
            case Dropped(destination, packets):
                page, link = self._arrival_page(entry), Link.between(node, destination)
                page.offered[link] += packets
                self._lose(page, link, self._dated(entry, page), packets, "overflow")
            case Expired(destination, ticket):
                link = Link.between(node, destination)
                if packet := self.transit.remove(link, ticket):
                    fate = "replaced" if entry.replaced else "expired"
                    self._lose(self._arrival_page(entry), link, packet, 1, fate)
            case Numbered(destination, ticket, sequence):
                self.transit.number(Link.between(node, destination), ticket, sequence)
            case Received():
                self._deliver(Link.between(entry.source, node), entry)
            case Acknowledged(destination, sequence, packets):
                self.transit.acknowledge(Link.between(node, destination), sequence, packets)
            case Discarded(destination, sequence, frame):
                link = Link.between(node, destination)
                if packet := self.transit.remove(link, sequence):
                    self._lose(self._page(frame), link, packet, 1, "restart")

    def complete(self, frames: range) -> bool:
        """Whether all nodes have had their say on these frames. Stations take a period longer."""
        if self.ended < frames.stop:
            return False
        return self._heard_until > self._page(frames.stop - 1).delivers_until

    def close(self, frames: range) -> Chunk:
        """The figures of the oldest open frames."""
        pages, self._pages = self._pages[: len(frames)], self._pages[len(frames) :]
        ends = [page.start for page in pages[1:] + (self._pages[:1] or pages[-1:])]
        chunk = self._chunk(pages, np.zeros(len(pages), FRAME))
        for row, page, end in zip(chunk.frames, pages, ends, strict=True):
            # On a testbed, a misdated offer may come after its own delivery.
            queues = np.maximum(self._queues, 0)
            chunk.queue_sum[:] += queues.sum(0)
            self._fill_row(row, page, end, queues)
            self._review(row, page, queues[UPLINK] * page.rates)
            for link in {*page.offered, *page.dropped, *page.delivered}:
                change = page.offered[link] - page.dropped[link] - page.delivered[link]
                self._queues[int(link.downlink), link.station - 1] += change
        return chunk

    def close_rest(self) -> Chunk:
        """The packets of all frames that are still open, without rows for those frames."""
        pages, self._pages = self._pages, []
        return self._chunk(pages, np.zeros(0, FRAME))

    def still_queued(self) -> Chunk:
        """The packets of the closed frames that were still queued when the last of those ended."""
        first_open = self.begun - len(self._pages)
        waiting = self.transit.waiting() + [pair for page in self._pages for pair in page.left]
        losses = [
            (*self._whose(link, p), 1, "queued") for link, p in waiting if p.frame < first_open
        ]
        return self._chunk([], np.zeros(0, FRAME))._replace(losses=np.array(losses, LOSS))

    def details(self) -> dict[str, Any]:
        return {
            "duplicates": self.transit.duplicates,
            "decisions": self._referee.decisions(),
            "air_time": self._air_time.shares(),
            "interference": self._air_time.interference(),
            "timeline": self._timeline,
        }

    def _is_open(self, frame: int) -> bool:
        return self.begun - len(self._pages) <= frame < self.begun

    def _page(self, frame: int) -> _Page:
        """That frame's page, or the nearest that is open."""
        return self._pages[max(min(frame - self._pages[0].frame, len(self._pages) - 1), 0)]

    def _arrival_page(self, entry: Offered | Dropped | Expired) -> _Page:
        if entry.time is None:
            return self._page(entry.frame)
        later = bisect_right(self._pages, entry.time, key=lambda page: page.start)
        return self._pages[max(later - 1, 0)]

    def _begin(self, frame: int, time: int) -> None:
        if frame != self.begun:
            return
        stations, truth = self._settings.stations, self._true_rates
        rates = truth(frame, time) if truth else np.zeros(stations)
        self._pages.append(_Page(time, FrameEnded(frame, NOBODY, 0, 0), rates))
        self.begun += 1

    def _end(self, result: FrameEnded) -> None:
        for frame in range(self.ended, result.frame):  # cut short by a restart
            self._page(frame).delivers_until = self._page(frame + 1).start
        page = self._page(result.frame)
        page.result, page.delivers_until = result, self._heard_until
        self.ended = result.frame + 1

    def _offer(self, link: Link, packet: Offered) -> None:
        page = self._arrival_page(packet)
        page.offered[link] += 1
        self.transit.add(link, self._dated(packet, page))

    def _dated(self, packet: Arrival, page: _Page) -> Arrival:
        with_the_beacon = page.start + self._settings.timing.control // 2
        time = with_the_beacon if packet.time is None else packet.time
        return packet._replace(frame=page.frame, time=time)

    def _lose(
        self, page: _Page, link: Link, packet: Offered | Dropped, count: int, fate: str
    ) -> None:
        page.dropped[link] += count
        page.losses.append((*self._whose(link, packet), count, fate))
        if isinstance(packet, Offered):
            page.left.append((link, packet))

    def _whose(self, link: Link, packet: Offered | Dropped) -> tuple:
        """The first fields of a LOSS."""
        assert packet.time is not None
        return (
            link.station,
            link.downlink,
            packet.flow,
            packet.size,
            packet.time / self._sample_rate,
        )

    def _deliver(self, link: Link, received: Received) -> None:
        if self.transit.is_repeat(link, received.sequence):
            return
        at = bisect_left(self._pages, float(received.time), key=lambda page: page.delivers_until)
        page = self._pages[min(at, len(self._pages) - 1)]
        packet = self.transit.arrive(link, received)
        if packet is None:  # its sender's journal is missing
            packet = Offered(0, 0, 0, 0, page.frame, page.start)
            page.offered[link] += 1
        assert packet.time is not None
        page.delivered[link] += 1
        page.left.append((link, packet))
        who = link.station, link.downlink, packet.flow, received.size
        arrived_s = packet.time / self._sample_rate
        delay_s = (received.time - packet.time) / self._sample_rate
        page.packets.append((*who, max(page.frame - packet.frame, 0), arrived_s, delay_s))

    def _chunk(self, pages: list[_Page], rows: np.ndarray) -> Chunk:
        packets = np.array([packet for page in pages for packet in page.packets], PACKET)
        losses = np.array([loss for page in pages for loss in page.losses], LOSS)
        offered, dropped, queue_sum = np.zeros((3, self._settings.stations), np.int64)
        chunk = Chunk(rows, packets, offered, dropped, queue_sum, losses)
        for page in pages:
            for link, count in page.offered.items():
                chunk.offered[link.station - 1] += count
            for link, count in page.dropped.items():
                chunk.dropped[link.station - 1] += count
        return chunk

    def _fill_row(self, row: np.void, page: _Page, end: int, queues: np.ndarray) -> None:
        row["frame"], row["winner"], row["rounds"], row["minislots"] = page.result
        row["start_s"] = page.start / self._sample_rate
        row["duration_s"] = (end - page.start) / self._sample_rate
        row["total_queue"], row["delivered"] = queues.sum(), len(page.packets)
        row["offered"], row["dropped"] = page.offered.total(), page.dropped.total()
        weights, winner = queues * page.rates, page.result.winner
        if winner != NOBODY and queues.any():
            own = weights[DOWNLINK].max() if winner == ACCESS_POINT else weights[UPLINK, winner - 1]
            row["heaviest"] = own == weights.max()

    def _review(self, row: np.void, page: _Page, weights: np.ndarray) -> None:
        """Judge the frame's mini-slots, and count its air time."""
        rounds = [
            self._referee.judge(period, sorted(page.requests[period.control.round]))
            for period in page.periods
            if period.heard
        ]
        if page.frame >= self._warmup_frames:
            for period in page.periods:
                self._air_time.add(period)
            for slots in page.slots:
                self._air_time.add_slots(slots)
            if len(self._timeline) < TIMELINE_FRAMES:
                self._timeline.append(timeline.frame(row, weights, rounds))
                if self._settings.method.timeline == "periods":
                    self._timeline[-1]["periods"] = timeline.periods(page.periods, page.slots)
