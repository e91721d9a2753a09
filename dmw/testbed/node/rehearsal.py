"""Runs one real node on its device, while a script plays the rest of its network.

The script is what that node heard in a simulation of the whole network. A state machine that hears
the same again decides the same, so the node does all its usual work. The device also sends the
other nodes' bursts, so that its flowgraph has them to decode.
"""

import math
import tempfile
from collections import deque
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from dmw.config import build
from dmw.config.schema import Config
from dmw.errors import RunError
from dmw.results.journal import Journal
from dmw.testbed.devices.probe import masked
from dmw.testbed.node.host import Node, NodeRadio, role_of
from mac.radio import Answer, Heard, Late, Listen, RadioError, Request, Sent, Transmit
from mac.wire.client import Meanwhile
from sim_backend.channel import Channel
from sim_backend.engine import Engine
from sim_backend.media.link import LinkMedium
from sim_backend.seeds import stream

SETTLING_ANSWERS = 10  # these do not count: the first ones fill the queues
_MOST_STEPS_AN_ANSWER = 10  # a policy may leave a station silent
_NOISE = Heard((), 1.0)

Script = dict[Listen, Heard]


class Trial(NamedTuple):
    """An *answer* is what a node sends after it has listened. It is late if its first burst is."""

    turnaround_s: float
    answers: int
    late: int

    @property
    def late_share(self) -> float:
        return self.late / max(self.answers, 1)

    def describe(self) -> str:
        """One line of a search's progress."""
        return f"  {self.turnaround_s * 1e3:5g} ms: {self.late} of {self.answers} answers late"


def rehearse(
    radio: NodeRadio, config: Config, node: int, script: Script, delay_samples: int, most_late: int
) -> Trial:
    """Run the node through its script, or until more than `most_late` answers were late."""
    stage = ScriptedRadio(radio, config, node, script, delay_samples)

    def is_over() -> bool:
        return stage.has_ended or stage.late > most_late

    with tempfile.TemporaryDirectory(prefix="dmw-") as folder:
        rng = stream(config.seed, "node", node)
        Node(config, node, Path(folder), rng=rng, stop=is_over, radio=stage).run()
    return stage.trial()


def write_script(config: Config, node: int, answers: int) -> Script:
    """Simulate the network until the node has answered so often. Returns what it heard."""
    answers += SETTLING_ANSWERS
    scenario = build.scenario(config)
    history = scenario.settings.history_samples
    medium = LinkMedium(Channel(scenario.channel), stream(config.seed, "link"), history, True)
    with (
        tempfile.TemporaryDirectory(prefix="dmw-") as folder,
        closing(Journal(Path(folder))) as journal,
    ):
        ids = range(config.stations + 1)
        roles = [role_of(config, journal, n, stream(config.seed, "node", n), True) for n in ids]
    for role in roles:
        role.radio_opened(0)
    script: Script = {}
    asked: list[Request] = []
    steps_left = _MOST_STEPS_AN_ANSWER * answers
    for step in Engine([role.machine for role in roles], medium).steps():
        step.machine.events.clear()
        if step.machine.id != node:
            continue
        for request, answer in zip(asked, step.answers, strict=True):
            if isinstance(request, Listen) and isinstance(answer, Heard):
                script[request] = answer
        answers -= any(isinstance(request, Transmit) for request in asked)
        asked, steps_left = step.requests, steps_left - 1
        if not (answers and steps_left):
            break
    return script


class ScriptedRadio:
    """Passes a node's requests to its radio, and answers them from the script.

    The node stays on the script's clock, and is not told of late bursts, or it would leave the
    script. They are counted here.
    """

    def __init__(
        self, radio: NodeRadio, config: Config, node: int, script: Script, delay_samples: int
    ) -> None:
        self.ready = radio.ready
        self.has_ended = False
        self.late = 0
        self._radio, self._node, self._script = radio, node, script
        self._delay_samples = delay_samples
        self._turnaround_s, self._timing = config.timing.turnaround, build.settings(config).timing
        self._end = max(window.time + window.samples for window in script)
        heard = {each.time: each for window in script.values() for each in window.receptions}
        self._others = deque(Transmit(*heard[time][:3]) for time in sorted(heard))
        self._offset: int | None = None  # of the radio's clock from the script's
        self._ahead: list[Request] = []  # of the coming batch, as they were sent
        self._own_ahead = 0  # so many of those are the node's, and they come first
        self._answers = self._bursts = 0
        self._dropped_before = self._dropped()

    def trial(self) -> Trial:
        """A device reports some bursts after their batch. It drops joined ones together."""
        answers = max(self._answers - SETTLING_ANSWERS, 0)
        dropped = (self._dropped() - self._dropped_before) * self._answers / max(self._bursts, 1)
        return Trial(self._turnaround_s, answers, min(self.late + math.ceil(dropped), answers))

    def status(self) -> dict[str, Any]:
        return self._radio.status() | {"now": 0}

    def send_ahead(self, bursts: Sequence[tuple[int, Transmit]]) -> None:
        ahead = [self._burst_on_air(burst) for _, burst in bursts]
        ahead += self._others_beside([burst for _, burst in bursts])
        self._ahead, self._own_ahead = list(ahead), len(bursts)
        self._radio.send_ahead([(self._node, burst) for burst in ahead])

    def exchange(
        self,
        requests: Sequence[tuple[int, Request]],
        extra_s: float = 0.0,
        meanwhile: Meanwhile | None = None,
    ) -> list[Answer]:
        own = [request for _, request in requests]
        rest = own[self._own_ahead :]
        windows = {self._window_on_air(r): r for r in rest if isinstance(r, Listen)}
        bursts = [request for request in own if isinstance(request, Transmit)]
        sent = [*self._ahead, *(self._burst_on_air(r) for r in rest if isinstance(r, Transmit))]
        if windows:  # the others' bursts up to the node's next, for a device sends them in order
            heard_until = max(window.time + window.samples for window in windows.values())
            sent += self._others_before(heard_until + self._timing.turnaround)
            self.has_ended = heard_until >= self._end
        else:
            sent += self._others_beside(bursts)
        self._ahead, self._own_ahead = [], 0

        def play(early: list[tuple[Listen, Heard]]) -> None:
            if meanwhile:
                meanwhile([(windows[w], self._script.get(windows[w], _NOISE)) for w, _ in early])

        try:
            batch = [(self._node, request) for request in (*sent, *windows)]
            fates = self._radio.exchange(batch, extra_s, play)
        except RadioError as error:  # which the node would answer by starting a new flowgraph
            raise RunError(str(error)) from None
        if bursts:
            self._count(sent[0], fates[0], len(sent))
        return [self._script.get(r, _NOISE) if isinstance(r, Listen) else Sent(r.time) for r in own]

    def _count(self, first: Request, fate: Answer, bursts: int) -> None:
        self._answers, self._bursts = self._answers + 1, self._bursts + bursts
        if isinstance(fate, Late):
            self.late += self._answers > SETTLING_ANSWERS
            if fate.now > first.time + self._timing.turnaround:  # a long stall counts once
                self._offset = None

    def _others_beside(self, bursts: Sequence[Transmit]) -> list[Transmit]:
        """Those that have to be handed over with these of the node's: no pause lies between."""
        gap_ends = bursts[0].time + self._timing.control + self._timing.data_in_turnaround
        return self._others_before(max(gap_ends, bursts[-1].time))

    def _others_before(self, time: int) -> list[Transmit]:
        bursts = []
        while self._others and self._others[0].time < time:
            bursts.append(self._burst_on_air(self._others.popleft()))
        return bursts

    def _burst_on_air(self, burst: Transmit) -> Transmit:
        return Transmit(self._on_air(burst.time), burst.mcs, masked(burst.payload))

    def _window_on_air(self, window: Listen) -> Listen:
        return Listen(self._on_air(window.time) + self._delay_samples, window.samples)

    def _on_air(self, time: int) -> int:
        if self._offset is None:
            self._offset = self._radio.status()["now"] + 2 * self._timing.turnaround - time
        return time + self._offset

    def _dropped(self) -> int:
        return self._radio.status()["late_after_answer"]
