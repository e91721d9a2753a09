"""One run, from a config to its result."""

import logging
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from dmw import backends
from dmw.config.load import Source, load_config
from dmw.config.methods import setup_of
from dmw.config.objects import with_code
from dmw.config.policy import failed_run, mistake
from dmw.errors import RunError
from dmw.results import folder as files
from dmw.results.collect import Interrupted as Interrupted
from dmw.results.collect import collect
from dmw.results.folder import Result
from dmw.results.methods import schedule_of
from dmw.results.progress import Progress
from dmw.results.schedule import Schedule, store_schedule
from dmw.support import interrupts
from mac.radio import RadioError
from mac.scheduling.policy import Policy, PolicyError
from sim_backend.ledger import DeliveryError


def run(
    config: Source = "demo",
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
    save: bool = True,
    progress: Progress | None = None,
    policy: Policy | None = None,
    weight: Callable[..., float] | None = None,
    watch: Callable[[dict[str, Any]], None] | None = None,
) -> Result:
    """Run an access point and its stations, as `dmw run` does, and return the `Result`.

    Parameters:
        config: A preset's name, a YAML file, a dict or a `Config`.
        overrides: Values for dotted keys, such as `{"traffic.load": 3}`.
        out: The folder to write, which must be empty. The default is a new one under runs/.
        save: False writes nothing.
        progress: Called now and then with the frames done and the frames in all. With a
            `duration`, it counts milliseconds of air instead.
        policy: A `Policy` of your own, in place of `policy.name`.
        weight: A function of a `StationView`, in place of `policy.weight`.
        watch: On radios, is called with each node's status, about once a second.

    Raises `InputError` before it starts, `RunError` if it fails, and `Interrupted` on Ctrl-C.

    Examples:
        >>> result = run("paper", {"backend": "link", "frames": 50}, save=False)
        >>> result.summary["frames"], result.summary["packets"]["offered"]
        (50, 215)
    """
    name = Path(config).stem if isinstance(config, str | Path) else "run"
    checked = load_config(config, with_code(overrides, policy, weight))
    backends.check(checked)  # before there is a folder to leave behind
    called = setup_of(checked).policy_name()  # now: its file may be edited during the run
    schedule = schedule_of(checked)
    folder = files.claim(out, name) if save else None
    progress = _forward_only(progress)
    try:
        if folder:
            files.write_config(folder, checked)
        backend = backends.open_backend(checked, folder, progress, watch)
        return collect(checked, called, backend, folder, progress)
    except (RadioError, DeliveryError, RunError) as error:
        raise failed_run(str(error), folder) from None
    except OSError as error:
        raise failed_run(f"{error.filename or folder}: {error.strerror}", folder) from None
    except PolicyError as error:
        raise mistake(checked, error, folder) from error.__cause__
    finally:
        if folder and (folder / "summary.json").exists():
            _add_report(folder, schedule)


def _forward_only(progress: Progress | None) -> Progress:
    """A testbed counts its frames as they run, and again as their journals are merged."""
    reached = 0

    def update(done: int, total: int) -> None:
        nonlocal reached
        if progress and done > reached:
            reached = done
            progress(done, total)

    return update


def _add_report(folder: Path, schedule: Schedule) -> None:
    """A page that cannot be written must not hide how the run itself ended."""
    with interrupts.deferred():
        from dmw.report.page import write_report

        try:
            store_schedule(folder, schedule)
            write_report(folder)
        except (OSError, ValueError, RunError) as error:
            logging.getLogger(__name__).warning("the report was not written: %s", error)
