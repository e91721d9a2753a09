"""A run's folder. docs/results.md describes the files."""

import csv
import io
import json
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from dmw.config.load import dump_config
from dmw.config.policy import keep_copies
from dmw.config.schema import Config
from dmw.errors import InputError
from dmw.results import tables
from dmw.results.tables import Table, Tables, csv_line
from dmw.support.diskfull import write_error
from dmw.support.diskfull import write_whole as write_whole
from sim_backend.ledger.chunks import FRAME

FORMAT_VERSION = 1
FLOWS_FILE = "flows.csv"
HEADLINE = (  # the keys of the summary that a result's repr shows
    *("status", "policy", "backend", "stations", "frames", "seed"),
    *("throughput", "goodput_bps", "mean_total_queue", "mean_delay", "mean_delay_s"),
    *("mean_minislots", "weight_share", "max_weight_share", "fairness"),
)


@dataclass(frozen=True)
class Result:
    """What a run gave. `run` and `load_result` return one.

    Attributes:
        summary: The run's figures, as in summary.json. docs/results.md lists the keys.
        stations: A dict for each station: the rows of stations.csv.
        details: Distributions and a timeline, for the report.
        folder: Where the files are, or None if the run was not saved.
        flows: A dict for each flow, station and direction: the rows of flows.csv.
        frames: The columns of frames.csv, as `pandas.DataFrame` takes them.
        packets: The same for packets.csv, which `capture.packets` asks for.

    Examples:
        >>> import dmw
        >>> keys = {"backend": "link", "stations": 2, "frames": 50, "policy.name": "tdma"}
        >>> result = dmw.run("paper", keys, save=False)
        >>> result.summary["frames"], len(result.stations), result.folder
        (50, 2, None)
    """

    summary: dict[str, Any]
    stations: list[dict[str, Any]]
    details: dict[str, Any]
    folder: Path | None = None
    flows: list[dict[str, Any]] = field(default_factory=list)
    unsaved: Tables | None = field(default=None, compare=False)  # for a run without a folder

    @property
    def frames(self) -> Table:
        if self.folder:
            path = self.folder / tables.FRAMES_FILE
            return tables.read_frames(read_table(path), path)
        if not self.unsaved or self.unsaved.kept_frames is None:
            raise InputError(f"over {tables.MAX_UNSAVED_FRAMES:,} frames are kept only in a folder")
        rows = np.concatenate([np.zeros(0, FRAME), *self.unsaved.kept_frames])
        return {name: rows[name] for name in FRAME.names or ()}

    @property
    def packets(self) -> Table:
        if self.unsaved and self.unsaved.kept_packets:
            return tables.read_packets("".join(self.unsaved.kept_packets), "the run")
        if self.folder and (path := self.folder / tables.PACKETS_FILE).exists():
            return tables.read_packets(read_table(path), path)
        raise InputError("this run kept no packets; set capture.packets to true")

    def __repr__(self) -> str:
        lines = [
            f"  {key}: {value:.6g}" if isinstance(value, float) else f"  {key}: {value}"
            for key in HEADLINE
            if (value := self.summary.get(key)) is not None
        ]
        lines.append(f"  folder: {self.folder or 'not saved'}")
        return "\n".join(
            ["<Result", *lines, "  more in .summary, .stations, .flows, .frames and .packets>"]
        )


def claim(out: str | Path | None, name: str, marker: str = "config.yaml") -> Path:
    """An unused folder, `out` or a new one under runs/, with `marker` created in it."""
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    for number in count(1):
        folder = Path(out) if out else Path("runs", stem if number == 1 else f"{stem}-{number}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if not any(folder.iterdir()):
                (folder / marker).touch(exist_ok=False)  # fails if another run got here first
                return folder
        except FileExistsError:
            pass
        except OSError as error:
            raise write_error(error, f"{folder}: {error.strerror}; choose another --out") from None
        if out or not folder.is_dir():
            break
    raise InputError(f"{folder} is in use, and results are never overwritten; choose another --out")


def write_config(folder: Path, config: Config) -> None:
    write_whole(folder / "config.yaml", dump_config(config))
    keep_copies(config, folder)


def write_result(folder: Path, result: Result) -> None:
    for name, rows in (("stations.csv", result.stations), (FLOWS_FILE, result.flows)):
        if rows:
            lines = [csv_line(rows[0]), *(csv_line(row.values()) for row in rows)]
            write_whole(folder / name, "".join(lines))
    details = {"format_version": FORMAT_VERSION} | result.details
    write_whole(folder / "details.json", json.dumps(details) + "\n")
    write_whole(folder / "summary.json", json.dumps(result.summary, indent=2) + "\n")


def load_result(folder: str | Path) -> Result:
    """Read a run's folder back, also one that an earlier dmw wrote.

    Parameters:
        folder: The run's folder, which has a summary.json.

    Raises:
        InputError: A file is missing, damaged or from a newer dmw.

    Examples:
        >>> import dmw, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result = dmw.run("paper", {"backend": "link", "frames": 20}, out=folder)
        ...     dmw.load_result(folder).summary == result.summary
        True
    """
    folder = Path(folder)
    summary, details = read_json(folder / "summary.json"), read_json(folder / "details.json")
    stations = _read_rows(folder / "stations.csv")
    flows = _read_rows(folder / FLOWS_FILE) if (folder / FLOWS_FILE).exists() else []
    del details["format_version"]
    return Result(summary, stations, details, folder, flows)


def _read_rows(path: Path) -> list[dict[str, Any]]:
    def value(key: str, cell: str) -> Any:
        if key in ("flow", "direction"):
            return cell.removeprefix("'")
        return json.loads(cell) if cell else None

    try:
        rows = csv.DictReader(io.StringIO(read_table(path)))
        return [{key: value(key, cell) for key, cell in row.items()} for row in rows]
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None


def read_table(path: Path) -> str:
    try:
        return path.read_text("utf-8-sig")
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None


def read_json(path: Path, newest: int = FORMAT_VERSION) -> dict[str, Any]:
    """One of our versioned JSON files."""
    try:
        document = json.loads(path.read_bytes())
        version = int(document["format_version"])
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}; is this the folder of a finished run?"
        ) from None
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise InputError(f"{path}: damaged, or not written by dmw") from None
    if version > newest:
        raise InputError(f"{path}: format {version} is from a newer dmw; upgrade dmw")
    return document
