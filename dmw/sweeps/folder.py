"""A sweep's folder. docs/sweeps.md describes the files."""

import fcntl
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dmw.errors import InputError
from dmw.results.folder import FORMAT_VERSION, read_json, write_whole
from dmw.sweeps import table
from dmw.sweeps.code import code_digest
from dmw.sweeps.plan import Plan, describe
from dmw.sweeps.task import Outcome

MANIFEST, TABLE, RUNS = "sweep.json", "sweep.csv", "runs"


@dataclass(frozen=True)
class Sweep:
    """What a sweep gave. The lists but `failures` have an element for each point."""

    name: str
    keys: list[str]  # those that were varied
    seeds: list[int]
    rows: list[dict[str, Any]]  # as in sweep.csv
    runs: list[list[dict[str, Any]]]  # the summary of each seed that finished
    configs: list[dict[str, Any]]
    failures: list[str]
    folder: Path

    def select(self, where: Mapping[str, Any]) -> list[dict[str, Any]]:
        """The rows that have these values."""
        return [row for row in self.rows if all(row[k] == value for k, value in where.items())]


@contextmanager
def claim(out: str | Path | None, name: str, plan: Plan) -> Iterator[Path]:
    """A new folder, or the one in which this very sweep was begun, locked against a second copy."""
    identity = {"fingerprint": plan.fingerprint(), "code": code_digest()}
    tag = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:8]
    folder = Path(out) if out else Path("runs", f"{name}-sweep-{tag}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; choose another --out") from None
    try:
        _lock(lock, folder)
        if (folder / MANIFEST).exists():
            _check_same(folder, identity)
        elif any(path.name != f"{MANIFEST}.partial" for path in folder.iterdir()):
            raise InputError(
                f"{folder} is in use, and results are never overwritten; choose another --out"
            )
        else:
            content = {"seeds": plan.seeds, "points": plan.points, "configs": plan.configs}
            _write_json(folder / MANIFEST, {"name": name} | identity | content)
        (folder / RUNS).mkdir(exist_ok=True)
        yield folder
    finally:
        os.close(lock)


def write_outcome(folder: Path, outcome: Outcome) -> None:
    _write_json(_run_path(folder, outcome.point, outcome.seed), outcome._asdict())


def read_outcome(folder: Path, point: int, seed: int) -> Outcome:
    """A run whose file is absent, or was damaged by a power cut, has neither summary nor error."""
    try:
        document = read_json(_run_path(folder, point, seed))
    except InputError:
        return Outcome(point, seed)
    return Outcome(point, seed, document.get("summary"), document.get("error"))


def load_sweep(folder: str | Path) -> Sweep:
    """Read a sweep's folder back, finished or not."""
    folder = Path(folder)
    manifest = read_json(folder / MANIFEST)
    points, seeds = manifest["points"], manifest["seeds"]
    rows, runs, failures = [], [], []
    for index, point in enumerate(points):
        outcomes = [read_outcome(folder, index, seed) for seed in seeds]
        summaries = [outcome.summary for outcome in outcomes if outcome.summary]
        failed = [outcome for outcome in outcomes if outcome.error]
        failures += [f"{describe(point | {'seed': o.seed})}: {o.error}" for o in failed]
        counts = {"seeds": len(summaries), "failed": len(failed)}
        rows.append(point | counts | table.figures(summaries))
        runs.append(summaries)
    keys = list(points[0])
    return Sweep(manifest["name"], keys, seeds, rows, runs, manifest["configs"], failures, folder)


def write_table(sweep: Sweep) -> None:
    write_whole(sweep.folder / TABLE, table.to_csv(sweep.rows))


def _lock(descriptor: int, folder: Path) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"{folder}: another sweep is running there; wait for it") from None
    except OSError:
        pass  # some network file systems have no locks


def _check_same(folder: Path, identity: dict[str, str]) -> None:
    manifest = read_json(folder / MANIFEST)
    if manifest.get("fingerprint") != identity["fingerprint"]:
        raise InputError(
            f"{folder} holds a different sweep (other keys, values, seeds, config or input files); "
            "repeat its command to resume it, or choose another --out"
        )
    if manifest.get("code") != identity["code"]:
        raise InputError(
            f"{folder} holds this sweep, but dmw's code has changed since; choose another --out"
        )


def _run_path(folder: Path, point: int, seed: int) -> Path:
    return folder / RUNS / f"point-{point:04}-seed-{seed}.json"


def _write_json(path: Path, document: dict[str, Any]) -> None:
    write_whole(path, json.dumps({"format_version": FORMAT_VERSION} | document) + "\n")
