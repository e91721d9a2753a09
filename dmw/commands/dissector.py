"""`dmw dissector`."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from dmw.errors import RunError
from dmw.results.capture import DISSECTOR

PERSONAL_PLUGINS = ".local/lib/wireshark/plugins"


def dissector(
    install: Annotated[
        bool, typer.Option("--install", help=f"Copy it to ~/{PERSONAL_PLUGINS}.")
    ] = False,
) -> None:
    """Print the path of the Wireshark dissector for capture.pcap, or install it."""
    path = Path.home() / PERSONAL_PLUGINS / DISSECTOR.name if install else DISSECTOR
    if install:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(DISSECTOR, path)
        except OSError as error:
            raise RunError(f"{error.filename}: {error.strerror}") from None
    print(path)
