"""The paper's two open questions: throughput against fairness, and loss against buffer size."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from dmw.report.figures import new_figure, pen, plain_ticks, plot_rows, save_figure
from dmw.report.text import markdown
from dmw.results.folder import write_whole
from dmw.studies.compare.cells import POLICY_ORDER, Row, goodput_and_fairness, shown, with_interval
from dmw.studies.compare.points import FILLED, FRAMES, PAPERS

TABLE = "studies.md"
ALPHAS = (0, 0.5, 1, 2, 4)
LABELLED_ALPHAS = (0, 1, 4)
MODEL_FRAMES = 40_000


class Panel(NamedTuple):
    """One network, on which some policies run with each of `values`."""

    title: str
    policies: tuple[str, ...]
    values: tuple[float, ...]
    network: Any  # a Setting, or None for the paper's own model


# Half of the stations are near and half are far, so that throughput and fairness conflict.
FAIRNESS = (
    Panel(
        "Filled frame, 20 and 8 dB", ("dmw-rs", "polled"), ALPHAS, FILLED._replace(snr_db=(20, 8))
    ),
    Panel(
        "Paper's frame at 0.1 ms, 14 and 4 dB",
        ("dmw-rs", "dmw-split"),
        ALPHAS,
        PAPERS._replace(snr_db=(14, 4), turnaround_ms=0.1),
    ),
)
BUFFERS = (
    Panel(
        "Filled frame, 3 Mbit/s",
        ("dmw-rs", "polled", "tdma"),
        (2, 4, 8, 16),
        FILLED._replace(load_mbps=3),
    ),
    Panel("The paper's model, load 4", ("dmw-rs", "max-weight", "tdma"), (1, 2, 3, 4, 6, 8), None),
)


class Run(NamedTuple):
    panel: Panel
    policy: str
    value: float | None  # alpha or the buffer; None for TDMA, which has no alpha

    def overrides(self, frames: int) -> dict[str, Any]:
        keys: dict[str, Any] = {"policy.name": self.policy}
        if self.panel.network:
            keys |= self.panel.network.overrides(frames)
        else:
            keys |= {"backend": "model", "channel.fading": "rates", "traffic.load": 4}
            keys |= {"frames": MODEL_FRAMES * frames // FRAMES, "mac.max_rounds": 255}
        if self.panel in BUFFERS:
            return keys | {"mac.buffer": self.value}
        if self.value is None:
            return keys
        return keys | {"policy.weight": "alpha-fair", "policy.parameters.alpha": self.value}


RUNS = [
    *(
        Run(panel, p, x)
        for panel in FAIRNESS + BUFFERS
        for p in panel.policies
        for x in panel.values
    ),
    *(Run(panel, "tdma", None) for panel in FAIRNESS),
]


def write_studies(rows: Sequence[Row], folder: Path) -> list[list[list[str]]]:
    """`rows` are a sweep's, for `RUNS`. Returns a table for each panel."""
    by_run = dict(zip(RUNS, rows, strict=True))
    for name, panels, draw in (
        ("fairness", FAIRNESS, _draw_fairness),
        ("buffer", BUFFERS, _draw_loss),
    ):
        figure, drawn = new_figure(columns=len(panels))
        for axes, panel in zip(drawn, panels, strict=True):
            draw(axes, panel, by_run)
            axes.set_title(panel.title, loc="left", fontsize="medium")
            axes.legend(frameon=False, handlelength=3, loc="lower left")
        save_figure(figure, folder / f"choosing-{name}")
    tables = [_fairness_table(panel, by_run) for panel in FAIRNESS]
    tables += [_loss_table(panel, by_run) for panel in BUFFERS]
    write_whole(folder / TABLE, "\n".join(markdown(table[0], table[1:]) for table in tables))
    return tables


def _fairness_table(panel: Panel, rows: dict[Run, Row]) -> list[list[str]]:
    head = [f"{panel.title}: Mbit/s [fairness]", *panel.policies, "tdma"]
    tdma = goodput_and_fairness(rows[Run(panel, "tdma", None)])
    return [head] + [
        [
            f"alpha {x:g}",
            *(goodput_and_fairness(rows[Run(panel, p, x)]) for p in panel.policies),
            tdma,
        ]
        for x in panel.values
    ]


def _loss_table(panel: Panel, rows: dict[Run, Row]) -> list[list[str]]:
    return [[f"{panel.title}: % dropped", *panel.policies]] + [
        [
            f"buffer {x:g}",
            *(with_interval(rows[Run(panel, p, x)], "drop_share") for p in panel.policies),
        ]
        for x in panel.values
    ]


def _draw_fairness(axes: Axes, panel: Panel, rows: dict[Run, Row]) -> None:
    for policy in (*panel.policies, "tdma"):
        alphas = (None,) if policy == "tdma" else panel.values
        known = {x: row for x in alphas if (row := rows[Run(panel, policy, x)])["fairness"]}
        xs, ys = (
            [shown(row, key) for row in known.values()] for key in ("fairness", "goodput_bps")
        )
        style = pen(POLICY_ORDER.index(policy))
        axes.plot([x["y"] for x in xs], [y["y"] for y in ys], label=policy, **style)
        for alpha, x, y in zip(known, xs, ys, strict=True):
            (at_x, *across), (at_y, *up) = x.values(), y.values()
            if across[0] is not None:  # the two confidence intervals, as a cross
                for ends in ((across, [at_y, at_y]), ([at_x, at_x], up)):
                    axes.plot(*ends, color=style["color"], linewidth=0.8, alpha=0.5)
            if policy == panel.policies[0] and alpha in LABELLED_ALPHAS:
                words = f"\N{GREEK SMALL LETTER ALPHA} = {alpha:g}"
                axes.annotate(words, (at_x, at_y), (9, 3), textcoords="offset points")
    axes.set(xlabel="Fairness (Jain's index)", ylabel="Goodput with full queues (Mbit/s)")
    axes.margins(y=0.2)  # with the wide x axis, this leaves room for the labels
    axes.set(xlim=(0, 1.15), ylim=(0, None))


def _draw_loss(axes: Axes, panel: Panel, rows: dict[Run, Row]) -> None:
    """A point without any loss has no place on the logarithmic axis."""
    lossy = []
    for policy in panel.policies:
        curve = [{"x": x} | shown(rows[Run(panel, policy, x)], "drop_share") for x in panel.values]
        curve = [row for row in curve if row["y"]]
        plot_rows(axes, curve, "x", "y", policy, POLICY_ORDER.index(policy))
        lossy += [row["y"] for row in curve]
    axes.set(xlabel="Buffer (packets)", ylabel="Packets dropped (%)", xscale="log")
    axes.set(yscale="log", ylim=(min(lossy, default=1) / 2, 100))
    plain_ticks(axes.yaxis)
    axes.set_xticks(panel.values, [f"{x:g}" for x in panel.values])
    axes.xaxis.set_minor_locator(NullLocator())
