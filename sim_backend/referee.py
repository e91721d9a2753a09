"""Compares what the access point decided about each mini-slot with what was really sent."""

from typing import Any

from mac import frames
from mac.events import PeriodEnded
from mac.policy import COLLISION, IDLE
from mac.radio import Request, Transmit
from mac.timing import Timing
from sim_backend.timeline import Round

OUTCOMES = ("idle", "success", "collision")


class Referee:
    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self._sent: list[tuple[int, int]] = []
        self._counts = {truth: dict.fromkeys(OUTCOMES, 0) for truth in OUTCOMES}

    def watch(self, station: int, requests: list[Request]) -> None:
        for burst in requests:
            if isinstance(burst, Transmit) and frames.peek(burst.payload)[0] == frames.Kind.REQUEST:
                self._sent.append((station, burst.time))

    def judge(self, event: PeriodEnded) -> Round:
        start = event.time + self._timing.after(event.control).minislots
        slots = [(station, (time - start) // self._timing.minislot) for station, time in self._sent]
        requests = [(station, slot) for station, slot in slots if 0 <= slot < len(event.heard)]
        self._sent.clear()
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
