"""Notices a link that is passed over for so long that what it believes should be doubted.

A sender learns about its channel by sending. If bad luck makes it seem weak, Max-Weight passes it
over for as long as the other queues stay full, and it would never learn better.
"""

LONG_WAIT_PER_STATION = 10


class Waiting:
    """Counts the chances to send, frames or periods, that a link with packets has not had.

    >>> waiting = Waiting(stations=2)
    >>> [waiting.count for _ in range(45) if waiting.passed_over()]
    [20, 40]
    """

    def __init__(self, stations: int) -> None:
        self.count = 0
        self._long = LONG_WAIT_PER_STATION * stations

    @property
    def is_long(self) -> bool:
        return self.count >= self._long

    def passed_over(self) -> bool:
        """Count one more. Returns True each time that another long wait is complete."""
        self.count += 1
        return self.count % self._long == 0

    def served(self) -> None:
        self.count = 0
