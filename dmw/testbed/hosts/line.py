"""Messages between `dmw run` and `dmw serve`: lines of JSON, with a heartbeat in both directions.

Threads do the reading and writing, so a connection that hangs never blocks the caller.
"""

import json
import queue
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import IO, Any

SILENCE_S = 10.0  # after this long without a message, the other end counts as gone
_BEAT_S = 0.5
_MARK = b"@dmw@"  # a login script may print anything, also half a line

Message = dict[str, Any]  # its "kind" says what else it has


class Lost(Exception):
    """The other end is gone. The text continues "the connection ..."."""


class Line:
    """Takes over both streams, and closes them."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes], silence_s: float) -> None:
        self.silence_s = silence_s
        self._heard, self._closed = time.monotonic(), False
        self._received: queue.Queue[Message | None] = queue.Queue(64)  # None is the end
        self._unsent: queue.Queue[Iterable[Message]] = queue.Queue()
        threading.Thread(target=self._read, args=(incoming,), daemon=True).start()
        threading.Thread(target=self._write, args=(outgoing,), daemon=True).start()

    def send(self, kind: str, **fields: Any) -> None:
        self.send_all([{"kind": kind, **fields}])

    def send_all(self, messages: Iterable[Message]) -> None:
        """They are taken one by one, as the connection has room."""
        self._unsent.put(messages)

    def receive(self, wait_s: float = 0.0) -> Message | None:
        """The next message, or None if there is none yet."""
        while not self._closed:
            try:
                message = self._received.get(timeout=wait_s)
            except queue.Empty:
                if time.monotonic() > self._heard + self.silence_s:
                    self.close()
                    raise Lost(f"was silent for {self.silence_s:g} s") from None
                return None
            self._heard = time.monotonic()
            if message is None:
                self.close()
            elif message["kind"] != "beat":
                return message
            wait_s = 0.0
        raise Lost("ended")

    def wait(self) -> Message:
        while not (message := self.receive(_BEAT_S)):
            pass
        return message

    def close(self) -> None:
        """What has been sent still goes out."""
        self._closed = True
        self._unsent.put([])

    def _read(self, incoming: IO[bytes]) -> None:
        with suppress(OSError, ValueError), incoming:  # half a message ends the connection
            for text in incoming:
                if _MARK in text:
                    self._hand_over(json.loads(text.partition(_MARK)[2]))
        self._hand_over(None)

    def _hand_over(self, message: Message | None) -> None:
        while not self._closed:
            with suppress(queue.Full):
                return self._received.put(message, timeout=_BEAT_S)

    def _write(self, outgoing: IO[bytes]) -> None:
        with suppress(OSError), outgoing:
            while not (self._closed and self._unsent.empty()):
                try:
                    messages = self._unsent.get(timeout=_BEAT_S)
                except queue.Empty:
                    messages = [{"kind": "beat"}]
                for message in messages:
                    outgoing.write(_MARK + json.dumps(message).encode() + b"\n")
                    outgoing.flush()
