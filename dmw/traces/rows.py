"""From text to rows of cells: comments, quotes, and which separator the file uses."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from dmw.errors import InputError
from dmw.support.textfile import decode_text
from dmw.traces import packed, pcap, workbook
from dmw.traces.cells import SPREADSHEET_ERROR, is_missing, number
from dmw.traces.options import Options

MAX_BYTES = 200_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 20_000
ONE_COLUMN = "\0"  # a separator that the text never holds
SEPARATOR_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}

_SAMPLE_ROWS, _SAMPLE_CELLS, _SAMPLE_CHARACTERS = 500, 100_000, 2000
_LONG_LINE = 1_000_000
_DECLARED = re.compile(r'\s*"?sep=([^"\n])"?[^\w\n]*$', re.IGNORECASE | re.MULTILINE)
_COMMENT = re.compile(rf"\s*(?!{SPREADSHEET_ERROR.pattern})(#|%\s|//)[#\s]*")
_UNIT_APART = re.compile(r" (?=[\[(][a-zA-Zµ]+[\])])")  # `time [s]` is one name
_DECIMAL_COMMA = re.compile(r"[-+\u2212]?\d+,\d+")

Row = tuple[int, list[str]]  # the line's number, and its cells


class Rows:
    """Can be read many times. Empty rows are left out."""

    def __init__(self, path: Path, options: Options) -> None:
        self._path = path
        self.sheet, self._text = _load(path, options)
        self.lines = self._text.count("\n")
        if self.lines > MAX_ROWS:
            raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} rows")
        for at in range(0, len(self._text) - _LONG_LINE, _LONG_LINE):
            if self._text.find("\n", at, at + _LONG_LINE) < 0:
                raise InputError(f"{path}: a line of over {_LONG_LINE:,} characters is no row")
        declared = _DECLARED.match(self._text[:100])
        if declared:
            self._text = "\n" * declared[0].count("\n") + self._text[declared.end() :]
        if self.sheet and workbook.SEPARATOR in self._text:  # else a CSV may be pasted in column A
            self.separator = workbook.SEPARATOR
        else:
            self.separator = _given(options) or (declared[1] if declared else self._likeliest())

    def read(self, with_comments: bool = False) -> Iterator[Row]:
        """A header may be a comment, as numpy and gnuplot write it."""
        swallowed = re.compile(rf"\n[-\d][^\n]*{re.escape(self.separator)}")
        previous = 0
        try:
            for line, cells in _split(_lines(self._text, with_comments), self.separator):
                if len(cells) > MAX_COLUMNS:
                    raise InputError(f"{self._path}: over the limit of {MAX_COLUMNS:,} columns")
                if line > previous + 1 and any(map(swallowed.search, cells)):
                    raise csv.Error
                previous = line
                if "".join(cells).strip():
                    yield line, cells
        except csv.Error:
            raise InputError(
                f"{self._path}, line {previous + 1}: a cell runs on; close the quote that opens it"
            ) from None

    def _likeliest(self) -> str:
        lines = list(islice(filter(str.strip, _lines(self._text)), _SAMPLE_ROWS))
        if len(lines) == _SAMPLE_ROWS:  # the first rows may all lack their values
            lines += _lines(self._text[-10 * _SAMPLE_CHARACTERS :].partition("\n")[2])
        lines = [line[:_SAMPLE_CHARACTERS].strip(" \n") for line in lines if line.strip()]
        if _one_column_with_decimal_commas(lines):
            return ONE_COLUMN
        scores = dict.fromkeys((*"\t;|,", ONE_COLUMN, " "), 0)  # a comma may be a decimal mark
        for mark in scores:
            for line in lines:
                for _, cells in _split([line], mark):
                    if len(cells) > 1 or mark == ONE_COLUMN:
                        scores[mark] += any(number(cell) is not None for cell in cells)
        return next(mark for mark, score in scores.items() if 2 * score >= max(scores.values()))


def _load(path: Path, options: Options) -> tuple[str | None, str]:
    """The sheet's name, if the file is a workbook, and the text."""
    try:
        if workbook.is_workbook(path):
            return workbook.read_sheet(path, options, MAX_BYTES, MAX_ROWS)
        with packed.unpacked(path, MAX_BYTES) as file:
            raw = file.read()
    except (EOFError, *packed.DAMAGE):
        raise InputError(f"{path}: cannot unpack it, for it is damaged or cut off") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if pcap.begins_capture(raw):
        raise InputError(f"{path}: a packet capture, not a trace of SNR; it goes in traffic.file")
    if packed.is_tar(raw):
        raise InputError(f"{path}: an archive; first run: tar xf {packed.quoted(path)}")
    if options.sheet:
        raise InputError(f"{path}: not a workbook, so leave out {options.name('sheet')}")
    return None, decode_text(raw, path, options.encoding)


def some(rows: Iterable[Row]) -> Iterator[Row]:
    """Enough of the first rows to judge by."""
    cells = 0
    for row in islice(rows, _SAMPLE_ROWS):
        yield row
        if (cells := cells + len(row[1])) > _SAMPLE_CELLS:
            return


def _lines(text: str, with_comments: bool = False) -> Iterator[str]:
    for line in _each_line(text):
        if line[0] in "#%/ " and (comment := _COMMENT.match(line)):
            line = line[comment.end() :].replace('"', "") if with_comments else ""
        yield line


def _each_line(text: str, piece: int = 1 << 20) -> Iterator[str]:
    """In pieces, because StringIO holds four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + piece) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = (_UNIT_APART.sub("", " ".join(line.split())) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
    return ((reader.line_num, cells) for cells in reader)


def _given(options: Options) -> str | None:
    if not options.separator:
        return None
    by_name = {name: mark for mark, name in SEPARATOR_NAMES.items()}
    mark = by_name.get(options.separator.lower(), options.separator)
    if len(mark) != 1 or mark in '"\r\n':
        choices = ", ".join(by_name)
        raise InputError(f"{options.name('separator')}: give one character, or one of {choices}")
    return mark


def _one_column_with_decimal_commas(lines: list[str]) -> bool:
    """`5,5` is one number if the header is one name, or if other lines are whole numbers."""
    first = next((at for at, line in enumerate(lines) if _DECIMAL_COMMA.fullmatch(line)), None)
    values = [line for line in lines if number(line) is not None or is_missing(line)]
    if first is None or 2 * len(values) < len(lines):
        return False
    if above := [line for line in lines[:first] if line not in values]:
        return "," not in above[-1]
    return any("," not in line for line in values[:-1])  # the last may be cut off
