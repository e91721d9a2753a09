"""Times as spreadsheets count them: days since 1900, and the time of day as a fraction."""

from typing import NamedTuple

import numpy as np

DAY_S = 86_400
FIRST_DAY, LAST_DAY = 25_569, 73_051  # 1970 and 2100

_HOUR_MS = 3_600_000
_TICKS_S = (60, 10, 1, 0.1, 0.01, 0.001)  # of the clocks that loggers have
_MOST_DECIMALS = 9  # a tenth of a millisecond; further digits are a spreadsheet's own error
_SHORTEST_STEP_S = 1.5e-4  # loggers write less often
_SHORTEST_LOG_S = 0.5  # and for longer than this
_LONGEST_PERIOD_MS = 300_000  # ten minutes in days are also 1/144 s, a rate of video frames


class Guess(NamedTuple):
    likely: bool
    possible: bool


def are_dates(values: np.ndarray) -> bool:
    return bool(FIRST_DAY <= np.median(values) <= LAST_DAY)


def guess(values: np.ndarray) -> Guess:
    """Whether numbers without a unit are days. Their size is not enough, for seconds have it too.

    >>> guess(np.array([45730.375, 45730.3750115741])).likely
    True
    >>> guess(np.array([45730.375, 45731.475])).likely
    False
    """
    values = np.unique(values)
    if len(values) < 2 or values[0] < 0 or np.median(values) > LAST_DAY:
        return Guess(False, False)
    step, dates = np.median(np.diff(values)), are_dates(values)
    if dates and (step < _SHORTEST_STEP_S or values[-1] - values[0] < _SHORTEST_LOG_S):
        return Guess(True, True)
    # As seconds, these would be a short and dense log that begins far from zero.
    times_of_day = values[-1] < min(1, 2 * values[0]) and step < 1e-3
    possible = bool(dates or times_of_day)
    tick_s = _tick_s(values)
    if tick_s is None:
        return Guess(False, possible)
    by_chance = (_last_digit_s(values) / tick_s) ** len(values)
    # Round seconds fall on ticks too, but 0.01 is 864 s, and no such period divides an hour.
    steps_ms = np.diff(_rounded(values, tick_s)) * 1000
    period_ms = int(np.gcd.reduce(steps_ms.round().astype(np.int64)))
    if by_chance > (0.05 if possible else 1e-6) or not period_ms or _HOUR_MS % period_ms:
        return Guess(False, possible)
    return Guess(possible or period_ms <= _LONGEST_PERIOD_MS, True)


def to_seconds(values: np.ndarray) -> np.ndarray:
    """From the first, and without the error of the digits that were dropped. NaN stays NaN.

    >>> to_seconds(np.array([45730.375, 45730.37501, 45730.37502, 45730.37503])).tolist()
    [0.0, 1.0, 2.0, 3.0]
    """
    known = ~np.isnan(values)
    days, seconds = values[known], values.copy()
    times = _rounded(days, _tick_s(days) or _TICKS_S[-1])
    if len(days) > 2 and days.max() < 1 and np.median(np.abs(np.diff(times))) <= 3600:
        times = np.unwrap(times, period=DAY_S)  # past midnight
    seconds[known] = (times - times[0]).round(3)
    return seconds


def _rounded(days: np.ndarray, tick_s: float) -> np.ndarray:
    return (days * DAY_S / tick_s).round() * tick_s


def _tick_s(days: np.ndarray) -> float | None:
    """The longest tick that all the times fall on, as far as their digits can tell."""
    digit_s = _last_digit_s(days)
    for tick_s in _TICKS_S:
        error_s = np.abs(days * DAY_S - _rounded(days, tick_s)).max()
        if digit_s < tick_s and error_s <= 0.51 * digit_s:
            return tick_s
    return None


def _last_digit_s(days: np.ndarray) -> float:
    for decimals in range(_MOST_DECIMALS):
        if np.abs(days - days.round(decimals)).max() < 1e-10:
            return DAY_S / 10**decimals
    return DAY_S / 10**_MOST_DECIMALS
