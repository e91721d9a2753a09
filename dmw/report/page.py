"""One HTML file that needs nothing else: no script, no font and no network."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, Template

from dmw.errors import InputError, RunError
from dmw.report import style
from dmw.report.run import comparison, run_section
from dmw.report.sources import read_sources
from dmw.report.sweep import sweep_section
from dmw.report.text import count
from dmw.support.diskfull import write_whole

REPORT = "report.html"
SIGNATURE = '<meta name="generator" content="dmw report">'


def write_report(folders: str | Path | Iterable[str | Path], out: str | Path | None = None) -> Path:
    """Write one HTML page about stored results, and return its path.

    An earlier report is replaced, and any other file is left alone.

    Parameters:
        folders: One or more folders: of runs, of sweeps, of a testbed's nodes, or holding those.
        out: The file. The default is report.html in the folder, or in the current one for several.

    Examples:
        >>> import dmw, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result = dmw.run("paper", {"backend": "link", "frames": 20}, out=folder)
        ...     dmw.write_report(result.folder).name
        'report.html'
    """
    paths = [Path(folders)] if isinstance(folders, str | Path) else list(map(Path, folders))
    if not paths:
        raise InputError("give at least one folder")
    try:
        page = _render(paths)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        names = ", ".join(map(str, paths))
        raise InputError(f"{names}: a file there is damaged ({error!r})") from error
    target = Path(out) if out else paths[0] if len(paths) == 1 else Path()
    try:
        if target.is_dir() or not target.suffix:
            target /= REPORT
        _refuse_other_files(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        write_whole(target, page)
    except OSError as error:
        raise RunError(f"{target}: {error.strerror}") from None
    return target


def _render(folders: list[Path]) -> str:
    sources = read_sources(folders)
    named = [(name, result) for name, result, _ in sources.runs]
    page = _template().render(
        signature=SIGNATURE,
        names=[name for name, *_ in (*sources.runs, *sources.sweeps)],
        comparison=comparison(named) if len(named) > 1 else None,
        runs=[run_section(*run) for run in sources.runs],
        sweeps=[sweep_section(*sweep) for sweep in sources.sweeps],
    )
    return page.encode(errors="replace").decode()  # a folder's name need not be UTF-8


def _refuse_other_files(target: Path) -> None:
    if target.exists() and (not target.is_file() or target.stat().st_size):
        if target.is_file():
            with target.open("rb") as file:
                if SIGNATURE.encode() in file.read(1000):
                    return
        raise InputError(f"{target} exists and is not a dmw report; choose another --out")


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("dmw.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals |= {"style": style, "count": count}
    return environment.get_template("page.html")
