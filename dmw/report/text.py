"""Numbers and config values as people read them."""

import json
import math
from typing import Any

UNKNOWN = "\N{EN DASH}"


def number(value: float | None, digits: int = 4) -> str:
    """
    >>> number(39.654), number(1234567.0), number(0.00012341), number(3.0)
    ('39.65', '1,234,567', '0.0001234', '3')
    """
    if value is None:
        return UNKNOWN
    rounded = f"{value:.{digits}g}"
    return f"{value:,.0f}" if abs(float(rounded)) >= min(1000, 10**digits) else rounded


def estimate(mean: float | None, low: float | None = None, high: float | None = None) -> str:
    """A mean, to the second digit of its interval. An interval that was clipped shows its ends.

    >>> estimate(7.164, 6.9, 7.428), estimate(7.164, 0, 18.676), estimate(7.164)
    ('7.16 ± 0.26', '7.2 (0 to 18.7)', '7.164')
    """
    if not mean or low is None or high is None or math.isclose(low, high):
        return number(mean)
    half = max(high - mean, mean - low)
    # The mean keeps at least two digits of its own, and at most four.
    scale = min(max(half, mean / 50), mean)
    decimals = max(1 - math.floor(math.log10(scale)), 0)

    def rounded(value: float) -> str:
        return f"{value:,.{decimals}f}"

    if not round(half, decimals):
        return rounded(mean)
    if math.isclose(high - mean, mean - low, rel_tol=1e-3):
        return f"{rounded(mean)} \N{PLUS-MINUS SIGN} {rounded(half)}"
    ends = (f"{end:,.0f}" if end == int(end) else rounded(end) for end in (low, high))
    return f"{rounded(mean)} ({' to '.join(ends)})"


def plain(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def short(value: float) -> str:
    """For an axis.

    >>> short(2500000.0), short(40000.0), short(1200.0), short(0.30000000000000004)
    ('2.5M', '40k', '1200', '0.3')
    """
    for least, scale, suffix in ((1e9, 1e9, "G"), (1e6, 1e6, "M"), (1e4, 1e3, "k")):
        if abs(value) >= least:
            return f"{value / scale:.6g}{suffix}"
    return f"{value:.6g}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}"


def markdown(head: list[str], body: list[list[Any]]) -> str:
    lines = [head, ["---"] * len(head), *body]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
