"""One sweep, from its arguments to its folder."""

import logging
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from dmw.config.load import Source
from dmw.config.objects import with_code
from dmw.errors import InputError, RunError
from dmw.report.page import write_report
from dmw.results import sweep as files
from dmw.results.sweep import Sweep
from dmw.support import interrupts
from dmw.sweeps import cluster, pool
from dmw.sweeps.claim import claim
from dmw.sweeps.plan import Plan, Vary, make_plan
from mac.scheduling.policy import Policy

log = logging.getLogger(__name__)
RESUME = "the same command goes on from there"


def sweep(
    config: Source,
    vary: Vary,
    overrides: Mapping[str, Any] | None = None,
    *,
    seeds: int | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    policy: Policy | None = None,
    weight: Callable[..., float] | None = None,
) -> Sweep:
    """Run every point with every seed, leaving out the runs that the folder already holds.

    A run that fails does not raise: it is named in the result's `failures`.

    Parameters:
        config: A preset's name, a YAML file, a dict or a `Config`.
        vary: Lists of values by dotted key, which are crossed; or a dict of values for each point.
        overrides: Values by dotted key, for every point.
        seeds: Runs for each point, counting up from the config's seed. The default is 3.
        out: The folder. The default is under runs/, and the same for the same sweep.
        workers: Processes on this host. The default is one for each core.
        scheduler: The address of a Dask scheduler, to run there instead.
        progress: Called with the runs done and the runs in all.
        policy: A `Policy` of your own for every point. To vary it, list some under `policy.name`.
        weight: The same for a function of a `StationView`, and `policy.weight`.

    Examples:
        >>> import tempfile
        >>> keys = {"backend": "link", "frames": 20}
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     sizes = sweep("paper", {"stations": [2, 3]}, keys, seeds=2, out=folder, workers=1)
        >>> [(row["stations"], row["seeds"]) for row in sizes.rows]
        [(2, 2), (3, 2)]
    """
    if workers is not None and scheduler is not None:
        raise InputError("--workers is for this host; with --scheduler the cluster decides")
    if workers is not None and workers < 1:
        raise InputError(f"--workers {workers}: use at least 1")
    plan = make_plan(config, vary, with_code(overrides, policy, weight), seeds)
    name = Path(config).stem if isinstance(config, str | Path) else "config"
    connection: AbstractContextManager[Any] = (
        nullcontext() if scheduler is None else cluster.connect(scheduler)
    )
    with connection as client, claim(out, name, plan) as folder:
        try:
            try:
                _work(plan, folder, client, workers or pool.cores(), progress)
            finally:
                with interrupts.deferred():
                    result = files.load_sweep(folder)
                    files.write_table(result)
                    write_report(folder)
        except KeyboardInterrupt:
            log.warning("stopped. The finished runs are in %s; %s", folder, RESUME)
            raise
        except (OSError, RunError) as error:
            raise RunError(f"{error}\nThe finished runs are in {folder}; {RESUME}") from None
    return result


def _work(
    plan: Plan, folder: Path, client: Any, workers: int, progress: Callable[[int, int], None] | None
) -> None:
    tasks = [t for t in plan.tasks() if not files.read_outcome(folder, t.point, t.seed).summary]
    total = len(plan.points) * len(plan.seeds)
    done = total - len(tasks)
    if done:
        log.warning("resuming: %s already holds %d of the %d runs", folder, done, total)
    running = cluster.on_cluster(tasks, client) if client else pool.on_this_host(tasks, workers)
    with running as outcomes:
        if progress:
            progress(done, total)
        for count, outcome in enumerate(outcomes, done + 1):
            files.write_outcome(folder, outcome)
            if progress:
                progress(count, total)
