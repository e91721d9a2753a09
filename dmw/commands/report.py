"""`dmw report`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from dmw.commands.options import JsonOption


def report(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Folders of runs, sweeps or nodes.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Default: report.html in DIR, or here for several."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Write one HTML page from runs, sweeps or the nodes of a testbed."""
    from dmw.report.page import write_report

    path = write_report(folders, out)
    print(json.dumps({"report": str(path)}) if as_json else path)
