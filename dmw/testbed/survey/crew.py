"""All nodes of a survey, here or over ssh, which do each task at the same time."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from dmw.config.schema import Config
from dmw.errors import InputError, RunError
from dmw.support import interrupts
from dmw.testbed.devices.virtual import own_air
from dmw.testbed.hosts.check import MAX_LOGINS
from dmw.testbed.hosts.handover import write_handover
from dmw.testbed.hosts.line import Lost, Message, pack
from dmw.testbed.hosts.logs import printable
from dmw.testbed.hosts.ssh import Connection

_POLL_S = 0.02
_CLOSE_S = 6.0  # a little more than a node allows its flowgraph


class Crew:
    """The other end of each connection is a `SurveyedNode`."""

    def __init__(self, config: Config) -> None:
        self.connections: list[Connection] = []  # by node
        self._hosts = [config.radio.device(node).host for node in range(config.stations + 1)]

    def ask(self, task: str, **arguments: Any) -> list[Any]:
        """Have every node do a task. Returns their results, or raises the first failure."""
        for connection in self.connections:
            connection.line.send(task, arguments=arguments)
        results: dict[int, Any] = {}
        while len(results) < len(self.connections):
            time.sleep(_POLL_S)
            for node in range(len(self.connections)):  # also those that are done, which may fail
                if message := self._receive(node):
                    results[node] = message["result"]
        return [results[node] for node in sorted(results)]

    def close(self) -> None:
        """Wait until every device is closed, so that a run can follow at once."""
        with interrupts.deferred():
            for connection in self.connections:
                connection.line.close()
            for connection in self.connections:
                connection.close(_CLOSE_S)

    def _receive(self, node: int) -> Message | None:
        connection, host = self.connections[node], self._hosts[node]
        where = f"{host}: " if host else ""
        try:
            message = connection.line.receive()
        except Lost as lost:
            raise RunError(
                f"{where}the connection to node {node} {lost}. The node stops by itself within "
                f"{connection.line.silence_s:g} s.{connection.last_words()}"
            ) from None
        if message and message["kind"] == "failed":
            kind = InputError if message["bad_input"] else RunError
            raise kind(where + printable(message["reason"]))
        return message


@contextmanager
def assembled(config: Config) -> Iterator[Crew]:
    """Start a process for each node, and hand it the config. No device is open yet."""
    with ExitStack() as stack:
        config, air = stack.enter_context(own_air(config))
        handover = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dmw-")))
        write_handover(config, handover)
        crew = Crew(config)
        stack.callback(crew.close)
        for first in range(0, config.stations + 1, MAX_LOGINS):
            nodes = range(first, min(first + MAX_LOGINS, config.stations + 1))
            for device in map(config.radio.device, nodes):
                crew.connections.append(Connection(device.host, device.command))
            for node in nodes:
                connection = crew.connections[node]
                connection.greet()
                line = connection.line
                line.send("survey", node=node, silence_s=line.silence_s, air=air)
                line.send_all(pack(handover))
        yield crew
