"""Follows a node's log or journal as it grows."""

import logging
import re
from pathlib import Path

_STATUS_LINE = re.compile(r"  late \d")
_log = logging.getLogger(__name__)


class Tail:
    def __init__(self, path: Path) -> None:
        self._path, self._read = path, 0

    def news(self) -> str:
        return self.new_lines().decode(errors="replace")

    def new_lines(self) -> bytes:
        """The whole lines that were added since the last call."""
        with self._path.open("rb") as file:
            file.seek(self._read)
            added = file.read()
        lines = added[: added.rfind(b"\n") + 1]
        self._read += len(lines)
        return lines


def show(label: str, lines: str, with_status: bool = True) -> None:
    """A node's log, without dmw's notes and errors, which `dmw run` would say twice."""
    for line in re.sub(r"(?m)^dmw: .*\n( .*\n)*", "", printable(lines)).splitlines():
        if with_status or not _STATUS_LINE.search(line):
            _log.info("%s: %s", label, line)


def printable(text: str) -> str:
    r"""Another host's text must not steer this terminal.

    >>> printable("a\x1b[2J\r\nb")
    'a[2J\nb'
    """
    return "".join(letter for letter in text if letter.isprintable() or letter == "\n")
