"""Which runs a sweep consists of. Every one is checked here, before any starts."""

import hashlib
import itertools
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dmw.config import objects, usercode
from dmw.config.load import Source, load_config
from dmw.config.policy import user_files
from dmw.config.usercode import Bundle
from dmw.errors import InputError
from dmw.results.sweep import describe
from dmw.sweeps.task import Task, bundle_digest, digest, input_files
from dmw.testbed.devices.gnuradio import find_python

DEFAULT_SEEDS = 3
MAX_POINTS = 10_000
MAX_RUNS = 1_000_000

# Values for each key, to be crossed; or the points themselves, each a dict of overrides.
Vary = Mapping[str, Iterable[Any]] | Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class Plan:
    points: list[dict[str, Any]]  # the value of each varied key
    configs: list[dict[str, Any]]  # one for each point, with its first seed
    seeds: list[int]
    files: list[dict[str, str]]  # for each point: the digest of each trace, by path
    code: dict[str, Bundle]  # the user's Python files, by path

    def tasks(self) -> Iterator[Task]:
        """Seed by seed, so that a sweep that is stopped early has seen every point."""
        for seed in self.seeds:
            for point, config in enumerate(self.configs):
                code = {key: self.code[path] for key, path in user_files(config["policy"]).items()}
                yield Task(point, seed, config | {"seed": seed}, self.files[point], code)

    def fingerprint(self) -> str:
        code = {path: bundle_digest(bundle) for path, bundle in self.code.items()}
        text = json.dumps([self.points, self.configs, self.seeds, self.files, code], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()


def make_plan(source: Source, vary: Vary, overrides: Mapping[str, Any], seeds: int | None) -> Plan:
    listed: list[Any] = []
    if isinstance(vary, Mapping):
        axes = {key: _axis(key, values) for key, values in vary.items()}
        listed = axes.pop("seed", [])
        _check_count(math.prod(map(len, axes.values())), MAX_POINTS, "points")
        vary = [dict(zip(axes, row, strict=True)) for row in itertools.product(*axes.values())]
    elif not vary or any("seed" in point for point in vary):
        raise InputError("a list of points needs at least one, and none may set `seed`")
    _check_count(len(vary), MAX_POINTS, "points")
    keys = list(dict.fromkeys(key for point in vary for key in point))
    for key in [*keys, *["seed"] * bool(listed)]:
        if key in overrides:
            raise InputError(f"{key}: given to both --set and --vary; keep one of them")
    if listed and seeds is not None:
        raise InputError("give either --seeds or --vary seed=..., not both")
    count = len(listed) or (DEFAULT_SEEDS if seeds is None else seeds)
    if count < 1:
        raise InputError(f"--seeds {count}: use at least 1")
    _check_count(len(vary) * count, MAX_RUNS, "runs")

    configs = [_checked(source, overrides, point) for point in vary]
    numbers = listed or list(range(configs[0]["seed"], configs[0]["seed"] + count))
    for seed in listed or numbers[-1:]:
        _checked(source, overrides, {**vary[0], "seed": seed})
    _refuse_repeats([{"seed": seed} for seed in listed], listed)
    _refuse_repeats(vary, configs)
    if any(config["backend"] == "loopback" for config in configs):
        find_python()
    paths = [list(input_files(config)) for config in configs]
    digests = {path: digest(path) for path in set().union(*paths)}
    sources = {path for config in configs for path in user_files(config["policy"]).values()}
    return Plan(
        [
            {key: _column(key, point, config) for key in keys}
            for point, config in zip(vary, configs, strict=True)
        ],
        configs,
        numbers,
        [{path: digests[path] for path in each} for each in paths],
        {path: usercode.load(path).bundle for path in sources},
    )


def _axis(key: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable) or not (found := list(values)):
        raise InputError(f"--vary {key}: give a list of one or more values")
    return [value.tolist() if hasattr(value, "tolist") else value for value in found]


def _check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"the sweep has {count:,} {what}, over the limit of {limit:,}; split it")


def _checked(
    source: Source, overrides: Mapping[str, Any], point: Mapping[str, Any]
) -> dict[str, Any]:
    try:
        config = load_config(source, {**overrides, **point})
    except InputError as error:
        where = f" at {describe(point):.200}" if point else " with --set"
        raise InputError(str(error).replace(" with --set", where)) from None
    if config.backend == "radio":
        raise InputError("backend: a sweep runs on model, link or loopback; radio needs `dmw run`")
    if config.flowgraph.requests is not None:
        raise InputError("flowgraph.requests: a sweep's runs cannot share a flowgraph; unset it")
    for kind in ("iq", "pcap"):
        if getattr(config.capture, kind):
            raise InputError(
                f"capture.{kind}: a sweep keeps no captures; add --set capture.{kind}=false"
            )
    return config.model_dump()


def _refuse_repeats(points: Sequence[Mapping[str, Any]], meanings: Sequence[Any]) -> None:
    seen: dict[str, int] = {}
    for index, meaning in enumerate(meanings):
        first = seen.setdefault(json.dumps(meaning, sort_keys=True), index)
        if first != index:
            raise InputError(
                f"--vary: {describe(points[index])} repeats {describe(points[first])}; "
                "keep one of them"
            )


def _column(key: str, point: Mapping[str, Any], config: dict[str, Any]) -> Any:
    """The value as the config understood it (0.005 for `5 ms`); a file as the user named it."""
    value: Any = config
    for part in key.split("."):
        if value is config["flows"]:
            value = {str(name).lower(): f for i, f in enumerate(value) for name in (i, f["name"])}
        value = value.get(part.lower(), value.get(part)) if isinstance(value, dict) else None
    if objects.is_object(point.get(key)):
        return Path(value).stem
    if key in point and isinstance(value, str | dict):
        return json.loads(json.dumps(point[key], default=str))
    listed = isinstance(value, list) and not isinstance(point.get(key), list | tuple)
    return value[0] if listed and len(value) == 1 else value
