"""Passes over a link whose turns bring nothing, so that one that has gone holds nobody up."""

from dataclasses import dataclass

PATIENCE = 1  # failures in a row that cost no pause
LONGEST_PAUSE = 64


@dataclass
class Pause:
    """Each further failure in a row doubles the pause.

    Time is counted in the access point's chances to grant a slot: frames in the paper's frame, and
    periods in the filled one.

    >>> pause = Pause()
    >>> pause.failed(now=10)
    >>> pause.failed(now=11)
    >>> pause.holds(now=12), pause.holds(now=13)
    (True, False)
    """

    failures: int = 0  # in a row
    until: int = 0

    def holds(self, now: int) -> bool:
        return now < self.until

    def succeeded(self) -> None:
        self.failures = self.until = 0

    def failed(self, now: int) -> None:
        self.failures += 1
        if self.failures > PATIENCE:
            self.until = now + min(2 ** (self.failures - PATIENCE), LONGEST_PAUSE)
