"""A testbed's real nodes, each on a thread, whose radios are one `link` medium in virtual time."""

import queue
import threading
from contextlib import nullcontext
from unittest import mock

from dmw.config import build
from dmw.results.journal import node_folder
from dmw.testbed.devices import device
from dmw.testbed.node.host import Node
from mac.radio import Listen
from sim_backend.channel import Channel
from sim_backend.engine import Engine
from sim_backend.media.link import LinkMedium
from sim_backend.seeds import stream

COUNTERS = ("overflows", "late_after_answer", "clipped_windows", "malformed")
MAX_STEPS = 500_000


class Socket:
    """To a node it is a radio, and to the engine a machine. Its clock is `epoch` ahead."""

    def __init__(self, node, epoch):
        self.id, self.settings = node.role.machine.id, node.role.machine.settings
        self.ready, self.ended, self.node = {}, False, node
        self._epoch, self._requests, self._answers = epoch, queue.Queue(), queue.Queue()

    frame = property(lambda self: self.node.role.machine.frame)

    def status(self):
        return dict.fromkeys(COUNTERS, 0) | {"now": self._epoch, "recording": None}

    def exchange(self, requests, extra_s, meanwhile):
        meanwhile([])
        self._requests.put([r._replace(time=r.time - self._epoch) for _, r in requests])
        answers = self._answers.get()
        if answers is None:
            raise SystemExit
        windows = [(r, a) for (_, r), a in zip(requests, answers, strict=True) if type(r) is Listen]
        for early in windows[:-1]:
            if early[1].receptions and self.settings.timing.data_in_turnaround:
                meanwhile([early])
        return answers

    def start(self, now):
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        return self._next()

    def step(self, answers):
        self._answers.put([self._on_own_clock(answer) for answer in answers])
        return self._next()

    def close(self):
        self._answers.put(None)
        self._thread.join()

    def _run(self):
        try:
            self.node.run()
        except SystemExit:
            pass
        finally:
            self._requests.put(None)

    def _next(self):
        requests = None if self.ended else self._requests.get()
        self.ended = requests is None
        return [Listen(2**62, 1)] if self.ended else requests  # it sleeps for ever

    def _on_own_clock(self, answer):
        if hasattr(answer, "receptions"):
            moved = (r._replace(time=r.time + self._epoch) for r in answer.receptions)
            return answer._replace(receptions=tuple(moved))
        return type(answer)(answer[0] + self._epoch)


def run_testbed(config, home, prepare=lambda node: None, spoil=None):
    """Until every node has ended by itself. Returns their folders."""
    scenario, ids = build.scenario(config), range(config.stations + 1)
    folders = [node_folder(config, n, "test", home / f"node-{n}") for n in ids]
    nodes = [Node(config, n, folders[n], rng=stream(config.seed, "node", n)) for n in ids]
    for node in nodes:
        prepare(node)
    sockets = [Socket(node, epoch=10**12 * n + 12_345) for n, node in enumerate(nodes)]
    history, rng = scenario.settings.history_samples, stream(config.seed, "link")
    medium = LinkMedium(Channel(scenario.channel), rng, history, config.link.ideal)
    with (
        mock.patch.object(device, "open_node", lambda _, n, **__: nullcontext(sockets[n])),
        # So that the wall clock splits no batch.
        mock.patch("dmw.testbed.node.host._STATUS_S", float("inf")),
    ):
        for count, _ in enumerate(Engine(sockets, medium, spoil).steps()):
            if all(socket.ended for socket in sockets) or count == MAX_STEPS:
                break
        unended = [socket.id for socket in sockets if not socket.ended]
        for socket in sockets:
            socket.close()
    assert not unended
    return folders
