"""How many packets reach each station in consecutive spans of time.

This serves traffic per frame, and the model. Spans and rates share a unit, frames or seconds. The
result does not depend on how many spans are asked for at once. `times.py` has traffic in seconds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sim_backend.replay import Arrivals, Track
from sim_backend.seeds import stream

AS_MANY_AS_FIT = -1
MAX_MEAN = 1e9  # packets to one station in one span: far above any buffer, and countable


@dataclass(frozen=True)
class TrafficSpec:
    rates: Sequence[float]  # mean packets per unit, for each station
    kind: str = "poisson"  # poisson, constant, bursty or saturated
    per_second: bool = False
    on: float = 20.0  # mean lengths of a bursty source's phases
    off: float = 80.0
    steps: Sequence[Sequence[float]] = ()  # (from this time, multiply the rates by this)
    seed: int = 0
    tracks: Sequence[Track] = ()  # captures to replay, in place of all the above
    repeat: bool = True
    packet_bytes: int = 100
    direction: str = "up"  # up, down or both; each direction has the whole of the `rates`
    stations: Sequence[int] = ()  # those that `rates` and `tracks` are for; by default all
    start_s: float = 0.0  # traffic per second arrives only between these times
    stop_s: float = math.inf
    name: str = "traffic"  # flows with different names are independent


class Traffic:
    """Sources with different numbers are independent.

    >>> Traffic(TrafficSpec([0.5], kind="constant")).draw(np.ones(100)).sum().item()
    50
    """

    def __init__(self, spec: TrafficSpec, number: int = 0) -> None:
        self.spec = spec
        self._rates = np.array(spec.rates, float)
        self._counts = stream(spec.seed, "arrivals", number)
        self._switches = stream(spec.seed, "bursts", number)
        self._time = 0.0
        self._due = self._switches.random(len(self._rates))  # so constant sources are out of step
        self._duty = spec.on / (spec.on + spec.off)
        self._on = self._switches.random(len(self._rates)) < self._duty
        self._replay = (
            Arrivals(spec.tracks, spec.packet_bytes, spec.repeat) if spec.tracks else None
        )

    def draw(self, spans: np.ndarray) -> np.ndarray:
        """[spans, stations] packet counts."""
        if self._replay:
            return self._replay.draw(spans)
        means = np.outer(spans * self._factors(spans), self._rates).clip(max=MAX_MEAN)
        if self.spec.kind == "saturated":
            return np.full(means.shape, AS_MANY_AS_FIT)
        if self.spec.kind == "constant":
            due = np.cumsum(np.vstack([self._due, means]), axis=0)
            self._due = due[-1]
            return np.diff(np.floor(due), axis=0).astype(np.int64)
        if self.spec.kind == "bursty":
            means *= self._phases(spans) / self._duty
        return self._counts.poisson(means.clip(max=MAX_MEAN))

    def _factors(self, spans: np.ndarray) -> np.ndarray | float:
        if not self.spec.steps:
            return 1.0
        starts = self._time + np.cumsum(spans) - spans
        self._time = starts[-1] + spans[-1]
        times, factors = zip((0.0, 1.0), *self.spec.steps, strict=True)
        return np.take(factors, np.searchsorted(times, starts, side="right") - 1)

    def _phases(self, spans: np.ndarray) -> np.ndarray:
        """A two-state Markov chain is one that now and then redraws its state from the long run."""
        chance = -np.expm1(-spans * (1 / self.spec.on + 1 / self.spec.off))[:, None]
        uniform = self._switches.random((len(spans), len(self._rates)))
        redrawn = np.where(uniform < chance, np.arange(1, len(spans) + 1)[:, None], 0)
        states = np.vstack([self._on, uniform < chance * self._duty])
        phases = np.take_along_axis(states, np.maximum.accumulate(redrawn), axis=0)
        self._on = phases[-1]
        return phases
