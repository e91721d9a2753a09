"""The nodes of a running testbed as a table, which `dmw run` shows on a terminal."""

import time
from collections.abc import Callable
from itertools import accumulate
from typing import Any

from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Table
from rich.text import Text

_SILENT_S = 5.0  # without a status for so long, a node's figures are no longer shown
_OTHER_LINES = 4  # the titles, the bar, and a note of rows that do not fit
_GAP = 2  # between two columns

# For each column: its title, its field, and how a value is written.
_COLUMNS: list[tuple[str, str, Callable[[float], str]]] = [
    ("SNR dB", "snr_db", "{:.1f}".format),
    ("MCS", "mcs", "{:d}".format),
    ("Queue", "queue", "{:,d}".format),
    ("Up Mbit/s", "up_bps", lambda bps: f"{bps / 1e6:.3f}"),
    ("Down Mbit/s", "down_bps", lambda bps: f"{bps / 1e6:.3f}"),
    ("Loss", "loss", "{:.1%}".format),
    ("Late", "late_bursts", "{:,d}".format),
]


class NodeTable:
    """Keeps the latest status of each node. rich draws it."""

    def __init__(self) -> None:
        self._latest: dict[int, tuple[float, dict[str, Any]]] = {}  # with when it came

    def take(self, status: dict[str, Any]) -> None:
        self._latest[status["node"]] = time.monotonic(), status

    def rows(self) -> list[list[str]]:
        rows = []
        for node, (came, status) in sorted(self._latest.copy().items()):
            expected = status["state"] not in ("starting", "stopped")
            silent = expected and time.monotonic() > came + _SILENT_S
            cells = [
                "-" if silent or status[field] is None else write(status[field])
                for _, field, write in _COLUMNS
            ]
            rows.append([str(node), "silent" if silent else status["state"], *cells])
        return rows

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        table, rows = Table(box=None, pad_edge=False), self.rows()
        room = max(console.height - _OTHER_LINES, 1)
        titles = ["Node", "State".ljust(len("searching")), *(title for title, _, _ in _COLUMNS)]
        shown = _columns_that_fit([titles, *rows[:room]], options.max_width)
        for title in titles[:shown]:
            table.add_column(title, justify="left" if "State" in title else "right", no_wrap=True)
        for row in rows[:room]:
            table.add_row(*map(Text, row[:shown]))
        yield table
        if rows[room:]:
            yield Text(f"and {len(rows) - room} more, in the run's status.jsonl")


def _columns_that_fit(rows: list[list[str]], width: int) -> int:
    """A narrow terminal loses the last columns whole."""
    widths = [max(map(len, column)) + _GAP for column in zip(*rows, strict=True)]
    return max(sum(end - _GAP <= width for end in accumulate(widths)), 1)
