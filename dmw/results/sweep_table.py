"""From the summaries of a point's seeds to one row, and from rows to CSV."""

import csv
import io
import json
import math
import statistics
from collections.abc import Iterable, Sequence
from typing import Any

from dmw.results.figure import Figure
from dmw.results.tables import as_text

CONFIDENCE = 0.95


def figures(
    summaries: Sequence[dict[str, Any]], metrics: Iterable[Figure]
) -> dict[str, float | None]:
    """For each metric: its mean over the seeds, and the ends of its confidence interval."""
    row: dict[str, float | None] = {}
    for metric in metrics:
        values = [value for s in summaries if (value := metric.of(s)) is not None]
        mean, low, high = interval(values)
        if low is not None and high is not None:
            # With few seeds, Student's interval reaches past what the figure can be.
            low, high = max(low, 0.0), min(high, float(metric.unit.most))
        row |= dict(zip(columns(metric.key), (mean, low, high), strict=True))
    return row


def columns(key: str) -> tuple[str, str, str]:
    """The names of a metric's mean, and of the ends of its interval."""
    return key, f"{key}_ci_low", f"{key}_ci_high"


def interval(values: Sequence[float]) -> tuple[float | None, float | None, float | None]:
    """Mean, low and high, by Student's t. One value has no interval."""
    if len(values) < 2:
        return values[0] if values else None, None, None
    from scipy.special import stdtrit

    mean, count = statistics.fmean(values), len(values)
    t = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2))
    half = t * statistics.stdev(values) / math.sqrt(count)
    return mean, mean - half, mean + half


def to_csv(rows: Sequence[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, rows[0]))
    writer.writerows(map(_cell, row.values()) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict | bool):
        return json.dumps(value, ensure_ascii=False)
    return as_text(value)
