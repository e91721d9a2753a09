"""`dmw compare --weights`: every built-in weight on the preset `voice-and-bulk`."""

from dmw.report.figures import new_figure, save_figure
from dmw.report.style import BLUE
from dmw.results.sweep import Sweep
from mac.scheduling.weights import WEIGHTS

PRESET, FIGURE = "voice-and-bulk", "weights"
VARY = {"policy.weight": list(WEIGHTS)}
_PANELS = (  # metric, label, and the factor to the label's unit
    ("flows.voice.deadline_miss", "Voice: deadlines missed (%)", 100),
    ("flows.voice.p99_delay_s", "Voice: p99 delay of what arrived (ms)", 1e3),
    ("flows.bulk.goodput_bps", "Bulk: goodput (Mbit/s)", 1e-6),
)


def write_figure(sweep: Sweep) -> list[list[str]]:
    """Returns the same as a table, with its head."""
    figure, panels = new_figure(columns=len(_PANELS))
    figure.set_size_inches(11, 2.8)
    names = [row["policy.weight"] for row in sweep.rows]
    columns = [["Weight", *names]]
    for axes, (metric, label, factor) in zip(panels, _PANELS, strict=True):
        values = [(row[metric] or 0) * factor for row in sweep.rows]
        texts = [
            "-" if row[metric] is None else f"{row[metric] * factor:.3g}" for row in sweep.rows
        ]
        axes.bar_label(axes.barh(names, values, color=BLUE), texts, padding=3)
        axes.set_xlabel(label)
        axes.set_xlim(0, 1.15 * max(values) or 1)
        axes.invert_yaxis()
        axes.grid(False, axis="y")
        axes.tick_params(labelleft=axes is panels[0])
        columns.append([label, *texts])
    save_figure(figure, sweep.folder / FIGURE)
    return [list(line) for line in zip(*columns, strict=True)]
