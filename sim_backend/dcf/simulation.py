"""A DCF network with traffic going in and metrics coming out."""

import itertools
import math
import random
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mac.common.queues import Flow, Packet
from mac.dcf.delivery import BLOCK
from mac.dcf.node import Link
from mac.dcf.settings import DcfSettings
from mac.dcf.timing import DATA_OVERHEAD_BYTES, subframe_bytes
from mac.wire.ofdm import MCS, SYMBOL_SAMPLES
from sim_backend.channel import Channel, ChannelSpec
from sim_backend.dcf.air import Air
from sim_backend.dcf.network import Host, Network, Process
from sim_backend.dcf.usage import Usage
from sim_backend.ledger import DeliveryError, Ledger
from sim_backend.ledger.chunks import Chunk
from sim_backend.ledger.entries import GivenUp, Offered, Received
from sim_backend.length import RunLength
from sim_backend.traffic.arrivals import TrafficSpec
from sim_backend.traffic.feeder import Feeder

PAGE_S, LEAST_PAGES = 0.01, 100  # queues and SNRs are sampled as each page begins
CHUNK_PAGES = 50
# 802.11 senses a foreign signal from 20 dB above its weakest frame, which here has -1.5 dB.
FOREIGN_SENSED_DB = 18.5


@dataclass(frozen=True)
class DcfScenario:
    """Its traffic is per second, and its length in samples."""

    settings: DcfSettings
    channel: ChannelSpec
    traffic: tuple[TrafficSpec, ...]
    length: RunLength
    ideal: bool = False
    seed: int = 0


class DcfSimulation:
    def __init__(self, scenario: DcfScenario) -> None:
        settings, length, rate = scenario.settings, scenario.length, scenario.channel.sample_rate
        self._settings, self._length, self._channel = settings, length, Channel(scenario.channel)
        self._page = max(int(min(PAGE_S * rate, length.samples / LEAST_PAGES)), 1)
        rng = random.Random(f"air {scenario.seed}")
        self._air = Air(
            self._channel,
            settings.frame,
            rng,
            scenario.ideal,
            lowest_mcs=settings.mcs[0],
            carrier_sense_db=settings.carrier_sense_db,
        )
        self._hidden_share = self._air.hearing.hidden_share()
        host = Host(self._drop_stale, self._fill_aggregate, self._top_up, self._deliver, self._lose)
        self.network = Network(settings, self._air, host, scenario.seed)
        self.ledger = Ledger(settings.stations, rate, length)
        self._feeder = Feeder(scenario.traffic, self.network.nodes, rate, length)
        self._goes_stale = any(flow.deadline < math.inf for flow in settings.flows)
        self._top_up_after = math.inf  # packets
        self._kept_short: dict[int, int] = {}  # the packet sizes of flows, by their numbers
        for number, (flow, spec) in enumerate(zip(settings.flows, scenario.traffic, strict=True)):
            if spec.kind == "saturated" and not spec.tracks:
                keeps = worth_keeping(settings, flow, spec)
                self._feeder.keep_at_most(number, keeps)
                self._top_up_after = min(self._top_up_after, keeps / 2)
                self._goes_stale |= flow.newest_only
                if keeps < settings.buffer and settings.aggregate and not flow.newest_only:
                    self._kept_short[number] = spec.packet_bytes
        self._removed_when_full: dict[Link, int] = {}

    def chunks(self) -> Iterator[Chunk]:
        self.network.start(self._arrivals(), 0)
        for time in self._page_starts():
            self._sense_foreign(time)
            self.network.run_until(time)
            self.ledger.open_page(time)
            self._feed()
            self._air.hearing.update(time)
            if time == self._length.warmup_samples:
                self.network.usage = Usage(time)
            if not self.ledger.transit.sound:
                raise DeliveryError("a packet was lost, changed or delivered out of order")
            while count := self.ledger.ready(CHUNK_PAGES):
                yield self._with_snrs(self.ledger.close(count))
        yield self.ledger.still_queued()

    def details(self) -> dict[str, Any]:
        page_s = self._page / self._settings.sample_rate
        own = {"hidden_share": self._hidden_share, "page_s": page_s}
        return self.ledger.details() | self.network.usage.details(self.network.now) | own

    def _page_starts(self) -> Iterator[int]:
        """A page also begins as the warm-up ends, and as the run does."""
        warmup, end = self._length.warmup_samples, int(self._length.samples)
        return itertools.chain(range(0, warmup, self._page), range(warmup, end, self._page), [end])

    def _arrivals(self) -> Process[None]:
        while (due := self._feeder.next_due()) < math.inf:
            yield max(int(due), self.network.now)
            self._feed()

    def _feed(self) -> None:
        self._feeder.feed_until(self.network.now)
        self._record_arrivals()

    def _record_arrivals(self) -> None:
        for node, entry in self._feeder.take_entries():
            self.ledger.record(node, entry)
            if isinstance(entry, Offered):
                self.network.wake(node, entry.flow)

    def _drop_stale(self) -> None:
        if self._goes_stale:
            self._feed()

    def _fill_aggregate(self, link: Link, category: int, mcs: int) -> None:
        """A saturated flow whose queues are kept short still has enough for a whole aggregate."""
        for flow, size in self._kept_short.items():
            if self._settings.category_of[flow] == category:
                packets = min(link.aggregate_bytes(category, mcs) // subframe_bytes(size), BLOCK)
                now = self.network.now
                self._feeder.top_up_link(flow, link.source, link.destination, packets, now)
                self._record_arrivals()

    def _top_up(self, link: Link) -> None:
        """Each page fills the saturated queues, but a quick link can use up half of one before."""
        removed = link.queue.removed - self._removed_when_full.get(link, 0)
        if removed >= self._top_up_after:
            self._removed_when_full[link] = link.queue.removed
            self._feed()

    def _deliver(self, source: int, destination: int, packet: Packet) -> None:
        size, crc = len(packet.payload), zlib.crc32(packet.payload)
        self.ledger.record(
            destination, Received(source, packet.ticket, size, crc, self.network.now)
        )

    def _lose(self, source: int, destination: int, packet: Packet) -> None:
        self.ledger.record(source, GivenUp(destination, packet.ticket))

    def _sense_foreign(self, until: int) -> None:
        def bursts(spans: list[tuple[int, int]]) -> Process[None]:
            for start, end in spans:
                yield start
                self.network.sense_foreign(end)

        spans = self._air.foreign.spans(self.network.now, until)
        if spans and self._channel.spec.foreign_power_db >= FOREIGN_SENSED_DB:
            self.network.start(bursts(spans), self.network.now)

    def _with_snrs(self, chunk: Chunk) -> Chunk:
        times = np.rint(chunk.pages["start_s"] * self._settings.sample_rate).astype(np.int64)
        snrs = (self._channel.snrs(time // self._settings.frame, time) for time in times[:, None])
        counts = np.full(self._settings.stations, len(times))
        return chunk._replace(snr_sum=sum(snrs, np.zeros((1, len(counts))))[0], snr_count=counts)


def worth_keeping(settings: DcfSettings, flow: Flow, spec: TrafficSpec) -> int:
    """How many packets each queue of a saturated flow holds.

    With a deadline, it is the link's share of what the highest MCS carries in that time. More
    would only expire, and making them anew for every deadline would take most of the run's time.
    """
    if flow.newest_only:
        return 1
    senders = len(spec.stations) if spec.stations else settings.stations
    bits = 8 * (spec.packet_bytes + DATA_OVERHEAD_BYTES)
    samples = bits / MCS[settings.mcs[-1]].data_bits * SYMBOL_SAMPLES
    return max(math.ceil(min(flow.deadline / samples / senders, settings.buffer)), 1)
