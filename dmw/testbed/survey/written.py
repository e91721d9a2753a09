"""The config that a survey writes: the surveyed one, extended with what was found."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from dmw.config.draft import plain
from dmw.config.load import preset_names
from dmw.config.yaml_text import Dumper
from dmw.errors import InputError
from dmw.support import diskfull
from dmw.testbed.survey.setting import Setting, values

_HEAD = """\
# Written by `dmw survey`. Survey again when a radio, an antenna or the frequency changes.
# Each node's gain below goes over radio.tx_gain_db, so lowering that key has no effect here."""


def check_out(out: Path) -> None:
    """Refuse a file that could not be written, before anything transmits."""
    if os.path.lexists(out):
        raise InputError(f"--out {out}: it exists already; name a new file")
    try:
        out.touch()
        out.unlink()
    except OSError as error:
        raise diskfull.write_error(error, f"--out {out}: {error.strerror}") from None


def config_text(
    source: str, overrides: Mapping[str, Any], settings: list[Setting], out: Path
) -> str:
    """`source` and `overrides` are as the user gave them. Its keys are dotted, one to a line."""
    if source not in preset_names():
        path = Path(source).expanduser()
        path = path.parent.resolve() / path.name  # the files that a link names lie beside the link
        source = os.path.join(".", os.path.relpath(path, out.resolve().parent))
    lines = [_HEAD, _line("extends", source)]
    for key, value in dict(_dotted(overrides)).items():
        if key.lower() not in values(settings):
            lines.append(_line(key, plain(key.lower(), value, Path())) + "  # from --set")
    lines += [f"{_line(each.key, each.value)}  # {each.reason}" for each in settings]
    return "\n".join(lines) + "\n"


def _dotted(section: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Give each value inside a section its own key."""
    for key, value in section.items():
        if isinstance(value, Mapping) and value:
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _line(key: str, value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    entry = yaml.dump({key: value}, Dumper=Dumper, default_flow_style=True, width=10**9)
    return entry.strip()[1:-1]  # without the braces
