"""The file that `dmw plot` writes. It is signed, so that only an earlier plot is ever replaced."""

import io
import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dmw.errors import InputError, RunError
from dmw.support.diskfull import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIGNATURE = "dmw plot"
DPI = 600  # what journals ask of line art
HEAD_BYTES = 1000
# Without a date, the same results give the same file.
_METADATA: dict[str, dict[str, Any]] = {
    ".pdf": {"Creator": SIGNATURE, "CreationDate": None},
    ".svg": {"Creator": SIGNATURE, "Date": None},
    ".png": {"Software": SIGNATURE},
}
_MATPLOTLIB_PDF = b"%PDF-1.4\n%\xac\xdc \xab\xba"


def check_target(path: Path) -> None:
    if path.suffix.lower() not in _METADATA:
        raise InputError(f"{path}: the name must end in one of {', '.join(_METADATA)}")
    if path.exists() and not (path.is_file() and (not path.stat().st_size or is_plot(path))):
        raise InputError(f"{path} exists and is not from dmw plot; choose another --out")


def is_plot(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
        # A PDF is signed near its end. A paper that includes the plot may carry the signature
        # too, but does not begin as matplotlib's files do.
        if head.startswith(_MATPLOTLIB_PDF):
            return f"/Creator ({SIGNATURE})".encode() in file.read()
    marks = f"Software\0{SIGNATURE}", f"<dc:title>{SIGNATURE}</dc:title>"
    return any(mark.encode() in head for mark in marks)


def sign(figure: "Figure") -> None:
    """Makes this figure's `savefig` sign what it writes. A report's figures stay unsigned."""
    figure.savefig = partial(_save_signed, figure)  # type: ignore[method-assign]


def _save_signed(figure: "Figure", fname: Any, **options: Any) -> None:
    """The parameters are those of matplotlib's `savefig`, and so is the choice of format."""
    suffix = Path(fname).suffix if isinstance(fname, str | os.PathLike) else ""
    kind = options.get("format") or suffix[1:] or figure.canvas.get_default_filetype()
    if signature := _METADATA.get(f".{kind.lower()}"):
        options["metadata"] = signature | (options.get("metadata") or {})
    type(figure).savefig(figure, fname, **options)


def write_plot(figure: "Figure", path: Path) -> None:
    suffix, content = path.suffix.lower(), io.BytesIO()
    _save_signed(figure, content, format=suffix[1:], dpi=DPI)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content.getvalue())
    except OSError as error:
        raise RunError(f"{path}: {error.strerror}") from None
