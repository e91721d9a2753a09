"""One frame of the timeline, as a picture: weights upward, mini-slots from left to right."""

import math
from collections.abc import Iterator
from itertools import accumulate, groupby
from typing import NamedTuple

from markupsafe import Markup

from dmw.report import story, svg
from dmw.report.charts import y_axis
from dmw.report.style import AIR, BLUE, GREY, PURPLE, minislot_part
from dmw.report.svg import Scale
from dmw.report.text import count, number
from dmw.results.schedule import Schedule
from mac.radio import ACCESS_POINT
from mac.scheduling.policy import IDLE, NOBODY
from sim_backend.ledger.timeline import Frame

LEFT, CROWD_RIGHT, SLOTS_LEFT, RIGHT = 44, 96, 102, svg.WIDTH - 2
TOP, BOTTOM, BOX_TOP, BOX_BOTTOM = 8, 142, 148, 168
DATA_WIDTH, WIDEST_SLOT, WORDS_FIT, SHORT_WORDS_FIT, DISC = 46, 64, 52, 26, 9
_WORDS = {
    "idle_minislots": ("idle", "idle"),
    "collisions": ("collision", "coll."),
    "requests": ("success", "ok"),
}


class Card(NamedTuple):
    title: str
    picture: Markup
    rounds: list[tuple[int, str]]
    outcome: str
    air: list[tuple[str, float]]  # colour, and percent of the longest frame's time
    duration: str


def cards(frames: list[Frame], schedule: Schedule) -> list[Card]:
    threshold = schedule["level_is_threshold"]
    spans = [list(_air(frame, schedule)) for frame in frames]
    totals = [sum(seconds for _, seconds in span) for span in spans]
    return [
        Card(
            f"Frame {frame['frame']:,}: {count(len(frame['rounds']), 'round')}",
            _picture(frame, threshold),
            story.tell_rounds(frame, threshold),
            story.tell_outcome(frame),
            [
                (AIR[part].color, 100 * sum(seconds for _, seconds in run) / max(totals))
                for part, run in groupby(span, key=lambda piece: piece[0])
            ],
            f"{number(total * 1e3, 3)} ms",
        )
        for frame, span, total in zip(frames, spans, totals, strict=True)
    ]


def _air(frame: Frame, schedule: Schedule) -> Iterator[tuple[str, float]]:
    if not (slots := schedule["slots_s"]):
        return
    control, turnaround = ("control", slots["control"]), ("turnaround", slots["turnaround"])
    for this in frame["rounds"]:
        yield from (control, turnaround)
        yield from ((minislot_part(heard), slots["minislot"]) for heard in this["heard"])
        yield turnaround
    data = [("data", slots["data"])] * (frame["winner"] != NOBODY)
    down, up = (
        (data, [("control", slots["ack"])]) if frame["winner"] == ACCESS_POINT else ([], data)
    )
    if frame["rounds"] and (schedule["overlap"] or not data):
        yield from down + up  # an overlapped grant rides in the next frame's first control burst
    else:
        yield from (control, *down, turnaround, *up, turnaround)


def _picture(frame: Frame, threshold: bool) -> Markup:
    rounds, weights = frame["rounds"], frame["weights"]
    y = _weight_scale(frame, threshold)
    *firsts, slots = accumulate((len(this["heard"]) for this in rounds), initial=0)
    width = min(WIDEST_SLOT, (RIGHT - DATA_WIDTH - 4 - SLOTS_LEFT) / max(slots, 1))
    parts = [*y_axis(y, "Weight", LEFT, RIGHT, whole=True), *_crowd(weights, y)]

    boxes: dict[str, list[tuple[float, float, float, float]]] = {part: [] for part in _WORDS}
    levels, requests, labels = [], [], []
    for index, (first, this) in enumerate(zip(firsts, rounds, strict=True)):
        left = SLOTS_LEFT + first * width
        right = left + len(this["heard"]) * width
        levels += [(left, y(this["level"])), (right, y(this["level"]))]
        for slot, heard in enumerate(this["heard"]):
            at, gap = left + slot * width, min(width / 8, 1)
            boxes[minislot_part(heard)].append((at + gap, BOX_TOP, at + width - gap, BOX_BOTTOM))
            if width >= SHORT_WORDS_FIT:
                words = _WORDS[minislot_part(heard)][width < WORDS_FIT]
                labels.append(_box_label(at + width / 2, words, heard == IDLE))
        if right - left >= 14:
            name = f"{'round ' * (right - left >= WORDS_FIT)}{index + 1}"
            labels.append(svg.text((left + right) / 2, BOX_BOTTOM + 13, name))
        requests += [(left + (slot + 0.5) * width, who) for who, slot in this["requests"]]
    parts += [svg.boxes(corners, AIR[part].color) for part, corners in boxes.items()] + labels
    if threshold:
        parts.append(svg.line(levels, stroke=PURPLE, stroke_width=2.5))
    parts += _requests(requests, weights, y, width)
    if frame["winner"] != NOBODY:
        parts += _data_slot(frame, y, SLOTS_LEFT + slots * width + 4)
    return svg.picture(story.tell_outcome(frame), BOX_BOTTOM + 18, parts)


def _weight_scale(frame: Frame, threshold: bool) -> Scale:
    """From zero, unless the contention took place far above it."""
    weights, rounds = frame["weights"], frame["rounds"]
    seen: list[float] = [*sorted(weights)[-3:]]
    seen += [weights[who - 1] for this in rounds for who, _ in this["requests"]]
    seen += [weights[frame["winner"] - 1]] if frame["winner"] > 0 else []
    seen += [this["level"] for this in rounds if threshold and math.isfinite(this["level"])]
    low, high = min(seen), max(*seen, 1)
    low = min(low, high - 8) if low > max(high / 2, 20) else min(low, 0)
    margin = (high - low) * 0.085
    return Scale(low - margin, high + margin, BOTTOM, TOP)


def _crowd(weights: list[int], y: Scale) -> list[Markup]:
    """Every station's weight, in order of id."""
    x = Scale(-1, len(weights), LEFT, CROWD_RIGHT)
    places = [(x(i), y(weight)) for i, weight in enumerate(weights) if weight >= y.low]
    middle, hidden = (LEFT + CROWD_RIGHT) / 2, len(weights) - len(places)
    return [
        svg.dots(places, 4.5 if len(weights) <= 100 else 2, GREY),
        svg.text(middle, BOX_BOTTOM - 6, "stations"),
        svg.text(middle - 6, BOX_BOTTOM + 7, f"{hidden:,} lie lower" if hidden else ""),
    ]


def _requests(
    requests: list[tuple[float, int]], weights: list[int], y: Scale, width: float
) -> list[Markup]:
    """Numbered discs, side by side where they would touch; plain dots where they do not fit."""
    parts, plain = [], []
    for x, same_slot in groupby(sorted(requests), key=lambda request: request[0]):
        clusters: list[list[tuple[float, int]]] = []
        for at, who in sorted((y(weights[who - 1]), who) for _, who in same_slot):
            if not clusters or at - clusters[-1][-1][0] >= 2 * DISC - 2:
                clusters.append([])
            clusters[-1].append((at, who))
        for cluster in clusters:
            pitch = min(2 * DISC, width / len(cluster))
            for index, (at, who) in enumerate(cluster):
                place = x + (index - (len(cluster) - 1) / 2) * pitch, at
                if pitch >= 2 * DISC - 4:
                    parts += _disc(*place, who, weights[who - 1], AIR["control"].color)
                else:
                    plain.append(place)
    return [svg.dots(plain, 6 if len(plain) <= 100 else 2.5, AIR["control"].color), *parts]


def _data_slot(frame: Frame, y: Scale, left: float) -> list[Markup]:
    middle, winner = left + DATA_WIDTH / 2, frame["winner"]
    parts = [
        svg.boxes([(left, BOX_TOP, left + DATA_WIDTH, BOX_BOTTOM)], BLUE),
        _box_label(middle, "data"),
    ]
    if winner > 0:
        weight = frame["weights"][winner - 1]
        parts += _disc(middle, y(weight), winner, weight, BLUE)
    return parts


def _disc(x: float, y: float, station: int, weight: int, color: str) -> list[Markup]:
    hint = svg.tag("title", f"Station {station}, weight {weight:,}")
    size = "inverse" if station < 100 else "inverse small"
    label = svg.text(x, y + 3.5, str(station), class_=size)
    return [svg.tag("g", hint, svg.tag("circle", cx=x, cy=y, r=DISC, fill=color), label)]


def _box_label(x: float, words: str, light_box: bool = False) -> Markup:
    return svg.text(x, BOX_BOTTOM - 6, words, class_="strong" if light_box else "inverse")
