"""A column of times, in whichever spelling, as seconds from the first."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from dmw.traces.cells import number, words

DAY_S = 86_400
DATE_ORDERS = ("day-first", "month-first")

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_DATE = (
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{8}(?=[ T_-])"
    r"|\d{1,2}[- .]+[a-z]{3,9}[- .,]+\d{2,4}|[a-z]{3,9}\.? +\d{1,2},? +\d{4}"
)
_CLOCK = r"(?P<h>\d{1,2})[:._-]?(?P<m>\d\d)(?:[:._-]?(?P<s>\d\d)(?:[.,:](?P<f>\d+))?)?"
STAMP = re.compile(
    rf"(?=\w)(?:[a-z]{{3}},? )??(?:(?P<date>{_DATE})(?:$|[ T_,-]+)|(?=\d\d?:))"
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
    """Strictly ascending, or descending if the file is. `label` may name the unit of plain numbers.

    >>> seconds(["23:59:58", "23:59:59", "23:59:59", "00:00:00"], "time").tolist()
    [0.0, 1.0, 1.5, 2.0]
    """
    times = _stamps(cells, date_order) if number(cells[0]) is None else _numbers(cells, label)
    if len(times) > 1 and times[0] == times[-1]:
        raise TimeProblem("the first and the last time are the same", "time_column")
    sign = -1 if times[-1] < times[0] else 1
    if len(back := np.flatnonzero(sign * np.diff(times) < 0)):
        row = int(back[0]) + 1
        raise TimeProblem(f"{cells[row]!r:.40} is out of order; sort the rows", "time_column", row)
    return _spread(times[::sign] - times.min())[::sign]


def _spread(times: np.ndarray) -> np.ndarray:
    """Samples with one stamp share the tick of the clock that it stands for."""
    distinct, first, counts = np.unique(times, return_index=True, return_counts=True)
    tick = np.diff(distinct).min() if len(distinct) > 1 else 0.0
    return times + tick * (np.arange(len(times)) - first.repeat(counts)) / counts.repeat(counts)


def _numbers(cells: Sequence[str], label: str) -> np.ndarray:
    values = np.array([number(cell) for cell in cells], float)
    if len(bad := np.flatnonzero(~(np.abs(values) < 1e20))):
        raise _not_a_time(cells, int(bad[0]))
    # Unix time tells its unit by its size.
    by_size = next((unit for unit in (1e-9, 1e-6, 1e-3) if values[0] * unit > 5e8), 1.0)
    return (values - values[0]) * next(
        (_UNITS_S[w] for w in words(label) if w in _UNITS_S), by_size
    )


def _stamps(cells: Sequence[str], date_order: str | None) -> np.ndarray:
    dates, clock = [], np.empty(len(cells))
    for row, cell in enumerate(cells):
        if not (stamp := STAMP.fullmatch(cell.strip())):
            raise _not_a_time(cells, row)
        dates.append(stamp["date"])
        clock[row] = _clock_s(stamp)
    if not any(dates):
        return np.unwrap(clock, period=DAY_S)  # past midnight
    orders = (date_order,) if date_order else DATE_ORDERS
    readings = [np.array([_day(text, order) for text in dates], float) for order in orders]
    whole = [days - days[0] for days in readings if not np.isnan(days).any()]
    if not whole:
        raise _not_a_time(cells, max(int(np.isnan(days).argmax()) for days in readings))
    if (differ := whole[0] != whole[-1]).any():
        row = int(differ.argmax())
        raise TimeProblem(f"{dates[row]} may be {' or '.join(DATE_ORDERS)}", "date_order", row)
    return whole[0] * DAY_S + clock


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


def _not_a_time(cells: Sequence[str], row: int) -> TimeProblem:
    reason = f"{cells[row]!r:.40} is not a time like 12.5, 09:41:58 or 2025-01-21 09:41:58"
    return TimeProblem(reason, "time_column", row)
