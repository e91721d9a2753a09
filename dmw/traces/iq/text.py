"""Samples written out as text: I and Q in two columns or rows, in turn, or as complex numbers."""

import codecs
import re
from collections import Counter
from collections.abc import Iterator
from io import BufferedReader
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dmw.errors import InputError
from dmw.support.textfile import encoding_of
from dmw.traces.cells import SPREADSHEET_ERROR, words
from dmw.traces.iq import two_rows
from dmw.traces.iq.recording import Recording

_PIECE = 1 << 18
_FEW_LINES, _MOST_HELD = 40, 500_000_000  # of a file that may be two rows; characters
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19\x7f]")
_COMMENT = re.compile(rf"^[ \t]*(?!{SPREADSHEET_ERROR.pattern})(#|%|//|```).*", re.MULTILINE)
_PUNCTUATION = str.maketrans(dict.fromkeys(',;|()[]"\ufeff\x1a', " ") | {"\N{MINUS SIGN}": "-"})
_DECIMAL_COMMAS = re.compile(r'\d,\d[\de+-]*[;\t ]+-?\d+,\d|"-?\d+,\d+"', re.IGNORECASE)
_IMAGINARY = re.compile(r"(?<=[\d.])[ij]\b")
_SPACED_SIGN = re.compile(r"(?<=[\d.]) *([-+]) +(?=[\d.])")  # 1 + 2i, as MATLAB prints it
_IN_BRACKETS = re.compile(r"\(([\d.]+)\)")  # as spreadsheets may show a negative number
_ARRAY = re.compile(rf"(\[[^\[\]]{{{2 * two_rows.LONG_ROW},}}\])")  # too long to be a unit
_WRAPPED = re.compile(r"\[[-+\d.,e ]*\n")  # an array that goes on in the next line
_BEFORE_KEY = re.compile(r',(?= *"\w+" *:)')  # in JSON
_SHORTENED = re.compile(r"[\d.\]],?\s+\.\.\.,?\s+[-\d\[]")  # as numpy prints a long array
_NUMBERED = re.compile(r'^("?(?:ch|channel|row|trace)) +(?=\d+"?[,;:|\t])', re.I | re.MULTILINE)
_LABEL_MARKS = str.maketrans(dict.fromkeys(":='{}", " "))


class _Layout(NamedTuple):
    commas: bool  # are decimal marks
    is_complex: bool
    first_line: int = 0  # of the data, from 0
    width: int = 0  # of a row; 0 where the values just follow each other
    columns: tuple[int, ...] = ()  # that hold the samples

    def values(self, row: list[str]) -> list[complex]:
        """Raises ValueError if the row is not like the others."""
        if self.width and row:
            if len(row) != self.width:
                raise ValueError
            row = [row[at] for at in self.columns]
        return list(map(complex if self.is_complex else float, row))

    def cells(self, text: str) -> str:
        """The same lines, with spaces between numbers that Python reads."""
        text = _COMMENT.sub("", text.replace(",", ".") if self.commas else text)
        if self.is_complex:
            text = _IMAGINARY.sub("j", _SPACED_SIGN.sub(r"\1", text)).replace("+-", "-")
        return _IN_BRACKETS.sub(r"-\1", text).translate(_PUNCTUATION)


def is_text(head: bytes) -> bool:
    text = head[:4096].decode(encoding_of(head), "replace")
    plain = sum(map(str.isascii, text)) + text.count("\N{MINUS SIGN}")
    return (
        not _BINARY.search(text)
        and plain > 0.9 * len(text)
        and bool(re.search(r'\n|\d[ij]?"?[ ,;|:\t\r]', text))
    )


def read_text(file: BufferedReader, path: Path) -> Recording:
    pieces = _pieces(file)
    held, is_whole = _few_lines(pieces)
    rows = _long_rows("".join(held), path) if is_whole else []
    if recording := two_rows.read(rows, path):
        return recording
    pieces, head = chain(held, pieces), ""
    for piece in pieces:
        if len(head := head + piece) > 2000:
            break
    if "[" in head and _SHORTENED.search(_COMMENT.sub("", head)):
        raise InputError(f"{path}: '...' stands for samples that were left out; use numpy.save")
    layout = _layout(head, path)
    *above, data = head.split("\n", layout.first_line)
    for number, line in enumerate(above, 1):  # such a row is no header
        two_rows.refuse_error_cell(SPREADSHEET_ERROR.match(line.lstrip(' "')), number, path)
    note = "complex numbers" if layout.is_complex else "I and Q"
    if layout.width:
        note += f" in column {' and '.join(str(at + 1) for at in layout.columns)}"
    elif not layout.is_complex:
        note += " in turn"
    note += f", from line {layout.first_line + 1}"
    note += "; its two rows differ in length, so they are not I and Q" * (len(rows) == 2)
    return Recording("text", None, _blocks(chain([data], pieces), layout, path), note=note)


def _few_lines(pieces: Iterator[str]) -> tuple[list[str], bool]:
    """The first pieces, and whether they are all. Only its end shows that a file has two rows."""
    held, rows, size, row_end = [], 0, 0, "\n"
    for piece in pieces:
        held.append(piece)
        if _WRAPPED.search(piece):
            row_end = "]"
        rows, size = rows + piece.count(row_end), size + len(piece)
        if rows > _FEW_LINES or size > _MOST_HELD:
            return held, False
    return held, True


def _long_rows(text: str, path: Path) -> list[two_rows.Row]:
    text = _COMMENT.sub("", text)
    layout = _spelling(text)
    if layout.is_complex:
        return []
    text = _NUMBERED.sub(r"\1", text)  # the 1 in `Channel 1` is no sample
    rows = ((line, layout.cells(row).translate(_LABEL_MARKS)) for line, row in _rows(text))
    return two_rows.long_rows(rows, path)


def _rows(text: str) -> list[tuple[int, str]]:
    """Each with its first line. Of several arrays each is a row, however it is wrapped."""
    parts = _ARRAY.split(text)  # every second part is an array
    if len(parts[1::2]) < 2:
        return list(enumerate(text.split("\n"), 1))
    rows, line = list[tuple[int, str]](), 1
    for before, array in zip(parts[::2], [*parts[1::2], ""], strict=True):
        for offset, each in enumerate(before.split("\n")):
            rows += [(line + offset, row) for row in _BEFORE_KEY.split(each)]
        line, label = rows.pop()
        rows.append((line, label + array))
        line += array.count("\n")
    return rows


def _pieces(file: BufferedReader) -> Iterator[str]:
    """Each ends with a line, or within a very long line with a cell."""
    decoder = codecs.getincrementaldecoder(encoding_of(file.peek()))("replace")
    rest = ""
    while data := file.read1(_PIECE):
        rest += decoder.decode(data)
        rest = re.sub(r"\r+\n|\r(?=[^\r])", "\n", rest) if "\r" in rest else rest
        end = rest.rfind("\n") + 1
        if not end and len(rest) > _PIECE:
            end = max(map(rest.rfind, ",;\t")) + 1 or rest.rfind(" ") + 1 or len(rest)
        yield rest[:end]
        rest = rest[end:]
    yield rest


def _spelling(text: str) -> _Layout:
    """How the numbers are written, whatever their places."""
    return _Layout(
        "." not in text[-200:] and bool(_DECIMAL_COMMAS.search(text)),
        bool(_IMAGINARY.search(text[-2000:])),
    )


def _layout(head: str, path: Path) -> _Layout:
    layout = _spelling(_COMMENT.sub("", head)[-20_000:])
    rows = [line.split() for line in layout.cells(head).split("\n")[:1000]]
    kinds = [tuple(map(_is_number, row)) for row in rows]
    numeric = [kind for kind in kinds if any(kind)]
    if not numeric:
        raise InputError(f"{path}: a text file without rows of numbers, so it holds no samples")
    usual = Counter(reversed(numeric)).most_common(1)[0][0]
    if len(usual) == 1 or (len(usual) > two_rows.LONG_ROW and all(usual)):
        first = next(at for at, kind in enumerate(kinds) if kind and all(kind))
        return layout._replace(first_line=first)
    first = kinds.index(usual)
    data = [row for row, kind in zip(rows, kinds, strict=True) if kind == usual]
    columns = [at for at, is_number in enumerate(usual) if is_number]
    if layout.is_complex:
        columns = [at for at in columns if any("j" in row[at] for row in data)]
    elif named := _named_columns(head.split("\n")[:first], len(usual)):
        columns = named
    elif len(columns) == 3 and (np.diff([float(row[columns[0]]) for row in data]) >= 0).all():
        del columns[0]  # times, or a counter
    if len(columns) != 2 - layout.is_complex:
        raise InputError(f"{path}: which of its columns hold the samples? Name them I and Q")
    return layout._replace(first_line=first, width=len(usual), columns=tuple(columns))


def _named_columns(above: list[str], width: int) -> list[int]:
    """I's and then Q's, if a header names them."""
    for line in reversed(above):
        names = re.split(r"[,;\t|]" if re.search(r"[,;\t|]", line) else " +", line.strip("#%/,; "))
        found = [
            [at for at, name in enumerate(names) if wanted & set(words(name))]
            for wanted in (two_rows.I_NAMES, two_rows.Q_NAMES)
        ]
        if len(names) == width and len(found[0]) == len(found[1]) == 1 and found[0] != found[1]:
            return found[0] + found[1]
    return []


def _blocks(pieces: Iterator[str], layout: _Layout, path: Path) -> Iterator[np.ndarray]:
    first_line, values = layout.first_line + 1, []
    for piece in pieces:
        lines = layout.cells(piece).split("\n")
        for at, line in enumerate(lines):
            try:
                values += layout.values(line.split())
            except ValueError:
                if not layout.width or at < len(lines) - 1:  # else the file is cut off there
                    raise InputError(
                        f"{path}, line {first_line + at}: {line!r:.60} is no sample like the others"
                    ) from None
        first_line += len(lines) - 1
        whole = len(values) if layout.is_complex else len(values) // 2 * 2
        with np.errstate(all="ignore"):
            block = np.array(values[:whole], np.complex64 if layout.is_complex else np.float32)
        del values[:whole]
        yield block.view(np.complex64)


def _is_number(cell: str) -> bool:
    try:
        complex(cell)
    except ValueError:
        return False
    return cell.lower() != "j"
