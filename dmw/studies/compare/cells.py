"""What the comparison's tables and figures say of one point of its sweep."""

from typing import Any

from dmw.report.sweep_tables import figures_at
from dmw.report.text import estimate
from dmw.results.methods import swept_figures
from dmw.results.sweep_table import columns

POLICY_ORDER = (
    "dmw-rs",
    "dmw-split",
    "dmw-ladder",
    "max-weight",
    "tdma",
    "aloha",
    "q-csma",
    "polled",
    "dcf",
)
Row = dict[str, Any]


def shown(row: Row, key: str) -> Row:
    """A figure and its interval in the unit that is shown, as a row whose metric is `y`."""
    mean, low, high, _ = figures_at(row, swept_figures()[key])
    return dict(zip(columns("y"), (mean, low, high), strict=True))


def with_interval(row: Row, key: str) -> str:
    return estimate(*shown(row, key).values())


def goodput_and_fairness(row: Row) -> str:
    fairness = "" if row["fairness"] is None else f" [{row['fairness']:.2f}]"
    return with_interval(row, "goodput_bps") + fairness
