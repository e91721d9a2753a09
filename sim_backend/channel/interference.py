"""A foreign transmitter. Time is cut into bursts' lengths, and each is on or off by chance."""

import math
from functools import lru_cache

import numpy as np

from sim_backend.channel.spec import ChannelSpec
from sim_backend.seeds import stream

_SLOTS_TOGETHER = 4096


class ForeignTransmitter:
    """It sends white noise of `power`, where a receiver's own has power 1."""

    def __init__(self, spec: ChannelSpec) -> None:
        self.power = 10 ** (spec.foreign_power_db / 10)
        self._spec = spec
        self._draws = lru_cache(maxsize=4)(self._draw)

    def spans(self, start: int, end: int) -> list[tuple[int, int]]:
        """The parts of a stretch of time in which it is on, in any order of asking."""
        if not self._spec.foreign_duty_cycle:
            return []
        length = self._spec.foreign_samples
        return [
            (max(start, slot * length), min(end, (slot + 1) * length))
            for slot in range(max(start, 0) // length, math.ceil(end / length))
            if self._draws(slot // _SLOTS_TOGETHER)[slot % _SLOTS_TOGETHER]
        ]

    def share(self, start: int, end: int) -> float:
        spans = self.spans(start, end)
        return sum(last - first for first, last in spans) / (end - start) if spans else 0.0

    def _draw(self, group: int) -> np.ndarray:
        draws = stream(self._spec.seed, "foreign transmitter", group).random(_SLOTS_TOGETHER)
        return draws < self._spec.foreign_duty_cycle
