"""`dmw inspect`."""

import json
import logging
import math
from pathlib import Path
from typing import Annotated

import typer

from dmw.commands.options import JsonOption
from dmw.errors import InputError
from dmw.support import terminal


def inspect(
    file: Annotated[Path, typer.Argument(help="A trace of SNR (CSV, xlsx), or a packet capture.")],
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="The SNR's column: name, number or pattern. Repeatable."),
    ] = None,
    unit: Annotated[
        str | None, typer.Option(metavar="db|linear", help="Of the SNR's column.")
    ] = None,
    offset_db: Annotated[
        float, typer.Option(metavar="DB", min=-200, max=200, help="Added to each value.")
    ] = 0.0,
    series_column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Tells the rows of stations apart; or none. Repeatable."),
    ] = None,
    series: Annotated[
        list[str] | None,
        typer.Option(metavar="VALUE", help="Keep the rows with this value there. Repeatable."),
    ] = None,
    time_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column of times.")
    ] = None,
    time_unit: Annotated[
        str | None,
        typer.Option(metavar="s|ms|us|ns|min|days", help="Of times that are plain numbers."),
    ] = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="day-first|month-first", help="How to read 01/02/2025.")
    ] = None,
    separator: Annotated[
        str | None, typer.Option(metavar="MARK", help="A character, or tab, space or semicolon.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="A legacy code page, such as cp1252.")
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="A workbook's sheet: name or number.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Show how an SNR trace or a packet capture is understood."""
    from dmw.traces import describe, pcap
    from dmw.traces.levels import UNITS
    from dmw.traces.options import Options
    from dmw.traces.times import DATE_ORDERS, UNITS_S

    options = Options(
        column=tuple(column or ()),
        unit=unit and unit.lower(),
        offset_db=offset_db,
        series_column=tuple(series_column or ()),
        series=tuple(series or ()),
        time_column=time_column,
        time_unit=time_unit,
        date_order=date_order,
        separator=separator,
        encoding=encoding,
        sheet=sheet,
        on_command_line=True,
    )
    for name, choices in (("date_order", DATE_ORDERS), ("unit", UNITS), ("time_unit", UNITS_S)):
        if getattr(options, name) not in (None, *choices):
            raise InputError(f"{options.name(name)}: choose from {', '.join(choices)}")
    if math.isnan(offset_db):
        raise InputError("--offset-db: give a number")
    if not pcap.is_capture(file):
        found = describe.snr_trace(file, options)
    elif options != Options(on_command_line=True):
        raise InputError(f"{file}: this is a packet capture, and those options are for CSV traces")
    else:
        found = describe.capture(file)
    for note in found.notes:
        logging.getLogger(__name__).warning("%s: %s", file, note)
    if as_json:
        print(json.dumps(found.figures, indent=2))
    else:
        terminal.print_pairs(f"{file}: {found.kind}", found.lines)
