"""`dmw plot`."""

import json
import logging
import warnings
from pathlib import Path
from typing import Annotated

import typer

from dmw.commands.options import JsonOption

log = logging.getLogger(__name__)


def plot(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="One sweep, or one or more runs.")
    ],
    y: Annotated[
        str | None,
        typer.Option(
            "--y",
            metavar="FIGURE",
            help="A column of sweep.csv, such as goodput_bps. For runs: delay_s, delay in frames, "
            "or flows.NAME.delay_s.",
        ),
    ] = None,
    x: Annotated[
        str | None,
        typer.Option("--x", metavar="KEY", help="A varied key. The others make the lines."),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="Its name ends in .pdf, .svg or .png.")
    ] = Path("figure.pdf"),
    width: Annotated[
        float | None,
        typer.Option(metavar="INCHES", help="Default: 3.5, one column of a journal."),
    ] = None,
    log_x: Annotated[
        bool | None,
        typer.Option("--log-x/--linear-x", help="Default: log for delays with a long tail."),
    ] = None,
    log_y: Annotated[
        bool | None,
        typer.Option("--log-y/--linear-y", help="Default: log for a delay distribution."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Draw a figure for a paper, from a sweep or from runs.

    A sweep gives any of its figures against what was varied. Runs give their delay distribution.
    """
    from dmw.report import plot as plots

    width = plots.COLUMN_IN if width is None else width
    # Such as a letter that the font lacks. Python would print our source line with it.
    with warnings.catch_warnings(record=True) as caught:
        plots.plot(folders, y, x=x, out=out, width=width, log_x=log_x, log_y=log_y)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        log.warning("%s", message)
    print(json.dumps({"figure": str(out)}) if as_json else out)
