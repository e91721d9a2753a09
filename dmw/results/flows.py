"""Figures in seconds for each flow and station: delay, deadlines and the age of information."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dmw.config.flows import FlowConfig
from dmw.config.methods import setup_of
from dmw.config.schema import Config
from dmw.results.histogram import Histogram, ratio
from dmw.results.starvation import Service
from sim_backend.ledger.chunks import Chunk

DIRECTIONS = ("up", "down")
ONLY_FLOW = "traffic"  # what the results call the `traffic` section
OF_A_STATION = ("mean_delay_s", "p50_delay_s", "p99_delay_s", "deadline_miss", "mean_age_s")
LONG_WAIT = 0.5  # of the time after the warm-up
PERCENTILES = (50, 95, 99)


def flows_of(config: Config) -> list[FlowConfig]:
    return config.flows or [
        FlowConfig(name=ONLY_FLOW, kind="saturated", direction=config.traffic.direction)
    ]


def is_saturated(config: Config, flow: int) -> bool:
    source = config.flows[flow] if config.flows else config.traffic
    return source.kind == "saturated" and not source.file


@dataclass
class _Counts:
    """What the warm-up does not count towards."""

    delivered: int = 0
    dropped: int = 0
    late: int = 0
    fates: Counter[str] = field(default_factory=Counter)  # of the dropped ones
    overdue: int = 0  # still queued at the end, and past their deadline
    bytes: int = 0
    unserved_bytes: int = 0  # dropped, or still queued after a long wait
    delays_s: Histogram = field(default_factory=Histogram)
    first_delivery_s: float = math.inf
    last_delivery_s: float = -math.inf
    age_area: float = 0.0  # the integral of the age over `age_span_s`
    age_span_s: float = 0.0


class _Stream:
    """One flow, in one direction, of one station. Its age is 0 as the flow starts."""

    def __init__(self, flow: FlowConfig) -> None:
        self.flow, self.counts = flow, _Counts()
        self._newest_s = self._aged_until_s = flow.start
        self.oldest_queued_s: float | None = None  # known once the run has ended
        self._unaged: deque[tuple[float, float]] = deque()  # when delivered, and when arrived
        self._stop_s = flow.stop or math.inf

    def deliver(self, packets: np.ndarray, end_s: float) -> None:
        """Count the deliveries of pages that end at `end_s`. A frame's last may come after it."""
        counts, delays_s = self.counts, packets["delay_s"]
        counts.delivered += len(packets)
        counts.bytes += int(packets["bytes"].sum())
        counts.late += int((delays_s > (self.flow.deadline or math.inf)).sum())
        counts.delays_s.add(delays_s)
        times_s = packets["arrived_s"] + delays_s
        counts.first_delivery_s = min(counts.first_delivery_s, float(times_s.min()))
        counts.last_delivery_s = float(times_s.max())
        self._unaged.extend(zip(times_s.tolist(), packets["arrived_s"].tolist(), strict=True))
        self.age_until(end_s)

    def lose(self, losses: np.ndarray) -> None:
        self.counts.dropped += int(losses["packets"].sum())
        for fate, packets in losses[["fate", "packets"]].tolist():
            self.counts.fates[fate] += packets
        wanted = losses[losses["fate"] != "replaced"]
        self.counts.unserved_bytes += int(wanted["packets"] @ wanted["bytes"])

    def leave_queued(self, waiting: np.ndarray, end_s: float, long_s: float) -> None:
        ages_s = end_s - waiting["arrived_s"]
        self.counts.overdue += int((ages_s > (self.flow.deadline or math.inf)).sum())
        self.counts.unserved_bytes += int(waiting["bytes"][ages_s > long_s].sum())
        self.oldest_queued_s = float(ages_s.max())

    def age_until(self, time_s: float) -> None:
        """Add up the age until then. It grows in a straight line between deliveries."""
        while self._unaged and self._unaged[0][0] <= time_s:
            delivered_s, arrived_s = self._unaged.popleft()
            self._grow_until(delivered_s)
            self._newest_s = max(self._newest_s, arrived_s)
        self._grow_until(time_s)

    def _grow_until(self, time_s: float) -> None:
        begin_s, end_s = self._aged_until_s, min(time_s, self._stop_s)
        if end_s > begin_s:
            self.counts.age_area += (end_s - begin_s) * ((begin_s + end_s) / 2 - self._newest_s)
            self.counts.age_span_s += end_s - begin_s
            self._aged_until_s = end_s


class FlowTally:
    def __init__(self, config: Config) -> None:
        self._config, self._flows = config, flows_of(config)
        self._streams: dict[tuple[int, int, bool], _Stream] = {}  # by flow, station and downlink
        self._counted_from_s = self._end_s = 0.0
        self._measured = False

    def add(self, chunk: Chunk) -> None:
        if chunk.waiting is not None and self._streams:
            for stream in self._streams.values():
                stream.oldest_queued_s = 0.0
            for key, waiting in _by_stream(chunk.waiting):
                self._stream(key).leave_queued(waiting, self._end_s, self._long_s)
        if not len(chunk.pages) or self._config.backend == "model":
            return
        last = chunk.pages[-1]
        if not self._streams:
            self._begin()
        if chunk.measured and not self._measured:
            self._measured, self._counted_from_s = True, self._end_s
            for stream in self._aged_streams().values():
                stream.counts = _Counts()
        self._end_s = float(last["start_s"] + last["duration_s"])
        for key, packets in _by_stream(chunk.packets):
            self._stream(key).deliver(packets, self._end_s)
        for key, losses in _by_stream(chunk.losses):
            self._stream(key).lose(losses)

    def summary(self) -> dict[str, dict[str, Any]]:
        groups, spans_s = self._grouped(0), self._spans_s()
        return {
            flow.name: _figures(groups[index], spans_s[index])
            for index, flow in enumerate(self._flows)
        }

    def rows(self) -> list[dict[str, Any]]:
        """Of flows.csv."""
        spans_s = self._spans_s()
        return [
            {"flow": stream.flow.name, "station": station, "direction": DIRECTIONS[downlink]}
            | _figures([stream], spans_s[index])
            for (index, station, downlink), stream in self._aged_streams().items()
        ]

    def stations(self) -> list[dict[str, Any]]:
        groups = self._grouped(1)
        figures = (_figures(groups[station + 1]) for station in range(self._config.stations))
        return [{key: each[key] for key in OF_A_STATION} for each in figures]

    def services(self) -> list[Service]:
        """What each flow of each link wanted and got, where the flow was on after the warm-up."""
        spans_s, config, services = self._spans_s(), self._config, []
        for (index, station, downlink), stream in self._streams.items():
            counts, flow, start_s = stream.counts, stream.flow, self._start_s(stream.flow)
            unserved_bytes: float = counts.unserved_bytes
            if flow.newest_only:  # it wants little, but it wants that often
                silent_s = start_s + spans_s[index] - max(counts.last_delivery_s, start_s)
                if counts.dropped and silent_s > LONG_WAIT * spans_s[index]:
                    unserved_bytes = math.inf
            left_waiting = unserved_bytes > 0
            if is_saturated(config, index) and not flow.newest_only:
                unserved_bytes = math.inf
            if spans_s[index]:
                who = station, DIRECTIONS[downlink], flow if config.flows else None
                size = flow.packet_bytes or config.traffic.packet_bytes
                got = spans_s[index], counts.bytes, unserved_bytes
                services.append(Service(*who, *got, size, start_s, left_waiting))
        return services

    def oldest_queued_s(self) -> float | None:
        """The age of the oldest packet that was still queued at the end, or 0 without any."""
        return _oldest_queued_s(self._streams.values())

    def dropped_for(self, fate: str) -> int:
        return sum(stream.counts.fates[fate] for stream in self._streams.values())

    def distributions(self) -> dict[str, Any]:
        groups = self._grouped(0)
        return {
            flow.name: {"deadline_s": flow.deadline, "delay_s": _delays(groups[index]).pairs()}
            for index, flow in enumerate(self._config.flows)
        }

    @property
    def _long_s(self) -> float:
        return LONG_WAIT * (self._end_s - self._counted_from_s)

    def _start_s(self, flow: FlowConfig) -> float:
        return max(flow.start, self._counted_from_s)

    def _spans_s(self) -> list[float]:
        """For each flow: how long it was on, or how long its deliveries took if that is longer."""
        spans_s, groups, config = [], self._grouped(0), self._config
        for index, flow in enumerate(self._flows):
            counts = [stream.counts for stream in groups[index]]
            span_s = max((each.age_span_s for each in counts), default=0.0)
            if flow.stop and any(each.delivered for each in counts):
                first_s = min(each.first_delivery_s for each in counts)
                last_s = max(each.last_delivery_s for each in counts)
                span_s = max(span_s, last_s - first_s + setup_of(config).data_slot_s())
            spans_s.append(span_s)
        return spans_s

    def _begin(self) -> None:
        for index, flow in enumerate(self._flows):
            for station in flow.stations or range(1, self._config.stations + 1):
                for downlink, direction in enumerate(DIRECTIONS):
                    if flow.direction in (direction, "both"):
                        self._stream((index, station, bool(downlink)))

    def _stream(self, key: tuple[int, int, bool]) -> _Stream:
        if key not in self._streams:  # an application's packets may go either way
            stream = self._streams[key] = _Stream(self._flows[key[0]])
            stream.age_until(self._counted_from_s)
            stream.counts = _Counts()
        return self._streams[key]

    def _aged_streams(self) -> dict[tuple[int, int, bool], _Stream]:
        for stream in self._streams.values():
            stream.age_until(self._end_s)
        return self._streams

    def _grouped(self, part_of_key: int) -> dict[int, list[_Stream]]:
        groups: dict[int, list[_Stream]] = defaultdict(list)
        for key, stream in self._aged_streams().items():
            groups[key[part_of_key]].append(stream)
        return groups


def _by_stream(records: np.ndarray) -> Iterator[tuple[tuple[int, int, bool], np.ndarray]]:
    places = defaultdict(list)
    for place, key in enumerate(records[["flow", "station", "downlink"]].tolist()):
        places[key].append(place)
    return ((key, records[each]) for key, each in places.items())


def _delays(streams: Iterable[_Stream]) -> Histogram:
    delays_s = Histogram()
    for stream in streams:
        delays_s.merge(stream.counts.delays_s)
    return delays_s


def _oldest_queued_s(streams: Iterable[_Stream]) -> float | None:
    ages_s = (stream.oldest_queued_s for stream in streams)
    return max((age_s for age_s in ages_s if age_s is not None), default=None)


def _figures(streams: list[_Stream], span_s: float = 0.0) -> dict[str, Any]:
    """A packet misses its deadline if it is late, dropped, or overdue when the run ends."""
    counts, delays_s = [stream.counts for stream in streams], _delays(streams)
    due = [stream.counts for stream in streams if stream.flow.deadline]
    return {
        "delivered": sum(each.delivered for each in counts),
        "dropped": sum(each.dropped for each in counts),
        "goodput_bps": ratio(8 * sum(each.bytes for each in counts), span_s),
        "mean_delay_s": delays_s.mean(),
        **{f"p{share}_delay_s": delays_s.quantile(share / 100) for share in PERCENTILES},
        "deadline_miss": ratio(
            sum(each.late + each.dropped + each.overdue for each in due),
            sum(each.delivered + each.dropped + each.overdue for each in due),
        ),
        "mean_age_s": ratio(sum(c.age_area for c in counts), sum(c.age_span_s for c in counts)),
        "oldest_queued_s": _oldest_queued_s(streams),
    }
