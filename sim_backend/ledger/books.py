"""The books of a run: every packet from arrival to delivery, on the page of its time.

A *page* is a stretch of time. Whoever keeps the books says when a new one opens, so they serve an
access method without frames too. All times are in samples on the access point's clock, and
the chunks give them in seconds from the start of the run.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice, takewhile
from math import inf
from operator import attrgetter
from typing import Any, Protocol

import numpy as np

from mac.events import Acknowledged, Numbered
from sim_backend.ledger.chunks import FRAME, LOSS, PACKET, PAGE, Chunk
from sim_backend.ledger.entries import (
    Discarded,
    Dropped,
    Entry,
    Expired,
    GivenUp,
    Offered,
    Received,
)
from sim_backend.ledger.transit import Link, Transit
from sim_backend.length import RunLength, Stage

UPLINK, DOWNLINK = 0, 1  # the rows of `Page.queues`
_start, _delivers_until = attrgetter("start"), attrgetter("delivers_until")


class DeliveryError(RuntimeError):
    """The MAC handed up a packet that was not the next one sent."""


@dataclass
class Page:
    """What happened to the packets in one stretch of time."""

    number: int
    start: int
    stage: Stage
    delivers_until: float = inf  # deliveries up to this time belong to it
    offered: Counter[Link] = field(default_factory=Counter)
    dropped: Counter[Link] = field(default_factory=Counter)
    delivered: Counter[Link] = field(default_factory=Counter)
    packets: list[tuple] = field(default_factory=list)  # of PACKET
    losses: list[tuple] = field(default_factory=list)  # of LOSS
    left: list[tuple[Link, Offered]] = field(default_factory=list)  # those that left their queues
    # As it began, by direction and station. This is known once the page is closed.
    queues: np.ndarray = field(init=False)


class Listener(Protocol):
    """Is told of each packet at once, long before its page is closed.

    As in the run's figures, a delivery on a page after the run's end is left out.
    """

    def opened(self, page: Page) -> None: ...
    def queued(self, link: Link, packet: Offered) -> None: ...
    def delivered(self, link: Link, packet: Offered, time: int) -> None: ...
    def lost(self, link: Link, packet: Offered | Dropped, count: int, time: int) -> None: ...


class Ledger:
    """Give it causes before effects: a page's opening, then offers, then their deliveries.

    An arrival without a time is dated `undated_lag` after the start of the page that it names.

    >>> ledger = Ledger(stations=1, sample_rate=1000, length=RunLength(samples=500))
    >>> ledger.open_page(time=0)
    >>> ledger.record(1, Offered(destination=0, sequence=7, size=100, crc=0, frame=0, time=100))
    >>> ledger.record(0, Received(source=1, sequence=7, size=100, crc=0, time=350))
    >>> ledger.open_page(time=500)
    >>> ledger.close(ledger.ready(most=10)).packets["delay_s"].tolist(), ledger.finished
    ([0.25], True)
    """

    def __init__(
        self, stations: int, sample_rate: float, length: RunLength, undated_lag: int = 0
    ) -> None:
        self.transit = Transit()
        self.listener: Listener | None = None
        self.opened = self.closed = 0  # pages
        self._stations, self._sample_rate, self._length = stations, sample_rate, length
        self._undated_lag = undated_lag
        self._origin = 0  # the start of the first page
        self._pages: list[Page] = []  # the open ones
        self._last_closed: list[Page] = []
        self._queues = np.zeros((2, stations), np.int64)  # as the oldest of them began

    def open_page(self, time: int) -> None:
        """End the current page, and begin the next."""
        if self._pages:
            self._pages[-1].delivers_until = time
        self._add_page(time)

    def record(self, node: int, entry: Entry) -> None:
        match entry:
            case Offered():
                self._offer(node, entry)
            case Received():
                self._deliver(node, entry)
            case Dropped(destination, packets):
                page, link = self._arrival_page(entry), Link.between(node, destination)
                page.offered[link] += packets
                dated = entry._replace(time=self._time_of(entry, page))
                self._lose(page, link, dated, packets, "replaced" if entry.replaced else "overflow")
            case Expired(destination, ticket):
                link = Link.between(node, destination)
                if packet := self.transit.remove(link, ticket):
                    fate = "replaced" if entry.replaced else "expired"
                    self._lose(self._arrival_page(entry), link, packet, 1, fate, entry.time)
            case Numbered(destination, ticket, sequence):
                self.transit.number(Link.between(node, destination), ticket, sequence)
            case Acknowledged(destination, sequence, packets):
                self.transit.acknowledge(Link.between(node, destination), sequence, packets)
            case Discarded(destination, sequence, frame):
                link = Link.between(node, destination)
                if packet := self.transit.remove(link, sequence):
                    self._lose(self._page(frame), link, packet, 1, "restart")
            case GivenUp(destination, ticket):
                link = Link.between(node, destination)
                if packet := self.transit.remove(link, ticket):
                    self._lose(self._pages[-1], link, packet, 1, "attempts")

    @property
    def finished(self) -> bool:
        """Whether every page of the run has been closed."""
        return bool(self._pages) and self._pages[0].stage is Stage.OVER

    def in_one_stage(self, most: int) -> int:
        """How many of the oldest pages make a chunk, which ends with the warm-up or the run."""
        if self.finished:
            return 0
        alike = takewhile(lambda page: page.stage is self._pages[0].stage, self._pages)
        return len(list(islice(alike, most)))

    def ready(self, most: int) -> int:
        """The same count once nothing more can be added to those pages, and until then 0."""
        count = self.in_one_stage(most)
        return count if 0 < count < len(self._pages) and self._is_settled(count - 1) else 0

    def close(self, count: int) -> Chunk:
        """The figures of the oldest open pages."""
        pages = self._last_closed = self._pages[:count]
        ends = [page.start for page in self._pages[1 : count + 1]]
        del self._pages[:count]
        self.closed += count
        chunk = self._chunk(pages)._replace(
            pages=np.zeros(count, PAGE), measured=pages[0].stage is Stage.MEASURED
        )
        for row, page, end in zip(chunk.pages, pages, ends, strict=True):
            # On a testbed, a misdated offer may come after its own delivery.
            page.queues = np.maximum(self._queues, 0)
            chunk.queue_sum[:] += page.queues.sum(0)
            row["start_s"] = self._run_time_s(page.start)
            row["duration_s"] = (end - page.start) / self._sample_rate
            row["total_queue"] = page.queues.sum()
            for link in {*page.offered, *page.dropped, *page.delivered}:
                change = page.offered[link] - page.dropped[link] - page.delivered[link]
                self._queues[int(link.downlink), link.station - 1] += change
        return chunk

    def close_rest(self) -> Chunk:
        """The packets of all pages that are still open, for the run's totals alone."""
        pages, self._pages = self._pages, []
        return self._chunk(pages)

    def still_queued(self, first_open: int | None = None) -> Chunk:
        """The packets of the closed pages that were still queued when the last of those ended.

        Ctrl-C may lose the latest chunk. `first_open` says how many pages reached the reader.
        """
        if first_open is None:
            first_open = self.opened - len(self._pages)
        pages = {page.number: page for page in (*self._last_closed, *self._pages)}
        waiting = self.transit.waiting()
        waiting += [pair for n, page in pages.items() if n >= first_open for pair in page.left]
        losses = [
            (*self._whose(link, p), 1, "queued") for link, p in waiting if p.frame < first_open
        ]
        queued = np.array(losses, LOSS)
        return self._chunk([])._replace(losses=queued, waiting=queued)

    def details(self) -> dict[str, Any]:
        return {"duplicates": self.transit.duplicates}

    def _add_page(self, time: int) -> None:
        if not self.opened:
            self._origin = time
        stage = self._length.stage(self.opened, time - self._origin)
        self._pages.append(Page(self.opened, time, stage))
        self.opened += 1
        if self.listener:
            self.listener.opened(self._pages[-1])

    def _run_time_s(self, time: int) -> float:
        return (time - self._origin) / self._sample_rate

    def _is_settled(self, place: int) -> bool:
        """Whether all nodes have had their say on an open page that has ended."""
        return True

    def _page(self, number: int) -> Page:
        """That page, or the nearest that is open."""
        return self._pages[max(min(number - self._pages[0].number, len(self._pages) - 1), 0)]

    def _arrival_page(self, entry: Offered | Dropped | Expired) -> Page:
        if entry.time is None:
            return self._page(entry.frame)
        later = bisect_right(self._pages, entry.time, key=_start)
        return self._pages[max(later - 1, 0)]

    def _offer(self, node: int, packet: Offered) -> None:
        page, link = self._arrival_page(packet), Link.between(node, packet.destination)
        page.offered[link] += 1
        destination, sequence, size, crc, _, _, flow = packet  # `_replace` takes thrice as long
        time = self._time_of(packet, page)
        dated = Offered(destination, sequence, size, crc, page.number, time, flow)
        self.transit.add(link, dated)
        if self.listener:
            self.listener.queued(link, dated)

    def _time_of(self, packet: Offered | Dropped, page: Page) -> int:
        return page.start + self._undated_lag if packet.time is None else packet.time

    def _lose(
        self,
        page: Page,
        link: Link,
        packet: Offered | Dropped,
        count: int,
        fate: str,
        time: int | None = None,
    ) -> None:
        page.dropped[link] += count
        if self.listener:
            self.listener.lost(link, packet, count, page.start if time is None else time)
        page.losses.append((*self._whose(link, packet), count, fate))
        if isinstance(packet, Offered):
            page.left.append((link, packet))

    def _whose(self, link: Link, packet: Offered | Dropped) -> tuple:
        """The first fields of a LOSS."""
        assert packet.time is not None
        arrived_s = self._run_time_s(packet.time)
        return link.station, link.downlink, packet.flow, packet.size, arrived_s

    def _deliver(self, node: int, received: Received) -> None:
        link = Link.between(received.source, node)
        if self.transit.is_repeat(link, received.sequence):
            return
        at = bisect_left(self._pages, float(received.time), key=_delivers_until)
        page = self._pages[min(at, len(self._pages) - 1)]
        packet = self.transit.arrive(link, received)
        if packet is None:  # its sender's journal is missing
            packet = Offered(0, 0, 0, 0, page.number, page.start)
            page.offered[link] += 1
        assert packet.time is not None
        page.delivered[link] += 1
        if self.listener and page.stage is not Stage.OVER:
            self.listener.delivered(link, packet, received.time)
        page.left.append((link, packet))
        who = link.station, link.downlink, packet.flow, received.size
        arrived_s = self._run_time_s(packet.time)
        delay_s = (received.time - packet.time) / self._sample_rate
        page.packets.append((*who, max(page.number - packet.frame, 0), arrived_s, delay_s))

    def _chunk(self, pages: list[Page]) -> Chunk:
        packets = np.array([packet for page in pages for packet in page.packets], PACKET)
        losses = np.array([loss for page in pages for loss in page.losses], LOSS)
        offered, dropped, queue_sum = np.zeros((3, self._stations), np.int64)
        for page in pages:
            for link, count in page.offered.items():
                offered[link.station - 1] += count
            for link, count in page.dropped.items():
                dropped[link.station - 1] += count
        return Chunk(np.zeros(0, FRAME), packets, offered, dropped, queue_sum, losses)
