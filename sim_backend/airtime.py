"""Where the air time goes, from the access point's own record of each period."""

from collections import Counter

from mac.events import PeriodEnded
from mac.policy import COLLISION, IDLE
from mac.timing import Timing

PARTS = ("data", "requests", "collisions", "idle_minislots", "control", "turnaround")


class AirTime:
    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self._samples: Counter[str] = Counter()

    def add(self, event: PeriodEnded) -> None:
        timing, samples = self._timing, self._samples
        idle, collisions = event.heard.count(IDLE), event.heard.count(COLLISION)
        samples["data"] += timing.data * (event.control.grant != 0)
        samples["requests"] += timing.minislot * (len(event.heard) - idle - collisions)
        samples["collisions"] += timing.minislot * collisions
        samples["idle_minislots"] += timing.minislot * idle
        samples["control"] += timing.control + timing.ack * event.control.downlink
        samples["turnaround"] += 2 * timing.turnaround

    def shares(self) -> dict[str, float] | None:
        total = self._samples.total()
        return {part: self._samples[part] / total for part in PARTS} if total else None
