"""`dmw dissector`."""

from pathlib import Path
from typing import Annotated

import typer

from dmw.results.capture import DISSECTOR
from dmw.support.diskfull import as_run_error, write_whole

PERSONAL_PLUGINS = ".local/lib/wireshark/plugins"


def dissector(
    install: Annotated[
        bool, typer.Option("--install", help=f"Copy it to ~/{PERSONAL_PLUGINS}.")
    ] = False,
) -> None:
    """Print the path of the Wireshark dissector for capture.pcap, or install it."""
    path = Path.home() / PERSONAL_PLUGINS / DISSECTOR.name if install else DISSECTOR
    if install:
        with as_run_error():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, DISSECTOR.read_bytes())
    print(path)
