"""A sweep's points as lines: one varied key runs along the axis, and the others make the lines."""

from typing import NamedTuple

from dmw.report.sweep_keys import Key
from dmw.report.sweep_tables import Figures, figures_at
from dmw.results.figure import Figure
from dmw.results.sweep import Sweep


class Line(NamedTuple):
    label: str
    points: list[tuple[float, Figures]]  # by x, without those that lack the figure


def usual_x(keys: list[Key]) -> Key | None:
    """The numeric key with the most values; failing that, any key with the most."""
    return max(
        keys, key=lambda key: (bool(key.numbers) and key.distinct > 1, key.distinct), default=None
    )


def categories(x: Key) -> list[str]:
    return list(dict.fromkeys(x.texts))


def lines(sweep: Sweep, keys: list[Key], x: Key, metric: Figure) -> list[Line]:
    """If x is no number, a point's x is the place of its value among the categories."""
    others = [key for key in keys if key is not x]
    places = {text: place for place, text in enumerate(categories(x))}
    groups: dict[str, list[tuple[float, Figures]]] = {}
    for point, row in enumerate(sweep.rows):
        group = groups.setdefault(point_label(others, point), [])
        if row[metric.key] is not None:
            at = x.numbers[point] if x.numbers else places[x.texts[point]]
            group.append((at, figures_at(row, metric)))
    return [Line(label, sorted(group, key=lambda p: p[0])) for label, group in groups.items()]


def point_label(keys: list[Key], point: int) -> str:
    """By the keys that have more than one value."""
    return ", ".join(key.at(point) for key in keys if key.distinct > 1)
