"""`dmw.plot`: one figure for a paper, from a sweep or from runs."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from dmw.errors import InputError
from dmw.report.plot_content import MAX_LINES, DelayPlot, SweepPlot, delay_plot, sweep_plot
from dmw.report.plot_file import check_target, sign, write_plot
from dmw.report.sources import read_sources
from dmw.results.folder import Result
from dmw.results.sweep import Sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMN_IN = 3.5  # of an IEEE journal
LEAST_WIDTH_IN, MOST_WIDTH_IN = 1.5, 20

Source = str | Path | Sweep | Result


def plot(
    source: Source | Iterable[Source],
    y: str | None = None,
    *,
    x: str | None = None,
    out: str | Path | None = None,
    width: float = COLUMN_IN,
    log_x: bool | None = None,
    log_y: bool | None = None,
) -> "Figure":
    """Draw a figure of a sweep against what was varied, or the delay distribution of runs.

    Returns the matplotlib `Figure`. docs/plots.md says what it shows.

    Parameters:
        source: A `Sweep`, a `Result` or a list of results; or the folders of those.
        y: A column of sweep.csv; by default goodput, or throughput on the model. For runs it is
            `delay_s`, `delay` in frames, or `flows.NAME.delay_s`.
        x: The varied key along the axis. The default is the numeric one with the most values.
        out: A file to write, whose name ends in .pdf, .svg or .png. It replaces only a plot.
        width: In inches. The default is one column of a journal.
        log_x: Whether that axis is logarithmic. By default it is for delays with a long tail.
        log_y: The same for the other axis. By default it is for a delay distribution.

    Raises:
        InputError: The results are missing or unfinished, or lack that figure.

    Examples:
        >>> import dmw
        >>> result = dmw.run("paper", {"backend": "link", "frames": 50}, save=False)
        >>> dmw.plot(result).axes[0].get_xlabel()
        'Delay (ms)'
    """
    if not LEAST_WIDTH_IN <= width <= MOST_WIDTH_IN:
        raise InputError(f"--width {width:g}: give {LEAST_WIDTH_IN} to {MOST_WIDTH_IN} inches")
    try:
        if out is not None:
            check_target(Path(out))
        content = _content(*_read(source), y, x, log_x, log_y)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"a file of these results is damaged ({error!r})") from error

    from dmw.report.plot_drawing import draw  # only now, so that bad input is refused quickly

    figure = draw(content, width)
    sign(figure)
    if out is not None:
        write_plot(figure, Path(out))
    return figure


def _content(
    sweeps: list[Sweep],
    runs: list[tuple[str, Result]],
    y: str | None,
    x: str | None,
    log_x: bool | None,
    log_y: bool | None,
) -> SweepPlot | DelayPlot:
    if len(sweeps) == 1 and not runs:
        return sweep_plot(sweeps[0], y, x, bool(log_x), bool(log_y))
    if sweeps or not 0 < len(runs) <= MAX_LINES:
        raise InputError(f"give one sweep, or from 1 to {MAX_LINES} runs")
    if x is not None:
        raise InputError(f"--x {x}: that is for a sweep; a run's plot is its delay distribution")
    return delay_plot(runs, y, log_x, log_y)


def _read(source: Source | Iterable[Source]) -> tuple[list[Sweep], list[tuple[str, Result]]]:
    """The sweeps, and the runs with their names."""
    given = list(source) if isinstance(source, Iterable) and type(source) is not str else [source]
    if not all(isinstance(each, Source) for each in given):
        raise InputError("give a Sweep, a Result or a list of results; or the folders of those")
    stored = read_sources(Path(each) for each in given if isinstance(each, str | Path))
    sweeps = [each for each in given if isinstance(each, Sweep)]
    results = [each for each in given if isinstance(each, Result)]
    names = [run.folder.name if run.folder else run.summary["policy"] for run in results]
    if len(set(names)) < len(names):
        names = [f"{name}, run {number}" for number, name in enumerate(names, 1)]
    return (
        sweeps + [sweep for _, sweep in stored.sweeps],
        [*zip(names, results, strict=True), *((name, run) for name, run, _ in stored.runs)],
    )
