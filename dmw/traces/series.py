"""Tells apart the rows of several stations or directions that share one column of SNR."""

import re
from array import array
from typing import NamedTuple

import numpy as np

from dmw.errors import InputError
from dmw.support.textfile import UNREADABLE
from dmw.traces import columns, labels, names
from dmw.traces.cells import is_missing, number, words
from dmw.traces.options import Options
from dmw.traces.table import Table

MAX_SERIES = 10_000
NONE = "none"

_MOST_CANDIDATES = 12
_FAR_FEWER = 5  # times fewer rows than the longest series has
_POINT_ZERO = re.compile(r"\.0\s*$")  # pandas writes whole numbers so
_DIRECTIONS = {"ul", "dl", "uplink", "downlink", "tx", "rx", "forward", "reverse"}


class Group(NamedTuple):
    label: str  # such as "station 2"; empty where the file is one series
    rows: np.ndarray


def natural_order(text: str) -> str:
    """A key that sorts sta2 before sta10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), text)


class Splitter:
    """Is shown every row, and then divides them."""

    def __init__(self, table: Table, options: Options, taken: list[int | None]) -> None:
        self._table, self._options = table, options
        self.doubts: list[str] = []
        if options.series_column == (NONE,):
            wanted = []
        elif options.series_column:
            wanted = columns.find_all(table, options, "series_column")
        else:
            wanted = [at for at in range(len(table.kinds)) if at not in taken and self._may_be(at)]
            wanted = sorted(wanted, key=self._rank)[:_MOST_CANDIDATES]
        # For each column, a number for each of its texts, and that number for each row.
        self._columns = [(at, dict[str, int](), array("i")) for at in wanted]

    def add(self, cells: list[str]) -> None:
        for at, texts, codes in self._columns:
            if len(texts) <= MAX_SERIES:
                text = _POINT_ZERO.sub("", cells[at]) if at < len(cells) else ""
                codes.append(texts.setdefault(text, len(texts)))

    @property
    def has_choice(self) -> bool:
        return any(len(texts) > 1 for _, texts, _ in self._columns)

    def split(self, rows: int, times: np.ndarray | None) -> list[Group]:
        group, used = np.zeros(rows, int), []
        given = bool(self._options.series_column)
        for at, spellings, codes in self._columns:
            name = self._table.label(at)
            if len(spellings) > MAX_SERIES:
                if given:
                    raise self._error(f"column {name} has over {MAX_SERIES:,} values")
                continue
            column = labels.merged(list(spellings), np.array(codes))
            divides = given or self._divides(at, column, group, times)
            if divides:
                group = _joined(group, column.codes)
                used.append((name, column))
            if divides or names.is_station(name):
                self._doubt_spelling(name, column)
        if group.max() >= MAX_SERIES:
            raise self._error(f"its rows fall into over {MAX_SERIES:,} series")
        found = {}
        for part in np.split(group.argsort(kind="stable"), np.bincount(group).cumsum()[:-1]):
            values = [(name, column.names[column.codes[part[0]]]) for name, column in used]
            label = ", ".join(f"{name} {value:.40}" for name, value in values)
            found[tuple(value for _, value in values)] = Group(label, part)
        keys = sorted(found, key=lambda key: [natural_order(value) for value in key])
        groups = [found[key] for key in self._chosen(keys)]
        self._doubt_short(groups)
        return groups

    def _doubt_short(self, groups: list[Group]) -> None:
        most = max(len(group.rows) for group in groups)
        short = [
            f"{len(group.rows):,} in {group.label}"
            for group in groups
            if _FAR_FEWER * len(group.rows) <= most
        ]
        if short:
            self.doubts.append(
                f"the longest series has {most:,} rows, against {columns.listing(short)}. Fix the "
                f"label if it is mistyped, or pick the series with {self._options.name('series')}"
            )

    def _doubt_spelling(self, name: str, column: labels.Labels) -> None:
        if column.respelled:
            self.doubts.append(
                f"column {name} has labels that differ only in spelling, and are one series: "
                f"dmw reads {column.respelled}"
            )
        if UNREADABLE in "".join(column.names):
            self.doubts.append(
                f"column {name} is not UTF-8, so labels that differ may be taken as one. "
                f"Set {self._options.name('encoding')} to the code page, such as cp1252 or gbk"
            )

    def _chosen(self, keys: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
        chosen = []
        for wanted in self._options.series:
            matches = [
                key
                for key in keys
                if any(labels.matches(text, wanted) for text in (*key, "/".join(key)))
            ]
            if not matches and keys == [()]:
                raise self._error(
                    f"no series is called {wanted!r:.60}, for the rows are one series"
                )
            if not matches:
                raise InputError(
                    f"{self._table.path}: no series is called {wanted!r:.60}. For "
                    f"{self._options.name('series')} choose from "
                    + columns.listing(["/".join(key) for key in keys])
                )
            chosen += matches
        return chosen or keys

    def _may_be(self, at: int) -> bool:
        name, table = self._table.label(at), self._table
        if self._rank(at) < 2:
            return True
        if names.SNR.search(name) or names.is_other_quantity(name) or columns.is_axis(table, at):
            return False
        if table.kinds[at] != "number":
            return table.kinds[at] == "word"
        return all(value >= 0 and value.is_integer() for value in table.numbers(at))

    def _rank(self, at: int) -> int:
        name = self._table.label(at)
        kinds = (
            names.is_station(name),
            names.is_label(name),
            self._table.kinds[at] == "word",
            True,
        )
        return kinds.index(True)

    def _divides(
        self, at: int, column: labels.Labels, group: np.ndarray, times: np.ndarray | None
    ) -> bool:
        """Whether the column tells series apart within the groups found so far.

        A cell's number or a modulation changes along one series, so most names are not enough.
        """
        name, rows = self._table.label(at), len(group)
        texts, codes = [labels.key(text) for text in column.names], column.codes
        finer = _joined(group, codes)
        if finer.max() == group.max():
            return False
        if names.is_station(name) or set(texts) <= _DIRECTIONS:
            return "" not in texts or len(texts) > 2
        if 2 * (finer.max() + 1) > rows:
            return False
        order = group.argsort(kind="stable")
        within = np.diff(group[order]) == 0
        changes = within & (np.diff(finer[order]) != 0)
        overlap = times is not None and _overlap(times, group, finer)
        often = 4 * changes.sum() > rows
        if names.is_label(name):
            two_ways = words(name)[0] in ("dir", "direction") and len(texts) == 2
            untimed_nodes = times is None and words(name)[0].startswith("node")
            return overlap or two_ways or untimed_nodes or often
        in_turn = rows >= 4 * len(texts) and (codes[len(texts) :] == codes[: -len(texts)]).all()
        has_words = any(number(text) is None and not is_missing(text) for text in texts)
        if has_words and (overlap or in_turn):
            return True
        if overlap:
            raise self._error(f"column {name} may tell several stations apart")
        if in_turn or (has_words and often):
            self.doubts.append(
                f"column {name} keeps changing, but is not taken to tell stations apart. "
                f"Set {self._options.name('series_column')} to it, or to {NONE}"
            )
        return False

    def _error(self, reason: str) -> InputError:
        return InputError(
            f"{self._table.path}: {reason}. Set {self._options.name('series_column')} to the "
            f"column that tells series apart, or to {NONE}"
        )


def _joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Numbers from 0 for the pairs that occur."""
    return np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]


def _overlap(times: np.ndarray, group: np.ndarray, finer: np.ndarray) -> bool:
    """Whether times repeat or start again in `group`, and no longer do in `finer`."""
    repeats, backs = _disorder(times, group)
    finer_repeats, finer_backs = _disorder(times, finer)
    added = finer.max() - group.max()
    if backs >= added and not finer_backs:
        return True
    # A measurement that takes many values would make any repeated times differ.
    rows_at_once = len(times) / (len(times) - repeats)
    few = finer.max() + 1 <= 2 * rows_at_once * (group.max() + 1)
    return bool(4 * repeats > len(times) and 20 * finer_repeats < repeats and few)


def _disorder(times: np.ndarray, group: np.ndarray) -> tuple[int, int]:
    """How often the time stands still within a group, and how often it goes the other way."""
    order = group.argsort(kind="stable")
    steps = np.diff(times[order])[np.diff(group[order]) == 0]
    return int((steps == 0).sum()), int(min((steps < 0).sum(), (steps > 0).sum()))
