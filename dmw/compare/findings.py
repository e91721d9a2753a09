"""From the comparison's runs to its figures and its table of winners."""

import math
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from dmw.compare.points import AXES, COMPARED, DRAWN, FILLED, PAPERS, POINTS, Axis, Point, Setting
from dmw.report.figures import new_figure, plot_rows, save_figure
from dmw.report.text import markdown, number
from dmw.results.folder import write_whole
from dmw.results.sweep import Sweep

TABLE = "winners.md"
CARRIED = 0.85  # of the offered load; below it, queues still grow and a mean delay means nothing
ALWAYS_SHOWN = ("dmw-rs", "dmw-ladder", "tdma")
FRAME_NAMES = {FILLED.method: "Filled frame", PAPERS.method: "Paper's frame"}

Rows = dict[Point, dict[str, Any]]


def write_findings(sweep: Sweep) -> list[list[str]]:
    """`sweep` ran `POINTS`, and none of them failed. Returns the table, with its head."""
    rows = dict(zip(POINTS, sweep.rows, strict=True))
    for axis in DRAWN:
        _draw(rows, axis, sweep.folder)
    head, *body = table = winners(rows)
    write_whole(sweep.folder / TABLE, markdown(head, body))
    return table


def winners(rows: Rows) -> list[list[str]]:
    """Against load the figure is the mean delay, and otherwise the goodput with full queues."""
    table = [["Varied", "Value", "Best", *ALWAYS_SHOWN]]
    for method, name in FRAME_NAMES.items():
        table.append([name.upper(), *[""] * (len(table[0]) - 1)])
        for axis in AXES:
            for network in (network for network in axis.values if network.method is method):
                for index, (x, setting) in enumerate(axis.settings(network).items()):
                    table.append(["" if index else axis.label, f"{x:g}", *_cells(rows, setting)])
    return table


def _cells(rows: Rows, setting: Setting) -> list[str]:
    values = {policy: _figure(rows, Point(setting, policy))["y"] for policy in COMPARED}
    known = {policy: value for policy, value in values.items() if value is not None}
    cells = dict.fromkeys(COMPARED, "-") | {name: number(y, 3) for name, y in known.items()}
    pick, unit = (min, "ms") if setting.load_mbps else (max, "Mbit/s")
    best = pick(known, key=known.__getitem__, default=None)
    return [f"{best} {cells[best]} {unit}" if best else "-", *(cells[p] for p in ALWAYS_SHOWN)]


def _figure(rows: Rows, point: Point) -> dict[str, float | None]:
    """`y` and its confidence interval, or None where the policy does not carry the load."""
    row, load_mbps = rows[point], point.setting.load_mbps
    metric, scale = ("mean_delay_s", 1e3) if load_mbps else ("goodput_bps", 1e-6)
    carried = not load_mbps or (row["goodput_bps"] or 0) >= CARRIED * load_mbps * 1e6
    values = {f"y{end}": row[metric + end] for end in ("", "_ci_low", "_ci_high")}
    return {
        key: value * scale if carried and value is not None else None
        for key, value in values.items()
    }


def _draw(rows: Rows, axis: Axis, folder: Path) -> None:
    figure, panels = new_figure(columns=2)
    for axes, network in zip(panels, (FILLED, PAPERS), strict=True):
        settings = axis.settings(network)
        for index, policy in enumerate(COMPARED):
            curve = [{"x": x} | _figure(rows, Point(s, policy)) for x, s in settings.items()]
            for row in curve:  # a gap in the line, where a missing row would be bridged
                row["y"] = math.nan if row["y"] is None else row["y"]
            plot_rows(axes, curve, "x", "y", policy, index)
        axes.set_title(FRAME_NAMES[network.method], loc="left", fontsize="medium")
        if axis.field == "load_mbps":
            _delay_scale(axes)
        else:
            axes.set(ylabel="Goodput with full queues (Mbit/s)", ylim=(0, None), xscale="log")
        axes.set_xlabel(axis.label)
        axes.set_xticks(list(settings), [f"{x:g}" for x in settings])
        axes.xaxis.set_minor_locator(NullLocator())
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    save_figure(figure, folder / f"choosing-{axis.name}")


def _delay_scale(axes: Axes) -> None:
    axes.set_ylabel("Mean delay (ms)")
    if axes.dataLim.y1 > 0:  # in a very short run, no policy may have carried any load
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
