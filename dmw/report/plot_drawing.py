"""Draws what `dmw plot` shows. Of that command's modules, only this one loads matplotlib."""

from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dmw.report import figures
from dmw.report.plot_content import DelayPlot, SweepPlot
from dmw.report.style import BLACK
from dmw.report.sweep_lines import Line
from dmw.report.tails import Y_LABEL
from dmw.results.sweep_warnings import STAR_MEANS

GROUP_WIDTH = 0.8  # of the space between two categories
MAX_MARKERS = 25  # on one line

Entry = tuple[Any, str]  # of the legend


def draw(plot: SweepPlot | DelayPlot, width_in: float) -> Figure:
    with rc_context(figures.SMALL_TYPE):
        if isinstance(plot, SweepPlot):
            return _sweep(plot, width_in)
        return _delays(plot, width_in)


def _sweep(plot: SweepPlot, width_in: float) -> Figure:
    figure, axes = figures.column_figure(width_in, plot.x_label, plot.metric.title)
    if plot.log_y:
        axes.set_yscale("log")
    if plot.categories:
        handles = [_bars(axes, line, at, len(plot.lines)) for at, line in enumerate(plot.lines)]
        _name_categories(figure, axes, plot.categories)
    else:
        handles = [_curve(axes, line, at) for at, line in enumerate(plot.lines)]
        _number_x(axes, plot)
    if not plot.log_y:
        top = max(y.high or y.mean or 0 for line in plot.lines for _, y in line.points)
        axes.set_ylim(0, 1.07 * top or 1)
    figures.plain_ticks(axes.yaxis)
    entries = [(h, line.label) for h, line in zip(handles, plot.lines, strict=True) if line.label]
    starred = any(y.starred for line in plot.lines for _, y in line.points)
    _finish(figure, entries, starred)
    return figure


def _curve(axes: Axes, line: Line, index: int) -> Any:
    pen, xs = figures.pen(index), [x for x, _ in line.points]
    every = len(xs) // MAX_MARKERS + 1
    # Not clipped, so that a marker at 0 is whole.
    (handle,) = axes.plot(xs, _means(line), markevery=every, clip_on=False, **pen)
    handle.set_label(figures.literal(line.label))
    _intervals(axes, xs, line, pen["color"])
    return handle


def _bars(axes: Axes, line: Line, index: int, count: int) -> Any:
    width = GROUP_WIDTH / count
    xs = [x + (index - (count - 1) / 2) * width for x, _ in line.points]
    pale = [(1 + part) / 2 for part in to_rgb(figures.pen(index)["color"])]  # the hatch must show
    hatch = figures.HATCHES[index % len(figures.HATCHES)]
    handle = axes.bar(
        xs, _means(line), width, color=[pale], hatch=hatch, edgecolor="#555555", linewidth=0.5
    )
    _intervals(axes, xs, line, BLACK)
    return handle


def _means(line: Line) -> list[float]:
    return [y.mean or 0 for _, y in line.points]


def _intervals(axes: Axes, xs: list[float], line: Line, color: str) -> None:
    """Error bars, and the stars."""
    spans = []
    for x, (_, y) in zip(xs, line.points, strict=True):
        mean = y.mean or 0
        if y.low is not None and y.high is not None:
            spans.append((x, mean, max(mean - y.low, 0), max(y.high - mean, 0)))
        if y.starred:
            axes.annotate("*", (x, mean), (2.5, 0), textcoords="offset points")
    if spans:
        at, means, *errors = zip(*spans, strict=True)
        axes.errorbar(
            at, means, errors, fmt="none", color=color, elinewidth=0.8, capsize=2, capthick=0.8
        )


def _number_x(axes: Axes, plot: SweepPlot) -> None:
    xs = sorted({x for line in plot.lines for x, _ in line.points})
    if plot.log_x:
        axes.set_xscale("log")
    else:
        whole = all(x == int(x) for x in xs)
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole))
    figures.plain_ticks(axes.xaxis)
    if len(xs) == 1:
        axes.set_xticks(xs)


def _name_categories(figure: Figure, axes: Axes, names: list[str]) -> None:
    """Names that do not fit side by side are slanted, and the figure grows to hold them."""
    width_in, height_in = figure.get_size_inches()
    axes.grid(False, axis="x")
    axes.set_xlim(-0.6, len(names) - 0.4)
    axes.set_xticks(range(len(names)), [figures.literal(name, 1.6) for name in names])
    labels = axes.get_xticklabels()
    widest_in = max(label.get_window_extent().width for label in labels) / figure.dpi
    room_in = (width_in - 0.7) / len(names)
    if widest_in > 0.92 * room_in:
        upright = room_in < 0.22
        for label in labels:
            label.set(rotation=90 if upright else 35, ha="right", rotation_mode="anchor")
            label.set(va="center" if upright else "top")
        figure.set_size_inches(width_in, height_in + widest_in * (1 if upright else 0.5))


def _delays(plot: DelayPlot, width_in: float) -> Figure:
    figure, axes = figures.column_figure(width_in, plot.x_label, Y_LABEL)
    delays = [delay for tail in plot.tails for delay in tail.delays]
    if plot.log_x and min(delays) > 0:
        axes.set_xscale("log")
        left, right = min(delays) / 1.2, max(delays) * 1.5
    else:
        if plot.log_x:
            axes.set_xscale("symlog", linthresh=1)  # a delay of 0 frames has no logarithm
        left, right = 0, max(delays) * 1.08 or 1
    least = min((p for tail in plot.tails for p in tail.percents if p), default=10)
    axes.set(yscale="log" if plot.log_y else "linear", xlim=(left, right))
    axes.set_ylim((least / 2, 140) if plot.log_y else (0, 104))
    entries = []
    for index, tail in enumerate(plot.tails):
        percents = [100, *tail.percents]
        (handle,) = axes.step(
            [left, *tail.delays, right],
            [*percents, percents[-1]],
            where="post",
            markevery=(0.03 + 0.04 * index, 0.16),  # staggered, for lines that coincide
            label=figures.literal(tail.label),
            **figures.pen(index),
        )
        entries.append((handle, tail.label + " *" * tail.starred))
    figures.plain_ticks(axes.xaxis)
    figures.plain_ticks(axes.yaxis)
    _finish(figure, entries, any(tail.starred for tail in plot.tails))
    return figure


def _finish(figure: Figure, entries: list[Entry], starred: bool) -> None:
    figures.legend_above(figure, entries)
    if starred:
        figure.supxlabel(f"* {STAR_MEANS}", x=0.99, ha="right", fontsize=figures.TYPE_PT - 1)
        figure.set_figheight(figure.get_figheight() + 0.15)
