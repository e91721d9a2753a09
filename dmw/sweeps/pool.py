"""Worker processes that are kept between runs, since each compiles a policy only once.

No library does all that this pool does. In concurrent.futures and loky, a worker that crashes
fails the other runs too. Pebble and Dask's LocalCluster need a `__main__` guard in the user's
script, unless they fork. The workers of all but Dask outlive a sweep that is killed.
"""

import contextlib
import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from dmw.results.sweep import Outcome
from dmw.sweeps.task import Task, attempt, bundle_digest

_START = "import sys; sys.path[:] = sys.argv[1:]; from dmw.sweeps.pool import serve; serve()"
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def on_this_host(tasks: Iterable[Task], workers: int) -> Iterator[Iterator[Outcome]]:
    """Gives the outcomes as they come. Leaving the block ends all workers."""
    pool, threads = Pool(), ThreadPoolExecutor(workers)
    try:
        futures = [threads.submit(pool.run, task) for task in tasks]
        yield (future.result() for future in as_completed(futures))
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        pool.close()


class Pool:
    """`run` may be called from many threads, and takes a process for each."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._started: list[subprocess.Popen[bytes]] = []
        self._idle: list[subprocess.Popen[bytes]] = []
        self._copies: tempfile.TemporaryDirectory[str] | None = None
        self._closed = False

    def run(self, task: Task) -> Outcome:
        with self._lock:
            if self._closed:
                return Outcome(task.point, task.seed, error="the sweep was stopped")
            task = self._with_own_copies(task)
            self._idle = [process for process in self._idle if process.poll() is None]
            process = self._idle.pop() if self._idle else self._start()
        assert process.stdin and process.stdout
        try:
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            outcome = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            return Outcome(task.point, task.seed, error=_cause_of_death(_end(process)))
        with self._lock:
            self._idle.append(process)
        return outcome

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._started:
            process.kill()
        for process in self._started:
            _end(process)
        if self._copies:
            self._copies.cleanup()

    def _start(self) -> subprocess.Popen[bytes]:
        process = subprocess.Popen(
            [sys.executable, "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_ONE_THREAD | dict(os.environ),
            process_group=0,  # Ctrl-C is for the sweep to handle
        )
        self._started.append(process)
        return process

    def _with_own_copies(self, task: Task) -> Task:
        """The user's files may be absent on this host, or have been edited meanwhile."""
        policy = dict(task.config["policy"])
        for key, bundle in task.code.items():
            with contextlib.suppress(OSError):
                if Path(policy[key]).read_bytes() == bundle.source and not bundle.needs:
                    continue  # its own path makes better messages
            self._copies = self._copies or tempfile.TemporaryDirectory(prefix="dmw-policies-")
            copy = Path(self._copies.name, bundle_digest(bundle), Path(policy[key]).name)
            policy[key] = str(copy if copy.exists() else bundle.write(copy.parent, copy.name))
        return task._replace(config=task.config | {"policy": policy}, code={})


def serve() -> None:
    """Be a worker: read tasks from standard input, and answer each on standard output."""
    logging.basicConfig(format="dmw: %(message)s")
    # The pipes are ours alone, whatever a user's policy prints or reads.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()

    def read() -> None:
        try:
            while True:
                tasks.put(pickle.load(requests))
        finally:
            os._exit(0)  # the sweep is over or was killed: stop, also in the middle of a run

    threading.Thread(target=read, daemon=True).start()
    while True:
        pickle.dump(attempt(tasks.get()), answers)
        answers.flush()


def _end(process: subprocess.Popen[bytes]) -> int:
    for pipe in (process.stdin, process.stdout):
        with contextlib.suppress(OSError):
            assert pipe
            pipe.close()
    return process.wait()


def _cause_of_death(status: int) -> str:
    if status >= 0:
        return f"its worker process exited with status {status}"
    hint = ", perhaps for lack of memory" if status == -signal.SIGKILL else ""
    return f"its worker process died: {signal.strsignal(-status)}{hint}"
