"""A node under DCF: its links, and for each category a contender that serves them in turn."""

import math
import random
from collections import deque

from mac.common.viewer import Prospect, Viewer
from mac.dcf.delivery import Flight, Outbox
from mac.dcf.queue import DcfQueue
from mac.dcf.rates import rate_control
from mac.dcf.settings import DcfSettings
from mac.radio import ACCESS_POINT
from mac.scheduling.weights import AVERAGE_FRAMES, StationView
from mac.wire.ofdm import HEADER_SAMPLES, MCS, SERVICE_BITS, SYMBOL_SAMPLES, TAIL_BITS

MOST_WINDOW = 32_767  # the largest that 802.11 can announce


class Link:
    """The sender's end, with an outbox for each category."""

    def __init__(self, source: int, destination: int, settings: DcfSettings, rng: random.Random):
        self.source, self.destination = source, destination
        self.queue = DcfQueue(settings.buffer, settings.flows)
        self.rates = rate_control(settings, rng)
        # Under a block acknowledgement, 802.11 does not count a packet's attempts.
        attempts = math.inf if settings.aggregate else settings.attempts
        self.outboxes = [
            Outbox(self.queue, _flows_of(settings, category), attempts)
            for category in range(len(settings.categories))
        ]
        self.snr_db = 0.0  # of the last answer
        self._settings = settings
        self._viewer = Viewer(source or destination, source == ACCESS_POINT, self.queue, settings)
        self._frames_viewed = 0

    def fill(self, category: int, mcs: int) -> tuple[list[Flight], list[int]]:
        """The packets of a data frame, and the bytes that each takes in it."""
        outbox = self.outboxes[category]
        if not self._settings.aggregate:
            return outbox.single()
        return outbox.aggregate(self.aggregate_bytes(category, mcs))

    def aggregate_bytes(self, category: int, mcs: int) -> int:
        """How many bytes fit the longest aggregate."""
        settings = self._settings
        longest = min(settings.aggregate, settings.categories[category].turn or settings.aggregate)
        bits = (longest - HEADER_SAMPLES) // SYMBOL_SAMPLES * MCS[mcs].data_bits
        return (bits - SERVICE_BITS - TAIL_BITS) // 8

    def view(self, category: int, time: int, retries: int) -> StationView:
        settings = self._settings
        rate = settings.top_rate * MCS[self.rates.mcs].data_bits / MCS[settings.mcs[-1]].data_bits
        begun = time // settings.frame + 1
        for _ in range(min(begun - self._frames_viewed, 10 * AVERAGE_FRAMES)):
            self._viewer.begin_frame(rate)
        self._frames_viewed = begun
        backlog = self.queue.backlog(self.outboxes[category].first)
        return self._viewer.view(backlog, Prospect(time, rate, self.snr_db, retries=retries))


class Contender:
    """One category of one node. It has one back-off, however many links it serves."""

    def __init__(self, node: int, category: int, settings: DcfSettings, rng: random.Random) -> None:
        self.node, self.category = node, category
        self.retries = 0  # failures since its window last started anew
        self._settings, self._rng = settings, rng
        self._turns: deque[Link] = deque()  # the links that may have packets
        self._listed: set[Link] = set()

    def add(self, link: Link) -> None:
        if link not in self._listed:
            self._listed.add(link)
            self._turns.append(link)

    def next_link(self) -> Link | None:
        while self._turns and not self._turns[0].outboxes[self.category].waits:
            self._listed.remove(self._turns.popleft())
        return self._turns[0] if self._turns else None

    def end_turn(self) -> None:
        """Also after a failure, so that a link in a fade does not hold up the others."""
        self._turns.rotate(-1)

    def count_failure(self) -> None:
        """Widen the window. It starts anew after as many failures as a packet has attempts."""
        self.retries += 1
        if self.retries >= self._settings.attempts:
            self.retries = 0

    def draw_backoff(self, time: int) -> int:
        """In slots. Without a packet there is nothing for a user's window to look at."""
        settings = self._settings
        window = settings.categories[self.category].window(self.retries)
        if settings.window and (link := self.next_link()):
            me = link.view(self.category, time, self.retries)
            window = round(min(settings.window(me), MOST_WINDOW))
        return int(self._rng.random() * (window + 1))


class Node:
    """The access point or a station. They differ only in how many links they have."""

    def __init__(self, node: int, settings: DcfSettings, rng: random.Random) -> None:
        self.id, self.settings = node, settings
        self.contenders = [
            Contender(node, category, settings, rng) for category in range(len(settings.categories))
        ]
        self._links: dict[int, Link] = {}
        self._rng = rng

    def queue_to(self, destination: int) -> DcfQueue:
        return self._link(destination).queue

    def offer(
        self, payload: bytes, destination: int, time: int | None = None, flow: int = 0
    ) -> bool:
        """Queue a packet; False if the queue is full."""
        link = self._link(destination)
        self.contenders[self.settings.category_of[flow]].add(link)
        return link.queue.offer(payload, time, flow)

    def _link(self, destination: int) -> Link:
        if destination not in self._links:
            self._links[destination] = Link(self.id, destination, self.settings, self._rng)
        return self._links[destination]


def _flows_of(settings: DcfSettings, category: int) -> list[int]:
    return [flow for flow, its in enumerate(settings.category_of) if its == category]
