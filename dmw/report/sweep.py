"""What the page shows of a sweep: a few figures first, and the rest folded away by topic."""

import base64
from collections.abc import Sequence
from typing import Any, NamedTuple

import yaml

from dmw.report import charts, sweep_tables
from dmw.report.charts import Curve, Panel
from dmw.report.plot_file import is_plot
from dmw.report.sweep_lines import Key, Line, lines, point_label, usual_x, varied_keys
from dmw.results.figure import PER_FRAME, TOPICS, Figure
from dmw.results.folder import read_json
from dmw.results.sweep import Sweep
from dmw.results.sweep_warnings import STAR_NOTE, load_note, warnings_of

CLAIMS = "claims.json"
MAX_ROWS = 1000
MAX_BARS = 40
LEADING_CHARTS = 3  # one row on a wide screen; flows, or the model, get a second
FRAMES_DIFFER = "Frames can differ in length from point to point. Compare goodput and delay in ms."


class Bar(NamedTuple):
    label: str
    share: float  # of the panel's width
    words: str
    interval: tuple[float, float] | None  # as shares too


def sweep_section(name: str, sweep: Sweep) -> dict[str, Any]:
    """Figures that a study has drawn into the folder take the place of the general charts."""
    folder, timed = sweep.folder, sweep_tables.timed_rows(sweep)
    images = [
        (path.stem, base64.b64encode(path.read_bytes()).decode())
        for path in sorted(folder.glob("*.png"))
        if not is_plot(path)
    ]
    known = sweep_tables.known_metrics(sweep)
    leading = [] if images else _leading(sweep, known)
    topics: dict[str, list[Figure]] = {topic: [] for topic in TOPICS}
    for metric in known.values():
        if metric not in leading:
            topics.setdefault(metric.topic, []).append(metric)
    drawing = _Drawing(sweep)
    return {
        "name": name,
        "sweep": sweep,
        "finished": sum(row["seeds"] for row in sweep.rows),
        "warnings": warnings_of(sweep),
        "load_note": load_note(sweep),
        "on_model": len(timed) < len(sweep.rows),
        "claims": read_json(folder / CLAIMS)["claims"] if (folder / CLAIMS).exists() else [],
        "images": images,
        "legend": charts.legend(drawing.labels) if len(drawing.labels) > 1 else [],
        "left_out": 0 if images else drawing.left_out,
        "leading": drawing.charts(leading),
        "tables": sweep_tables.leading_tables(sweep, MAX_ROWS),
        "topics": [
            drawing.charts([] if images else metrics)
            | {
                "table": sweep_tables.table(topic, sweep, metrics, sweep.rows, MAX_ROWS),
                "note": FRAMES_DIFFER if topic == PER_FRAME and timed else "",
            }
            for topic, metrics in topics.items()
            if metrics
        ],
        "star_note": STAR_NOTE,
        "config": yaml.safe_dump(
            sweep.configs[0], sort_keys=False, default_flow_style=None, allow_unicode=True
        ),
    }


def _leading(sweep: Sweep, known: dict[str, Figure]) -> list[Figure]:
    """A flow is judged by its deadline if it has one, and otherwise by its goodput."""
    keys = list(sweep_tables.leading_keys(sweep)[:LEADING_CHARTS])
    if sweep_tables.is_mixed(sweep):
        keys += sweep_tables.WITHOUT_A_CLOCK[:LEADING_CHARTS]
    for name in sweep_tables.leading_flows(known):
        missed = f"flows.{name}.deadline_miss"
        keys.append(missed if missed in known else f"flows.{name}.goodput_bps")
    return [known[key] for key in keys if key in known]


class _Drawing:
    """Curves along a numeric key. Without one, there is a bar for each point."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep, self._keys = sweep, varied_keys(sweep)
        x = usual_x(self._keys)
        self._x = x if x and x.numbers and x.distinct > 1 else None
        others = [key for key in self._keys if key is not self._x]
        labels = list(dict.fromkeys(point_label(others, at) for at in range(len(sweep.rows))))
        self.labels = labels[: charts.MAX_CURVES if self._x else MAX_BARS]
        self.left_out = len(labels) - len(self.labels)

    def charts(self, metrics: Sequence[Figure]) -> dict[str, Any]:
        if self._x:
            return {"panels": [self._curves(self._x, metric) for metric in metrics]}
        return {"bars": [self._bars(metric) for metric in metrics if len(self._sweep.rows) > 1]}

    def _curves(self, x: Key, metric: Figure) -> Panel:
        drawn = lines(self._sweep, self._keys, x, metric)[: charts.MAX_CURVES]
        curves = [_curve(line) for line in drawn]
        if not any(curve.points for curve in curves):
            return Panel(metric.title, "Only points that the charts leave out have this figure.")
        note = STAR_NOTE if any(curve.starred for curve in curves) else ""
        y_label = metric.unit.shown or metric.label
        return Panel(metric.title, note, charts.curves(curves, x.title, y_label, log=True))

    def _bars(self, metric: Figure) -> tuple[str, list[Bar], str]:
        figures = [sweep_tables.figures_at(row, metric) for row in self._sweep.rows[:MAX_BARS]]
        top = max(each.high or each.mean or 0 for each in figures) or 1
        bars = [
            Bar(
                point_label(self._keys, point),
                (each.mean or 0) / top,
                each.text,
                ((each.low or 0) / top, each.high / top) if each.high else None,
            )
            for point, each in enumerate(figures)
        ]
        return metric.title, bars, STAR_NOTE if any(each.starred for each in figures) else ""


def _curve(line: Line) -> Curve:
    points = [
        [value for value in (x, y.mean, y.low, y.high) if value is not None] for x, y in line.points
    ]
    return Curve(line.label, points, [(x, y.mean or 0) for x, y in line.points if y.starred])
