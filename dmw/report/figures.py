"""Figures for print, which also read in grey. No window opens, and pyplot is left alone."""

import io
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from dmw.report.style import COLORS
from dmw.results.sweep_table import columns
from dmw.support.diskfull import write_whole

MARKERS = "os^DvPX*h"
DASHES = ("solid", (0, (4, 1.6)), (0, (1, 1.3)), (0, (5, 1.3, 1, 1.3)), (0, (8, 2.5)))
HATCHES = ("", "////", "....", "\\\\\\\\", "xxxx", "----", "||||")
TYPE_PT = 8  # the size of a journal's captions
CHARACTERS_PER_INCH = 14  # at that size
SMALL_TYPE: dict[Any, Any] = {
    "font.size": TYPE_PT,
    "axes.labelsize": TYPE_PT,
    "legend.fontsize": TYPE_PT,
    "hatch.linewidth": 0.5,
    "text.usetex": False,  # TeX would read users' names as commands
    "text.parse_math": True,  # `literal` counts on it
}
_SAVING: dict[Any, Any] = {
    "pdf.fonttype": 42,  # publishers refuse the default Type 3 fonts
    "pdf.use14corefonts": False,
    "ps.fonttype": 42,
    "svg.fonttype": "path",
    "svg.hashsalt": "dmw",
    "savefig.bbox": "standard",  # cropping would change the width
    "hatch.linewidth": SMALL_TYPE["hatch.linewidth"],
}


class PrintFigure(Figure):
    """Embeds its fonts, whoever saves it."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with rc_context(_SAVING):
            super().savefig(*args, **kwargs)


def new_figure(columns: int = 1, rows: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure and its panels, row by row."""
    figure = PrintFigure(figsize=(5 * columns, 3.6 * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e4e6ea", linewidth=0.8)
        axes.set_axisbelow(True)
    return figure, panels


def column_figure(width_in: float, x_label: str, y_label: str) -> tuple[Figure, Axes]:
    """One panel at its size in print. Make it and draw on it within `rc_context(SMALL_TYPE)`."""
    figure, (axes,) = new_figure()
    height_in = min(max(0.68 * width_in, 1.8), 1.6 + 0.25 * width_in)
    figure.set_size_inches(width_in, height_in)
    axes.set_xlabel(literal(x_label, width_in - 0.6))
    axes.set_ylabel(literal(y_label, height_in - 0.1))
    axes.tick_params(which="both", labelsize=TYPE_PT)
    axes.grid(linewidth=0.5)
    return figure, axes


def pen(index: int) -> dict[str, Any]:
    """Each line has a dash and a marker of its own, besides its colour."""
    return {
        "color": COLORS[index % len(COLORS)],
        "linestyle": DASHES[index % len(DASHES)],
        "linewidth": 1.3,
        "marker": MARKERS[index % len(MARKERS)],
        "markersize": 5,
        "fillstyle": "none",
    }


def literal(text: str, width_in: float | None = None) -> str:
    """A user's text, which matplotlib must not read as a formula, in lines of that width."""
    text = text.encode(errors="replace").decode()  # a file's name need not be UTF-8
    if width_in:
        text = textwrap.fill(text, max(int(width_in * CHARACTERS_PER_INCH), 8))
    return text.replace("$", r"\$")


def plain_ticks(axis: Axis) -> None:
    """0.01 and 1,000 in place of powers of ten. A short log axis gets ticks between the decades."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))
    axis.set_minor_formatter(NullFormatter())
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log" and high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 5 * low else "all"))


def _tick(value: float) -> str:
    digits = f"{value:,.9f}".rstrip("0").rstrip(".")
    return digits.replace("-", "\N{MINUS SIGN}") if round(value, 9) else "0"


def legend_above(figure: Figure, entries: Sequence[tuple[Any, str]]) -> None:
    """It covers no data there. It gets as many columns as fit, and the figure grows to hold it."""
    if not entries:
        return
    width_in, height_in = figure.get_size_inches()
    for count in range(min(len(entries), 6), 0, -1):
        legend = figure.legend(
            [handle for handle, _ in entries],
            [""] * len(entries),  # set below, as matplotlib may skip labels that begin with `_`
            loc="outside upper center",
            ncols=count,
            frameon=False,
            handlelength=3,
            handletextpad=0.5,
            columnspacing=1.2,
            labelspacing=0.3,
            borderpad=0,
        )
        for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
            text.set_text(literal(label, width_in - 0.5))
        size = legend.get_window_extent()
        if size.width / figure.dpi <= width_in - 0.1 or count == 1:
            break
        legend.remove()
    figure.set_size_inches(width_in, height_in + size.height / figure.dpi)


def plot_rows(
    axes: Axes, rows: Sequence[dict[str, Any]], x: str, metric: str, label: str, index: int
) -> None:
    """One curve, with its confidence intervals as a band. `index` picks its pen."""
    rows = sorted((row for row in rows if row[metric] is not None), key=lambda row: row[x])
    style, (_, low, high) = pen(index), columns(metric)
    axes.plot(
        [row[x] for row in rows], [row[metric] for row in rows], label=literal(label), **style
    )
    if known := [row for row in rows if row[low] is not None]:
        xs, lows, highs = ([row[key] for row in known] for key in (x, low, high))
        axes.fill_between(xs, lows, highs, color=style["color"], alpha=0.18, linewidth=0)


def save_figure(figure: Figure, stem: Path, formats: Sequence[str] = ("png", "pdf")) -> None:
    """For a figure from `new_figure`."""
    for suffix in formats:
        content = io.BytesIO()
        figure.savefig(content, format=suffix, dpi=150)
        write_whole(Path(f"{stem}.{suffix}"), content.getvalue())
