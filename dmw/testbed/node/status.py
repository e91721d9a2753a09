"""A node's live status: one line that is redrawn on a terminal, a line now and then in a log."""

import queue
import shutil
import threading
import time
from contextlib import suppress
from typing import TextIO

from dmw.support.terminal import PLAIN_INTERVAL_S

_CLEAR = "\r\x1b[K"
_CLOSE_S = 1.0


class Display:
    """Silent without a stream. A thread writes, because a terminal may stall, as over ssh."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self._live = stream is not None and stream.isatty()
        self._said: set[str] = set()
        self._unsaid = ""
        self._due = 0.0
        self._texts: queue.SimpleQueue[str | None] = queue.SimpleQueue()  # None ends the thread
        self._writer: threading.Thread | None = None

    def say(self, text: str) -> None:
        self._write(f"{_CLEAR * self._live}{text}\n")

    def say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.say(text)

    def update(self, line: str) -> None:
        self._unsaid = line
        if self._live:
            if self._texts.empty():
                self._write(_CLEAR + line[: shutil.get_terminal_size().columns - 1])
        elif time.monotonic() > self._due:
            self._due = time.monotonic() + PLAIN_INTERVAL_S
            self._say_the_line()

    def close(self) -> None:
        """Leave the last line standing, and wait a moment for everything to be written."""
        self._say_the_line()
        writer, self._writer = self._writer, None
        if writer:
            self._texts.put(None)
            writer.join(_CLOSE_S)

    def _say_the_line(self) -> None:
        if self._unsaid:
            self.say(self._unsaid)
        self._unsaid = ""

    def _write(self, text: str) -> None:
        if not self._stream:
            return
        self._texts.put(text)
        if not self._writer:
            self._writer = threading.Thread(target=self._write_all, daemon=True)
            self._writer.start()

    def _write_all(self) -> None:
        while (text := self._texts.get()) is not None:
            with suppress(OSError, ValueError):  # a closed terminal must not end the node
                print(text, end="", file=self._stream, flush=True)
