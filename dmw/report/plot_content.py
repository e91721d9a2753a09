"""What `dmw plot` shows: a sweep's figure against a varied key, or the delays of runs."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

from dmw.config.problems import suggestion
from dmw.errors import InputError
from dmw.report.sweep_lines import Key, Line, categories, lines, usual_x, varied_keys
from dmw.report.sweep_tables import known_metrics, leading_keys, timed_rows
from dmw.report.tails import Tail, is_long, tail_of
from dmw.report.text import count
from dmw.results.figure import FRAMES, MS, Figure, of_flow, with_unit
from dmw.results.folder import Result
from dmw.results.methods import swept_figures
from dmw.results.sweep import Sweep
from dmw.results.sweep_warnings import warnings_of

log = logging.getLogger(__name__)
MAX_LINES = 40  # there are no more pens
IN_TIME, IN_FRAMES = "delay_s", "delay"


class SweepPlot(NamedTuple):
    x_label: str
    metric: Figure
    lines: list[Line]
    categories: list[str] | None  # with these, it has bars
    log_x: bool
    log_y: bool


def sweep_plot(sweep: Sweep, y: str | None, x: str | None, log_x: bool, log_y: bool) -> SweepPlot:
    _check_finished(sweep)
    metric, keys = _metric(sweep, y or leading_keys(sweep)[0]), varied_keys(sweep)
    along = _x_key(sweep, keys, x)
    if log_x and not (along.numbers and min(along.numbers) > 0):
        raise InputError(f"--log-x needs numbers above 0, and {along.key} has other values")
    drawn = lines(sweep, keys, along, metric)
    if log_y:
        drawn = [Line(label, [(at, y) for at, y in points if y.mean]) for label, points in drawn]
    drawn = [line for line in drawn if line.points]
    if not drawn:
        raise InputError(f"{metric.key} is 0 at every point, which --log-y cannot show")
    if len(drawn) > MAX_LINES:
        raise InputError(
            f"along {along.key} there would be {len(drawn):,} lines, and at most {MAX_LINES} can "
            "be told apart; choose another --x, or vary fewer values"
        )
    _warn(sweep, metric, sum(len(line.points) for line in drawn))
    names = None if along.numbers else categories(along)
    return SweepPlot(along.title, metric, drawn, names, log_x, log_y)


def _check_finished(sweep: Sweep) -> None:
    """Runs that failed have ended too, and may fail every time."""
    total = len(sweep.rows) * len(sweep.seeds)
    finished = sum(row["seeds"] for row in sweep.rows)
    if finished + len(sweep.failures) < total:
        raise InputError(
            f"{sweep.folder}: only {finished:,} of {count(total, 'run')} have finished; "
            "repeat the sweep's command to run the rest"
        )
    if not finished:
        raise InputError(f"{sweep.folder}: every run failed; report.html there says why")


def _metric(sweep: Sweep, key: str) -> Figure:
    known = known_metrics(sweep)
    if key in known:
        return known[key]
    listed = f"This sweep has: {', '.join(known)}"
    if key not in swept_figures(sweep.configs):
        hint = suggestion(key, list(known))
        hint = f"; {hint}" if hint.endswith("?") else "."
        raise InputError(f"--y {key}: no such figure{hint}\n{listed}")
    reason = "none of these runs has that figure"
    if not timed_rows(sweep):
        reason = "the model does not know that figure; it has no clock, and backend=link has"
    raise InputError(f"--y {key}: {reason}.\n{listed}")


def _x_key(sweep: Sweep, keys: list[Key], name: str | None) -> Key:
    if name is None:
        return usual_x(keys) or Key("the sweep", "", "", None, [sweep.name], 1)
    if name not in sweep.keys:
        hint = suggestion(name, sweep.keys) if keys else "it varied none"
        raise InputError(f"--x {name}: the sweep did not vary that key; {hint}")
    return keys[sweep.keys.index(name)]


def _warn(sweep: Sweep, metric: Figure, points_drawn: int) -> None:
    for warning in warnings_of(sweep):
        log.warning("%s", warning)
    if sweep.failures:
        log.warning("the plot leaves out %s that failed", count(len(sweep.failures), "run"))
    known = sum(row[metric.key] is not None for row in sweep.rows)
    if unknown := len(sweep.rows) - known:
        log.warning("the plot leaves out %s without %s", count(unknown, "point"), metric.key)
    if zeros := known - points_drawn:
        log.warning("the log axis leaves out %s at 0", count(zeros, "point"))
    if len(sweep.seeds) == 1:
        log.warning("one seed gives no confidence interval; use --seeds in the sweep for more")


class DelayPlot(NamedTuple):
    x_label: str
    tails: list[Tail]
    log_x: bool
    log_y: bool


def delay_plot(
    runs: Sequence[tuple[str, Result]], y: str | None, log_x: bool | None, log_y: bool | None
) -> DelayPlot:
    """A line for each run. One run with flows has a line for each flow, unless `y` chooses."""
    timed = all(run.summary["backend"] != "model" for _, run in runs)
    flows = [list(run.details.get("flows", {})) for _, run in runs]
    of_flows = {f"flows.{n}.{IN_TIME}": n for n in flows[0] if all(n in each for each in flows)}
    if y == IN_TIME and not timed:
        raise InputError(f"--y {y}: the model has no clock; use --y {IN_FRAMES}, in frames")
    if y is not None and y not in (choices := [*[IN_TIME] * timed, IN_FRAMES, *of_flows]):
        raise InputError(
            f"--y {y}: a run's plot is its delay distribution, and other figures need a sweep; "
            + suggestion(y, choices)
        )
    unit, flow = MS if timed and y != IN_FRAMES else FRAMES, of_flows.get(y or "", "")
    for name, run in runs:
        if unit == FRAMES and run.summary["frames"] is None:
            fix = f"use --y {IN_TIME}" if timed else "it cannot be drawn beside the model"
            raise InputError(f"{name}: {run.summary['policy']} has no frames; {fix}")
    if y is None and len(runs) == 1 and of_flows:
        tails = [tail_of(name, runs[0][1], name, unit) for name in of_flows.values()]
    else:
        tails = [tail_of(name, run, flow, unit) for name, run in runs]
    if not any(tail.delays for tail in tails):
        names = ", ".join(name for name, _ in runs)
        raise InputError(f"{names}: no delay is known; no packet was delivered after the warm-up")
    for name, run in runs:
        if (status := run.summary["status"]) != "complete":
            log.warning("%s: this run did not finish (%s)", name, status)
        for warning in run.summary.get("warnings", []):
            log.warning("%s: %s", name, warning)
    label = of_flow(flow, with_unit("Delay", unit.shown))
    if log_x is None:
        log_x = is_long([list(zip(tail.delays, tail.percents, strict=True)) for tail in tails])
    return DelayPlot(label, tails, log_x, log_y is not False)
