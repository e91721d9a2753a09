"""Colours for pages and figures, chosen to stay apart for colour-blind readers (Okabe and Ito)."""

from typing import NamedTuple

from mac.scheduling.policy import COLLISION, IDLE

BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PURPLE, SKY, BLACK, GREY = "#cc79a7", "#56b4e9", "#222222", "#8a8f98"
BROWN = "#6b3d0f"
COLORS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK, GREY, BROWN)


class Part(NamedTuple):
    label: str
    color: str


# The parts of sim_backend.ledger.airtime.
AIR = {
    "data": Part("Data slots", BLUE),
    "requests": Part("Decoded requests", GREEN),
    "collisions": Part("Collisions", RED),
    "idle_minislots": Part("Idle mini-slots", "#b9c0cb"),
    "control": Part("Beacons, feedback and grants", "#3d4451"),
    "turnaround": Part("Turnaround", "#f3d98b"),
}
_AIR_OF_PERIODS = AIR | {
    "data": AIR["data"]._replace(label="Data bursts"),
    "control": AIR["control"]._replace(label="Control bursts"),
    "turnaround": AIR["turnaround"]._replace(label="Pauses"),
    "unused": Part("Unused", GREY),
}
_AIR_OF_DCF = {
    "data": Part("Data frames", BLUE),
    "lost": Part("Frames that were lost", RED),
    "control": AIR["control"]._replace(label="RTS, CTS and acknowledgements"),
    "idle": Part("Idle: back-offs, gaps, or no packet", GREY),
}
AIR_BY_TIMELINE = {"rounds": AIR, "periods": _AIR_OF_PERIODS, "none": _AIR_OF_DCF}
SPARE = Part("Spare time", SKY)
REASONS = {
    "won": Part("Won", BLUE),
    "spare": SPARE,
    "polled": Part("Polled", SKY),
    "repeated": Part("Repeats that went first", RED),
}


def minislot_part(heard: int) -> str:
    return {IDLE: "idle_minislots", COLLISION: "collisions"}.get(heard, "requests")
