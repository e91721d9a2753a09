"""What the timeline needs from a config. It is stored with the run, whose files may not last."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import NotRequired, TypedDict

from dmw.config import build
from dmw.config.schema import Config
from dmw.results.folder import read_json, write_whole
from mac.scheduling.policies import POLICIES
from mac.scheduling.policy import queue_times_rate

THRESHOLD_POLICIES = ("dmw-rs", "dmw-split")


class Filled(TypedDict):
    timing: dict[str, int]  # the fields of mac.filled.timing.FilledTiming
    sample_rate: float
    log_weights: bool  # levels are on the scale of 20 ln(weight)


class Schedule(TypedDict):
    slots_s: dict[str, float] | None  # each length of the timing; the model has no clock
    overlap: bool
    level_is_threshold: bool  # the level is on the scale of queue times rate
    filled: NotRequired[Filled]  # in place of `slots_s`


NO_SCHEDULE = Schedule(slots_s=None, overlap=False, level_is_threshold=False)


def by_rounds(config: Config) -> Schedule:
    """For a timeline of the paper's frame."""
    settings, rate = build.settings(config), config.phy.sample_rate
    policy = settings.policy
    slots_s = {name: samples / rate for name, samples in asdict(settings.timing).items()}
    return Schedule(
        slots_s=None if config.backend == "model" else slots_s,
        overlap=policy.overlap,
        level_is_threshold=policy.weight is queue_times_rate
        and any(policy.choose is POLICIES[name].choose for name in THRESHOLD_POLICIES),
    )


def by_periods(config: Config) -> Schedule:
    """For a timeline of the filled frame."""
    settings, schedule = build.settings(config), by_rounds(config)
    schedule["slots_s"] = None
    schedule["filled"] = Filled(
        timing=asdict(settings.timing),
        sample_rate=config.phy.sample_rate,
        log_weights=settings.policy.score is POLICIES["dmw-rs"].score,
    )
    return schedule


def store_schedule(folder: Path, schedule: Schedule) -> None:
    path = folder / "details.json"
    write_whole(path, json.dumps(read_json(path) | {"schedule": schedule}) + "\n")
