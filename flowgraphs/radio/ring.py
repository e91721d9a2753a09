"""The latest received samples, addressed by their time."""

import numpy as np


class SampleRing:
    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.end: int | None = None  # the time after the newest sample
        self.gaps = 0
        self._start = 0  # where the samples since the last gap begin
        # Written now: with np.zeros, its pages would be faulted in during the first turnarounds.
        self._samples = np.full(capacity, 0, np.complex64)

    def append(self, time: int, samples: np.ndarray) -> None:
        if time != self.end:
            self.gaps += self.end is not None
            self._start = time
        self.end = time + len(samples)
        samples = samples[-self.capacity :]
        at = (self.end - len(samples)) % self.capacity
        before_wrap = min(len(samples), self.capacity - at)
        self._samples[at : at + before_wrap] = samples[:before_wrap]
        self._samples[: len(samples) - before_wrap] = samples[before_wrap:]

    def window(self, time: int, count: int) -> np.ndarray | None:
        """These samples, until the next `append`. None if any of them is missing."""
        if self.end is None:
            return None
        if not max(self._start, self.end - self.capacity) <= time <= self.end - count:
            return None
        at = time % self.capacity
        wrapped = at + count - self.capacity
        if wrapped <= 0:
            return self._samples[at : at + count]
        return np.concatenate((self._samples[at : at + count], self._samples[:wrapped]))
