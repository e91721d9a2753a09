"""Runs a user's Python file, and notes the modules and data files that it needs.

They can then be kept with a run, sent to a sweep's workers, and seen to have changed.
"""

import os
import runpy
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import chdir, contextmanager, nullcontext
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

from dmw.errors import InputError
from mac.scheduling.checks import describe

COPY_MARK = ".dmw-copy"  # in a folder that holds a file with all that it needs
MAX_BYTES = 200_000_000
OUR_PACKAGES = ("dmw", "dmw_phy", "flowgraphs", "mac", "sim_backend")

_lock = threading.RLock()
_cache: dict[str, "Code"] = {}
_watchers: list["_Watcher"] = []


class Bundle(NamedTuple):
    source: bytes
    needs: dict[str, bytes]  # by the relative names under which it finds them

    def write(self, folder: Path, name: str) -> Path:
        """Returns the path of the copy."""
        files = self.needs | {COPY_MARK: b""} if self.needs else {}
        for relative, content in (files | {name: self.source}).items():
            (folder / relative).parent.mkdir(parents=True, exist_ok=True)
            (folder / relative).write_bytes(content)
        return folder / name


class Code(NamedTuple):
    names: dict[str, Any]  # what the file has defined
    bundle: Bundle
    elsewhere: list[str]  # files that it read by a path that no copy could stand in for
    stamps: dict[str, tuple[int, int]]


def load(path: str) -> Code:
    """It runs again only once it or a file that it needs has changed, so numba compiles it once."""
    try:
        source = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    with _lock:
        known = _cache.get(path)
        if not known or known.bundle.source != source or known.stamps != _stamps(known.stamps):
            _cache[path] = _run(Path(path), source)
        return _cache[path]


def blame(error: BaseException, path: str) -> str | None:
    """The error and its line, if it was raised in the user's file."""
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
    if isinstance(error, SyntaxError) and error.filename == path:
        lines = [error.lineno]
    return f"{path}, line {lines[-1]}: {describe(error)}" if lines else None


def is_installed(file: str) -> bool:
    return "-packages" + os.sep in file


def is_pythons(file: str) -> bool:
    """Whether it lies in the folder of Python's standard library."""
    return file.startswith(os.path.dirname(os.__file__))


def _run(path: Path, source: bytes) -> Code:
    """Relative names mean the current folder, and failing that the file's own."""
    home = path.parent
    try:
        try:
            names, opened = _execute(path, at_home=(home / COPY_MARK).exists())
        except FileNotFoundError:
            names, opened = _execute(path, at_home=True)
    except (Exception, SystemExit) as error:
        raise InputError(blame(error, str(path)) or f"{path}: {describe(error)}") from None
    needs: dict[str, bytes] = {}
    elsewhere = []
    for given, file in opened.items():
        aliases = {str(file.relative_to(home))} if file.is_relative_to(home) else set()
        if not os.path.isabs(given) and not os.path.normpath(given).startswith(".."):
            aliases.add(os.path.normpath(given))
        if aliases and file.stat().st_size <= MAX_BYTES:
            needs |= dict.fromkeys(sorted(aliases), file.read_bytes())
        else:
            elsewhere.append(str(file))
    return Code(names, Bundle(source, needs), elsewhere, _stamps(map(str, opened.values())))


def _execute(path: Path, at_home: bool) -> tuple[dict[str, Any], dict[str, Path]]:
    """Its names, and the files that it read or imported, by the names that it gave them."""
    with chdir(path.parent) if at_home else nullcontext(), _Watcher(path.parent) as watcher:
        with _importing_from(path.parent) as modules:
            names = runpy.run_path(str(path), run_name="user_policy")
        opened = watcher.opened | {str(file): file for file in modules}
    return names, {given: file for given, file in opened.items() if file.is_file() and file != path}


@contextmanager
def _importing_from(home: Path) -> Iterator[list[Path]]:
    """Modules in `home` are imported afresh and then forgotten, so that an edit is seen."""

    def take_out() -> dict[str, Any]:
        names = [
            name for name, module in sys.modules.copy().items() if _is_users(name, module, home)
        ]
        return {name: sys.modules.pop(name) for name in names}

    before, no_bytecode = take_out(), sys.dont_write_bytecode
    files: list[Path] = []
    sys.path.insert(0, str(home))
    sys.path_importer_cache.pop(str(home), None)
    sys.dont_write_bytecode = True
    try:
        yield files
    finally:
        sys.path.remove(str(home))
        sys.dont_write_bytecode = no_bytecode
        files += [Path(module.__file__) for module in take_out().values()]
        sys.modules.update(before)


def _is_users(name: str, module: Any, home: Path) -> bool:
    file = getattr(module, "__dict__", {}).get("__file__")
    is_ours = name.partition(".")[0] in ("__main__", *OUR_PACKAGES)
    return not is_ours and isinstance(file, str) and _is_in(file, home)


def _is_in(file: str, home: Path) -> bool:
    """A virtual environment in the user's folder is not theirs."""
    return file.startswith(os.path.join(home, "")) and not (is_installed(file) or is_pythons(file))


class _Watcher:
    """Notes the files that the user's code opens for reading, through Python's audit events."""

    hooked = False

    def __init__(self, home: Path) -> None:
        self.opened: dict[str, Path] = {}
        self._home, self._thread = home, threading.get_ident()

    def __enter__(self) -> "_Watcher":
        if not _Watcher.hooked:  # a hook cannot be removed, so there is one for all
            _Watcher.hooked = True
            sys.addaudithook(_audit)
        _watchers.append(self)
        return self

    def __exit__(self, *error: object) -> None:
        _watchers.remove(self)

    def see(self, name: Any, flags: int, frame: FrameType | None) -> None:
        if isinstance(name, int) or flags & (os.O_WRONLY | os.O_RDWR):
            return
        while frame and threading.get_ident() == self._thread:
            file = frame.f_code.co_filename
            if file.startswith(("<frozen importlib", "<frozen runpy")):  # a library's own business
                return
            if _is_in(file, self._home):
                self.opened[os.fsdecode(name)] = Path(os.path.abspath(os.fsdecode(name)))
                return
            frame = frame.f_back


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if _watchers and event == "open":
        _watchers[-1].see(arguments[0], arguments[2], sys._getframe(1))


def _stamps(paths: Any) -> dict[str, tuple[int, int]]:
    statuses = {path: os.stat(path) for path in paths if os.path.exists(path)}
    return {path: (status.st_mtime_ns, status.st_size) for path, status in statuses.items()}
