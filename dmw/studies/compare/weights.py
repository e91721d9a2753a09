"""`dmw compare --weights`: the built-in weights on the preset `voice-and-bulk`."""

from typing import Any

from dmw.report.figures import new_figure, save_figure
from dmw.report.style import BLUE
from dmw.report.sweep_tables import figures_at
from dmw.report.text import number
from dmw.results.methods import swept_figures
from dmw.results.sweep import Sweep
from dmw.studies.compare.points import FRAMES
from mac.scheduling.weights import WEIGHTS

PRESET, FIGURE = "voice-and-bulk", "weights"
# With its default alpha, alpha-fair is proportional-fair.
VARY = {"policy.weight": [name for name in WEIGHTS if name != "alpha-fair"]}
DURATION_S = 15.0
_PANELS = {
    "flows.voice.deadline_miss": "Voice: deadlines missed (%)",
    "flows.voice.p99_delay_s": "Voice: p99 delay of what arrived (ms)",
    "flows.bulk.goodput_bps": "Bulk: goodput (Mbit/s)",
}


def overrides(frames: int) -> dict[str, Any]:
    return {"duration": DURATION_S * frames / FRAMES}


def write_figure(sweep: Sweep) -> list[list[str]]:
    """Returns the same as a table, with its head."""
    figure, panels = new_figure(columns=len(_PANELS))
    figure.set_size_inches(11, 2.8)
    names, metrics = [row["policy.weight"] for row in sweep.rows], swept_figures(sweep.configs)
    columns = [["Weight", *names]]
    for axes, (key, label) in zip(panels, _PANELS.items(), strict=True):
        figures = [figures_at(row, metrics[key]) for row in sweep.rows]
        means = [each.mean or 0.0 for each in figures]
        below = [
            mean - (mean if each.low is None else each.low)
            for mean, each in zip(means, figures, strict=True)
        ]
        tops = [each.high or each.mean or 0.0 for each in figures]
        above = [top - mean for mean, top in zip(means, tops, strict=True)]
        bars = axes.barh(names, means, xerr=[below, above], color=BLUE, capsize=2)
        axes.bar_label(bars, [number(each.mean, 3) for each in figures], padding=3)
        axes.set_xlabel(label)
        axes.set_xlim(0, 1.2 * max(tops) or 1)
        axes.invert_yaxis()
        axes.grid(False, axis="y")
        axes.tick_params(labelleft=axes is panels[0])
        columns.append([label, *(each.text for each in figures)])
    save_figure(figure, sweep.folder / FIGURE)
    columns.append(
        ["Fairness", *(figures_at(row, metrics["goodput_fairness"]).text for row in sweep.rows)]
    )
    return [list(line) for line in zip(*columns, strict=True)]
