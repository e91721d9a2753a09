"""Where the air time goes under DCF, and how many attempts fail."""

from collections import Counter
from typing import Any

PARTS = ("data", "lost", "control")


class Usage:
    """Frames that overlap count once, for the one that began first."""

    def __init__(self, start: int) -> None:
        self.attempts: Counter[str] = Counter()
        self._start = self._covered_until = start
        self._samples: Counter[str] = Counter()

    def cover(self, start: int, end: int) -> int:
        """A frame begins. Returns those of its samples in which the air was free so far."""
        fresh = end - max(start, self._covered_until)
        self._covered_until = max(self._covered_until, end)
        return max(fresh, 0)

    def add(self, part: str, samples: int) -> None:
        self._samples[part] += samples

    def details(self, end: int) -> dict[str, Any]:
        total = max(end - self._start, self._samples.total())
        shares = {part: self._samples[part] / total for part in PARTS} if total else None
        return {
            "air_time": shares and shares | {"idle": 1 - self._samples.total() / total},
            "attempts": {key: self.attempts[key] for key in ("made", "collided", "faded")},
        }
