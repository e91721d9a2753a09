"""What `dmw plot` shows of runs: the share of packets that was not delivered within each delay."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

from dmw.config.problems import suggestion
from dmw.errors import InputError
from dmw.report.tails import Tail, tail_of
from dmw.results.figure import FRAMES, MS, of_flow, with_unit
from dmw.results.folder import Result

log = logging.getLogger(__name__)
IN_TIME, IN_FRAMES = "delay_s", "delay"
LONG_TAIL = 20  # a longest delay of so many times some line's median gets a log axis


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
    return DelayPlot(label, tails, _is_long(tails) if log_x is None else log_x, log_y is not False)


def _is_long(tails: Sequence[Tail]) -> bool:
    drawn = [tail for tail in tails if tail.delays]
    medians = [
        next((d for d, p in zip(t.delays, t.percents, strict=True) if p <= 50), t.delays[-1])
        for t in drawn
    ]
    return max(tail.delays[-1] for tail in drawn) > LONG_TAIL * min(medians) > 0
