"""A simulated network that keeps to the wall clock and carries applications' datagrams."""

import logging
import threading
import time
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from dmw.backends.simulated import open_medium
from dmw.config import build
from dmw.config.schema import Config
from dmw.testbed.live.mailbox import Mailbox
from dmw.testbed.node.application import Port
from dmw.testbed.node.monitor import INTERVAL_S, Monitor
from mac.events import Delivered
from sim_backend.simulation import make_engine

MAX_BACKLOG_S = 0.1  # more is forgiven, so that time does not race after a stall
WARN_AFTER_S = 2.0


class _WallClock:
    def __init__(self, rate_hz: float, stop: threading.Event) -> None:
        self._rate_hz, self._stop = rate_hz, stop
        self._began, self._forgiven_s = time.monotonic(), 0.0

    def wait_for(self, now: int) -> None:
        ahead_s = self._began + self._forgiven_s + now / self._rate_hz - time.monotonic()
        if ahead_s > 0:
            self._stop.wait(ahead_s)
        behind_s = max(-ahead_s - MAX_BACKLOG_S, 0)
        if self._forgiven_s <= WARN_AFTER_S < self._forgiven_s + behind_s:
            logging.getLogger(__name__).warning(
                "this host cannot keep up with the wall clock, so the network runs slower; "
                "use fewer stations or a longer timing.turnaround"
            )
        self._forgiven_s += behind_s


def run_paced(
    config: Config, mailboxes: Mapping[int, Mailbox], folder: Path | None, stop: threading.Event
) -> None:
    """No node takes a datagram before the wall clock has reached its own.

    It hands one up once the wall clock has reached the end of its slot. So a quick reply is in time
    for the node's next bursts.
    """
    scenario = build.scenario(config)
    with open_medium(config, scenario, folder, {}) as (medium, observers):
        engine = make_engine(scenario, medium)
        ports = {node: Port(engine.machines[node], box) for node, box in mailboxes.items()}
        clock = _WallClock(config.phy.sample_rate, stop)

        handed_up = dict.fromkeys(ports, 0)  # of each machine's events

        def hand_up(node: int) -> None:
            events = engine.machines[node].events
            for event in events[handed_up[node] :]:
                if isinstance(event, Delivered):
                    clock.wait_for(event.time)
                    ports[node].hand_up(event)
            handed_up[node] = len(events)

        def feed(node: int, frame: int, time: int) -> None:
            hand_up(node)
            clock.wait_for(engine.machines[node].now)
            ports[node].take()

        for node in ports:
            engine.machines[node].feed = partial(feed, node)
        monitors = {node: Monitor(engine.machines[node]) for node in mailboxes}
        due = time.monotonic() + INTERVAL_S

        def show(stopped: bool = False) -> None:
            for node, monitor in monitors.items():
                late_bursts = engine.machines[node].late_bursts
                mailboxes[node].take_status(monitor.look(late_bursts, stopped=stopped))

        for step in engine.steps():
            clock.wait_for(step.machine.now)
            node = step.machine.id
            for observer in observers:
                observer(step)
            if node in ports:
                mailboxes[node].watch(step)
                hand_up(node)
                ports[node].take()
                handed_up[node] = 0
            step.machine.events.clear()
            if stop.is_set():
                return show(stopped=True)
            if time.monotonic() > due:
                due = time.monotonic() + INTERVAL_S
                show()
