"""Gives a sweep its folder: a new one, or the one in which it was begun."""

import fcntl
import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dmw.errors import InputError
from dmw.results.sweep import MANIFEST, RUNS, write_manifest
from dmw.results.sweep_files import read_manifest
from dmw.support.code import code_digest
from dmw.support.diskfull import as_run_error, write_error
from dmw.sweeps.plan import Plan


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
        raise write_error(error, f"{folder}: {error.strerror}; choose another --out") from None
    try:
        _lock(lock, folder)
        with as_run_error():
            _begin_or_resume(folder, name, plan, identity)
        yield folder
    finally:
        os.close(lock)


def _begin_or_resume(folder: Path, name: str, plan: Plan, identity: dict[str, str]) -> None:
    if (folder / MANIFEST).exists():
        _check_same(folder, identity)
    elif any(path.name != f"{MANIFEST}.partial" for path in folder.iterdir()):
        raise InputError(
            f"{folder} is in use, and results are never overwritten; choose another --out"
        )
    else:
        content = {"seeds": plan.seeds, "points": plan.points, "configs": plan.configs}
        write_manifest(folder, {"name": name} | identity | content)
    (folder / RUNS).mkdir(exist_ok=True)


def _lock(descriptor: int, folder: Path) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"{folder}: another sweep is running there; wait for it") from None
    except OSError:
        pass  # some network file systems have no locks


def _check_same(folder: Path, identity: dict[str, str]) -> None:
    manifest = read_manifest(folder / MANIFEST)
    if manifest.code != identity["code"]:  # which may also add keys to the same config
        raise InputError(
            f"{folder} holds a sweep, but dmw's code has changed since; choose another --out"
        )
    if manifest.fingerprint != identity["fingerprint"]:
        raise InputError(
            f"{folder} holds a different sweep (other keys, values, seeds, config or input files); "
            "repeat its command to resume it, or choose another --out"
        )
