"""A column of times, in whichever spelling, as seconds."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dmw.traces import days
from dmw.traces.cells import MAX_CHARACTERS, number
from dmw.traces.days import DAY_S
from dmw.traces.names import parts as name_parts

DATE_ORDERS = ("day-first", "month-first")
UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "days": DAY_S}
LONG_STEP_S = 10  # loggers write more often, so a guessed unit that gives this is in doubt

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_DATE = (
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{8}(?=[ T_-])"
    r"|\d{1,2}[- .]+[a-z]{3,9}[- .,]+\d{2,4}|[a-z]{3,9}\.? +\d{1,2},? +\d{4}"
)
_CLOCK = r"(?P<h>\d{1,2})[:._-]?(?P<m>\d\d)(?:[:._-]?(?P<s>\d\d)(?:[.,:](?P<f>\d+))?|\.\d+)?"
_STAMP = re.compile(
    rf"(?=\w.{{,{MAX_CHARACTERS}}}$)(?:[a-z]{{3}},? )??"
    rf"(?:(?P<date>{_DATE})(?:$|[ T_,-]+)|(?=\d\d?:))"
    rf"(?:{_CLOCK} ?(?P<half>[ap]m)? ?(?:Z|UTC|GMT)?(?P<zone>[-+]\d\d?:?(?:\d\d)?)?"
    rf" ?[\[(]?(?P<zone_name>(?-i:[A-Z]{{2,5}})|[a-z]+/[\w/+-]+|[a-z. ]+ time)?[\])]?)?",
    re.IGNORECASE,
)
_YEAR_LAST = re.compile(r"((?:\w{3} )?\w{3} +\d\d?) (\d\d:.{5,40}) (\d{4})")  # as `date` writes it
_ZONES_H = {"UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1}
_ZONES_H |= {"MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7}
_ZONES_H |= {"MDT": -6, "PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
_SPELLINGS = {
    "ms": "ms|msecs?|millis|millisec(ond)?s?",
    "us": "[uμµ]s|[uμµ]secs?|micros|microsec(ond)?s?",
    "ns": "ns|nsecs?|nanos|nanosec(ond)?s?",
    "min": "min|minutes",
    "days": "d|days",
    "s": "s|secs?|seconds?",
}
_UNIT = re.compile("|".join(f"(?P<{unit}>{words})" for unit, words in _SPELLINGS.items()))
_SUFFIX = re.compile(r"(?<=\d) ?([a-zμµ]+)$")


class TimeProblem(ValueError):
    """`option` is the one that settles it. `row` counts the cells given, where one is at fault."""

    def __init__(self, reason: str, option: str, row: int = 0) -> None:
        super().__init__(reason)
        self.option, self.row = option, row


class Clock(NamedTuple):
    seconds: np.ndarray  # from any origin; NaN for a cell that is no time
    how: str  # the cells were read, such as "in ms"
    doubt: str = ""  # why a guessed unit may be wrong


def match_stamp(cell: str) -> re.Match[str] | None:
    cell = " ".join(cell.split())
    if year_last := _YEAR_LAST.fullmatch(cell):
        cell = year_last.expand(r"\1 \3 \2")
    return _STAMP.fullmatch(cell)


def read(cells: Sequence[str], label: str, date_order: str | None, unit: str | None) -> Clock:
    """Plain numbers are in `unit`, or in the one that `label` or the cells name.

    >>> read(["250", "750"], "timeMs", None, None)[:2]
    (array([0. , 0.5]), 'in ms')
    """
    clock = _numbers(cells, label, unit)
    if 2 * np.isnan(clock.seconds).sum() > len(cells):
        clock = Clock(_stamps(cells, date_order), "as dates or times of day")
    if 2 * (unknown := np.isnan(clock.seconds)).sum() > len(cells):
        row = int(unknown.argmax())
        reason = f"{cells[row]!r:.40} is not a time like 12.5, 09:41:58 or 2025-01-21 09:41:58"
        raise TimeProblem(reason, "time_column", row)
    if len(known := clock.seconds[~unknown]) > 1 and known.min() == known.max():
        raise TimeProblem("all times are the same", "time_column")
    return clock


def in_order(
    seconds: np.ndarray, rows: np.ndarray, cells: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Distinct times for the rows of one series, and those of the rows that came late.

    A few may. Many mean logs that were joined or a clock that was reset, which sorting would mix.
    """
    times = seconds[rows]
    steps = np.diff(times)
    sign = -1 if (steps < 0).sum() > (steps > 0).sum() else 1  # newest first
    late = rows[1:][sign * steps < 0]
    order = np.arange(len(rows))[::sign]
    moves = times[order].argsort(kind="stable")
    far = np.abs(moves - np.arange(len(rows))) > np.clip(len(rows) // 5, 1, 10)
    if far.sum() > max(1, len(rows) / 100):
        worst = (sign * steps).argmin()
        row = int(rows[worst + 1])
        reason = (
            f"the time goes {'back' if sign > 0 else 'forward'} by {abs(steps[worst]):,g} s, so "
            f"{cells[row]!r:.40} is far out of order; sort the rows, or split the file there"
        )
        raise TimeProblem(reason, "time_column", row)
    times[order[moves]] = _spread(times[order[moves]])
    return times, late


def _spread(times: np.ndarray) -> np.ndarray:
    """Samples with one stamp share the tick of the clock that it stands for."""
    distinct, first, counts = np.unique(times, return_index=True, return_counts=True)
    tick = np.diff(distinct).min() if len(distinct) > 1 else 0.0
    return times + tick * (np.arange(len(times)) - first.repeat(counts)) / counts.repeat(counts)


def _numbers(cells: Sequence[str], label: str, unit: str | None) -> Clock:
    said = name_parts(label)
    if (suffix := _SUFFIX.search(cells[0].strip())) and _UNIT.fullmatch(suffix[1]):
        said, cells = [suffix[1]], [cell.strip().removesuffix(suffix[1]) for cell in cells]
    values = np.array([None if ":" in cell else number(cell) for cell in cells], float)
    values[np.abs(values) > 1e20] = np.nan
    if not len(known := values[~np.isnan(values)]):
        return Clock(values, "")
    middle = np.median(known)
    unit = unit or next((found.lastgroup for found in map(_UNIT.fullmatch, said) if found), None)
    if unit == "days":
        return Clock(days.to_seconds(values), "in days")
    if unit:
        return Clock((values - known[0]) * UNITS_S[unit], f"in {unit}")
    if "date" in said and middle < 1e5:
        return Clock(days.to_seconds(values), "in days, as spreadsheets count")
    in_days = days.guess(known)
    if in_days.likely:
        how = "assumed to be in days, as spreadsheets count"
        return Clock(days.to_seconds(values), how, "though it names no unit")
    # Unix time tells its unit by its size.
    unit = next((u for u in ("s", "ms", "us", "ns") if 5e8 < middle * UNITS_S[u] < 5e9), None)
    how, scale = (
        (f"taken as Unix time in {unit}", UNITS_S[unit])
        if unit
        else ("assumed to be in seconds", 1)
    )
    steps = np.diff(np.unique(known)) * scale
    step = float(np.median(steps)) if len(steps) else 0.0
    doubt = f"which puts rows {step:,g} s apart" * (step >= LONG_STEP_S)
    if in_days.possible:
        doubt = "though it may count days, as spreadsheets do"
    return Clock((values - known[0]) * scale, how, doubt)


def _stamps(cells: Sequence[str], date_order: str | None) -> np.ndarray:
    dates, clock = [], np.full(len(cells), np.nan)
    zones: dict[str, list[int]] = {}  # the rows of each name that has no offset beside it
    for row, cell in enumerate(cells):
        stamp = match_stamp(cell)
        dates.append(stamp["date"] if stamp else None)
        if stamp:
            clock[row] = _clock_s(stamp)
            if stamp["zone_name"] and not stamp["zone"]:
                zones.setdefault(stamp["zone_name"], []).append(row)
    for zone, rows in zones.items():
        if zone not in _ZONES_H and len(zones) > 1:  # one zone throughout cancels out
            reason = f"the time zone changes, and {zone} is unknown; write it like +01:00"
            raise TimeProblem(reason, "time_column", rows[0])
        clock[rows] -= 3600 * _ZONES_H.get(zone, 0)
    if not any(dates):
        known = ~np.isnan(clock)
        clock[known] = np.unwrap(clock[known], period=DAY_S)  # past midnight
        return clock
    orders = (date_order,) if date_order else DATE_ORDERS
    readings = [np.array([_day(text, order) for text in dates], float) for order in orders]
    readings.sort(key=lambda one: np.isnan(one).sum())
    best, other = (one - one[np.isnan(one).argmin()] for one in (readings[0], readings[-1]))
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
        zone_h, zone_min = divmod(int(zone[1:]), 100) if len(zone) > 3 else (int(zone[1:]), 0)
        minutes -= int(zone[0] + "1") * (60 * zone_h + zone_min)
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
