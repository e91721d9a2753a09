"""Keeps files readable when the disk fills."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dmw.errors import InputError, RunError

_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


def write_whole(path: Path, content: str | bytes) -> None:
    """Write a file so that a reader finds the old one or the new one, never half of it."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():  # such as a pipe, which cannot be replaced
            path.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)  # a link stays a link
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def _replace(path: Path, data: bytes) -> None:
    partial = path.with_name(path.name + ".partial")
    try:
        partial.write_bytes(data)
        with suppress(OSError):  # there may be no earlier file
            shutil.copymode(path, partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_error(error: OSError, message: str) -> InputError | RunError:
    """The error for a path that the user chose. A full disk is no fault of that input."""
    return RunError(message) if error.errno in _NO_ROOM else InputError(message)


@contextmanager
def as_run_error() -> Iterator[None]:
    """If the block cannot write a file, fail with a message that names it."""
    try:
        yield
    except OSError as error:
        raise RunError(f"{error.filename}: {error.strerror}") from None


@contextmanager
def whole_or_nothing(path: Path) -> Iterator[None]:
    """If the block fails to append to `path`, take back the part that it did write."""
    before = path.stat().st_size if path.exists() else 0
    try:
        yield
    except OSError as error:
        with suppress(OSError):
            os.truncate(path, before)
        raise OSError(error.errno, error.strerror, str(path)) from None


@contextmanager
def reserved(folder: Path | None, size_bytes: int) -> Iterator[None]:
    """Hold some of the disk until the block ends. The file has no name, so a kill leaves none."""
    if folder is None:
        yield
        return
    with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
        with suppress(OSError):
            file.write(bytes(min(size_bytes, shutil.disk_usage(folder).free // 3)))
        yield
