"""Which of a sweep's figures come first, and their tables for the terminal and the report."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

from dmw.report.text import estimate, plain
from dmw.results.figure import PER_FRAME, Figure, with_unit
from dmw.results.methods import swept_figures
from dmw.results.sweep import Sweep
from dmw.results.sweep_table import columns
from dmw.results.sweep_warnings import hides_waiting

# Frames differ in length between policies, so figures per frame lead only without a clock.
WITH_A_CLOCK = ("goodput_bps", "mean_delay_s", "goodput_fairness", "p99_delay_s")
WITHOUT_A_CLOCK = ("throughput", "mean_total_queue", "mean_delay", "mean_minislots")
LEADING_OF_A_FLOW = ("goodput_bps", "mean_delay_s", "p99_delay_s", "deadline_miss")
MAX_LEADING_FLOWS = 3

Row = dict[str, Any]


class Table(NamedTuple):
    title: str
    labels: list[str]
    units: list[str]
    body: list[list[str]]
    starred: bool  # whether some delay has a star
    left_out: int  # points

    @property
    def head(self) -> list[str]:
        return list(map(with_unit, self.labels, self.units))


class Figures(NamedTuple):
    """A metric at one point, in the unit that is shown."""

    mean: float | None
    low: float | None
    high: float | None
    starred: bool

    @property
    def text(self) -> str:
        return estimate(self.mean, self.low, self.high) + " *" * self.starred


def figures_at(row: Row, metric: Figure) -> Figures:
    stored = (row[column] for column in columns(metric.key))
    mean, low, high = (None if value is None else value * metric.unit.factor for value in stored)
    return Figures(mean, low, high, metric.is_delay and mean is not None and hides_waiting(row))


def known_metrics(sweep: Sweep) -> dict[str, Figure]:
    """Those that some point has, each in the unit that suits it."""
    return {
        key: metric.fitted(sweep.rows)
        for key, metric in swept_figures(sweep.configs).items()
        if metric.is_known(chain(*sweep.runs))
    }


def timed_rows(sweep: Sweep) -> list[Row]:
    """Of the points whose backend has a clock."""
    points = zip(sweep.rows, sweep.configs, strict=True)
    return [row for row, config in points if config["backend"] != "model"]


def is_mixed(sweep: Sweep) -> bool:
    return 0 < len(timed_rows(sweep)) < len(sweep.rows)


def leading_keys(sweep: Sweep) -> tuple[str, ...]:
    return WITH_A_CLOCK if timed_rows(sweep) else WITHOUT_A_CLOCK


def leading_flows(known: dict[str, Figure]) -> list[str]:
    return list(dict.fromkeys(m.flow for m in known.values() if m.flow))[:MAX_LEADING_FLOWS]


def leading_tables(sweep: Sweep, most_rows: int) -> list[Table]:
    """The main figures, then those of the first flows. Drops are shown if there were any."""
    known, timed = known_metrics(sweep), timed_rows(sweep)
    drops = ["drop_share"] * any(row["drop_share"] for row in sweep.rows)
    wanted = [("", [*leading_keys(sweep), *drops], timed or sweep.rows)]
    if is_mixed(sweep):  # only figures per frame set the model beside the rest
        wanted.append((PER_FRAME, [*WITHOUT_A_CLOCK, *drops], sweep.rows))
    for name in leading_flows(known):
        wanted.append((f"Flow {name}", [f"flows.{name}.{key}" for key in LEADING_OF_A_FLOW], timed))
    return [
        table(title, sweep, metrics, rows, most_rows)
        for title, keys, rows in wanted
        if (metrics := [known[key] for key in keys if key in known])
    ]


def table(
    title: str, sweep: Sweep, metrics: Sequence[Figure], rows: Sequence[Row], most_rows: int
) -> Table:
    """The seeds get a column only if some point lacks a few."""
    shown = rows[:most_rows]
    keys = sweep.keys + ["seeds"] * any(row["seeds"] < len(sweep.seeds) for row in shown)
    figures = [[figures_at(row, metric) for metric in metrics] for row in shown]
    return Table(
        title,
        labels=keys + [metric.label for metric in metrics],
        units=[""] * len(keys) + [metric.unit.shown for metric in metrics],
        body=[
            [plain(row[key]) for key in keys] + [each.text for each in line]
            for row, line in zip(shown, figures, strict=True)
        ],
        starred=any(each.starred for line in figures for each in line),
        left_out=len(rows) - len(shown),
    )
