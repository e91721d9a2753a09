"""Figures for print, from the rows of a sweep. No window opens, and pyplot is left alone."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dmw.report.style import COLORS

MARKERS = "os^DvPX*"


def new_figure(columns: int = 1, rows: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure and its panels, row by row."""
    figure = Figure(figsize=(5 * columns, 3.6 * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e4e6ea", linewidth=0.8)
        axes.set_axisbelow(True)
    return figure, panels


def plot_rows(
    axes: Axes, rows: Sequence[dict[str, Any]], x: str, metric: str, label: str, index: int
) -> None:
    """One curve, with its confidence intervals as a band. `index` picks colour and marker."""
    rows = sorted((row for row in rows if row[metric] is not None), key=lambda row: row[x])
    color = COLORS[index % len(COLORS)]
    axes.plot(
        [row[x] for row in rows],
        [row[metric] for row in rows],
        label=label.replace("$", r"\$"),
        color=color,
        linewidth=1.3,
        marker=MARKERS[index % len(MARKERS)],
        markersize=5,
        fillstyle="none",
    )
    if known := [row for row in rows if row[f"{metric}_ci_low"] is not None]:
        xs, lows, highs = (
            [row[key] for row in known] for key in (x, f"{metric}_ci_low", f"{metric}_ci_high")
        )
        axes.fill_between(xs, lows, highs, color=color, alpha=0.18, linewidth=0)


def save_figure(figure: Figure, stem: Path, formats: Sequence[str] = ("png", "pdf")) -> None:
    from matplotlib import rc_context

    with rc_context({"pdf.fonttype": 42}):  # publishers refuse the default Type 3 fonts
        for suffix in formats:
            figure.savefig(f"{stem}.{suffix}", dpi=150)
