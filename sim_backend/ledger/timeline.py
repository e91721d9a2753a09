"""A few frames in full, for the report."""

from typing import NotRequired, TypedDict

import numpy as np

from mac.events import PeriodEnded, SlotsEnded

TIMELINE_FRAMES = 12


class Round(TypedDict):
    level: float  # as announced
    requests: list[tuple[int, int]]  # (station, mini-slot), as really sent
    heard: list[int]  # for each mini-slot: a station, IDLE or COLLISION


class Period(TypedDict):
    """Of the filled frame."""

    time: int  # in samples
    heard: list[int]
    slots: list[list[int]]  # those that its control burst granted, as mac.events.SlotUse
    shortened: NotRequired[int]  # as in its control burst


class Frame(TypedDict):
    frame: int
    weights: list[int]  # queue times rate, for each station
    rounds: list[Round]
    winner: int
    delivered: int
    periods: NotRequired[list[Period]]


def frame(row: np.void, weights: np.ndarray, rounds: list[Round]) -> Frame:
    return Frame(
        frame=int(row["frame"]),
        weights=np.rint(weights).astype(int).tolist(),
        rounds=rounds,
        winner=int(row["winner"]),
        delivered=int(row["delivered"]),
    )


def periods(ended: list[PeriodEnded], granted: list[SlotsEnded]) -> list[Period]:
    slots = {event.time: [list(map(int, slot)) for slot in event.slots] for event in granted}
    return [
        Period(
            time=p.time,
            heard=list(p.heard),
            slots=slots.get(p.time, []),
            shortened=p.control.shortened,
        )
        for p in ended
    ]
