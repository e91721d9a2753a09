"""Compiles a C++ file to a shared library on first use, and keeps it in the user's cache."""

import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from dmw_phy.installing import conda_prefix

_FLAGS = ("-std=c++17", "-O3", "-shared", "-fPIC")


class BuildError(RuntimeError):
    """A library could not be compiled. The message gives the cause."""


def find_compiler(python: str | None = None) -> list[str] | None:
    """The C++ compiler for libraries that `python` loads, which is by default this interpreter.

    It is the command in `CXX`, such as `ccache g++`, or else the compiler of that interpreter's
    conda environment, or else the system's. Another environment's is passed over, even in `CXX`,
    which activation sets: it sees neither the system's headers nor its C++ library.
    """
    prefix = conda_prefix(python)
    if named := os.environ.get("CXX", "").strip():
        command = _named_command(named)
        if command is None or conda_prefix(command[0]) in (None, prefix):
            return command
    folders = [str(prefix / "bin")] if prefix else []
    for program in ("g++", "c++"):
        for folder in [*folders, *os.get_exec_path()]:
            found = shutil.which(program, path=folder)
            if found and conda_prefix(found) in (None, prefix):
                return [found]
    return None


def environment_flags(python: str | None = None) -> list[str]:
    """The flags that select the headers and libraries of `python`'s conda environment, if any."""
    if prefix := conda_prefix(python):
        return ["-isystem", f"{prefix}/include", f"-L{prefix}/lib", f"-Wl,-rpath,{prefix}/lib"]
    return []


def build(source: Path, name: str, flags: Sequence[str], python: str | None = None) -> Path:
    """The library `name`.so for `python` to load, alone in its folder. A change to any C++ file
    beside `source`, or to the flags, gives a new one, and each conda environment has its own.
    """
    flags = [*environment_flags(python), *flags]
    digest = hashlib.sha256(repr((_FLAGS, *flags, platform.machine())).encode())
    digest.update(repr(platform.libc_ver()).encode())  # hosts of a cluster may share one home
    for path in sorted(source.parent.glob("*.[ch]pp")):
        digest.update(path.read_bytes())
    faults = []
    for cache in _caches():
        library = cache / f"{name}-{digest.hexdigest()[:16]}" / f"{name}.so"
        try:
            if not library.exists():
                _compile(source, library, flags, python)
            return library
        except OSError as error:
            faults.append(str(error))
    raise BuildError(f"{'; '.join(faults)}. Set XDG_CACHE_HOME to a writable folder")


def _named_command(named: str) -> list[str] | None:
    try:
        commands = [[named], shlex.split(named)]
    except ValueError:  # an open quote
        commands = [[named]]
    for program, *arguments in commands:
        if found := shutil.which(program):
            return [found, *arguments]
    return None


def _caches() -> Iterator[Path]:
    """The user's cache, then a folder among the temporary files that nobody else can write to."""
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "dmw").absolute()
    try:
        spare = Path(tempfile.gettempdir(), f"dmw-cache-{os.getuid()}")
        spare.mkdir(mode=0o700, exist_ok=True)
        status = spare.lstat()
    except OSError:
        return
    if status.st_uid == os.getuid() and not status.st_mode & 0o022:
        yield spare


def _compile(source: Path, library: Path, flags: Sequence[str], python: str | None) -> None:
    cache = library.parents[1]
    cache.mkdir(parents=True, exist_ok=True)
    # Processes that start together all build; none may load a half-written file.
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        if (compiler := find_compiler(python)) is None:
            named = os.environ.get("CXX")
            raise BuildError("no C++ compiler was found" + (f" at CXX={named}" if named else ""))
        if sys.stderr and sys.stderr.isatty():
            print(f"dmw: compiling {library.name}, once", file=sys.stderr)
        built = Path(scratch, library.name)
        command = [*compiler, *_FLAGS, str(source), "-o", str(built), *flags]
        result = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
        if result.returncode:
            errors = [line for line in result.stderr.splitlines() if "error" in line]
            reason = errors[0] if errors else f"exit status {result.returncode}"
            raise BuildError(f"{' '.join(compiler)} failed: {reason}")
        library.parent.mkdir(exist_ok=True)
        built.replace(library)
