"""Where the air time goes, from the access point's own record of each period."""

from collections import Counter

from mac.common.timing import Timing
from mac.events import REASONS, PeriodEnded, SlotsEnded
from mac.scheduling.policy import COLLISION, IDLE


class AirTime:
    """In the filled frame `data` is the bursts alone, and the rest of the gaps is `unused`."""

    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self._samples: Counter[str] = Counter()
        self._carried: Counter[str] = Counter()  # bytes, by why their link had the air
        self._disturbed: Counter[bool | None] = Counter()

    def add(self, event: PeriodEnded) -> None:
        timing, samples = self._timing, self._samples
        self._disturbed[event.disturbed] += 1
        idle, collisions = event.heard.count(IDLE), event.heard.count(COLLISION)
        samples["requests"] += timing.minislot * (len(event.heard) - idle - collisions)
        samples["collisions"] += timing.minislot * collisions
        samples["idle_minislots"] += timing.minislot * idle
        samples.update(timing.air_time(event.control))

    def add_slots(self, event: SlotsEnded) -> None:
        used = sum(slot.used for slot in event.slots)
        self._samples["data"] += used
        self._samples["unused"] -= used
        self._carried.update(dict(zip(REASONS, event.carried, strict=False)))

    def data_shares(self) -> dict[str, float] | None:
        """Which share of the data was won, spare, polled or repeated, where there is spare time."""
        total = self._carried.total()
        return {reason: self._carried[reason] / total for reason in REASONS} if total else None

    def interference(self) -> float | None:
        """The share of the quiet windows in which someone else was heard."""
        heard = self._disturbed[True] + self._disturbed[False]
        return self._disturbed[True] / heard if heard else None

    def shares(self) -> dict[str, float] | None:
        total = self._samples.total()
        return {part: count / total for part, count in self._samples.items()} if total else None
