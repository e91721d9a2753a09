"""Colours for pages and figures, chosen to stay apart for colour-blind readers (Okabe and Ito)."""

from typing import NamedTuple

from dmw.results.methods import PRESENTATIONS, Presentation
from mac.methods import PAPER
from mac.scheduling.policy import COLLISION, IDLE

BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PURPLE, SKY, BLACK, GREY = "#cc79a7", "#56b4e9", "#222222", "#8a8f98"
BROWN = "#6b3d0f"
COLORS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK, GREY, BROWN)


class Part(NamedTuple):
    label: str
    color: str


# By the keys of a summary's `air_time`. Any other part is grey.
AIR_COLORS = {
    "data": BLUE,
    "requests": GREEN,
    "collisions": RED,
    "lost": RED,
    "idle_minislots": "#b9c0cb",
    "control": "#3d4451",
    "turnaround": "#f3d98b",
}


def air_parts(presentation: Presentation) -> dict[str, Part]:
    labels = presentation.air_parts
    return {key: Part(label, AIR_COLORS.get(key, GREY)) for key, label in labels.items()}


AIR = air_parts(PRESENTATIONS[PAPER.name])
MINISLOT_PARTS = ("requests", "collisions", "idle_minislots")
SPARE = Part("Spare time", SKY)
REASONS = {
    "won": Part("Won", BLUE),
    "spare": SPARE,
    "polled": Part("Polled", SKY),
    "repeated": Part("Repeats that went first", RED),
}


def minislot_part(heard: int) -> str:
    return {IDLE: "idle_minislots", COLLISION: "collisions"}.get(heard, "requests")
