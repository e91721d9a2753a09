"""An ordinary run on `link`, which pauses whenever its nodes ask for weights.

A weight is called deep inside a state machine. So the run lives in a greenlet, which is a function
that can pause anywhere. Nodes that weigh at the same moment get one each, and pause together.
"""

import threading
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import groupby
from typing import Any

from greenlet import getcurrent, greenlet

from dmw.backends.link import medium_for
from dmw.config import build
from dmw.config.methods import setup_of
from dmw.config.schema import Config
from dmw.learn.rewards import Key, Outcome
from dmw.learn.scorer import Scorer
from dmw.results.collect import collect
from dmw.results.folder import Result
from mac.radio import ACCESS_POINT
from mac.scheduling.weights import StationView
from sim_backend.engine import Answered, Engine, Step
from sim_backend.simulation import Simulation


class PausedRun:
    """`asked` holds the records of the flows that wait for a weight. It is empty at the end.

    The nodes go on a little after the run's last frame. Once a node has listened beyond that frame,
    its weights can change no figure, and so the run no longer pauses for them.

    With `whole_weights`, the policy is told that weights are on the scale of queue times rate.
    """

    def __init__(self, config: Config, whole_weights: bool, keys: Iterable[Key]) -> None:
        self.asked: dict[Key, StationView] = {}
        self.result: Result | None = None
        self._latest: dict[Key, StationView] = {}  # before the run's end
        self._after_end: dict[Key, StationView] = {}  # each flow's first record
        self._weights: dict[Key, float] = {}
        self._thread = threading.current_thread()
        scenario = build.scenario(config)
        settings = replace(
            scenario.settings,
            policy=scenario.settings.policy.replace(weight=self._ask),
            parameters=scenario.settings.parameters._replace(any_scale=not whole_weights),
            gather=_together,
        )
        scenario = replace(scenario, settings=settings)
        medium = medium_for(config, scenario)
        self._scorer = scorer = Scorer(keys, config, settings)
        self.simulation = Simulation(scenario, medium, [scorer.watch], engine=_TogetherEngine)
        self.simulation.ledger.listener = scorer
        self._run = greenlet(lambda: self._collect(config))

    @property
    def is_in_this_thread(self) -> bool:
        """A greenlet can go on only in the thread that began it."""
        return self._thread is threading.current_thread()

    def resume(self, weights: dict[Key, float]) -> None:
        """With a weight for each flow that has asked."""
        self.asked, self._weights = {}, weights
        self._run.parent = getcurrent()
        self._run.switch()

    def outcomes(self) -> dict[Key, Outcome]:
        """What has happened to each flow since the last call."""
        if self.result is not None:
            return self._scorer.last_outcomes()
        return self._scorer.outcomes(self.simulation.engine.now)

    def last_records(self, waiting: Container[Key]) -> dict[Key, StationView]:
        """The flows' records as the run ends, given the flows that have packets left.

        One of those that was not asked then, as after a lost control burst, has its latest record.
        """
        return {key: me for key, me in self._latest.items() if key in waiting} | self._after_end

    def close(self) -> None:
        if self._run and self.is_in_this_thread:  # it has begun, and not ended
            self._run.parent = getcurrent()
            self._run.throw()

    def _collect(self, config: Config) -> None:
        name = setup_of(config).policy_name()
        self.result = collect(config, name, nullcontext(self.simulation), None)

    def _ask(self, me: StationView) -> float:
        key = me.id, me.downlink, me.flow
        node = self.simulation.engine.machines[ACCESS_POINT if me.downlink else me.id]
        if self._scorer.is_after_end(node.now):
            self._after_end.setdefault(key, me)
            return 1.0
        self.asked[key] = self._latest[key] = me
        _pause()
        return self._weights[key]


def _pause() -> None:
    parent = getcurrent().parent
    assert parent is not None
    parent.switch()


def _together(work: Callable[[Any], Any], parts: Sequence[Any]) -> list[Any]:
    """Each part runs until it pauses. Then this pauses, once for all of them."""
    if len(parts) < 2:
        return [work(part) for part in parts]
    workers = [greenlet(work) for _ in parts]
    try:
        results = [worker.switch(part) for worker, part in zip(workers, parts, strict=True)]
        while paused := [place for place, worker in enumerate(workers) if worker]:
            _pause()
            for place in paused:
                results[place] = workers[place].switch()
        return results
    finally:
        for worker in filter(None, workers):  # the run was closed, or a part has failed
            worker.throw()


class _TogetherEngine(Engine):
    """The access point feeds the stations' queues, so it keeps its place in their order."""

    def _step(self, answered: list[Answered]) -> Iterator[Step]:
        for _, group in groupby(answered, key=lambda each: each[0].id == ACCESS_POINT):
            nodes = list(group)
            requests = _together(lambda each: each[0].step(each[2]), nodes)
            for each, its_requests in zip(nodes, requests, strict=True):
                yield self._submit(*each, its_requests)
