"""A sweep's folder. docs/sweeps.md describes the files."""

import json
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dmw.errors import InputError
from dmw.results import sweep_table, tables
from dmw.results.folder import FORMAT_VERSION, read_table
from dmw.results.methods import swept_figures
from dmw.results.sweep_files import read_manifest, read_run
from dmw.results.tables import Table
from dmw.support.diskfull import write_whole

MANIFEST, TABLE, RUNS = "sweep.json", "sweep.csv", "runs"


class Outcome(NamedTuple):
    point: int
    seed: int
    summary: dict[str, Any] | None = None
    error: str | None = None
    tables: dict[str, str] | None = None  # with `capture.packets`: CSV files by name


@dataclass(frozen=True)
class Sweep:
    """What a sweep gave. `sweep` and `load_sweep` return one.

    Attributes:
        name: The name of the preset or config file.
        keys: The config keys that were varied.
        seeds: The seeds, which are the same at every point.
        rows: For each point, its values, means and confidence intervals, as in sweep.csv.
        runs: For each point, the summary of each seed that finished.
        configs: For each point, its whole config.
        failures: A line for each run that failed, with its point, seed and reason.
        folder: Where the files are.

    Examples:
        >>> import dmw, tempfile
        >>> keys = {"backend": "link", "frames": 20}
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     sizes = dmw.sweep("paper", {"stations": [2, 3]}, keys, seeds=1, out=folder)
        >>> sizes.keys, sizes.select({"stations": 3})[0]["failed"]
        (['stations'], 0)
    """

    name: str
    keys: list[str]
    seeds: list[int]
    rows: list[dict[str, Any]]
    runs: list[list[dict[str, Any]]]
    configs: list[dict[str, Any]]
    failures: list[str]
    folder: Path

    @property
    def frames(self) -> Table:
        """With `capture.packets`: every run's frames, with the varied keys and `seed`."""
        return self._table(tables.FRAMES_FILE, tables.read_frames)

    @property
    def packets(self) -> Table:
        """The same for the packets."""
        return self._table(tables.PACKETS_FILE, tables.read_packets)

    def _table(self, name: str, read: Callable[[str, Path], Table]) -> Table:
        parts = []
        for (point, row), seed in product(enumerate(self.rows), self.seeds):
            run = _run_path(self.folder, point, seed)
            if (path := run.with_name(f"{run.stem}-{name}")).exists():
                table = read(read_table(path), path)
                length = len(next(iter(table.values())))
                labels = {key: row[key] for key in self.keys} | {"seed": seed}
                parts.append(
                    {key: _repeated(value, length) for key, value in labels.items()} | table
                )
        if not parts:
            raise InputError("this sweep kept no tables; set capture.packets to true")
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

    def select(self, where: Mapping[str, Any]) -> list[dict[str, Any]]:
        """The rows that have these values, such as `{"policy.name": "tdma"}`."""
        return [row for row in self.rows if all(row[k] == value for k, value in where.items())]

    def __repr__(self) -> str:
        return (
            f"<Sweep of {self.name}\n"
            f"  keys: {', '.join(self.keys) or 'none'}\n"
            f"  points: {len(self.rows)}\n"
            f"  seeds: {len(self.seeds)}\n"
            f"  runs: {sum(map(len, self.runs))} finished, {len(self.failures)} failed\n"
            f"  folder: {self.folder}\n"
            "  more in .rows, .runs, .configs and .failures>"
        )


def write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    _write_json(folder / MANIFEST, manifest)


def write_outcome(folder: Path, outcome: Outcome) -> None:
    document, path = outcome._asdict(), _run_path(folder, outcome.point, outcome.seed)
    for name, text in (document.pop("tables") or {}).items():
        write_whole(path.with_name(f"{path.stem}-{name}"), text)
    _write_json(path, document)


def read_outcome(folder: Path, point: int, seed: int) -> Outcome:
    """A run whose file is absent, or was damaged by a power cut, has neither summary nor error."""
    path = _run_path(folder, point, seed)
    if path.exists():
        try:
            return Outcome(point, seed, *read_run(path, point, seed))
        except InputError as error:
            logging.getLogger(__name__).warning("%s. This run counts as not yet made", error)
    return Outcome(point, seed)


def load_sweep(folder: str | Path) -> Sweep:
    """Read a sweep's folder back, finished or not. The means cover the runs that have finished.

    Parameters:
        folder: The sweep's folder, which has a sweep.json.

    Raises:
        InputError: That file is missing, damaged or from a newer dmw.

    Examples:
        >>> import dmw, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     made = dmw.sweep("paper", {"backend": ["link"]}, {"frames": 20}, out=folder)
        ...     dmw.load_sweep(folder).rows == made.rows
        True
    """
    folder = Path(folder)
    manifest = read_manifest(folder / MANIFEST)
    points, seeds = manifest.points, manifest.seeds
    metrics = swept_figures(manifest.configs).values()
    rows, runs, failures = [], [], []
    for index, point in enumerate(points):
        outcomes = [read_outcome(folder, index, seed) for seed in seeds]
        summaries = [outcome.summary for outcome in outcomes if outcome.summary]
        failed = [outcome for outcome in outcomes if outcome.error]
        failures += [f"{describe(point | {'seed': o.seed})}: {o.error}" for o in failed]
        counts = {"seeds": len(summaries), "failed": len(failed)}
        rows.append(point | counts | sweep_table.figures(summaries, metrics))
        runs.append(summaries)
    keys = list(points[0])
    return Sweep(manifest.name, keys, seeds, rows, runs, manifest.configs, failures, folder)


def write_table(sweep: Sweep) -> None:
    write_whole(sweep.folder / TABLE, sweep_table.to_csv(sweep.rows))


def describe(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in point.items())


def _repeated(value: Any, length: int) -> np.ndarray:
    return np.full(length, json.dumps(value) if isinstance(value, list | dict) else value)


def _run_path(folder: Path, point: int, seed: int) -> Path:
    return folder / RUNS / f"point-{point:04}-seed-{seed}.json"


def _write_json(path: Path, document: dict[str, Any]) -> None:
    write_whole(path, json.dumps({"format_version": FORMAT_VERSION} | document) + "\n")
