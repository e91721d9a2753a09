"""Messages between `dmw run` and `dmw serve`: lines of JSON, with a heartbeat in both directions.

Threads do the reading and writing, so a connection that hangs never blocks the caller.
"""

import base64
import errno
import json
import platform
import queue
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path, PurePath
from typing import IO, Any

from dmw.support.code import SIMULATOR, code_digest

SILENCE_S = 10.0  # after this long without a message, the other end counts as gone
_BEAT_S = 0.5
_PIECE_BYTES = 48 * 1024  # small enough to count as a heartbeat on a slow network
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


def identity() -> dict[str, str]:
    """What a host says about itself in `hello`. Clones of one version differ, hence the digest."""
    digest = code_digest(("dmw", *SIMULATOR))
    return {"dmw": f"{version('dmw')} (code {digest[:8]})", "machine": platform.node()}


def pack(folder: Path) -> Iterator[Message]:
    """A folder as pieces of its files, then `packed`, with an `error` if one could not be read.

    Only names and contents travel, so no link or device can be unpacked.
    """
    try:
        for path in sorted(path for path in folder.rglob("*") if not path.is_dir()):
            with path.open("rb") as file:
                while True:
                    piece = file.read(_PIECE_BYTES)
                    name, data = str(path.relative_to(folder)), base64.b64encode(piece).decode()
                    yield {"kind": "piece", "name": name, "data": data}
                    if not piece:  # sent too, or an empty file would be left out
                        break
    except OSError as error:
        yield {"kind": "packed", "error": f"{error.filename or folder}: {error.strerror}"}
    else:
        yield {"kind": "packed", "error": None}


def unpack(message: Message, folder: Path) -> bool:
    """Add one message of `pack` to a folder that began empty. True once it is whole."""
    if message["kind"] == "packed":
        if message["error"]:
            raise OSError(errno.EIO, message["error"])
        return True
    name = PurePath(message["name"])
    if name.is_absolute() or ".." in name.parts or not name.parts or "\0" in str(name):
        raise OSError(errno.EINVAL, f"{message['name']!r} is not a name inside the folder")
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    with (folder / name).open("ab") as file:
        file.write(base64.b64decode(message["data"]))
    return False
