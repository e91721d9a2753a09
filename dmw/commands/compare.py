"""`dmw compare`."""

import textwrap
from typing import Annotated, Any

import typer

from dmw.commands import sweep as shared
from dmw.errors import InputError
from dmw.support import diskfull, terminal

MIN_FRAMES = 10


def compare(
    out: shared.ResumableOutOption = None,
    seeds: shared.SeedsOption = 3,
    frames: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Scales the runs' durations: 800, the default, is their usual length."
        ),
    ] = None,
    workers: shared.WorkersOption = None,
    scheduler: shared.SchedulerOption = None,
    weights: Annotated[
        bool, typer.Option("--weights", help="Compare the weights on voice-and-bulk instead.")
    ] = False,
) -> None:
    """Compare the policies in both frames with each other and with Wi-Fi.

    It also draws throughput against fairness, and loss against buffer size.
    """
    from dmw.results import sweep as stored
    from dmw.studies.compare import points, studies
    from dmw.studies.compare import weights as by_weight
    from dmw.sweeps.run import sweep

    if frames is not None and frames < MIN_FRAMES:
        raise InputError(f"--frames {frames}: use at least {MIN_FRAMES}")
    study: tuple[Any, ...]
    frames = frames or points.FRAMES
    if weights:
        study = by_weight.PRESET, by_weight.VARY, by_weight.overrides(frames)
    else:
        study = (
            points.NETWORK,
            [point.overrides(frames) for point in points.POINTS]
            + [run.overrides(frames) for run in studies.RUNS],
        )
    with terminal.progress("compare", "runs") as update:
        result = sweep(
            *study, seeds=seeds, out=out, workers=workers, scheduler=scheduler, progress=update
        )
    shared.raise_failures(result)

    from dmw.studies.compare.findings import KEY, TABLE, write_findings

    if weights:
        with diskfull.as_run_error():
            table = by_weight.write_figure(result)
        terminal.print_table(table)
        files = [("Figure", f"{result.folder / by_weight.FIGURE}.png and .pdf")]
    else:
        first = len(points.POINTS)
        with diskfull.as_run_error():
            tables = write_findings(result.rows[:first], result.runs[:first], result.folder)
            tables += studies.write_studies(result.rows[first:], result.folder)
        print(textwrap.fill(KEY, 100))
        for table in tables:
            print()
            terminal.print_table(table)
        files = [("Figures", f"{result.folder / 'choosing-*'}.png and .pdf")]
        files.append(("Winners", str(result.folder / TABLE)))
        files.append(("Studies", str(result.folder / studies.TABLE)))
    terminal.print_pairs("\nResults", [*files, ("Every run", str(result.folder / stored.TABLE))])
