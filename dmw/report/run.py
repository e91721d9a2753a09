"""What the page shows of one run, and of several side by side."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

from dmw.report import charts, periods, timeline
from dmw.report.charts import Curve, Panel
from dmw.report.style import AIR_BY_TIMELINE
from dmw.report.text import count, number
from dmw.results.folder import Result
from dmw.results.schedule import Schedule
from dmw.results.summary import advice, headline, readable
from dmw.results.sweep_table import METRICS, metric_of
from mac.methods import marked_method

MAX_BARS = 60
NO_SCHEDULE = Schedule(slots_s=None, overlap=False, level_is_threshold=False)


def run_section(name: str, result: Result, config: str) -> dict[str, Any]:
    summary, details = result.summary, result.details
    schedule = details.get("schedule", NO_SCHEDULE)
    shares, frames = summary["air_time"] or {}, details.get("timeline", [])
    method, layout = marked_method(summary), schedule.get("filled")
    parts, threshold = AIR_BY_TIMELINE[method.timeline], schedule["level_is_threshold"]
    no_timeline = "The run ended before the end of its warm-up."
    if frames:
        no_timeline = "The lengths of this run's slots are not stored."
    return {
        "name": name,
        "headline": headline(summary),
        "summary": summary,
        "method": method,
        "figures": readable(summary),
        "advice": advice(summary),
        "panels": [
            *_flows(result),
            _queues(result),
            _delays(result),
            _stations(result),
            _minislots(result),
        ],
        "air": [(parts[part], shares[part]) for part in parts if part in shares],
        "schedule": schedule,
        "cards": timeline.cards(frames, schedule) if method.timeline == "rounds" else [],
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
    table += [["Frame", *(marked_method(s).title for s in summaries)]]
    table += [
        [key.capitalize(), *(f"{s[key]:,}" for s in summaries)] for key in ("stations", "frames")
    ]
    table += [
        [label, *(number(metric_of(s, metric)) for s in summaries)]
        for metric, label in METRICS.items()
    ]
    drawn = runs[: charts.MAX_CURVES]
    queues = [Curve(name, result.details["queue_series"]) for name, result in drawn]
    in_ms = not all(marked_method(s).counts_in_frames for s in summaries)
    delays = [Curve(name, _cumulative(_delay_counts(result, in_ms))) for name, result in drawn]
    delay_label = "Delay (ms)" if in_ms else "Delay (frames)"
    panels = [
        Panel(title, "", charts.curves(curves, x_label, y_label, log=log))
        for title, curves, x_label, y_label, log in (
            ("Queues over time", queues, "Frame", "Total queue (packets)", True),
            ("Delay distribution", delays, delay_label, "Delivered within it (%)", False),
        )
        if any(curve.points for curve in curves)
    ]
    legend = charts.legend([name for name, _ in drawn])
    return {"names": [name for name, _ in runs], "table": table, "panels": panels, "legend": legend}


def _flows(result: Result) -> Iterator[Panel]:
    """Of all a flow's packets, the dropped ones too, so a curve may stay under 100%."""
    for name, flow in result.details.get("flows", {}).items():
        title, figures, deadline_s = (
            f"Flow {name}",
            result.summary["flows"][name],
            flow["deadline_s"],
        )
        if not flow["delay_s"]:
            yield Panel(title, "No packet was delivered after the warm-up.")
            continue
        share = figures["delivered"] / (figures["delivered"] + figures["dropped"])
        steps = [(delay_s * 1e3, share * below) for delay_s, below in _cumulative(flow["delay_s"])]
        points, mark = [(0, 0), (steps[0][0], 0), *steps], None
        note = (
            f"{count(figures['delivered'], 'packet')} delivered and {figures['dropped']:,} dropped."
        )
        if deadline_s:
            mark = deadline_s * 1e3, f"deadline {number(deadline_s * 1e3)} ms"
            points.append((max(1.1 * mark[0], steps[-1][0]), steps[-1][1]))
            note += f" {figures['deadline_miss']:.2%} missed the deadline."
        picture = charts.curves([Curve("", points)], "Delay (ms)", "Delivered within it (%)", mark)
        yield Panel(title, note, picture)


def _queues(result: Result) -> Panel:
    title, series = "Queues over time", result.details["queue_series"]
    if not series:
        return Panel(title, _why_not(result, "No frame was completed."))
    warmup = result.summary["warmup_frames"]
    mark = (warmup, "warm-up ends") if warmup else None
    where = " and at the access point" if result.summary.get("downlink") else ""
    note = (
        f"Packets waiting at all stations{where}. A curve that climbs and stays up means overload."
    )
    picture = charts.curves([Curve("", series)], "Frame", "Total queue (packets)", mark)
    return Panel(title, note, picture)


def _delays(result: Result) -> Panel:
    title, summary = "Delay distribution", result.summary
    in_ms = not marked_method(summary).counts_in_frames
    pairs = _delay_counts(result, in_ms)
    if not pairs:
        return Panel(title, _why_not(result, "No packet was delivered, so there is no delay."))
    p99, p99_s = summary["p99_delay"], summary["p99_delay_s"]
    if in_ms:
        p99_ms = number(p99_s * 1e3)
        mark = p99_s * 1e3, f"p99 = {p99_ms}"
        picture = charts.bars(*_binned(pairs), "Delay (ms)", "Packets (%)", mark)
        return Panel(title, f"99% of the delivered packets waited at most {p99_ms} ms.", picture)
    note = f"99% of the delivered packets waited at most {number(p99)} frames"
    note += (
        f", or {number(p99_s * 1e3)} ms." if p99_s is not None else ". This backend has no clock."
    )
    mark = p99, f"p99 = {number(p99)}"
    return Panel(title, note, charts.bars(*_binned(pairs), "Delay (frames)", "Packets (%)", mark))


def _delay_counts(result: Result, in_ms: bool) -> list[tuple[float, int]]:
    """Packets by their delay, in whole frames or milliseconds."""
    if not in_ms:
        return result.details["delay_frames"]
    counts: Counter[float] = Counter()
    for seconds, packets in result.details["delay_s"]:
        counts[round(seconds * 1e3)] += packets
    return sorted(counts.items())


def _stations(result: Result) -> Panel:
    summary = result.summary
    title, fairness = "Throughput per station", summary["fairness"]
    if fairness is None:
        return Panel(title, "No packet was delivered.")
    in_frames = marked_method(summary).counts_in_frames
    unit, frame = ("frame", 1) if in_frames else ("second", summary["mean_frame_s"])
    heights = [(row["station"], (row["throughput"] or 0) / frame) for row in result.stations]
    note = (
        f"Fairness {fairness:.3f} by Jain's index: 1 if all stations get the same, 1/N if one "
        "gets everything."
    )
    if summary.get("downlink"):
        note += " Packets to a station count with those from it."
    return Panel(title, note, charts.bars(heights, 1, "Station", f"Packets per {unit}"))


def _minislots(result: Result) -> Panel:
    title, pairs = "Mini-slots per frame", result.details["minislots"]
    if not pairs:
        return Panel(title, "There was no frame that began with a packet waiting.")
    if not (mean := result.summary["mean_minislots"]):
        return Panel(title, "On this backend, this policy picks its winner without any.")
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


def _cumulative(pairs: list[tuple[float, int]]) -> list[tuple[float, float]]:
    sums = list(accumulate(n for _, n in pairs))
    return [(pair[0], 100 * below / sums[-1]) for pair, below in zip(pairs, sums, strict=True)]
