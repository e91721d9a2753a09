"""A column of times, in whichever spelling, as seconds from the first."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from dmw.traces.cells import MAX_CHARACTERS, number, words

DAY_S = 86_400
DATE_ORDERS = ("day-first", "month-first")

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_DATE = (
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{8}(?=[ T_-])"
    r"|\d{1,2}[- .]+[a-z]{3,9}[- .,]+\d{2,4}|[a-z]{3,9}\.? +\d{1,2},? +\d{4}"
)
_CLOCK = r"(?P<h>\d{1,2})[:._-]?(?P<m>\d\d)(?:[:._-]?(?P<s>\d\d)(?:[.,:](?P<f>\d+))?|\.\d+)?"
STAMP = re.compile(
    rf"(?=\w.{{,{MAX_CHARACTERS}}}$)(?:[a-z]{{3}},? )??"
    rf"(?:(?P<date>{_DATE})(?:$|[ T_,-]+)|(?=\d\d?:))"
    rf"(?:{_CLOCK} ?(?P<half>[ap]m)? ?(?:Z|UTC|GMT)?(?P<zone>[-+]\d\d:?(?:\d\d)?)?)?",
    re.IGNORECASE,
)
_UNITS_S = {"ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "min": 60.0, "s": 1.0}
_UNITS_S |= {"msec": 1e-3, "millis": 1e-3, "milliseconds": 1e-3, "usec": 1e-6, "minutes": 60.0}


class TimeProblem(ValueError):
    """`option` is the one that settles it. `row` counts the cells given, where one is at fault."""

    def __init__(self, reason: str, option: str, row: int = 0) -> None:
        super().__init__(reason)
        self.option, self.row = option, row


def seconds(cells: Sequence[str], label: str, date_order: str | None = None) -> np.ndarray:
    """NaN for a cell that is no time. `label` may name the unit of plain numbers.

    >>> seconds(["23:59:58", "23:59:59", "23:59:59", "00:00:00"], "time").tolist()
    [0.0, 1.0, 1.5, 2.0]
    """
    times = _numbers(cells, label)
    if 2 * np.isnan(times).sum() > len(times):
        times = _stamps(cells, date_order)
    rows = np.flatnonzero(~np.isnan(times))
    if 2 * len(rows) < len(times):
        row = int(np.isnan(times).argmax())
        reason = f"{cells[row]!r:.40} is not a time like 12.5, 09:41:58 or 2025-01-21 09:41:58"
        raise TimeProblem(reason, "time_column", row)
    known = times[rows]
    if len(known) > 1 and known[0] == known[-1]:
        raise TimeProblem("the first and the last time are the same", "time_column")
    sign = -1 if known[-1] < known[0] else 1
    if len(back := np.flatnonzero(sign * np.diff(known) < 0)):
        row = int(rows[back[0] + 1])
        raise TimeProblem(f"{cells[row]!r:.40} is out of order; sort the rows", "time_column", row)
    times[rows] = _spread(known[::sign] - known.min())[::sign]
    return times


def _spread(times: np.ndarray) -> np.ndarray:
    """Samples with one stamp share the tick of the clock that it stands for."""
    distinct, first, counts = np.unique(times, return_index=True, return_counts=True)
    tick = np.diff(distinct).min() if len(distinct) > 1 else 0.0
    return times + tick * (np.arange(len(times)) - first.repeat(counts)) / counts.repeat(counts)


def _numbers(cells: Sequence[str], label: str) -> np.ndarray:
    values = np.array([None if ":" in cell else number(cell) for cell in cells], float)
    values[np.abs(values) > 1e20] = np.nan
    first, named = values[np.isnan(values).argmin()], words(label)
    # Unix time tells its unit by its size, and a spreadsheet counts a date in days.
    unit = next((unit for unit in (1e-9, 1e-6, 1e-3) if first * unit > 5e8), 1.0)
    unit = DAY_S if "date" in named and first < 1e5 else unit
    return (values - first) * next((_UNITS_S[word] for word in named if word in _UNITS_S), unit)


def _stamps(cells: Sequence[str], date_order: str | None) -> np.ndarray:
    dates, clock = [], np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        stamp = STAMP.fullmatch(cell.strip())
        dates.append(stamp["date"] if stamp else None)
        if stamp:
            clock[row] = _clock_s(stamp)
    if not any(dates):
        known = ~np.isnan(clock)
        clock[known] = np.unwrap(clock[known], period=DAY_S)  # past midnight
        return clock
    orders = (date_order,) if date_order else DATE_ORDERS
    readings = [np.array([_day(text, order) for text in dates], float) for order in orders]
    readings.sort(key=lambda days: np.isnan(days).sum())
    best, other = (days - days[np.isnan(days).argmin()] for days in (readings[0], readings[-1]))
    if np.isnan(best).sum() == np.isnan(other).sum() and (differ := abs(best - other) > 0).any():
        row = int(differ.argmax())
        raise TimeProblem(f"{dates[row]} may be {' or '.join(DATE_ORDERS)}", "date_order", row)
    return best * DAY_S + clock


def _clock_s(stamp: re.Match[str]) -> float:
    hours, minutes = int(stamp["h"] or 0), int(stamp["m"] or 0)
    fraction = float(f"0.{stamp['f'] or 0}")
    if stamp["half"]:
        hours = hours % 12 + 12 * (stamp["half"].lower() == "pm")
    if not stamp["date"] and stamp[0].count(":") == 1 and "." in stamp[0]:
        return 60 * hours + float(stamp[0].partition(":")[2])  # 41:58.9, as spreadsheets save it
    if zone := (stamp["zone"] or "").replace(":", ""):
        minutes -= int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[3:] or 0))
    return 3600 * hours + 60 * minutes + int(stamp["s"] or 0) + fraction


@lru_cache(maxsize=64)
def _day(text: str | None, order: str) -> int | None:
    parts = re.findall(r"\d+|[a-z]+", (text or "").lower())
    try:
        if len(parts) == 1:
            return date.fromisoformat(parts[0]).toordinal()
        if name := next(filter(str.isalpha, parts), None):
            day, year = map(int, filter(str.isdigit, parts))
            month = _MONTHS.split().index(name[:3]) + 1
        elif parts and len(parts[0]) == 4:
            year, month, day = map(int, parts)
        else:
            day, month, year = map(int, parts)
            day, month = (day, month) if order == "day-first" else (month, day)
        return date(year + 2000 * (year < 100), month, day).toordinal()
    except ValueError:
        return None
