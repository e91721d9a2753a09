"""SNR traces: the values of a table's chosen columns, and what had to be skipped."""

import math
import re
from array import array
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dmw.errors import InputError
from dmw.traces import columns, times
from dmw.traces.cells import is_missing, number
from dmw.traces.options import Options
from dmw.traces.table import Table

MAX_CELLS = 5_000_000
MAX_SNR_DB = 100  # beyond it lie the loggers' marks for no reading, such as -999 and 2147483647

_SUMMARY = re.compile(r"\W*((grand |sub)?totals?|summe?|mean|average|avg|median|min|max)\W*", re.I)


@dataclass
class Skipped:
    """Rows without a value, by reason, and the first line of each."""

    counts: Counter[str] = field(default_factory=Counter)
    first: dict[str, str] = field(default_factory=dict)

    def add(self, reason: str, line: int, cell: str = "") -> None:
        if reason not in self.counts:
            self.first[reason] = f"line {line}" + (f", {cell.strip()!r:.30}" if cell else "")
        self.counts[reason] += 1

    def __str__(self) -> str:
        return "; ".join(
            f"{n:,} {why} (first: {self.first[why]})" for why, n in self.counts.items()
        )


class SnrTrace:
    """`snr_db` has a row for each line with some value, and NaN where a column has none."""

    def __init__(self, path: Path, options: Options) -> None:
        self.table = table = Table(path, options)
        self._options = options
        chosen = columns.snr_columns(table, options)
        if table.lines * len(chosen) > MAX_CELLS:
            raise InputError(
                f"{path}: rows times columns is over the limit of {MAX_CELLS:,} values"
            )
        self.names = [table.label(at) for at in chosen]
        self.time_column = columns.time_column(table, options, chosen)
        self.skipped = [Skipped() for _ in chosen]
        self._timeless, self._summaries = Skipped(), Skipped()
        self._lines, self._stamps = array("q"), list[str]()
        self.snr_db = self._read(chosen)
        for name, values, skipped in zip(self.names, self.snr_db.T, self.skipped, strict=True):
            if np.isnan(values).all():
                raise InputError(
                    f"{path}: column {name} has no SNR in dB: {skipped}. "
                    f"Choose another with {options.name('column')}"
                )

    def seconds(self) -> np.ndarray:
        """The time of each row, or NaN. Only a replay by time needs them to make sense."""
        table, at, name = self.table, self.time_column, self._options.name
        if at is None:
            raise InputError(
                f"{table.path}: no column of times; name it with {name('time_column')}"
            )
        label = " ".join([table.label(at), *table.units[at : at + 1]])
        try:
            seconds = times.seconds(self._stamps, label, self._options.date_order)
        except times.TimeProblem as problem:
            raise InputError(
                f"{table.path}, line {self._lines[problem.row]}, column {table.label(at)}: "
                f"{problem}. {name(problem.option)} chooses "
                + ("between them" if problem.option == "date_order" else "another column")
            ) from None
        self._timeless = Skipped()
        for row in np.flatnonzero(np.isnan(seconds)):
            self._timeless.add("without a time", self._lines[row], self._stamps[row])
        return seconds

    def notes(self) -> list[str]:
        """What was left out, to be said aloud."""
        notes = [
            f"rows skipped in column {name}: {skipped}"
            for name, skipped in zip(self.names, self.skipped, strict=True)
            if skipped.counts
        ]
        if self._summaries.counts:
            notes.append(f"rows left out: {self._summaries}")
        if self._timeless.counts:
            notes.append(f"rows skipped in a replay by time: {self._timeless}")
        return notes

    def _read(self, chosen: list[int]) -> np.ndarray:
        values, rows, wide = array("d"), 0, Skipped()
        width = len(self.table.names) or math.inf
        date = self._date_column()
        for line, cells in self.table.rows():
            if not cells[0][:1].isdigit() and _SUMMARY.fullmatch(cells[0]):
                self._summaries.add("of totals or means", line, cells[0])
                continue
            rows += 1
            if len(cells) > width and "".join(cells[int(width) :]).strip():
                for skipped in (wide, *self.skipped):
                    skipped.add("with more cells than the header", line)
                continue
            row = [
                _value(_cell(cells, at), line, skipped)
                for at, skipped in zip(chosen, self.skipped, strict=True)
            ]
            if not all(map(math.isnan, row)):
                values.extend(row)
                self._lines.append(line)
                stamp = _cell(cells, self.time_column)
                self._stamps.append(stamp if date is None else f"{_cell(cells, date)} {stamp}")
        if wide.counts.total() > rows / 10:
            raise InputError(
                f"{self.table.path}: of {rows:,} rows, {wide}. If commas are both separator and "
                f"decimal mark, save it with semicolons; else set {self._options.name('separator')}"
            )
        return np.array(values).reshape(-1, len(chosen))

    def _date_column(self) -> int | None:
        """Dates that stand in a column of their own, before the time of day."""
        at = self.time_column
        return at - 1 if at and self.table.kinds[at - 1 : at + 1] == ["date", "stamp"] else None


def _cell(cells: list[str], at: int | None) -> str:
    return cells[at] if at is not None and at < len(cells) else ""


def _value(cell: str, line: int, skipped: Skipped) -> float:
    value = number(cell)
    if value is not None and abs(value) <= MAX_SNR_DB:
        return value
    if value is not None:
        skipped.add(f"beyond {MAX_SNR_DB} dB", line, cell)
    else:
        skipped.add("without a value" if is_missing(cell) else "not a number", line, cell)
    return math.nan
