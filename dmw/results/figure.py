"""What a figure is: one measured quantity, with all that is needed to store and show it."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self

from dmw.results.measured import Measured

Summary = dict[str, Any]

LINKS, CONTENTION, AIR, PER_FRAME = "Queues and links", "Contention", "Air time", "Per frame"
HOSTS = "Hosts"
TOPICS = LINKS, PER_FRAME, CONTENTION, AIR, HOSTS  # in the order in which they are shown
LEAST_MBPS = 0.1  # where every rate is lower, rates are shown in kbit/s


class Unit(NamedTuple):
    shown: str
    stored: str  # in summaries and in sweep.csv
    factor: float = 1  # from stored to shown
    most: float = math.inf  # the largest stored value that there can be; the least is always 0

    def text(self, value: float) -> str:
        """One stored value, with the prefix that suits it.

        >>> MBPS.text(57_223), MS.text(1.5), PERCENT.text(0.25), PACKETS.text(3)
        ('57.22 kbit/s', '1.50 s', '25.0%', '3.00 packets')
        """
        if self == PERCENT:
            return f"{value:.1%}"
        if self == COUNT and isinstance(value, int):
            return f"{value:,}"
        prefixes: dict[float, str] = _PREFIXES.get(self.stored, {1: ""}) if value else {1: ""}
        scale = next((scale for scale in prefixes if value >= scale), min(prefixes))
        return f"{value / scale:,.2f} {prefixes[scale]}{self.stored}".rstrip()


_PREFIXES: dict[str, dict[float, str]] = {
    "bit/s": {1e6: "M", 1e3: "k", 1: "", 1e-3: "m"},
    "s": {1: "", 1e-3: "m"},
}
MBPS, KBPS = Unit("Mbit/s", "bit/s", 1e-6), Unit("kbit/s", "bit/s", 1e-3)
MS, SECONDS = Unit("ms", "s", 1e3), Unit("s", "s")
PERCENT = Unit("%", "0 to 1", 100, most=1)
JAIN = Unit("Jain's index", "Jain's index", most=1)
FRAMES, PACKETS, COUNT = Unit("frames", "frames"), Unit("packets", "packets"), Unit("", "")
PACKETS_PER_FRAME = Unit("packets per frame", "packets per frame")
DECIBELS = Unit("dB", "dB")
UNSWEPT = Unit("", "not averaged over seeds")


class Figure(NamedTuple):
    """One row of the table in `dmw.results.figures`.

    Attributes:
        key: Its key in the summary and in sweep.csv. Dots lead into a group of the summary.
        label: What a reader sees, on the terminal, in reports and on plots.
        unit: A figure whose unit is `UNSWEPT` is left out of sweeps, as a group of values must be.
        measure: Works it out when a run ends. The summary stores what it returns.
        derive: Works it out from a summary instead, and so also for the runs of an earlier dmw.
        words: Its line on the terminal, if that is more than its value. None leaves the line out.
        applies: Whether a run's value says anything. If not, it is stored but not shown.
        needs_every_station: Whether it is unknown when a testbed lacks a station's journal.
        is_delay: Whether it counts only the packets that were delivered.
        flow: The name of its flow, if it is not of the whole run.
    """

    key: str
    label: str
    unit: Unit
    topic: str = ""
    measure: Callable[[Measured], Any] | None = None
    derive: Callable[[Summary], Any] | None = None
    words: Callable[[Any, Summary], str | None] | None = None
    applies: Callable[[Summary], bool] = lambda summary: True
    needs_every_station: bool = False
    is_delay: bool = False
    flow: str = ""

    def of(self, summary: Summary) -> Any:
        """One run's value. None if its backend cannot know it, or an earlier dmw did not."""
        if self.derive:
            return self.derive(summary)
        value: Any = summary
        for part in self.key.split("."):
            value = (value or {}).get(part)
        return float(value) if isinstance(value, bool) else value

    def is_known(self, summaries: Iterable[Summary]) -> bool:
        """Whether any of these runs has a value that is worth showing."""
        return any(self.of(each) is not None and self.applies(each) for each in summaries)

    def line(self, summary: Summary) -> str | None:
        """What the terminal and the head of a report say of it, if anything."""
        value = self.of(summary)
        if value is None or not self.applies(summary):
            return None
        return self.words(value, summary) if self.words else self.unit.text(value)

    @property
    def title(self) -> str:
        """With the flow's name and the unit, for an axis."""
        return of_flow(self.flow, with_unit(self.label, self.unit.shown))

    def fitted(self, rows: Iterable[dict[str, Any]]) -> Self:
        """The same, in the unit that suits these rows."""
        largest = max((row[self.key] or 0 for row in rows), default=0)
        slow = self.unit == MBPS and 0 < largest * MBPS.factor < LEAST_MBPS
        return self._replace(unit=KBPS) if slow else self


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def of_flow(name: str, label: str) -> str:
    return f"{name}: {label[0].lower()}{label[1:]}" if name else label
