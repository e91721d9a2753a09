"""A node on another host. `serve.py` is the other end, and lists the messages."""

import logging
import shlex
import shutil
from pathlib import Path, PurePosixPath

from dmw.errors import InputError, RunError
from dmw.testbed.hosts.line import Lost, Message, pack, unpack
from dmw.testbed.hosts.logs import printable
from dmw.testbed.hosts.ssh import NO_REMOTE_COMMAND, Connection
from dmw.testbed.node.monitor import Status

_log = logging.getLogger(__name__)


class RemoteNode:
    """Its log grows in `home` as it runs, and its folder is there after `fetch`."""

    def __init__(self, home: Path, node: int, connection: Connection) -> None:
        self.id, self.folder = node, home / f"node-{node}"
        self.opened, self.frames, self.ended = False, 0, False
        self.air_s = 0.0
        self._connection, self._line, self._host = connection, connection.line, connection.host
        self.log, self._partial = self.folder.with_suffix(".log"), home / f"node-{node}.partial"
        self._left_at: PurePosixPath | None = None  # its folder on the host, until it is fetched
        self._started = False
        self._statuses: list[Status] = []

    def start(self, handover: Path, air: str | None) -> None:
        """`air` is a file of the virtual radio's that the host removes at the end."""
        self.log.touch()
        self._connection.greet()
        self._line.send("job", node=self.id, silence_s=self._line.silence_s, air=air)
        self._line.send_all(pack(handover))
        self._started = True

    def follow(self) -> None:
        """Catch up with its messages. Raises its reason if it has failed."""
        try:
            while message := self._line.receive():
                if message["kind"] == "failed":
                    kind = InputError if message["bad_input"] else RunError
                    raise kind(f"{self._host}: {printable(message['reason'])}")
                self._note(message)
        except Lost as lost:
            self._started = False
            raise RunError(
                f"{self._host}: the connection to node {self.id} {lost}. The node stops by itself "
                f"within {self._line.silence_s:g} s.{self._connection.last_words()}"
            ) from None

    def new_statuses(self) -> list[Status]:
        """Those since the last call."""
        taken, self._statuses = self._statuses, []
        return taken

    def ask_to_stop(self) -> None:
        if self._started:
            self._line.send("stop")

    def fetch(self) -> bool:
        """After `ask_to_stop`. False if its results are still on the host."""
        if self._started:
            _log.info("node %d on %s: fetching its results", self.id, self._host)
        try:
            while self._started:
                message = self._line.wait()
                if message["kind"] not in ("piece", "packed"):
                    self._note(message)
                elif unpack(message, self._partial):
                    if self._partial.exists():  # a node that was refused has no folder
                        self._partial.rename(self.folder)
                    self._started, self._left_at = False, None
                    self._line.send("fetched")
        except Lost as lost:
            _log.warning("%s: the connection to node %d %s", self._host, self.id, lost)
        except OSError as error:
            reason = printable(": ".join(filter(None, (error.filename, error.strerror))))
            _log.warning("%s: node %d cannot be fetched: %s", self._host, self.id, reason)
        return self._left_at is None

    def close(self) -> None:
        self._connection.close()
        shutil.rmtree(self._partial, ignore_errors=True)
        if there := self._left_at:
            home = shlex.quote(str(self.folder.parent.absolute()))
            tar = shlex.join(["tar", "-cf-", "-C", str(there.parent), self.folder.name])
            ssh = shlex.join(["ssh", "-T", NO_REMOTE_COMMAND, self._host, f"echo @dmw@; {tar}"])
            fetch = f"{ssh} | sed 1,/@dmw@/d | tar -xf- -C {home}"  # without a login script's text
            _log.warning(
                f"the results of node {self.id} stay on {self._host}, in {there}. "
                f"To fetch and merge them:\n  {fetch}\n  dmw report {home}"
            )

    def _note(self, message: Message) -> None:
        if message["kind"] == "folder":
            self._left_at = PurePosixPath(printable(message["path"]))
        elif message["kind"] == "state":
            self.opened, self.frames = message["opened"], message["frames"]
            self.air_s = message["air_s"]
            self.ended = message["ended"]
            self._statuses += message["statuses"]
            with self.log.open("a", encoding="utf-8") as log:
                log.write(message["log"])
