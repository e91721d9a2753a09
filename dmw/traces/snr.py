"""SNR traces: the series in a table's chosen columns, and what had to be skipped."""

import contextlib
import math
import re
from array import array
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dmw.errors import InputError
from dmw.traces import columns, times
from dmw.traces.cells import number
from dmw.traces.gaps import without_jumps
from dmw.traces.levels import Levels, Skipped
from dmw.traces.options import Options
from dmw.traces.series import Splitter
from dmw.traces.table import Table

MAX_CELLS = 5_000_000

_SUMMARY = re.compile(r"\W*((grand |sub)?totals?|summe?|mean|average|avg|median|min|max)\W*", re.I)


class Series(NamedTuple):
    """What one station plays."""

    column: Levels
    label: str  # which of the column's rows, such as "station 2"; empty for all
    rows: np.ndarray
    snr_db: np.ndarray  # for each of those rows, NaN where only other columns have a value


class SnrTrace:
    """`snr_db` has a row for each line with some value, and NaN where a column has none."""

    def __init__(self, path: Path, options: Options) -> None:
        self.table = table = Table(path, options)
        self.options = options
        chosen = columns.snr_columns(table, options)
        if table.lines * len(chosen) > MAX_CELLS:
            raise InputError(
                f"{path}: rows times columns is over the limit of {MAX_CELLS:,} values"
            )
        self.columns = [Levels(table, at, options) for at in chosen]
        self.time_column = columns.time_column(table, options, chosen)
        self._summaries, self._doubts, self._time_notes = Skipped(), list[str](), list[str]()
        self._doubts += columns.doubts(table, options)
        self._lines, self._stamps = array("q"), list[str]()
        splitter = Splitter(table, options, [*chosen, self.time_column])
        self.snr_db = self._read(chosen, splitter)
        for column, values in zip(self.columns, self.snr_db.T, strict=True):
            column.refuse_if_no_snr(known := values[~np.isnan(values)])
            self._doubts += column.doubts(known)
        when = None
        if splitter.has_choice and self.time_column is not None:
            with contextlib.suppress(times.TimeProblem):
                when = self.clock.seconds
        self._groups = splitter.split(len(self.snr_db), when)
        self._doubts += splitter.doubts
        self.series = [
            Series(column, label, rows, values[rows])
            for column, values in zip(self.columns, self.snr_db.T, strict=True)
            for label, rows in self._groups
            if not np.isnan(values[rows]).all()
        ]

    @cached_property
    def clock(self) -> times.Clock:
        """The times as they are written."""
        label = self.table.label_with_unit(self.time_column or 0)
        return times.read(self._stamps, label, self.options.date_order, self.options.time_unit)

    def seconds(self) -> np.ndarray:
        """The time of each row, or NaN. Only a replay by time needs them to make sense."""
        table, at, name = self.table, self.time_column, self.options.name
        if at is None:
            raise InputError(
                f"{table.path}: no column of times; name it with {name('time_column')}"
            )
        seconds, timeless, late = np.full(len(self._stamps), np.nan), Skipped(), Skipped()
        try:
            for _, rows in self._groups:
                known = rows[~np.isnan(self.clock.seconds[rows])]
                seconds[known], behind = times.in_order(self.clock.seconds, known, self._stamps)
                for row in behind:
                    late.add("out of order", self._lines[row], self._stamps[row])
        except times.TimeProblem as problem:
            raise InputError(
                f"{table.path}, line {self._lines[problem.row]}, column {table.label(at)}: "
                f"{problem}. {name(problem.option)} chooses "
                + ("between them" if problem.option == "date_order" else "another column")
            ) from None
        for row in np.flatnonzero(np.isnan(self.clock.seconds)):
            timeless.add("without a time", self._lines[row], self._stamps[row])
        order = np.argsort(seconds)[: np.count_nonzero(~np.isnan(seconds))]
        seconds[order], notes = without_jumps(
            seconds[order], 1, lambda index: f"line {self._lines[order[index]]}"
        )
        notes += [f"rows skipped in a replay by time: {timeless}"] * bool(timeless.counts)
        notes += [f"rows sorted in a replay by time: {late}"] * bool(late.counts)
        if self.clock.doubt:
            notes.append(
                f"column {table.label(at)} is {self.clock.how}, {self.clock.doubt}. "
                f"Set {name('time_unit')} to one of {', '.join(times.UNITS_S)}"
            )
        self._time_notes = notes
        return seconds

    def notes(self) -> list[str]:
        """What may be misread and what was left out, to be said aloud."""
        skipped = [
            f"rows skipped in column {column.name}: {column.skipped}"
            for column in self.columns
            if column.skipped.counts
        ]
        summaries = [f"rows left out: {self._summaries}"] * bool(self._summaries.counts)
        return self._doubts + skipped + summaries + self._time_notes

    def _read(self, chosen: list[int], splitter: Splitter) -> np.ndarray:
        values, rows, wide = array("d"), 0, Skipped()
        width = len(self.table.names) or math.inf
        date = columns.date_column(self.table, self.time_column)
        readers = list(zip(chosen, self.columns, strict=True))
        for line, cells in self.table.rows():
            if not cells[0][:1].isdigit() and _SUMMARY.fullmatch(cells[0]):
                self._summaries.add("of totals or means", line, cells[0])
                continue
            rows += 1
            if len(cells) > width and "".join(cells[int(width) :]).strip():
                for skipped in (wide, *(column.skipped for column in self.columns)):
                    skipped.add("with more cells than the header", line)
                continue
            row = [column.read(_cell(cells, at), line) for at, column in readers]
            if not all(map(math.isnan, row)):
                values.extend(row)
                splitter.add(cells)
                self._lines.append(line)
                stamp = _cell(cells, self.time_column)
                self._stamps.append(stamp if date is None else _dated(_cell(cells, date), stamp))
        if wide.counts.total() > rows / 10:
            raise InputError(
                f"{self.table.path}: of {rows:,} rows, {wide}. If commas are both separator and "
                f"decimal mark, save it with semicolons; else set {self.options.name('separator')}"
            )
        return np.array(values).reshape(-1, len(chosen))


def _dated(date: str, time: str) -> str:
    day, fraction = number(date), number(time)
    return f"{date} {time}" if day is None or fraction is None else str(day + fraction)


def _cell(cells: list[str], at: int | None) -> str:
    return cells[at] if at is not None and at < len(cells) else ""
