"""Finds the table in a text file: its separator, its header, and where the data begins."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest
from pathlib import Path

from dmw.errors import InputError
from dmw.textfile import read_text
from dmw.traces.cells import is_missing, number
from dmw.traces.options import Options
from dmw.traces.times import STAMP

MAX_BYTES = 200_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 20_000
SEPARATOR_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
SNR_NAME = re.compile(r"si?nr|cinr", re.IGNORECASE)

_SAMPLE_ROWS, _SAMPLE_CELLS = 500, 100_000
_ONE_COLUMN = "\0"  # a separator that the text never holds
_DECLARED = re.compile(r'\s*"?sep=(.)"?[^\w\n]*$', re.IGNORECASE | re.MULTILINE)
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]{3,5}[!?]?(?![\w /]))|%\s|//)[#\s]*")
_UNIT = re.compile(
    r"[\[(]?(dbm?|[mnuµμ]?s|sec|%|m|[kmg]?(hz|bps|bit/s)|-*)[\])]?|[\[(].*[\])]", re.I
)
_DECIMAL_COMMA = re.compile(r"[-+\u2212]?\d+,\d+")

Row = tuple[int, list[str]]  # the line's number, and its cells


class Table:
    """`names` and `units` are empty where the file has no such row."""

    def __init__(self, path: Path, options: Options) -> None:
        self.path = path
        self._text = read_text(path, MAX_BYTES, options.encoding)
        if self._text.count("\n") > MAX_ROWS:
            raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} rows")
        self.separator = self._separator(options)
        sample = list(_some(self._split(self._lines(keep_comments=True), self.separator)))
        self.kinds = _kinds(cells for _, cells in _some(self._data_lines()))
        if "number" not in self.kinds:
            raise InputError(f"{path}: no column of numbers; an SNR trace has values in dB")
        first = next((line for line, cells in _some(self._data_lines()) if self._fits(cells)), 0)
        above = [row for row in sample if row[0] < first]
        self.header_line, self.names = max(
            filter(self._could_name, above), key=self._naming_rank, default=(0, [])
        )
        self._data_line = self.header_line + 1 if self.names else first
        self.units: list[str] = []
        below = [row for row in above if row[0] > self.header_line]
        if self.names and below and _is_units(below[0][1]):
            self._data_line, self.units = below[0][0] + 1, below[0][1]

    def rows(self) -> Iterator[Row]:
        """The data rows. Empty ones, comments and repeats of the header are left out."""
        for line, cells in self._data_lines():
            if line >= self._data_line and cells != self.names and cells != self.units:
                yield line, cells

    def label(self, column: int) -> str:
        name = self.names[column].strip() if column < len(self.names) else ""
        return name or str(column + 1)

    def _data_lines(self) -> Iterator[Row]:
        return self._split(self._lines(keep_comments=False), self.separator)

    def _lines(self, keep_comments: bool) -> Iterator[str]:
        for line in io.StringIO(self._text):
            if line[0] in "#%/ " and (comment := _COMMENT.match(line)):
                line = line[comment.end() :] if keep_comments else ""
            yield "" if line[:5].lower().startswith(("sep=", '"sep=')) else line

    def _split(self, lines: Iterable[str], separator: str) -> Iterator[Row]:
        if separator == " ":
            lines = (" ".join(line.split()) for line in lines)
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
        try:
            for cells in reader:
                if len(cells) > MAX_COLUMNS:
                    raise InputError(f"{self.path}: more than the limit of {MAX_COLUMNS:,} columns")
                if "".join(cells).strip():
                    yield reader.line_num, cells
        except csv.Error as error:
            raise InputError(
                f"{self.path}, line {reader.line_num}: {error}; is a quote left open above?"
            ) from None

    def _separator(self, options: Options) -> str:
        if options.separator:
            by_name = {name: mark for mark, name in SEPARATOR_NAMES.items()}
            mark = by_name.get(options.separator.lower(), options.separator)
            if len(mark) != 1 or mark in '"\r\n':
                raise InputError(
                    f"{options.name('separator')}: give one character, or {', '.join(by_name)}"
                )
            return mark
        if declared := _DECLARED.match(self._text[:100]):
            return declared[1]
        lines = list(islice(filter(str.strip, self._lines(keep_comments=False)), _SAMPLE_ROWS))
        if _one_column_with_decimal_commas(lines):
            return _ONE_COLUMN
        scores = {}
        for mark in (*"\t;|,", _ONE_COLUMN, " "):  # the comma late: it may be a decimal mark
            rows = (cells for _, cells in _some(self._split(_short(lines, mark), mark)))
            split = (cells for cells in rows if len(cells) > 1 or mark == _ONE_COLUMN)
            scores[mark] = sum(any(number(cell) is not None for cell in cells) for cells in split)
        return next(mark for mark, score in scores.items() if 2 * score >= max(scores.values()))

    def _fits(self, cells: list[str]) -> bool:
        """Whether a row looks like the data, and not like a title or a header."""
        found = [(kind, _kind(cell)) for kind, cell in zip_longest(self.kinds, cells, fillvalue="")]
        typed = [(kind, its) for kind, its in found if kind not in ("word", "") and its]
        wide = len(cells) > len(self.kinds) / 2
        return wide and bool(typed) and all(its != "word" for _, its in typed)

    def _could_name(self, row: Row) -> bool:
        cells = row[1]
        title = len(cells) == 1 < len(self.kinds) or 2 * _filled(cells) < _filled(self.kinds)
        return not title and any(_kind(cell) == "word" for cell in cells)

    def _naming_rank(self, row: Row) -> tuple[bool, int, bool, int]:
        names = {cell for cell in row[1] if _kind(cell) == "word"}
        return not _is_units(row[1]), len(names), any(map(SNR_NAME.search, names)), row[0]


def _short(lines: list[str], mark: str) -> Iterator[str]:
    """Lines cut to size, since a wrong separator can leave one huge cell or very many."""
    return (line[:2000].replace('"', "") if mark in (" ", _ONE_COLUMN) else line for line in lines)


def _some(rows: Iterable[Row]) -> Iterator[Row]:
    """Enough of the first rows to judge by."""
    cells = 0
    for row in islice(rows, _SAMPLE_ROWS):
        yield row
        if (cells := cells + len(row[1])) > _SAMPLE_CELLS:
            return


def _kind(cell: str) -> str:
    if number(cell) is not None:
        return "number"
    if stamp := STAMP.fullmatch(cell.strip()):
        return "stamp" if stamp["h"] else "date"
    return "" if is_missing(cell) else "word"


def _kinds(rows: Iterable[list[str]]) -> list[str]:
    """What each column mostly holds, in the rows that have a number. Empty ones at the end go."""
    found = [kinds for cells in rows if "number" in (kinds := [_kind(cell) for cell in cells])]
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
    return bool(texts) and 2 * units >= len(texts) and not any(map(SNR_NAME.search, texts))


def _one_column_with_decimal_commas(lines: list[str]) -> bool:
    """`5,5` is one number if the header is one name, or if other lines are whole numbers."""
    lines = [line.strip() for line in lines]
    values = [at for at, line in enumerate(lines) if _kind(line) in ("number", "")]
    if 2 * len(values) < len(lines) or not any(map(_DECIMAL_COMMA.fullmatch, lines)):
        return False
    header = lines[values[0] - 1] if values[0] else None
    return "," not in header if header else any("," not in lines[at] for at in values[:-1])
