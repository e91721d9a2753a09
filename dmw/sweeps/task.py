"""One run of a sweep: the form in which it travels to a worker, and how it is done there."""

import hashlib
import platform
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from dmw.config import recordings, usercode
from dmw.config.policy import user_files
from dmw.config.usercode import Bundle
from dmw.errors import InputError, RunError
from dmw.results.sweep import Outcome
from dmw.results.tables import FRAMES_FILE, PACKETS_FILE, frames_text


class Task(NamedTuple):
    point: int
    seed: int
    config: dict[str, Any]
    files: dict[str, str]  # the digest of each file that must be at its path on the worker
    code: dict[str, Bundle]  # the user's Python files, by their key under `policy`


def input_files(config: dict[str, Any]) -> Iterator[str]:
    """Traces, captures, and what the user's code reads that cannot travel with it."""
    for path in user_files(config["policy"]).values():
        yield from usercode.load(path).elsewhere
    for section in (*config.values(), *config["flows"]):
        if isinstance(section, dict):
            for name in section.get("file") or ():
                yield from map(str, recordings.expand(name))


def bundle_digest(bundle: Bundle) -> str:
    parts = [
        bundle.source,
        *(name.encode() + content for name, content in sorted(bundle.needs.items())),
    ]
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()


def digest(path: str) -> str:
    """Of a file's content, or of a folder's."""
    total = hashlib.sha256()
    try:
        for file in sorted(Path(path).iterdir()) if Path(path).is_dir() else [Path(path)]:
            if not file.is_dir():
                with file.open("rb") as content:
                    total.update(hashlib.file_digest(content, "sha256").digest())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return total.hexdigest()


def attempt(task: Task) -> Outcome:
    """Do the run in this process. An error becomes its outcome."""
    try:
        return _run(task)
    except (InputError, RunError) as error:
        return Outcome(task.point, task.seed, error=str(error))
    except Exception as error:
        return Outcome(task.point, task.seed, error=f"{type(error).__name__}: {error}")


def _run(task: Task) -> Outcome:
    from dmw.runner import run

    for path, expected in task.files.items():
        if not Path(path).exists() or digest(path) != expected:
            raise RunError(
                f"{path} is missing or different on {platform.node()}; "
                "every worker needs this file at the same path"
            )
    result, kept = run(task.config, save=False), {}
    if result.unsaved and result.unsaved.kept_packets:
        kept[PACKETS_FILE] = "".join(result.unsaved.kept_packets)
        parts = enumerate(result.unsaved.kept_frames or [])
        kept[FRAMES_FILE] = "".join(frames_text(rows, header=not index) for index, rows in parts)
    tables = {name: text for name, text in kept.items() if text}
    return Outcome(task.point, task.seed, result.summary, tables=tables)
