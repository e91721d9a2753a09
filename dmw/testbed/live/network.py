"""Starts nodes in the background and gives an endpoint for each."""

import logging
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from dmw.backends.radio import check_testbed
from dmw.config.load import Source, load_config
from dmw.config.policy import find_policy
from dmw.config.problems import KeyProblem
from dmw.config.schema import MAX_FRAMES, Config
from dmw.errors import InputError
from dmw.results import folder as files
from dmw.results.journal import node_folder
from dmw.testbed.devices import device
from dmw.testbed.devices.gnuradio import find_python
from dmw.testbed.hosts.check import hosts_of
from dmw.testbed.live.mailbox import Endpoint, Mailbox
from dmw.testbed.live.paced import run_paced
from dmw.testbed.node.host import Node, check_node
from dmw.testbed.node.status import Display

FLUSH_S = 5.0
STOP_S = 1.5


def check_network(config: Config, nodes: Iterable[int] | None) -> list[int]:
    """The nodes to start. Refuses what cannot carry data."""
    if config.backend == "model":
        raise InputError("backend: the model carries no data; use link, loopback or radio")
    try:
        find_policy(config.policy.name)  # which refuses a baseline that has no nodes
    except KeyProblem as problem:
        raise InputError(str(problem)) from None
    if config.packet_bytes < 2:
        raise InputError(
            "traffic.packet_bytes: a fragment needs a byte for its flags; use 2 or more"
        )
    chosen = sorted(set(range(config.stations + 1) if nodes is None else nodes))
    for node in chosen:
        (check_node if config.backend == "radio" else device.check_id)(config, node)
    if config.backend == "radio" and nodes is None:
        if hosts_of(config):
            raise InputError(
                "radio.nodes.N.host: only `dmw run` starts nodes on other hosts; "
                "start each on its own host, with its id"
            )
        check_testbed(config)
    if config.backend != "link" and config.flowgraph.requests is None:
        find_python()
    return chosen


@contextmanager
def connect(
    config: Source = "ip",
    overrides: Mapping[str, Any] | None = None,
    *,
    nodes: Iterable[int] | None = None,
    out: str | Path | None = None,
    status: TextIO | None = None,
) -> Iterator[dict[int, Endpoint]]:
    """Run a network until the block ends, with your datagrams in place of the config's traffic.

    The block gets an `Endpoint` for each node, by id. Its end waits up to 5 s for everything sent
    to be acknowledged, then warns.

    Parameters:
        config: A preset's name, a YAML file, a dict or a `Config`. Any backend but `model`.
        overrides: Values by dotted key.
        nodes: The ids to give endpoints for; on radios, the nodes on this host. The default is all.
        out: A folder for captures and, on radios, the nodes' journals.
        status: On radios, a text stream for the first node's status line.

    Examples:
        >>> with connect("ip", {"backend": "link"}) as network:
        ...     network[1].send(b"hello")
        ...     network[0].receive(timeout=60)
        (1, b'hello')
    """
    checked = load_config(config, {**(overrides or {}), "frames": MAX_FRAMES, "duration": None})
    mailboxes = {node: Mailbox(node) for node in check_network(checked, nodes)}
    endpoints = {node: Endpoint(node, checked, box) for node, box in mailboxes.items()}
    stop = threading.Event()

    def work(job: Callable[[], object]) -> None:
        try:
            job()
        except Exception as error:  # the user's thread raises it, at its next call
            stop.set()
            for box in mailboxes.values():
                box.close(str(error) or repr(error))

    with ExitStack() as stack:
        if checked.backend == "radio":
            home = Path(out or stack.enter_context(tempfile.TemporaryDirectory(prefix="dmw-")))
            jobs = _radio_jobs(checked, mailboxes, home, stop, status)
        else:
            jobs = [partial(run_paced, checked, mailboxes, _folder(checked, out), stop)]
        threads = [threading.Thread(target=work, args=(job,), daemon=True) for job in jobs]
        for thread in threads:
            thread.start()
        try:
            yield endpoints
            _flush(endpoints.values())
        finally:
            stop.set()
            for box in mailboxes.values():
                box.close("the network has been closed")
            deadline = time.monotonic() + STOP_S
            for thread in threads:
                thread.join(max(deadline - time.monotonic(), 0))


def _radio_jobs(
    config: Config,
    mailboxes: Mapping[int, Mailbox],
    home: Path,
    stop: threading.Event,
    status: TextIO | None,
) -> list[Callable[[], object]]:
    """Several nodes would fight over the status line, so the first has it."""
    return [
        Node(
            config,
            node,
            node_folder(config, node, "live", home / f"node-{node}"),
            application=box,
            observers=[box.watch],
            display=Display(status if node == min(mailboxes) else None),
            stop=stop.is_set,
            on_status=box.take_status,
        ).run
        for node, box in mailboxes.items()
    ]


def _folder(config: Config, out: str | Path | None) -> Path | None:
    if out is None:
        if config.capture.pcap or config.capture.iq:
            raise InputError("capture: give a folder for it with --out")
        return None
    folder = files.claim(out, "live")
    files.write_config(folder, config)
    return folder


def _flush(endpoints: Iterable[Endpoint]) -> None:
    deadline = time.monotonic() + FLUSH_S
    for endpoint in endpoints:
        try:
            endpoint.flush(max(deadline - time.monotonic(), 0))
        except TimeoutError:
            logging.getLogger(__name__).warning(
                "node %d closed with datagrams unacknowledged; wait for them with flush()",
                endpoint.id,
            )
