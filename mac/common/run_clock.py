"""Tells a station on a radio when the run began, so that its traffic keeps the run's time.

A station may miss the first control bursts, join late or be restarted. So now and then a control
burst carries the run's clock, in place of the signature.
"""

from mac.wire.frames import Control

CLOCK_EVERY = 8  # control bursts
TICK_S, TICK_MODULUS = 10e-6, 2**32
PATIENCE = 4 * CLOCK_EVERY  # then it takes the access point for one that sends no clock


def clock_of(run_samples: int, sample_rate: float) -> int:
    """What a control burst says, so many samples into the run."""
    return round(run_samples / sample_rate / TICK_S) % TICK_MODULUS


class RunStart:
    """A station's knowledge of the run's start. `time` is on its own clock, or None so far."""

    def __init__(self, sample_rate: float) -> None:
        self.time: int | None = None
        self._tick = TICK_S * sample_rate
        self._heard_at: list[int] = []  # the control bursts that did not tell it

    def heard(self, control: Control, time: int) -> None:
        """Learn from a control burst that began at `time`."""
        if control.clock is not None:
            self._set_by(control.clock, time)
        elif self.time is None:
            self._heard_at.append(time)
            if control.frame == control.round == 0 or len(self._heard_at) > PATIENCE:
                self.time = self._heard_at[0]

    def _set_by(self, ticks: int, time: int) -> None:
        if self.time is not None:
            expected = (time - self.time) / self._tick
            ticks += round((expected - ticks) / TICK_MODULUS) * TICK_MODULUS
            if abs(expected - ticks) <= 1:  # its own clock has not drifted, and is finer
                return
        self.time = time - round(ticks * self._tick)
