"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

ConfigArgument = Annotated[
    str,
    typer.Argument(metavar="PRESET_OR_FILE", help="A preset (see `dmw presets`) or a YAML file."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a config key. May be repeated."),
]
OutOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="A new or empty folder. Default: a new one under runs/."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
