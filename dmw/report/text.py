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
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.{digits}g}"


def estimate(row: dict[str, Any], metric: str) -> str:
    """A sweep's mean, to the second digit of its confidence interval or to five of its own."""
    mean, high = row[metric], row[f"{metric}_ci_high"]
    if mean is None or high is None or high == mean:
        return number(mean)
    scale = max(high - mean, abs(mean) / 1000)
    decimals = max(1 - math.floor(math.log10(scale)), 0)
    return f"{mean:,.{decimals}f} \N{PLUS-MINUS SIGN} {high - mean:,.{decimals}f}"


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
