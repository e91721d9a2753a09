"""What the page shows of one run, and of several side by side."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from dmw.report import charts, floor, periods, timeline
from dmw.report.charts import Curve, Mark, Panel
from dmw.report.links import link_table
from dmw.report.style import MINISLOT_PARTS, air_parts
from dmw.report.sweep_tables import WITH_A_CLOCK
from dmw.report.tails import is_starred, tail_of
from dmw.report.text import count, number
from dmw.results.figure import FRAMES, MS, Figure
from dmw.results.figures import FAIRNESS, MINISLOTS, contends
from dmw.results.folder import Result
from dmw.results.methods import presentation_of, swept_figures
from dmw.results.schedule import NO_SCHEDULE
from dmw.results.summary import advice, headline, readable
from dmw.results.sweep_warnings import STAR_NOTE
from mac.methods import marked_method

MAX_BARS = 60
_X_LABELS = {False: "Frame", True: "Time (s)"}
_SURVIVORS = ("worst_link_goodput_bps", "starved_links", "oldest_queued_s")


def run_section(name: str, result: Result, config: str) -> dict[str, Any]:
    summary, details = result.summary, result.details
    schedule = details.get("schedule", NO_SCHEDULE)
    shares, frames = summary["air_time"] or {}, details.get("timeline", [])
    presentation, layout = presentation_of(summary), schedule.get("filled")
    parts, threshold = air_parts(presentation), schedule["level_is_threshold"]
    if not contends(summary):
        shares = {part: share for part, share in shares.items() if part not in MINISLOT_PARTS}
    no_timeline = "The run ended before the end of its warm-up."
    if frames:
        no_timeline = "The lengths of this run's slots are not stored."
    return {
        "name": name,
        "headline": headline(summary),
        "summary": summary,
        "method": marked_method(summary).name,
        "air_note": presentation.air_note,
        "figures": readable(summary),
        "advice": advice(summary),
        "panels": [
            _stations(result),
            _delays(result),
            _queues(result),
            *_flows(result),
        ],
        "floor": list(floor.panels(result)),
        "minislots": [_minislots(result)] if contends(summary) else [],
        "links": link_table(result),
        "air": [(parts[part], shares[part]) for part in parts if part in shares],
        "schedule": schedule,
        "cards": [] if layout else timeline.cards(frames, schedule),
        "periods": layout and periods.timeline(frames, layout, threshold),
        "contention": any(frame["rounds"] for frame in frames),
        "levels": any(this["level"] for frame in frames for this in frame["rounds"]),
        "no_timeline": _why_not(result, no_timeline),
        "nodes": _node_table(details.get("nodes", [])),
        "config": config,
    }


def comparison(runs: Sequence[tuple[str, Result]]) -> dict[str, Any]:
    summaries = [result.summary for _, result in runs]
    table = [[key.capitalize(), *(s[key] for s in summaries)] for key in ("policy", "backend")]
    table += [["Weight", *(s.get("weight", "the policy's own") for s in summaries)]]
    table += [["Frame", *(marked_method(s).title for s in summaries)]]
    table += [
        [key.capitalize(), *("-" if s[key] is None else f"{s[key]:,}" for s in summaries)]
        for key in ("stations", "frames")
    ]
    metrics = swept_figures()
    for key in dict.fromkeys([*WITH_A_CLOCK, *_SURVIVORS, *metrics]):
        if key != "queue_growth" and metrics[key].is_known(summaries):
            table.append([metrics[key].title, *(_cell(s, metrics[key]) for s in summaries)])
    drawn = runs[: charts.MAX_CURVES]
    panels = [_tails("Delay distribution", drawn, flow="")]
    in_seconds = any(result.summary["frames"] is None for _, result in drawn)
    queues = [Curve(name, _queue_series(result, in_seconds)) for name, result in drawn]
    if any(curve.points for curve in queues):
        picture = charts.curves(queues, _X_LABELS[in_seconds], "Total queue (packets)", log=True)
        panels.append(Panel("Queues over time", "", picture))
    legend = charts.legend([name + " *" * is_starred(result.summary) for name, result in drawn])
    warnings = [(name, words) for name, result in runs for words in advice(result.summary)]
    return {
        "names": [name for name, _ in runs],
        "table": table,
        "panels": panels,
        "legend": legend,
        "warnings": warnings,
        "star_note": STAR_NOTE if any(map(is_starred, summaries)) else "",
    }


def _cell(summary: dict[str, Any], metric: Figure) -> str:
    value = metric.of(summary)
    star = " *" if metric.is_delay and value is not None and is_starred(summary) else ""
    return number(None if value is None else value * metric.unit.factor) + star


def _tails(
    title: str, runs: Sequence[tuple[str, Result]], flow: str, mark: Mark | None = None
) -> Panel:
    """In milliseconds if all the runs have a clock."""
    unit = FRAMES if any(result.summary["backend"] == "model" for _, result in runs) else MS
    tails = [tail_of(name, result, flow, unit) for name, result in runs]
    frameless = [
        name for name, result in runs if unit == FRAMES and result.summary["frames"] is None
    ]
    if not any(tail.delays for tail in tails):
        return Panel(title, _why_not(runs[0][1], "No packet was delivered, so there is no delay."))
    curves = [
        Curve(t.label, list(zip(t.delays, t.percents, strict=True)), hidden=name in frameless)
        for t, (name, _) in zip(tails, runs, strict=True)
    ]
    note = "A line that levels off does so at the share that was dropped."
    if frameless:
        note += f" Without frames, {', '.join(frameless)} cannot be drawn beside the model."
    for tail, (name, result) in zip(tails, runs, strict=True):
        if tail.starred and not flow and result.summary["packets"]["queued"]:
            note += f" {_left_out(name, result)}"
    return Panel(title, note, charts.tails(curves, f"Delay ({unit.shown})", mark))


def _left_out(name: str, result: Result) -> str:
    packets = result.summary["packets"]
    line = f"The line of {name}" if name else "This one"
    return (
        f"{line} leaves out what was still queued at the end: "
        f"{packets['queued']:,} of {count(packets['offered'], 'packet')}."
    )


def _flows(result: Result) -> Iterator[Panel]:
    for name, flow in result.details.get("flows", {}).items():
        figures, deadline_s, mark = result.summary["flows"][name], flow["deadline_s"], None
        note = (
            f"{count(figures['delivered'], 'packet')} delivered and {figures['dropped']:,} dropped."
        )
        if deadline_s and figures["deadline_miss"] is not None:
            mark = deadline_s * 1e3, f"deadline {number(deadline_s * 1e3)} ms"
            note += f" {figures['deadline_miss']:.2%} missed the deadline."
        panel = _tails(f"Flow {name}", [("", result)], name, mark)
        yield panel._replace(note=note if panel.picture else f"{note} {panel.note}")


def _queue_series(result: Result, in_seconds: bool) -> list[Sequence[float]]:
    """A run with frames is then drawn as if they were equally long. The model has no seconds."""
    series = result.details["queue_series"]
    if not in_seconds:
        return series
    page_s = result.details.get("page_s") or result.summary["mean_frame_s"]
    return [(page * page_s, queue) for page, queue in series] if page_s else []


def _queues(result: Result) -> Panel:
    in_seconds = result.summary["frames"] is None
    title, series = "Queues over time", _queue_series(result, in_seconds)
    if not series:
        return Panel(title, _why_not(result, "No frame was completed."))
    warmup = result.summary["warmup_frames"]
    mark = (warmup, "warm-up ends") if warmup else None
    where = " and at the access point" if result.summary.get("downlink") else ""
    note = (
        f"Packets waiting at all stations{where}. A curve that climbs and stays up means overload."
    )
    picture = charts.curves(
        [Curve("", series)], _X_LABELS[in_seconds], "Total queue (packets)", mark
    )
    return Panel(title, note, picture)


def _delays(result: Result) -> Panel:
    p99, p99_s = result.summary["p99_delay"], result.summary["p99_delay_s"]
    value, unit = (p99, "frames") if p99_s is None else (p99_s * 1e3, "ms")
    mark = None if value is None else (value, f"p99 = {number(value)}")
    panel = _tails("Delay distribution", [("", result)], "", mark)
    if not panel.picture:
        return panel
    note = f"99% of the delivered packets waited at most {number(value)} {unit}."
    return panel._replace(note=f"{note} {panel.note}")


def _stations(result: Result) -> Panel:
    summary, fairness = result.summary, FAIRNESS.of(result.summary)
    title = "Goodput per station" if result.flows else "Throughput per station"
    if fairness is None:
        return Panel(title, "No packet was delivered.")
    heights, label = (
        {row["station"]: row["throughput"] or 0 for row in result.stations},
        "Packets per frame",
    )
    if result.flows:
        heights, label = _goodputs_mbps(result), "Mbit/s"
    note = (
        f"Fairness {fairness:.3f} by Jain's index: 1 if all stations get the same, "
        "1/N if one gets everything."
    )
    if summary.get("downlink"):
        note += " Packets to a station count with those from it."
    if result.flows and sum(heights.values()) > 1.01 * summary["goodput_bps"] / 1e6:
        note += " The index is of the whole run, but the bars count a flow only while it was on."
    return Panel(title, note, charts.bars(list(heights.items()), 1, "Station", label))


def _goodputs_mbps(result: Result) -> dict[int, float]:
    """Each station's part of the run's goodput. An earlier dmw stored only the flows' own."""
    goodputs = {row["station"]: 0.0 for row in result.stations}
    if sizes := result.details.get("station_bytes"):
        mbps_per_byte = result.summary["goodput_bps"] / 1e6 / sum(sizes)
        return {station: sizes[station - 1] * mbps_per_byte for station in goodputs}
    for row in result.flows:
        goodputs[row["station"]] += (row["goodput_bps"] or 0) / 1e6
    return goodputs


def _minislots(result: Result) -> Panel:
    title, pairs, mean = MINISLOTS.label, result.details["minislots"], MINISLOTS.of(result.summary)
    if not pairs:
        return Panel(title, "There was no frame that began with a packet waiting.")
    note = "What it cost to find a winner, in the frames that began with a packet waiting."
    mark = mean, f"mean {number(mean, 3)}"
    return Panel(title, note, charts.bars(*_binned(pairs), "Mini-slots", "Frames (%)", mark))


def _node_table(nodes: list[dict[str, int]]) -> list[list[str]]:
    """The heads, then a row for each node. A node lists only what it has counted."""
    keys = list(dict.fromkeys(key for node in nodes for key in node))
    heads = [key.replace("_", " ").capitalize() for key in keys]
    return [heads, *([f"{node.get(key, 0):,}" for key in keys] for node in nodes)]


def _why_not(result: Result, otherwise: str) -> str:
    if result.summary.get("testbed", {}).get("missing_stations"):
        return "Unknown: this needs the folder of every station."
    return otherwise


def _binned(pairs: list[tuple[float, int]]) -> tuple[list[tuple[float, float]], int]:
    """Bars of whole values, as percentages, and their width."""
    low, high, total = pairs[0][0], pairs[-1][0], sum(n for _, n in pairs)
    width = math.ceil((high - low + 1) / MAX_BARS)
    step = 10 ** max(len(str(int(high))) - 3, 0)  # the counts came with three digits
    width = math.ceil(width / step) * step
    bins = Counter(dict.fromkeys((low // width - 1 if low >= width else 0, high // width + 1), 0))
    for value, n in pairs:
        bins[value // width] += n
    return [(at * width + (width - 1) / 2, 100 * n / total) for at, n in bins.items()], width
