"""How far a run has come: in frames, or with a `duration` in milliseconds of air."""

from collections.abc import Callable

from dmw.config.schema import Config

Progress = Callable[[int, int], None]  # how much is done, and how much there is in all


def progress_unit(config: Config) -> str:
    return "frames" if config.duration is None else "ms of air"


def progress_total(config: Config) -> int:
    return config.frames or max(round(1e3 * (config.duration or 0)), 1)


def progress_done(config: Config, frames: int, air_s: float) -> int:
    """It is the total only once the run is over."""
    total = progress_total(config)
    if config.duration is None:
        return min(frames, total)
    return (
        total
        if config.samples(air_s) >= config.length.samples
        else min(int(1e3 * air_s), total - 1)
    )
