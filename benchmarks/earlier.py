"""An earlier commit of dmw, to measure beside this one in the same run."""

import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASE = "870a6a1"


@contextmanager
def checked_out(commit: str) -> Iterator[Path]:
    """A temporary folder with that commit's files. Run Python in it to import them."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise SystemExit(f"{commit}: {archive.stderr.decode().strip()}")
    with tempfile.TemporaryDirectory(prefix="dmw-") as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)
