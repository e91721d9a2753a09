"""Runs tasks on a Dask cluster. Each Dask thread drives a worker process, as on one host."""

import contextlib
import logging
import uuid
from collections.abc import Iterable, Iterator
from typing import Any

from dmw.errors import InputError, RunError
from dmw.sweeps.code import code_digest
from dmw.sweeps.pool import Pool
from dmw.sweeps.task import Outcome, Task

CONNECT_S = 5
SAME_DMW = "install the same dmw on the scheduler and on every worker"

log = logging.getLogger(__name__)
_pools: dict[str, Pool] = {}  # in a Dask worker: one for each sweep that is running


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    if not address.rpartition(":")[2].isdigit():
        raise InputError(f"--scheduler {address}: write it with a port, like tcp://HOST:8786")
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: pip install "dask[distributed]", or ".[cluster]" in a clone'
        ) from None
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (ValueError, OverflowError) as error:
        raise InputError(f"--scheduler {address}: {error}; write it like tcp://HOST:8786") from None
    except OSError:
        raise RunError(f"no Dask scheduler answered at {address} within {CONNECT_S} s") from None
    with client:
        if not client.nthreads():
            log.warning("the cluster at %s has no workers yet; waiting for one", address)
        yield client


@contextlib.contextmanager
def on_cluster(tasks: Iterable[Task], client: Any) -> Iterator[Iterator[Outcome]]:
    """Gives the outcomes as they come. Leaving the block ends what still runs."""
    from distributed import as_completed

    token, code = uuid.uuid4().hex, code_digest()
    futures = {
        client.submit(_run, token, code, task, pure=False, priority=-order): task
        for order, task in enumerate(tasks)
    }
    try:
        done = as_completed(futures, loop=client.loop)
        yield (_outcome(future, futures[future]) for future in done)
    finally:
        if client.status == "running":
            with contextlib.suppress(OSError):
                client.cancel(list(futures))
                client.run(_close, token, on_error="ignore")


def _outcome(future: Any, task: Task) -> Outcome:
    if future.cancelled():
        raise RunError("the Dask scheduler was lost, or cancelled the sweep")
    try:
        return future.result()
    except Exception as error:
        hint = f"; {SAME_DMW}" if isinstance(error, ImportError | RuntimeError) else ""
        return Outcome(task.point, task.seed, error=f"Dask: {type(error).__name__}: {error}{hint}")


def _run(token: str, code: str, task: Task) -> Outcome:
    if token not in _pools and code != code_digest():
        return Outcome(task.point, task.seed, error=f"the worker has other code; {SAME_DMW}")
    return _pools.setdefault(token, Pool()).run(task)


def _close(token: str) -> None:
    # It stays listed, so that a task that was already on its way starts no process.
    _pools.setdefault(token, Pool()).close()
