"""Starts a flowgraph process, or attaches to the user's, and gives the radio it serves."""

import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

from dmw.testbed.devices.gnuradio import python_command
from mac.radio import Answer, RadioError, Request, Transmit
from mac.wire.client import Client, Meanwhile

_START_S = 30.0
STOP_S = 1.2
_MAX_SOCKET_FOLDER = 70  # a socket's whole path is limited to 107 bytes
_STACK_LINES = ("Traceback", "  File", "    ", "0x")  # of Python and of GNU Radio; not the reason


class StartError(RadioError):
    """The flowgraph did not get ready. `output` is what it printed."""

    def __init__(self, reason: str, output: str = "") -> None:
        super().__init__(reason)
        self.output = output


class Flowgraph:
    """A running flowgraph. It is a Radio, and `ready` is its reply to the settings."""

    def __init__(self, client: Client, ready: dict[str, Any], output: str = "") -> None:
        self.client, self.ready = client, ready
        self.output = output  # what it printed until it was ready

    def send_ahead(self, bursts: Sequence[tuple[int, Transmit]]) -> None:
        self.client.send_ahead(bursts)

    def exchange(
        self,
        requests: Sequence[tuple[int, Request]],
        extra_s: float = 0.0,
        meanwhile: Meanwhile | None = None,
    ) -> list[Answer]:
        return self.client.exchange(requests, extra_s, meanwhile)

    def status(self) -> dict[str, Any]:
        """The flowgraph's counters. `malformed` sums both ends of the link."""
        report = self.client.status()
        return report | {"malformed": report.get("malformed", 0) + self.client.malformed}


@contextmanager
def start(
    module: str,
    settings: dict[str, Any],
    *,
    env: Mapping[str, str] | None = None,
    timeout_s: float = 5.0,
    start_s: float = _START_S,
    stop_s: float = STOP_S,
    log_file: Path | None = None,
) -> Iterator[Flowgraph]:
    """Run `module`, which calls `flowgraphs.process.serve`, for the length of the block.

    Its death, or silence for `timeout_s`, raises RadioError. Start-up gets `start_s` more, and
    its end `stop_s`. What it prints is added to `log_file`.
    """
    with ExitStack() as stack:
        folder = _socket_folder()
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        addresses = f"ipc://{folder}/requests", f"ipc://{folder}/answers"
        options = "--parent", str(os.getpid()), "--folder", folder
        argv, variables = python_command(module, *addresses, *options)
        log = stack.enter_context(_open_log(log_file))
        output = partial(_read, log, log.tell())
        client = Client(*addresses, timeout_s, watch=lambda: _raise_if_ended(process, output))
        stack.callback(client.close)  # after the process, which stops sooner if its answer is taken
        process = subprocess.Popen(
            argv,
            env={**variables, "PYTHONUNBUFFERED": "1", **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            process_group=0,  # Ctrl-C goes to the MAC alone, which then ends the flowgraph
        )
        stack.callback(_end, process, stop_s)
        try:
            ready = client.hello(settings, start_s)
        except RadioError as error:
            _end(process, stop_s)  # first, because UHD logs from a thread of its own
            raise StartError(str(error), output()) from None
        shutil.rmtree(folder, ignore_errors=True)  # connections outlive it, so no kill leaves it
        yield Flowgraph(client, ready, output())


@contextmanager
def attach(
    requests_address: str, answers_address: str, settings: dict[str, Any], *, timeout_s: float = 5.0
) -> Iterator[Flowgraph]:
    """Use a flowgraph that the user started, and leave it running."""
    with closing(Client(requests_address, answers_address, timeout_s)) as client:
        try:
            ready = client.hello(settings)
        except RadioError as error:
            raise RadioError(
                f"cannot use the flowgraph at {requests_address} and {answers_address}: {error}. "
                "Check that it is running and that its MAC link has these addresses."
            ) from None
        yield Flowgraph(client, ready)


def _socket_folder() -> str:
    too_long = len(os.fsencode(tempfile.gettempdir())) > _MAX_SOCKET_FOLDER
    return tempfile.mkdtemp(prefix="dmw-", dir="/tmp" if too_long else None)


def _open_log(path: Path | None) -> IO[bytes]:
    return path.open("a+b") if path else tempfile.TemporaryFile()


def _read(log: IO[bytes], start: int) -> str:
    # Without seeking, which would move the position that the process writes at.
    return os.pread(log.fileno(), os.fstat(log.fileno()).st_size, start).decode(errors="replace")


def _raise_if_ended(process: subprocess.Popen[bytes], output: Callable[[], str]) -> None:
    if (status := process.poll()) is None:
        return
    how = f"ended with status {status}"
    if status < 0:
        how = f"was ended by signal {-status} ({signal.strsignal(-status)})"
    lines = output()[-20_000:].splitlines()
    said = [line for line in lines if line and not line.startswith(_STACK_LINES)]
    raise RadioError(f"the flowgraph {how}" + "".join(f"\n  {line}" for line in said[-3:]))


def _end(process: subprocess.Popen[bytes], stop_s: float) -> None:
    process.terminate()
    try:
        process.wait(stop_s)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()
