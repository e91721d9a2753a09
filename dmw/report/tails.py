"""A run's delays as a tail: the share of its packets that was not delivered within each delay."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from dmw.report.text import number
from dmw.results.figure import MS, Unit
from dmw.results.folder import Result
from dmw.results.methods import swept_figures
from dmw.results.sweep_warnings import hides_waiting

Y_LABEL = "Packets not yet delivered (%)"
LONG_TAIL = 20  # the longest delay over the least median


class Tail(NamedTuple):
    label: str
    delays: list[float]
    percents: list[float]  # of the packets, those that took longer or were dropped
    starred: bool


def tail_of(label: str, run: Result, flow: str, unit: Unit) -> Tail:
    """A dropped packet is never delivered, so the line ends at the share that was dropped."""
    source = run.details["flows"][flow] if flow else run.details
    pairs = source["delay_s" if unit == MS else "delay_frames"]
    dropped, total = _dropped_share(run.summary, flow), sum(packets for _, packets in pairs)
    within = accumulate(packets for _, packets in pairs)
    percents = [100 * (dropped + (1 - dropped) * (total - n) / total) for n in within]
    if not pairs:
        label += " (nothing delivered)"
    elif dropped:
        label += f" ({number(100 * dropped, 3)}% dropped)"
    delays = [delay * unit.factor for delay, _ in pairs]
    return Tail(label, delays, percents, is_starred(run.summary))


def is_long(lines: Sequence[Sequence[Sequence[float]]], mark: float = 0) -> bool:
    """Whether lines of (delay, percent) need a logarithmic delay axis, which also shows `mark`.

    >>> line = [(0.1, 90), (2, 40), (30, 0)]
    >>> is_long([line]), is_long([line], mark=50), is_long([line, [(1, 0)]])
    (False, True, True)
    """
    drawn = [line for line in lines if line]
    medians = [next((d for d, percent in line if percent <= 50), line[-1][0]) for line in drawn]
    return max(mark, *(line[-1][0] for line in drawn)) > LONG_TAIL * min(medians) > 0


def is_starred(summary: dict[str, Any]) -> bool:
    """Whether a run's delays leave out many packets that still wait."""
    figures = swept_figures()
    return hides_waiting(
        {key: figures[key].of(summary) for key in ("starved_links", "queue_growth")}
    )


def _dropped_share(summary: dict[str, Any], flow: str) -> float:
    """After the warm-up. The model and early versions count drops only over the whole run."""
    counts = [summary["flows"][flow]] if flow else list(summary.get("flows", {}).values())
    if not flow and not any(each["delivered"] for each in counts):
        counts = [summary["packets"]]
    dropped = sum(each["dropped"] for each in counts)
    return dropped / (dropped + sum(each["delivered"] for each in counts)) if dropped else 0
