"""The figures of a sweep, with the labels and units that tables, reports and plots all use."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

LINKS, CONTENTION, AIR, PER_FRAME = "Queues and links", "Contention", "Air time", "Per frame"
TOPICS = LINKS, CONTENTION, AIR, PER_FRAME  # each flow is a topic too
LEAST_MBPS = 0.1  # where every rate is lower, rates are shown in kbit/s


class Unit(NamedTuple):
    shown: str
    stored: str  # in summaries and in sweep.csv
    factor: float = 1  # from stored to shown
    most: float = math.inf  # the largest stored value that there can be; the least is always 0


MBPS, KBPS = Unit("Mbit/s", "bit/s", 1e-6), Unit("kbit/s", "bit/s", 1e-3)
MS, SECONDS = Unit("ms", "s", 1e3), Unit("s", "s")
PERCENT = Unit("%", "0 to 1", 100, most=1)
JAIN = Unit("Jain's index", "Jain's index", most=1)
FRAMES, PACKETS, COUNT = Unit("frames", "frames"), Unit("packets", "packets"), Unit("", "")
PACKETS_PER_FRAME = Unit("packets per frame", "packets per frame")


class Metric(NamedTuple):
    key: str
    label: str
    unit: Unit
    topic: str = ""
    is_delay: bool = False  # so it counts only the packets that were delivered
    flow: str = ""

    @property
    def title(self) -> str:
        """With the flow's name and the unit, for an axis."""
        return of_flow(self.flow, with_unit(self.label, self.unit.shown))

    def fitted(self, rows: Iterable[dict[str, Any]]) -> Self:
        """The same, in the unit that suits these rows."""
        largest = max((row[self.key] or 0 for row in rows), default=0)
        slow = self.unit == MBPS and 0 < largest * MBPS.factor < LEAST_MBPS
        return self._replace(unit=KBPS) if slow else self


_OF_A_RUN = (
    Metric("throughput", "Throughput", PACKETS_PER_FRAME, PER_FRAME),
    Metric("goodput_bps", "Goodput", MBPS, LINKS),
    Metric("mean_total_queue", "Mean total queue", PACKETS, LINKS),
    Metric("mean_delay", "Mean delay", FRAMES, PER_FRAME, is_delay=True),
    Metric("p99_delay", "p99 delay", FRAMES, PER_FRAME, is_delay=True),
    Metric("mean_delay_s", "Mean delay", MS, LINKS, is_delay=True),
    Metric("p99_delay_s", "p99 delay", MS, LINKS, is_delay=True),
    Metric("mean_minislots", "Mini-slots per frame", COUNT, CONTENTION),
    Metric("mean_rounds", "Rounds per frame", COUNT, CONTENTION),
    Metric("max_weight_share", "Max-Weight share", PERCENT, CONTENTION),
    Metric("fairness", "Fairness of packets", JAIN, LINKS),
    Metric("drop_share", "Dropped", PERCENT, LINKS),
    Metric("mean_frame_s", "Mean frame length", MS, PER_FRAME),
)
_OF_A_FLOW = (
    Metric("goodput_bps", "Goodput", MBPS),
    Metric("mean_delay_s", "Mean delay", MS, is_delay=True),
    Metric("p99_delay_s", "p99 delay", MS, is_delay=True),
    Metric("deadline_miss", "Deadlines missed", PERCENT),
    Metric("mean_age_s", "Mean age", MS),
)
# New figures go here, after the flows', so that the columns of sweep.csv keep their places.
_LAST = (
    Metric("worst_link_goodput_bps", "Worst link's goodput", MBPS, LINKS),
    Metric("starved_links", "Starved links", COUNT, LINKS),
    Metric("oldest_queued_s", "Oldest queued packet", MS, LINKS),
    Metric("queue_growth", "Runs with growing queues", PERCENT, LINKS),
    Metric("weight_share", "Won by the heaviest weight", PERCENT, CONTENTION),
    Metric("winner_share", "Frames with a winner", PERCENT, CONTENTION),
    Metric("air_seconds", "Length of the run", SECONDS, AIR),
    Metric("data_shares.won", "Data in won time", PERCENT, AIR),
    Metric("data_shares.spare", "Data in spare time", PERCENT, AIR),
    Metric("data_shares.polled", "Data in polls", PERCENT, AIR),
    Metric("data_shares.repeated", "Data repeated", PERCENT, AIR),
    Metric("goodput_fairness", "Fairness", JAIN, LINKS),
)


def metrics_of(configs: Sequence[dict[str, Any]] = ()) -> dict[str, Metric]:
    """By key: those of every run, and those of each flow that some config has."""
    names = dict.fromkeys(flow["name"] for config in configs for flow in config.get("flows", []))
    of_flows = [
        metric._replace(key=f"flows.{name}.{metric.key}", topic=f"Flow {name}", flow=name)
        for name in names
        for metric in _OF_A_FLOW
    ]
    return {metric.key: metric for metric in (*_OF_A_RUN, *of_flows, *_LAST)}


def metric_of(summary: dict[str, Any], key: str) -> float | None:
    """One run's figure. None if its backend cannot know it, or an earlier dmw did not store it."""
    if key == "drop_share":
        packets = summary["packets"]
        return packets["dropped"] / packets["offered"] if packets["offered"] else None
    if key == "goodput_fairness" and key not in summary:  # the same, if packets have one size
        return summary.get("fairness")
    if key == "starved_links":
        return None if summary.get("starved") is None else len(summary["starved"])
    value: Any = summary
    for part in key.split("."):
        value = (value or {}).get(part)
    return float(value) if isinstance(value, bool) else value


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def of_flow(name: str, label: str) -> str:
    return f"{name}: {label[0].lower()}{label[1:]}" if name else label
