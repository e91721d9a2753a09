"""How long a run lasts, in frames or in time."""

import math
from enum import Enum
from typing import NamedTuple


class Stage(Enum):
    WARMUP = "warm-up"
    MEASURED = "measured"
    OVER = "over"


class RunLength(NamedTuple):
    """Time counts in samples from the run's start. Whichever limit is not given stays infinite.

    >>> length = RunLength(samples=1000, warmup_samples=100)
    >>> [length.stage(frame=5, elapsed=samples).value for samples in (99, 100, 999, 1000)]
    ['warm-up', 'measured', 'measured', 'over']
    """

    frames: float = math.inf
    samples: float = math.inf
    warmup_frames: int = 0
    warmup_samples: int = 0

    def stage(self, frame: int, elapsed: int) -> Stage:
        """Of a frame that begins so many samples into the run."""
        if frame >= self.frames or elapsed >= self.samples:
            return Stage.OVER
        if frame < self.warmup_frames or elapsed < self.warmup_samples:
            return Stage.WARMUP
        return Stage.MEASURED
