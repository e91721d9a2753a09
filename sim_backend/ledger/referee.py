"""Compares what the access point decided about each mini-slot with what was really sent."""

from typing import Any

from mac.events import PeriodEnded
from mac.scheduling.policy import COLLISION, IDLE
from sim_backend.ledger.timeline import Round

OUTCOMES = ("idle", "success", "collision")
TIE = 2e-6  # no policy tells weights apart that are closer than this


def is_top(weight: float, largest: float) -> bool:
    return weight == largest or weight >= largest - TIE * abs(largest)


class Referee:
    def __init__(self) -> None:
        self._counts = {truth: dict.fromkeys(OUTCOMES, 0) for truth in OUTCOMES}

    def judge(self, event: PeriodEnded, requests: list[tuple[int, int]]) -> Round:
        """`requests` are the (station, mini-slot) pairs that were sent in that period."""
        requests = [(station, slot) for station, slot in requests if 0 <= slot < len(event.heard)]
        senders = [0] * len(event.heard)
        for _, slot in requests:
            senders[slot] += 1
        for count, heard in zip(senders, event.heard, strict=True):
            decision = "idle" if heard == IDLE else "collision" if heard == COLLISION else "success"
            self._counts[OUTCOMES[min(count, 2)]][decision] += 1
        return Round(level=event.control.level, requests=requests, heard=list(event.heard))

    def decisions(self) -> dict[str, Any]:
        """A capture, one request decoded out of several, is neither right nor wrong."""
        total = sum(sum(row.values()) for row in self._counts.values())
        right = sum(self._counts[outcome][outcome] for outcome in OUTCOMES)
        captured = self._counts["collision"]["success"]
        return {
            "minislots": total,
            "right": right,
            "captured": captured,
            "wrong": total - right - captured,
            "by_truth": {truth: dict(row) for truth, row in self._counts.items()},
        }
