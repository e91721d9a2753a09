"""From the comparison's runs to its figures and its table of winners."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from dmw.report.figures import new_figure, plain_ticks, plot_rows, save_figure
from dmw.report.text import markdown
from dmw.results.folder import write_whole
from dmw.results.sweep_warnings import hides_waiting
from dmw.studies.compare.cells import POLICY_ORDER, Row, goodput_and_fairness, shown, with_interval
from dmw.studies.compare.points import (
    AT_3_MS,
    AT_10_MS,
    AXES,
    COMPARED,
    DRAWN,
    FILLED,
    PAPERS,
    POINTS,
    QUICK_HOST,
    SETTINGS,
    SLOW_HOST,
    WIFI,
    WIFI_VARIANTS,
    Axis,
    Point,
    Setting,
)

TABLE = "winners.md"
CARRIED = 0.97  # of the packets offered; with less, a mean delay has not settled
SHOWN = {
    FILLED.method: ("dmw-rs", "dmw-ladder", "polled", "tdma", WIFI),
    PAPERS.method: ("dmw-rs", "dmw-ladder", "max-weight", "tdma", WIFI),
}
FRAME_NAMES = {FILLED.method: "Filled frame", PAPERS.method: "Paper's frame"}
HEADLINE = {
    "dmw-rs": f"DMW-RS, {FILLED.turnaround_ms:g} ms",
    "polled": "Polling",
    "tdma": "TDMA",
    WIFI: "Wi-Fi",
}
SLOW_LABEL, QUICK_LABEL = "DMW-RS, 10 ms", "DMW-RS, 3 ms"
HEADLINE_PANELS = {
    "load": "20 stations at 10 dB. No mark means overload",
    "doppler": "Full queues, as fading gets faster",
}
KEY = (
    "Against load, a cell is the mean delay in ms, or a dash where the delay had not settled. "
    "Otherwise it is the goodput with full queues in Mbit/s, and [fairness]. With several seeds, "
    "a mean has its 95% confidence interval. Best names the best of all the policies that ran, and "
    "then those whose means lie within its interval. dcf is Wi-Fi, with the best of several "
    "settings for each case: with or without RTS, and its longest aggregate."
)

Rows = dict[Point, Row]


def write_findings(
    rows: Sequence[Row], runs: Sequence[Sequence[dict[str, Any]]], folder: Path
) -> list[list[list[str]]]:
    """`rows` and `runs` are a sweep's, for `POINTS`. Returns a table for each frame."""
    by_point = {
        point: row | {"settled": settled(row, summaries)}
        for point, row, summaries in zip(POINTS, rows, runs, strict=True)
    }
    by_point = with_best_wifi(by_point)
    for axis in DRAWN:
        _draw(by_point, axis, folder)
    _draw_headline(by_point, folder)
    tables = winners(by_point)
    write_whole(folder / TABLE, "\n".join([KEY + "\n", *(markdown(t[0], t[1:]) for t in tables)]))
    return tables


def settled(row: Row, summaries: Sequence[dict[str, Any]]) -> bool:
    """Whether every seed carried its load, without starved links or growing queues."""
    counts = (summary["packets"] for summary in summaries)
    carried = all(each["delivered"] >= CARRIED * each["offered"] for each in counts)
    return carried and not hides_waiting(row) and row["mean_delay_s"] is not None


def with_best_wifi(rows: Rows) -> Rows:
    """Adds a point for Wi-Fi at each setting, which has the row of its best variant."""
    best = {}
    for setting in SETTINGS:
        variants = [Point(setting.for_wifi(), WIFI, variant) for variant in WIFI_VARIANTS]
        ranked = _ranked(rows, variants)
        point = (ranked or variants)[0]
        best[Point(setting, WIFI)] = rows[point] | {"variant": point.variant if ranked else "-"}
    return rows | best


def winners(rows: Rows) -> list[list[list[str]]]:
    tables = []
    for method, name in FRAME_NAMES.items():
        table = [[name, "Value", *SHOWN[method], "dcf's settings", "Best"]]
        for axis in AXES:
            for network in (network for network in axis.values if network.method is method):
                for index, (x, setting) in enumerate(axis.settings(network).items()):
                    cells = [_cell(rows, Point(setting, policy)) for policy in SHOWN[method]]
                    cells.append(rows[Point(setting, WIFI)]["variant"])
                    table.append(
                        ["" if index else axis.label, f"{x:g}", *cells, _best(rows, setting)]
                    )
        tables.append(table)
    return tables


def _cell(rows: Rows, point: Point) -> str:
    row = rows[point]
    if point.setting.load_mbps is None:
        return goodput_and_fairness(row)
    return with_interval(row, "mean_delay_s") if row["settled"] else "-"


def _ranked(rows: Rows, points: list[Point]) -> list[Point]:
    """Those of one setting that have a figure, best first."""
    known = {point: y for point in points if (y := _figure(rows, point)["y"]) > 0}
    return sorted(known, key=known.__getitem__, reverse=points[0].setting.load_mbps is None)


def _best(rows: Rows, setting: Setting) -> str:
    ranked = _ranked(rows, [Point(setting, p) for p in (*COMPARED[setting.method], WIFI)])
    if not ranked:
        return "-"
    _, low, high = _figure(rows, ranked[0]).values()
    tied = [p for p in ranked[1:] if low is not None and low <= _figure(rows, p)["y"] <= high]
    return ", ".join(point.policy for point in (ranked[0], *tied))


def _figure(rows: Rows, point: Point, key: str | None = None) -> Row:
    """`y` and its interval. An unknown `y` is NaN, which leaves a gap in a line."""
    row, for_delay = rows[point], point.setting.load_mbps is not None
    figure = shown(row, key or ("mean_delay_s" if for_delay else "goodput_bps"))
    if figure["y"] is None or (for_delay and not row["settled"]):
        return dict.fromkeys(figure) | {"y": math.nan}
    return figure


def _draw(rows: Rows, axis: Axis, folder: Path) -> None:
    """A column for each frame. Under each goodput stands its fairness."""
    keys = [None] if axis.field == "load_mbps" else [None, "fairness"]
    figure, panels = new_figure(columns=2, rows=len(keys))
    figure.set_size_inches(10, 1.2 + 2.4 * len(keys))
    places = [(key, network) for key in keys for network in (FILLED, PAPERS)]
    lines = {}
    for axes, (key, network) in zip(panels, places, strict=True):
        for policy in (*COMPARED[network.method], WIFI):
            _draw_curve(axes, rows, axis, network, policy, key, policy)
            lines[policy] = axes.lines[-1]
        if key is None:
            axes.set_title(FRAME_NAMES[network.method], loc="left", fontsize="medium")
        _scale(axes, axis, network, key)
    figure.legend(
        lines.values(), list(lines), loc="outside right center", frameon=False, handlelength=3
    )
    save_figure(figure, folder / f"choosing-{axis.name}")


def _draw_headline(rows: Rows, folder: Path) -> None:
    """The main rivals in the filled frame, for the README."""
    figure, panels = new_figure(columns=2)
    figure.set_size_inches(10, 3.3)
    for axes, (name, title) in zip(panels, HEADLINE_PANELS.items(), strict=True):
        axis = next(axis for axis in DRAWN if axis.name == name)
        for policy, label in HEADLINE.items():
            _draw_curve(axes, rows, axis, FILLED, policy, None, label)
        _draw_curve(axes, rows, AT_10_MS[name], SLOW_HOST, "dmw-rs", None, SLOW_LABEL)
        axes.lines[-1].set(linestyle="dotted", marker=".")
        axes.set_title(title, loc="left", fontsize="medium")
        _scale(axes, axis, FILLED, None)
    _draw_curve(panels[1], rows, AT_3_MS, QUICK_HOST, "dmw-rs", None, QUICK_LABEL)
    panels[1].lines[-1].set(linestyle="dashed", marker="*")
    labels = [*HEADLINE.values(), SLOW_LABEL, QUICK_LABEL]
    figure.legend(
        panels[1].lines, labels, loc="outside right center", frameon=False, handlelength=3
    )
    save_figure(figure, folder / "choosing-headline")


def _draw_curve(
    axes: Axes, rows: Rows, axis: Axis, network: Setting, policy: str, key: str | None, label: str
) -> None:
    settings = axis.settings(network).items()
    curve = [{"x": x} | _figure(rows, Point(setting, policy), key) for x, setting in settings]
    plot_rows(axes, curve, "x", "y", label, POLICY_ORDER.index(policy))


def _scale(axes: Axes, axis: Axis, network: Setting, key: str | None) -> None:
    axes.set_xlabel(axis.label)
    if key:
        axes.set(ylabel="Fairness (Jain's index)", ylim=(0, 1.05), xscale="log")
    elif axis.field != "load_mbps":
        axes.set(ylabel="Goodput (Mbit/s)", ylim=(0, None), xscale="log")
    else:
        axes.set_ylabel("Mean delay (ms)")
        delays = [y for line in axes.lines for y in np.asarray(line.get_ydata()) if y > 0]
        if delays:  # in a very short run, no policy may have carried any load
            axes.set(yscale="log", ylim=(min(delays) / 2, max(delays) * 2))
            plain_ticks(axes.yaxis)
    axes.set_xticks(axis.values[network], [f"{x:g}" for x in axis.values[network]])
    axes.xaxis.set_minor_locator(NullLocator())
