"""Tells whether a burst is in time, mostly without asking the device.

On a USRP that question is a trip over the bus, and it would lie inside the turnaround.
"""

import math
import time
from collections.abc import Callable

_FASTEST = 1.001  # a device's clock, against the host's


class DeviceClock:
    """Runs a device's last reading on with the host's clock, so that it can only be ahead."""

    def __init__(self, ask: Callable[[], int], rate_hz: float) -> None:
        self._ask, self._rate_hz = ask, _FASTEST * rate_hz
        self._reading: tuple[float, int] | None = None  # the host's time, and the device's

    def read(self) -> int:
        """Ask the device. Call it when nothing is urgent, so that `at_most` need not."""
        asked_s = time.monotonic()
        self._reading = asked_s, self._ask()
        return self._reading[1]

    def at_most(self, deadline: int, newest_sample: int) -> int:
        """A time that the device has not passed. It is exact if it lies after `deadline`."""
        if self._reading:
            asked_s, then = self._reading
            latest = then + math.ceil((time.monotonic() - asked_s) * self._rate_hz)
            if newest_sample <= latest <= deadline:
                return latest
        return self.read()
