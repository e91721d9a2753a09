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


def schedule_of(config: Config) -> Schedule:
    if not config.method.has_frames:
        return NO_SCHEDULE
    settings, rate = build.settings(config), config.phy.sample_rate
    policy = settings.policy
    timing, by_periods = asdict(settings.timing), settings.method.timeline == "periods"
    slots_s = {name: samples / rate for name, samples in timing.items()}
    schedule = Schedule(
        slots_s=None if config.backend == "model" or by_periods else slots_s,
        overlap=policy.overlap,
        level_is_threshold=policy.weight is queue_times_rate
        and any(policy.choose is POLICIES[name].choose for name in THRESHOLD_POLICIES),
    )
    if by_periods:
        logs = policy.score is POLICIES["dmw-rs"].score
        schedule["filled"] = Filled(timing=timing, sample_rate=rate, log_weights=logs)
    return schedule


def store_schedule(folder: Path, schedule: Schedule) -> None:
    path = folder / "details.json"
    write_whole(path, json.dumps(read_json(path) | {"schedule": schedule}) + "\n")
