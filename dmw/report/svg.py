"""Inline SVG for the pages.

Every run writes a page, also after Ctrl-C. With matplotlib that takes 7 to 27 times as long, and
about a second more for the import: around two seconds for the page of `paper`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from markupsafe import Markup, escape

WIDTH = 380


def tag(name: str, *children: str, **attributes: object) -> Markup:
    """Text is escaped. `class_` and `stroke_width` become `class` and `stroke-width`."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="'
        f'{round(value, 1) if isinstance(value, float) else escape(value)}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{pairs}>{Markup().join(children)}</{name}>")


def picture(label: str, height: int, parts: Iterable[str]) -> Markup:
    return tag("svg", *parts, viewBox=f"0 0 {WIDTH} {height}", role="img", aria_label=label)


def text(x: float, y: float, words: str, anchor: str = "middle", **attributes: object) -> Markup:
    return tag("text", words, x=x, y=y, text_anchor=anchor, **attributes)


def line(points: Iterable[tuple[float, float]], **attributes: object) -> Markup:
    return tag("polyline", points=" ".join(f"{x:.1f},{y:.1f}" for x, y in points), **attributes)


def dots(points: Iterable[tuple[float, float]], size: float, color: str) -> Markup:
    """One element however many there are."""
    path = "".join(dict.fromkeys(f"M{x:.0f} {y:.0f}h0" for x, y in points))
    return tag("path", d=path, stroke=color, stroke_width=size, stroke_linecap="round")


def boxes(corners: Iterable[tuple[float, float, float, float]], color: str) -> Markup:
    """Each is left, top, right and bottom."""
    path = "".join(f"M{a:.2f} {b:.1f}H{c:.2f}V{d:.1f}H{a:.2f}z" for a, b, c, d in corners)
    return tag("path", d=path, fill=color)


@dataclass(frozen=True)
class Scale:
    """From values between `low` and `high` to coordinates between `start` and `end`."""

    low: float
    high: float
    start: float
    end: float
    log: bool = False

    @classmethod
    def around(cls, values: Iterable[float], start: float, end: float, log: bool = False) -> Self:
        values = list(values)
        low, high = min(values), max(values)
        if high - low <= 1e-9 * abs(high):
            high = low + (abs(low) or 1)
        return cls(low, high, start, end, log)

    def __call__(self, value: float) -> float:
        value, low, high = min(max(value, self.low), self.high), self.low, self.high
        if self.log:
            value, low, high = math.log(value), math.log(low), math.log(high)
        return self.start + (self.end - self.start) * (value - low) / (high - low)

    def ticks(self, whole: bool = False) -> list[float]:
        """A few round values."""
        if self.log:
            first, last = math.ceil(math.log10(self.low)), math.floor(math.log10(self.high))
            if first >= last:  # one power of ten alone would give no sense of scale
                steps = (10.0**power * k for power in range(first - 1, last + 1) for k in (1, 2, 5))
                return [value for value in steps if self.low <= value <= self.high]
            return [10.0**power for power in range(first, last + 1, (last - first) // 6 + 1)]
        rough = max((self.high - self.low) / 6, whole)
        unit = 10.0 ** math.floor(math.log10(rough))
        step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return [step * index for index in range(first, last + 1)]
