"""Progress on standard error, results on standard output."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

PLAIN_INTERVAL_S, FIRST_LINE_S = 5.0, 3.0


@contextmanager
def progress(
    label: str, unit: str, starts_slowly: bool = False, above: Any = None
) -> Iterator[Callable[[int, int], None]]:
    """Gives `update(done, total)`: a bar on a terminal, a line now and then in a log.

    After `update(0, total)` it shows signs of life by itself, however long the first step takes.
    If the work `starts_slowly`, the time before its first step says nothing of its pace.
    `above` is something that rich can draw, which a terminal shows above the bar.
    """
    pace = Pace(starts_slowly)
    if not sys.stderr.isatty():
        with closing(_Log(label, unit, pace)) as log:
            yield log.update
        return

    from rich import progress as bars
    from rich.console import Console, Group
    from rich.live import Live

    class Estimate(bars.ProgressColumn):
        def render(self, task: bars.Task) -> str:
            return pace.time_left()

    console = Console(stderr=True)
    bar = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TextColumn(unit),
        bars.TimeElapsedColumn(),
        Estimate(),
        console=console,
    )
    task = bar.add_task(label, total=None)

    def update(done: int, total: int) -> None:
        pace.update(done, total)
        bar.update(task, completed=done, total=total)

    # Beside a testbed's nodes it draws seldom, because that takes CPU time from them.
    shown, per_second = (Group(above, bar), 1) if above else (bar, 10)
    with Live(
        shown, console=console, refresh_per_second=per_second, transient=True, redirect_stdout=False
    ):
        yield update


class Pace:
    """How far some work has come, and how long the rest will take."""

    def __init__(self, starts_slowly: bool, clock: Callable[[], float] = time.monotonic) -> None:
        self.done = self.total = 0
        self._starts_slowly, self._clock = starts_slowly, clock
        self._first: tuple[float, int] | None = None  # from when it is measured, and from where
        self._first_step_at: float | None = None

    def update(self, done: int, total: int) -> None:
        self.done, self.total = done, total
        if self._first is None and (done or not self._starts_slowly):
            self._first = self._clock(), done
        if done and self._first_step_at is None:
            self._first_step_at = self._clock()

    def time_left(self) -> str:
        """Empty until steps have been seen for a while, since set-up may include compiling."""
        if self._first is None or self._first_step_at is None:
            return ""
        if self._clock() - self._first_step_at < FIRST_LINE_S:
            return ""
        began, skipped = self._first
        return time_left(self.done - skipped, self.total - skipped, self._clock() - began)


def time_left(done: int, total: int, elapsed_s: float) -> str:
    """The time that the rest will take, in words. Empty if it is short, or nothing is done yet.

    >>> time_left(10, 100, 60), time_left(0, 1500, 5), time_left(90, 100, 60)
    ('about 9 minutes left', '', '')
    """
    minutes = elapsed_s * (total - done) / done / 60 if done else 0
    return f"about {minutes:,.0f} minutes left" if minutes >= 2 else ""


class _Log:
    def __init__(self, label: str, unit: str, pace: Pace) -> None:
        self._label, self._unit, self._pace = label, unit, pace
        self._closed = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def update(self, done: int, total: int) -> None:
        is_first = not self._pace.total
        self._pace.update(done, total)
        if is_first:
            self._ticker.start()
        if done == total:
            self._print()

    def close(self) -> None:
        self._closed.set()

    def _tick(self) -> None:
        wait_s = FIRST_LINE_S
        while not self._closed.wait(wait_s) and self._pace.done < self._pace.total:
            self._print()
            wait_s = PLAIN_INTERVAL_S

    def _print(self) -> None:
        pace = self._pace
        line, left = (
            f"{self._label}: {pace.done:,} of {pace.total:,} {self._unit}",
            pace.time_left(),
        )
        print(f"{line}, {left}" if left else line, file=sys.stderr, flush=True)


def print_pairs(title: str, pairs: Iterable[tuple[str, str]]) -> None:
    pairs = list(pairs)
    width = max(len(label) for label, _ in pairs)
    print(title, *(f"  {label:{width}}  {text}" for label, text in pairs), sep="\n")


def print_table(lines: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
