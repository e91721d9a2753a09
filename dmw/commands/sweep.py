"""`dmw sweep`."""

import json
import logging
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dmw.commands.options import ConfigArgument, JsonOption, SetOption
from dmw.errors import RunError
from dmw.support import terminal

if TYPE_CHECKING:
    from dmw.report.sweep_tables import Table
    from dmw.results.sweep import Sweep

log = logging.getLogger(__name__)
MAX_ROWS_SHOWN = 40
MAX_FAILURES_SHOWN = 20
MAX_WARNINGS_SHOWN = 8

SeedsOption = Annotated[
    int | None, typer.Option(metavar="N", help="Runs for each point, from the config's seed on.")
]
WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", help="Processes on this host. Default: one a core.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
]
ResumableOutOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="A new folder, or one to resume. Default: under runs/."),
]


def sweep(
    config: ConfigArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C", help="Values for a key, or FIRST:LAST:STEP. May be repeated."
        ),
    ] = None,
    assignments: SetOption = None,
    seeds: SeedsOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    out: ResumableOutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run every combination of some keys' values, and write one CSV.

    Each point runs with 3 seeds unless --seeds says otherwise. Repeat the command to resume it.
    """
    from dmw.config.load import parse_overrides
    from dmw.sweeps import run
    from dmw.sweeps.arguments import parse_vary

    axes, overrides = parse_vary(vary or []), parse_overrides(assignments or [])
    with terminal.progress(Path(config).stem, "runs") as update:
        result = run.sweep(
            config,
            axes,
            overrides,
            seeds=seeds,
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=update,
        )
    if as_json:
        document = {"folder": str(result.folder), "rows": result.rows, "failures": result.failures}
        print(json.dumps(document, indent=2))
    else:
        _show(result)
    _warn(result)
    raise_failures(result)


def raise_failures(result: "Sweep") -> None:
    if not (failures := result.failures):
        return
    more = len(failures) - MAX_FAILURES_SHOWN
    lines = failures[:MAX_FAILURES_SHOWN] + [f"and {more:,} more; see report.html"] * (more > 0)
    raise RunError(
        f"{len(failures):,} of {len(result.rows) * len(result.seeds):,} runs failed. The rest are "
        f"kept in {result.folder}, and the same command tries these again:\n  " + "\n  ".join(lines)
    )


def _show(result: "Sweep") -> None:
    from dmw.report.page import REPORT
    from dmw.report.sweep_tables import leading_tables
    from dmw.results.sweep import TABLE
    from dmw.results.sweep_warnings import STAR_NOTE, load_note

    tables = leading_tables(result, MAX_ROWS_SHOWN)
    for table in tables:
        _print(table)
    if any(table.starred for table in tables):
        print(STAR_NOTE, end="\n\n")
    if note := load_note(result):
        print(note, end="\n\n")
    count = len(result.seeds)
    terminal.print_pairs(
        f"Means of {count} seeds, with 95% confidence intervals" if count > 1 else "One seed",
        [("Table", str(result.folder / TABLE)), ("Report", str(result.folder / REPORT))],
    )


def _print(table: "Table") -> None:
    """The units get a line of their own where the table would be wider than the terminal."""
    heads = [table.head]
    widths = [max(map(len, column)) for column in zip(table.head, *table.body, strict=True)]
    if sum(widths) + 2 * len(widths) > shutil.get_terminal_size((100, 24)).columns:
        heads = [table.labels, [f"({unit})" if unit else "" for unit in table.units]]
    if table.title:
        print(table.title)
    terminal.print_table(heads + table.body)
    if table.left_out:
        print(f"and {table.left_out:,} more points")
    print(flush=True)


def _warn(result: "Sweep") -> None:
    from dmw.results.sweep_warnings import warnings_of

    warnings = warnings_of(result)
    for warning in warnings[:MAX_WARNINGS_SHOWN]:
        log.warning("%s", warning)
    if len(warnings) > MAX_WARNINGS_SHOWN:
        log.warning("and %d more warnings; see report.html", len(warnings) - MAX_WARNINGS_SHOWN)
