"""Colours for pages and figures, chosen to stay apart for colour-blind readers (Okabe and Ito)."""

from typing import NamedTuple

BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PURPLE, SKY, BLACK, GREY = "#cc79a7", "#56b4e9", "#222222", "#8a8f98"
COLORS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK, GREY)


class Part(NamedTuple):
    label: str
    color: str


# The parts of sim_backend.airtime.
AIR = {
    "data": Part("Data slots", BLUE),
    "requests": Part("Decoded requests", GREEN),
    "collisions": Part("Collisions", RED),
    "idle_minislots": Part("Idle mini-slots", "#ccd1d9"),
    "control": Part("Beacons, feedback and grants", "#3d4451"),
    "turnaround": Part("Turnaround", "#f3d98b"),
}
