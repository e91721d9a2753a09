"""The floor plan of a run with positions: each station, with its SNR and its goodput."""

import math
from collections import Counter
from collections.abc import Iterator

from markupsafe import Markup

from dmw.report import svg
from dmw.report.charts import Panel
from dmw.report.style import BLACK, BLUE, GREY, RED
from dmw.report.svg import Scale
from dmw.report.text import number, short
from dmw.results.folder import Result
from sim_backend.channel.room import FloorPlan

HEIGHT = svg.WIDTH - 8
LEFT, RIGHT, TOP, BOTTOM = 44, svg.WIDTH - 8, 8, HEIGHT - 36
MAX_LABELLED, MAX_WALLS = 30, 40
_LETTER, _LINE = 4.4, 8.5  # the room that a label takes
Box = tuple[float, float, float, float]  # left, top, right, bottom


def panels(result: Result) -> Iterator[Panel]:
    """One, or none without positions."""
    if not (floor := result.details.get("floor")):
        return
    reach = 1.15 * floor["radius"]
    x, y = Scale(-reach, reach, LEFT, RIGHT), Scale(-reach, reach, BOTTOM, TOP)
    tracks = [[(x(a), y(b)) for a, b in track] for track in floor["tracks"]]
    places = [track[0] for track in tracks]
    starved = {int(name.split()[0]) for name in result.summary.get("starved") or ()}
    parts = [*_walls(floor, x, y), *_axes(x, y)]
    parts += [svg.line(track, stroke=BLUE, stroke_dasharray="2 3") for track in tracks if track[1:]]
    parts += [svg.dots(places, 7, BLUE), svg.dots((places[n - 1] for n in starved), 7, RED)]
    parts.append(svg.boxes([(x(0) - 5, y(0) - 5, x(0) + 5, y(0) + 5)], BLACK))
    note = "The square is the access point, and a dot is where a station starts."
    if len(places) <= MAX_LABELLED:
        parts += _labels(places, _figures(result), (x(0), y(0)))
        note += " Beside it stand its number, its mean SNR, and its goodput in Mbit/s."
    else:
        note += " The table of links has each one's SNR and goodput."
    note += " Dotted lines show the first part of each walk." * any(track[1:] for track in tracks)
    note += " Grey lines are walls." * bool(floor["wall_spacing"])
    note += " A red station has a starved link." * bool(starved)
    yield Panel("Floor plan", note, svg.picture("Floor plan", HEIGHT, parts))


def _figures(result: Result) -> list[tuple[str, str]]:
    """Two lines for each station."""
    goodputs_bps: Counter[int] = Counter()
    for row in result.flows:
        goodputs_bps[row["station"]] += row["goodput_bps"] or 0
    lines = []
    for row in result.stations:
        station, snr_db = row["station"], row.get("mean_snr_db")
        goodput = number(goodputs_bps[station] / 1e6, 2) if result.flows else ""
        lines.append((f"{station}: " + ("-" if snr_db is None else f"{snr_db:.0f} dB"), goodput))
    return lines


def _labels(
    places: list[tuple[float, float]], lines: list[tuple[str, str]], middle: tuple[float, float]
) -> Iterator[Markup]:
    """Each goes to the side of its dot on which it covers least."""
    taken: list[Box] = [(a - 5, b - 5, a + 5, b + 5) for a, b in (middle, *places)]
    for (a, b), two in zip(places, lines, strict=True):
        width, height = _LETTER * max(map(len, two)), 2 * _LINE
        lefts, tops = (a + 6, a - 6 - width, a - width / 2), (b - _LINE, b - 5 - height, b + 5)
        boxes = [(left, top, left + width, top + height) for top in tops for left in lefts]
        inside = [box for box in boxes if box[0] >= LEFT and box[2] <= RIGHT]
        best = min(inside, key=lambda box: sum(_overlap(box, other) for other in taken))
        taken.append(best)
        for place, words in enumerate(two):
            at = (best[0] + best[2]) / 2, best[1] + (place + 0.8) * _LINE
            yield svg.text(*at, words, class_="small")


def _overlap(one: Box, other: Box) -> float:
    across = min(one[2], other[2]) - max(one[0], other[0])
    down = min(one[3], other[3]) - max(one[1], other[1])
    return max(across, 0) * max(down, 0)


def _walls(floor: FloorPlan, x: Scale, y: Scale) -> Iterator[Markup]:
    spacing = floor["wall_spacing"] or math.inf
    each_side = math.floor(x.high / spacing + 0.5)
    for wall in range(-each_side, each_side) if each_side <= MAX_WALLS else ():
        at = (wall + 0.5) * spacing
        yield svg.line([(x(at), TOP), (x(at), BOTTOM)], stroke=GREY, stroke_opacity="0.5")
        yield svg.line([(LEFT, y(at)), (RIGHT, y(at))], stroke=GREY, stroke_opacity="0.5")


def _axes(x: Scale, y: Scale) -> list[Markup]:
    middle = (TOP + BOTTOM) / 2
    return [
        svg.line([(LEFT, TOP), (LEFT, BOTTOM), (RIGHT, BOTTOM)], class_="axis"),
        *(svg.text(x(tick), BOTTOM + 15, short(tick)) for tick in x.ticks()),
        *(svg.text(LEFT - 5, y(tick) + 4, short(tick), "end") for tick in y.ticks()),
        svg.text((LEFT + RIGHT) / 2, HEIGHT - 5, "x (m)"),
        svg.text(11, middle, "y (m)", transform=f"rotate(-90 11 {middle})"),
    ]
