"""The three panels of Figure 1, each as a file of its own."""

from pathlib import Path
from typing import Any

from matplotlib.ticker import StrMethodFormatter

from dmw.report.figures import new_figure, plot_rows, save_figure
from dmw.studies.paper.points import DELTAS, LOADS, POLICIES, STATION_LOADS, STATIONS, Rows, curve

Curves = dict[str, list[dict[str, Any]]]


def draw_figure_1(rows: Rows, folder: Path) -> None:
    policies = {label: curve(rows, LOADS, policy=name) for name, label in POLICIES.items()}
    deltas = {f"\N{GREEK SMALL LETTER DELTA} = {d}": curve(rows, LOADS, delta=d) for d in DELTAS}
    sizes = {f"N = {n}": curve(rows, STATION_LOADS, stations=n) for n in STATIONS}
    _panel(folder / "figure1a", "(a) Queues, 20 stations", policies, "mean_total_queue")
    _panel(folder / "figure1b", "(b) Mini-slots of DMW-RS, 20 stations", deltas, "mean_minislots")
    _panel(folder / "figure1c", "(c) Mini-slots of DMW-RS, by stations", sizes, "mean_minislots")


def _panel(stem: Path, title: str, curves: Curves, metric: str) -> None:
    figure, (axes,) = new_figure()
    for index, (label, rows) in enumerate(curves.items()):
        plot_rows(axes, rows, "traffic.load", metric, label, index)
    axes.set_title(title, loc="left", fontsize="medium")
    axes.set_xlabel("Total arrival rate (packets per frame)")
    if metric == "mean_total_queue":
        axes.set(ylabel="Mean total queue (packets)", yscale="log")
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    else:
        axes.set(ylabel="Mean mini-slots per frame", ylim=(0, max(6, axes.get_ylim()[1])))
    axes.legend(frameon=False)
    save_figure(figure, stem)
