"""The page's two kinds of chart: curves and bars."""

from collections.abc import Sequence
from typing import NamedTuple

from markupsafe import Markup

from dmw.report import svg
from dmw.report.style import BLUE, COLORS
from dmw.report.svg import Scale
from dmw.report.tails import Y_LABEL, is_long
from dmw.report.text import short

HEIGHT = 230
LEFT, RIGHT, TOP, BOTTOM = 54, svg.WIDTH - 16, 18, HEIGHT - 38
DASHES = ("none", "6 3", "2 3")
MAX_CURVES = len(COLORS) * len(DASHES)
MAX_MARKED_POINTS = 40
LOG_RATIO = 100  # values that differ by more get a logarithmic axis, where one is allowed

Mark = tuple[float, str]  # a vertical line, and its label


class Curve(NamedTuple):
    label: str
    points: Sequence[Sequence[float]]  # x and y, then perhaps the ends of an interval
    starred: Sequence[tuple[float, float]] = ()  # points that a note is about
    hidden: bool = False  # it only keeps its pen, so that the legend fits


class Panel(NamedTuple):
    """A chart with its heading. Without a picture, the note says why there is none."""

    title: str
    note: str
    picture: Markup | None = None


def curves(
    drawn: Sequence[Curve], x_label: str, y_label: str, mark: Mark | None = None, log: bool = False
) -> Markup:
    xs = [point[0] for curve in drawn for point in curve.points]
    ys = [point[1] for curve in drawn for point in curve.points]
    top = max(value for curve in drawn for point in curve.points for value in point[1:])
    x = Scale.around(xs, LEFT + 5, RIGHT, log and max(xs) > LOG_RATIO * min(xs) > 0)
    y = Scale.around([0, top * 1.05], BOTTOM, TOP)
    if log and max(ys) > LOG_RATIO * min(ys) > 0:
        y = Scale(min(ys) / 1.5, top * 1.5, BOTTOM, TOP, log=True)
    parts = _axes(x, y, x_label, y_label, all(value == int(value) for value in xs))
    for index, curve in enumerate(drawn):
        places = [(x(point[0]), y(point[1])) for point in curve.points]
        pen = _pen(index)
        parts.append(svg.line(places, **pen))
        if len(places) <= MAX_MARKED_POINTS:
            # Later dots are smaller, so that curves that coincide can all be seen.
            size = max(4 + 2 * min(len(drawn) - 1, 2) - 2 * index, 4)
            parts.append(svg.dots(places, size, pen["stroke"]))
        parts += [
            svg.line([(x(point[0]), y(end)) for end in point[2:]], stroke=pen["stroke"])
            for point in curve.points
            if point[2:]
        ]
        parts += [svg.text(x(a) + 7, y(b), "*", class_="star") for a, b in curve.starred]
    return svg.picture(f"{y_label} against {x_label}", HEIGHT, parts + _mark(x, mark))


def tails(drawn: Sequence[Curve], x_label: str, mark: Mark | None = None) -> Markup:
    """Falling percentages as steps, on logarithmic axes wherever the values are far apart."""
    xs = [point[0] for curve in drawn for point in curve.points] + ([mark[0]] if mark else [])
    least = min((p[1] for curve in drawn for p in curve.points if p[1] > 0), default=100.0)
    log = min(xs) > 0 and is_long([curve.points for curve in drawn], mark[0] if mark else 0)
    x = Scale.around(xs if log else [0, *xs], LEFT + 5, RIGHT, log)
    y = Scale(min(max(least / 2, 1e-3), 0.5), 100, BOTTOM, TOP, log=True)
    parts = _axes(x, y, x_label, Y_LABEL, False)
    for index, curve in enumerate(drawn):
        if curve.hidden:
            continue
        corners, above = [(x(x.low), y(100))], 100.0
        for delay, percent in curve.points:
            corners += (x(delay), y(above)), (x(delay), y(percent))
            above = percent
        corners += [(RIGHT, y(above))] if above else []
        pixels = dict.fromkeys((round(a), round(b)) for a, b in corners)
        parts.append(svg.line(pixels, **_pen(index)))
    return svg.picture(f"The tail of the {x_label}", HEIGHT, parts + _mark(x, mark))


def bars(
    heights: Sequence[tuple[float, float]],
    width: float,
    x_label: str,
    y_label: str,
    mark: Mark | None = None,
) -> Markup:
    """`heights` holds the middle and the height of each bar."""
    edges = [at + side * width for at, _ in heights for side in (-0.6, 0.6)]
    x = Scale.around(edges + ([mark[0]] if mark else []), LEFT, RIGHT)
    y = Scale.around([0, 1.05 * max(height for _, height in heights)], BOTTOM, TOP)
    half = width * (0.42 if len(heights) <= 100 else 0.5)
    corners = [(x(at - half), y(height), x(at + half), BOTTOM) for at, height in heights]
    parts = [*_axes(x, y, x_label, y_label, True), svg.boxes(corners, BLUE), *_mark(x, mark)]
    return svg.picture(f"{y_label} by {x_label}", HEIGHT, parts)


def legend(labels: Sequence[str]) -> list[tuple[Markup, str]]:
    """A sample of each curve's line, with its label."""
    return [
        (svg.tag("svg", svg.line([(0, 5), (24, 5)], **_pen(index)), viewBox="0 0 24 10"), label)
        for index, label in enumerate(labels)
    ]


def y_axis(y: Scale, label: str, left: float, right: float, whole: bool = False) -> list[Markup]:
    middle = (y.start + y.end) / 2
    parts = [svg.text(11, middle, label, transform=f"rotate(-90 11 {middle})")]
    for tick in y.ticks(whole):
        parts.append(svg.line([(left, y(tick)), (right, y(tick))], class_="grid"))
        parts.append(svg.text(left - 5, y(tick) + 4, short(tick), "end"))
    return parts


def _axes(x: Scale, y: Scale, x_label: str, y_label: str, whole: bool) -> list[Markup]:
    return [
        *y_axis(y, y_label, LEFT, RIGHT),
        svg.line([(LEFT, BOTTOM), (RIGHT, BOTTOM)], class_="axis"),
        *(svg.text(x(tick), BOTTOM + 15, short(tick)) for tick in x.ticks(whole)),
        svg.text((LEFT + RIGHT) / 2, HEIGHT - 5, x_label),
    ]


def _mark(x: Scale, mark: Mark | None) -> list[Markup]:
    if not mark:
        return []
    at = x(mark[0])
    anchor = "start" if at < (LEFT + RIGHT) / 2 else "end"
    return [
        svg.line([(at, TOP - 3), (at, BOTTOM)], class_="mark"),
        svg.text(at, TOP - 7, mark[1], anchor, class_="strong"),
    ]


def _pen(index: int) -> dict[str, str]:
    dash, color = divmod(index % MAX_CURVES, len(COLORS))
    return {"stroke": COLORS[color], "stroke_dasharray": DASHES[dash], "stroke_width": "1.6"}
