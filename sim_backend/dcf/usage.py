"""Where the air time goes under DCF, and how many attempts fail."""

from typing import Any


class Usage:
    """Frames that overlap count once, for the one that began first."""

    def __init__(self, start: int) -> None:
        self.attempts = dict.fromkeys(("succeeded", "collided", "faded"), 0)
        self.samples = dict.fromkeys(("data", "lost", "control"), 0)
        self._start = self._covered_until = start

    def cover(self, start: int, end: int) -> int:
        """A frame begins. Returns those of its samples in which the air was free so far."""
        if end <= (covered_until := self._covered_until):
            return 0
        self._covered_until = end
        return end - max(start, covered_until)

    def details(self, end: int) -> dict[str, Any]:
        idle = max(end - self._start - sum(self.samples.values()), 0)
        parts = self.samples | {"idle": idle}
        total = sum(parts.values())
        shares = {part: samples / total for part, samples in parts.items()} if total else None
        return {
            "air_time": shares,
            "attempts": {"made": sum(self.attempts.values())} | self.attempts,
        }
