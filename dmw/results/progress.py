"""How far a run has come: in frames, or where its length is a time in milliseconds of air."""

import math
from collections.abc import Callable

from dmw.config.schema import Config

Progress = Callable[[int, int], None]  # how much is done, and how much there is in all


def progress_unit(config: Config) -> str:
    return "frames" if config.length.samples == math.inf else "ms of air"


def progress_total(config: Config) -> int:
    length = config.length
    if length.samples == math.inf:
        return int(length.frames)
    return max(round(1e3 * length.samples / config.phy.sample_rate), 1)


def progress_done(config: Config, frames: int, air_s: float) -> int:
    """It is the total only once the run is over."""
    total, samples = progress_total(config), config.length.samples
    if samples == math.inf:
        return min(frames, total)
    return total if config.samples(air_s) >= samples else min(int(1e3 * air_s), total - 1)
