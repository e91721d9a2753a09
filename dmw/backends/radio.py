"""The `radio` backend: every node is a `dmw node` process, on this host or on its own."""

import json
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from dmw.config.load import dump_config
from dmw.config.schema import Config
from dmw.errors import InputError, RunError
from dmw.results.progress import Progress, progress_done, progress_total
from dmw.support import interrupts
from dmw.testbed.devices import device
from dmw.testbed.devices.virtual import own_air
from dmw.testbed.hosts import logs
from dmw.testbed.hosts.check import any_node_is_here, check_hosts, hosts_of
from dmw.testbed.hosts.handover import write_handover
from dmw.testbed.hosts.local import LocalNode
from dmw.testbed.hosts.remote import RemoteNode
from dmw.testbed.hosts.ssh import Connection
from dmw.testbed.merge import NODES, Journals, is_node_folder
from dmw.testbed.node.host import check_node
from dmw.testbed.node.monitor import STATUS_FILE, Status, starting
from mac.radio import ACCESS_POINT
from sim_backend.ledger.chunks import Chunk

_POLL_S = 0.1

Watch = Callable[[Status], None]


def check_testbed(config: Config) -> None:
    """Refuse what cannot work, before there is a folder."""
    nodes = range(config.stations + 1)
    if config.flowgraph.requests:
        raise InputError("flowgraph: one flowgraph serves one radio; start each with `dmw node`")
    for node in nodes:
        check_node(config, node)
    devices = {(each.host or None, each.args) for each in map(config.radio.device, nodes)}
    if not config.radio.virtual.enabled and len(devices) < len(nodes):
        raise InputError(
            "`dmw run` needs a device of its own on this host for each node: set "
            "radio.nodes.N.args. With a host for each node, use `dmw node CONFIG --id N`. "
            "Or set radio.nodes.N.host, and `dmw run` starts the node there."
        )
    if config.radio.virtual.enabled and any_node_is_here(config):
        device.build_virtual_radio()
    if hosts_of(config):
        check_hosts(config)


@contextmanager
def open_testbed(
    config: Config, folder: Path | None, progress: Progress, watch: Watch | None = None
) -> Iterator["Testbed"]:
    with ExitStack() as stack:

        def scratch() -> Path:
            return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dmw-")))

        home, handover = (folder or scratch()) / NODES, None
        config, air = stack.enter_context(own_air(config))
        home.mkdir()
        (home / "config.yaml").write_text(dump_config(config), "utf-8")
        if hosts_of(config):
            handover = scratch()
            write_handover(config, handover)
        yield Testbed(config, home, progress, handover, air, watch)


class Testbed:
    """Runs the nodes, and gives its chunks from their journals once they have ended.

    Nodes on other hosts get the folder `handover`, and remove the file `air` when they end.
    Each node's statuses go to one file beside `home`, and to `watch`.
    """

    def __init__(
        self,
        config: Config,
        home: Path,
        progress: Progress,
        handover: Path | None = None,
        air: str | None = None,
        watch: Watch | None = None,
    ) -> None:
        self._config, self._home, self._progress = config, home, progress
        self._hosts, self._handover, self._air = hosts_of(config), handover, air
        self._watch = watch
        self._nodes: list[LocalNode | RemoteNode] = []
        self._shown: dict[str, logs.Tail] = {}
        self._journals: Journals | None = None

    def chunks(self) -> Iterator[Chunk]:
        try:
            try:
                self._supervise()
            finally:
                left = self._stop_and_fetch()
                self._pass_on_statuses()
        finally:  # the frames so far count, also after Ctrl-C or a failure
            with interrupts.deferred():
                for node in self._nodes:
                    node.close()
                written = {n.id: n.folder for n in self._nodes if is_node_folder(n.folder)}
                if ACCESS_POINT in written:
                    self._journals = Journals(self._config, written)
            if self._journals:
                yield from self._journals.chunks()
        if left:
            raise RunError(f"the results of node {', '.join(map(str, left))} were not fetched")

    def details(self) -> dict[str, Any]:
        return self._journals.details() if self._journals else {}

    def _supervise(self) -> None:
        for node in range(self._config.stations + 1):
            self._show(starting(node))
        for station in range(1, self._config.stations + 1):
            self._start(station)
        self._wait(lambda: all(node.opened for node in self._nodes))  # to hear the first frame
        self._start(ACCESS_POINT)
        self._wait(lambda: self._nodes[-1].ended)
        self._progress(progress_total(self._config), progress_total(self._config))

    def _start(self, node: int) -> None:
        label = f"node {node}"
        if self._handover and node in self._hosts:
            host, command = self._hosts[node]
            remote = RemoteNode(self._home, node, Connection(host, command))
            self._nodes.append(remote)
            remote.start(self._handover, self._air)
            label += f" on {host}"
        else:
            self._nodes.append(LocalNode(self._home, node))
        if self._hosts:
            self._shown[label] = logs.Tail(self._nodes[-1].log)

    def _wait(self, done: Callable[[], bool]) -> None:
        while True:
            for node in self._nodes:
                node.follow()
            for label, log in self._shown.items():
                logs.show(label, log.news(), with_status=self._watch is None)
            self._pass_on_statuses()
            if done():
                return
            reached = progress_done(self._config, self._nodes[-1].frames, self._nodes[-1].air_s)
            if 0 < reached < progress_total(self._config):
                self._progress(reached, progress_total(self._config))
            time.sleep(_POLL_S)

    def _pass_on_statuses(self) -> None:
        if statuses := [status for node in self._nodes for status in node.new_statuses()]:
            with self._home.with_name(STATUS_FILE).open("a") as file:
                file.writelines(json.dumps(status) + "\n" for status in statuses)
        for status in statuses:
            self._show(status)

    def _show(self, status: Status) -> None:
        if self._watch:
            self._watch(status)

    def _stop_and_fetch(self) -> list[int]:
        """Returns the nodes whose results are still on their hosts. Ctrl-C ends the fetching."""
        with interrupts.deferred():
            for node in self._nodes:
                node.ask_to_stop()
            for node in self._nodes:
                if isinstance(node, LocalNode):
                    node.close()
        return [n.id for n in self._nodes if isinstance(n, RemoteNode) and not n.fetch()]
