"""Text in which one row holds all of I, and another all of Q."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dmw.errors import InputError
from dmw.traces.cells import SPREADSHEET_ERROR, words
from dmw.traces.iq.arrays import blocks_of
from dmw.traces.iq.recording import Recording

LONG_ROW = 16  # cells; a longer row is a run of samples
I_NAMES, Q_NAMES = {"i", "re", "real", "inphase"}, {"q", "im", "imag", "imaginary", "quadrature"}

_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf(?:inity)?)"
_RUN = re.compile(rf"(?<!\S)(?:{_NUMBER}\s+){{3}}", re.IGNORECASE)
_CELL = re.compile(r"\S+")
_LONGEST_LABEL = 200


class Row(NamedTuple):
    line: int
    label: str
    values: np.ndarray


def long_rows(lines: Iterable[tuple[int, str]], path: Path) -> list[Row]:
    """The runs of numbers in numbered lines whose cells are parted by spaces."""
    rows, above = [], ""
    for number, line in lines:
        if len(line.split(maxsplit=LONG_ROW)) > LONG_ROW:
            refuse_error_cell(SPREADSHEET_ERROR.search(line), number, path)
        run = _RUN.search(line, 0, _LONGEST_LABEL)
        if run is None or len(line[run.start() :].split(maxsplit=LONG_ROW)) <= LONG_ROW:
            above = line if len(line.split(maxsplit=2)) <= 2 else ""  # may label the next row
            continue
        try:
            values = np.fromiter((float(c[0]) for c in _CELL.finditer(line, run.start())), float)
        except ValueError as error:
            cell = str(error).partition(": ")[2]
            raise InputError(f"{path}, line {number}: {cell:.60} is no sample") from None
        rows.append(Row(number, line[: run.start()].strip() or above, values))
        above = ""
    return rows


def refuse_error_cell(found: re.Match[str] | None, line: int, path: Path) -> None:
    if found:
        raise InputError(
            f"{path}, line {line}: {found[0]!r:.60} is no sample, but a spreadsheet's error; "
            "put a number in that cell"
        )


def read(rows: list[Row], path: Path) -> Recording | None:
    """None if the rows are not I and Q."""
    pair = _named(rows)
    if pair is None:
        pair = [row for row in rows if not (np.diff(row.values) > 0).all()]  # not times or counts
        if len(pair) != 2:
            return None
    i, q = (row.values for row in pair)
    if len(i) != len(q):
        # Bare rows may be two runs of I and Q in turn, and then each has an even length.
        if len(rows) == 2 and not any(row.label or len(row.values) % 2 for row in pair):
            return None
        raise InputError(
            f"{path}: line {pair[0].line} has {len(i):,} values of I, but line {pair[1].line} "
            f"has {len(q):,} of Q; a cell is empty, or the file is cut off"
        )
    if len(rows) == 3 and len(i) == len(rows[0].values) + 1:
        i, q = i[1:], q[1:]  # pandas numbers the rows as well as the columns
    note = f"I in line {pair[0].line} and Q in line {pair[1].line}"
    return Recording("text", None, blocks_of(i, q), note=note)


def _named(rows: list[Row]) -> list[Row] | None:
    i, q = ([row for row in rows if names & set(words(row.label))] for names in (I_NAMES, Q_NAMES))
    return i + q if len(i) == len(q) == 1 and i[0] is not q[0] else None
