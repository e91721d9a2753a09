"""Finds the table among a file's rows: its header, its units, and where the data begins."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise, zip_longest
from pathlib import Path

from dmw.errors import InputError
from dmw.traces import names
from dmw.traces.cells import is_missing, number, words
from dmw.traces.options import Options
from dmw.traces.rows import Row, Rows, some
from dmw.traces.times import match_stamp

_MOST_TITLE_ROWS, _MOST_ROWS_WITHOUT_NUMBERS = 50, 100_000
_LARGE, _RISES_FOR_A_FALL = 1000, 6
_DECIMAL_COMMA = re.compile(r"\s*[-+\u2212]?\d{1,3},\d+\s*")
_UNIT = re.compile(
    r"dbm?|decibels?|lin(ear)?|[mnuµμ]?s(ec)?|(milli|micro)?seconds|%|m|[kmg]?(hz|bps|bit/s)"
    r"|[\[(].*[\])]",
    re.IGNORECASE,
)


class Table:
    """`names` and `units` are empty where the file has no such row.

    `kinds` says what each column mostly holds: "number", "stamp", "date", "word" or "".
    """

    def __init__(self, path: Path, options: Options) -> None:
        self.path = path
        self._rows = Rows(path, options)
        self.separator, self.lines = self._rows.separator, self._rows.lines
        self.sheet, self._asked = self._rows.sheet, [words(name) for name in options.column]
        sample = list(some(self._rows.read(with_comments=True)))
        self.kinds = _kinds(islice(self._rows.read(), _MOST_ROWS_WITHOUT_NUMBERS))
        if "number" not in self.kinds:
            what = "no row has a number" if sample else "the file is empty"
            raise InputError(f"{path}: {what}; an SNR trace has a column of values in dB")
        first = self._first_data_line()
        above = [row for row in sample if row[0] < first]
        plain = list(some(self._rows.read()))
        self._sample = [cells for line, cells in plain if line >= first]
        self._plain_lines = {line for line, _ in plain}  # those that are no comments
        self._widths = {len(self.kinds), *map(len, self._sample)}
        headers = [row for row in above if self._could_name(row) and not self._is_prose(row)]
        self.header_line, self.names = max(headers, key=self._naming_rank, default=(0, []))
        self.remarks = " ".join(" ".join(cells) for _, cells in above if cells != self.names)
        titles = [line for line, cells in above if _kind(cells[0]) == "word"]
        self._data_line = 1 + (self.header_line or max(titles, default=0))
        self.units: list[str] = []
        below = [row for row in above if row[0] > self.header_line]
        if self.names and below and _is_units(below[0][1]):
            self._data_line, self.units = below[0][0] + 1, below[0][1]

    def rows(self) -> Iterator[Row]:
        """The data rows, without the repeated headers of logs that were joined."""
        for line, cells in self._rows.read():
            if line >= self._data_line and cells != self.names and cells != self.units:
                yield line, cells

    def label(self, column: int) -> str:
        name = self.names[column].strip() if column < len(self.names) else ""
        return name or str(column + 1)

    def label_with_unit(self, column: int) -> str:
        return " ".join([self.label(column), *self.units[column : column + 1]])

    def numbers(self, column: int) -> list[float]:
        """Those in the first rows."""
        values = (number(cells[column]) for cells in self._sample if column < len(cells))
        return [value for value in values if value is not None]

    def rises_and_falls(self, column: int) -> tuple[int, int]:
        steps = list(pairwise(self.numbers(column)))
        return sum(a < b for a, b in steps), sum(a > b for a, b in steps)

    def runs_like_a_clock(self, column: int) -> bool:
        """A clock may be set back now and then, but a measurement falls as often as it rises."""
        values, (rises, falls) = self.numbers(column), self.rises_and_falls(column)
        if len(set(values)) < 3:
            return False
        if min(values) > _LARGE:  # no level, so it may also run newest first
            return max(rises, falls) >= 2 * min(rises, falls)
        if falls == 1 and not self.may_be_one_column():
            return rises >= 3
        return rises >= _RISES_FOR_A_FALL * falls

    def may_be_one_column(self) -> bool:
        """Whether rows such as `5,5` may each be one number with a decimal comma."""
        pairs = (_DECIMAL_COMMA.fullmatch(",".join(cells)) for cells in self._sample)
        return self.separator == "," and 2 * sum(map(bool, pairs)) > len(self._sample)

    def _first_data_line(self) -> float:
        """Above a header that names the SNR, `Rows,300` is no data however much it looks it."""
        rows = list(some(self._rows.read()))
        headers = (
            line
            for line, cells in filter(self._could_name, rows[:_MOST_TITLE_ROWS])
            if any(map(names.SNR.search, cells)) and set(map(_kind, cells)) <= {"word", ""}
        )
        start = next(headers, 0)
        return next((line for line, cells in rows if line > start and self._fits(cells)), math.inf)

    def _fits(self, cells: list[str]) -> bool:
        """Whether a row looks like the data, and not like a title or a header."""
        typed = [
            _kind(cell)
            for kind, cell in zip(self.kinds, cells, strict=False)
            if kind not in ("word", "")
        ]
        return len(cells) > len(self.kinds) / 2 and any(typed) and "word" not in typed

    def _could_name(self, row: Row) -> bool:
        cells = row[1]
        if len(self.kinds) > 1 and not _filled(cells[1:]):
            return False  # a title
        wide = 2 * _filled(cells) >= _filled(self.kinds)
        return wide and _kind(cells[0]) in ("word", "") and "word" in map(_kind, cells)

    def _is_prose(self, row: Row) -> bool:
        """A title or a comment, which only happens to hold the separator."""
        line, cells = row
        if any(words(cell) in self._asked for cell in cells):
            return False
        comment, timed = line not in self._plain_lines, any(map(names.is_time, cells))
        spaced = self.separator == " " or any(re.search(r"\w \w", cell) for cell in cells)
        if self._is_as_wide(cells):
            # `SNR log, corridor` would put the SNR over a column that counts up.
            over_times = len(self.kinds) > 1 and self.runs_like_a_clock(0)
            return bool(over_times and names.SNR.search(cells[0])) and (
                names.is_title(cells[0]) or (comment and spaced and not timed)
            )
        if self.separator == " " and len(cells) > len(self.kinds):
            return True
        return (comment or spaced) and not timed

    def _is_as_wide(self, cells: list[str]) -> bool:
        last = max(at for at, cell in enumerate(cells, 1) if cell.strip())
        return last in self._widths or len(cells) in self._widths

    def _naming_rank(self, row: Row) -> tuple[bool | int, ...]:
        """Of rows that fit the data equally well, the header is the one nearest to it."""
        line, cells = row
        known = (names.SNR.search, names.is_time, names.is_counter, names.is_other_quantity)
        return (
            not _is_units(cells),
            any(words(cell) in self._asked for cell in cells)
            or any(knows(cell) for cell in cells for knows in known),
            line in self._plain_lines,
            2 * _filled(cells) > len(self.kinds) + 1,  # a row of groups over the header has gaps
            self._is_as_wide(cells) or line in self._plain_lines,
            any(map(names.is_time, cells)) and any(map(names.SNR.search, cells)),
            line,
        )


def _kind(cell: str) -> str:
    if number(cell) is not None:
        return "number"
    if stamp := match_stamp(cell):
        return "date" if stamp["date"] == stamp[0] else "stamp"
    return "" if is_missing(cell) else "word"


def _kinds(rows: Iterable[Row]) -> list[str]:
    """Judged by the rows that have a number. Empty columns at the end are left out."""
    useful = some(row for row in rows if any(number(cell) is not None for cell in row[1]))
    found = [[_kind(cell) for cell in cells] for _, cells in useful]
    counts = [Counter(filter(None, column)) for column in zip_longest(*reversed(found))]
    kinds = [count.most_common(1)[0][0] if count else "" for count in counts]
    while kinds and not kinds[-1]:
        kinds.pop()
    return kinds


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _is_units(cells: list[str]) -> bool:
    texts = [cell.strip() for cell in cells if not is_missing(cell)]
    units = sum(_UNIT.fullmatch(text) is not None for text in texts)
    return bool(texts) and 2 * units >= len(texts) and not any(map(names.SNR.search, texts))
