"""Keeps Ctrl-C out of a node's steps, without changing the signal handlers for each of them.

`interrupts.deferred` does change them, which would take a tenth of a short turnaround.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType


class Shield:
    """Once `installed`, `with shield:` holds back Ctrl-C and SIGTERM until the block ends."""

    def __init__(self) -> None:
        self._up = False
        self._caught: list[int] = []

    @contextmanager
    def installed(self) -> Iterator[None]:
        with ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    stack.callback(signal.signal, number, signal.getsignal(number))
                    self._intercept(number)
            yield

    def __enter__(self) -> None:
        self._up = True

    def __exit__(self, *error: object) -> None:
        self._up = False
        if self._caught:
            signal.raise_signal(self._caught.pop())

    def _intercept(self, number: int) -> None:
        def handle(number: int, frame: FrameType | None) -> None:
            if self._up:
                self._caught = [number]
            else:
                signal.signal(number, usual)
                signal.raise_signal(number)
                signal.signal(number, handle)  # the usual handler let the node go on

        usual = signal.signal(number, handle)
