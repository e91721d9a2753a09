"""The PettingZoo environment, in which each flow of each link is an agent."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from gymnasium.utils.seeding import np_random
from pettingzoo import ParallelEnv

from dmw.config.load import Source, load_config
from dmw.config.policy import follows_weight, mistake
from dmw.config.problems import suggestion
from dmw.config.schema import Config
from dmw.errors import InputError
from dmw.learn.observation import FEATURES, as_number, features
from dmw.learn.paused import PausedRun
from dmw.learn.rewards import REWARDS, Key, Reward
from dmw.results.flows import DIRECTIONS, flows_of
from dmw.results.folder import Result
from dmw.results.starvation import link_name
from mac.scheduling.policy import PolicyError
from mac.scheduling.weights import StationView

Observations = dict[str, np.ndarray]
Infos = dict[str, dict[str, Any]]
_NOT_ASKED = (0.0,) * len(FEATURES)


def parallel_env(
    config: Source = "mixed-deadlines",
    overrides: Mapping[str, Any] | None = None,
    *,
    reward: str | Reward = "goodput",
    shared: bool = True,
    whole_weights: bool = False,
) -> "WeightsEnv":
    """A PettingZoo parallel environment, in which an episode is one run on `link`.

    Parameters:
        config: A preset's name, a YAML file, a dict or a `Config`.
        overrides: Values by dotted key.
        reward: `goodput`, `delay`, `deadlines`, `age`, or a function of an agent's `Outcome`.
        shared: Whether each agent gets the sum of all rewards, and not only its own.
        whole_weights: Keeps the paper's own `dmw-rs` in the paper's frame, for an agent that plays
            the default weight. Do not train with it: a learned weight never runs that way.

    Examples:
        >>> env = parallel_env("voice-and-bulk", {"duration": 0.2})
        >>> observations, infos = env.reset(seed=1)
        >>> while env.agents:
        ...     _ = env.step({agent: 0.5 for agent in env.agents})
        >>> env.possible_agents[0], env.result.summary["status"]
        ('1 up (voice)', 'complete')
    """
    if isinstance(config, Config) and "seed" not in config.model_fields_set:
        config = config.model_dump(exclude={"seed"})  # or the default would count as given
    return WeightsEnv(load_config(config, overrides), reward, shared, whole_weights)


def drawn_seed(rng: np.random.Generator) -> int:
    """Draw an episode's seed, far from those that users choose."""
    return int(rng.integers(2**32, 2**63))


class WeightsEnv(ParallelEnv):
    """A step lasts until some agents are next asked for a weight.

    Attributes:
        result: The `Result` of the episode, once it has ended.
        given_seed: The config's seed, if the user gave it one.
    """

    metadata = {"name": "dmw_weights_v0", "render_modes": []}  # noqa: RUF012
    render_mode = None

    def __init__(self, config: Config, reward: str | Reward, shared: bool, whole: bool) -> None:
        _check(config, reward)
        self.config, self._shared, self._whole_weights = config, shared, whole
        self._reward = REWARDS[reward] if isinstance(reward, str) else reward
        self._keys = _agents(config)
        self.possible_agents = list(self._keys)
        self.agents: list[str] = []
        self.observation_spaces = {agent: Box(0, 1, (len(FEATURES),)) for agent in self._keys}
        self.action_spaces = {agent: Box(0, 1, (1,)) for agent in self._keys}
        self.state_space = Box(0, 1, (len(self._keys) * len(FEATURES),))
        self.given_seed = config.seed if "seed" in config.model_fields_set else None
        self.result: Result | None = None
        self._rows: list[tuple[float, ...]] = []  # the latest observations
        self._run: PausedRun | None = None
        self._seeds: np.random.Generator | None = None

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[Observations, Infos]:
        """Begin an episode. Without a seed, it draws one from the last seed that was given.

        If none was ever given, here or in the config, the operating system supplies the randomness.
        """
        self.close()
        if seed is None and self._seeds is None:
            seed = self.given_seed
        if seed is not None:
            seed = int(seed)
        if seed is not None or self._seeds is None:
            self._seeds, _ = np_random(seed)
        if seed is None:
            seed = drawn_seed(self._seeds)
        config = self.config.model_copy(update={"seed": seed})
        self._run = run = PausedRun(config, self._whole_weights, self._keys.values())
        self.agents, self.result = self.possible_agents[:], None
        self._resume(run, {})
        return self._observations(run.asked)

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """The action of an agent that was not asked is ignored. Any number is taken as it is."""
        if not (self.agents and (run := self._run)):
            raise InputError("the episode has ended, or not begun; call reset()")
        if not run.is_in_this_thread:
            raise InputError("an episode runs in the thread that called reset(); call it here")
        if not isinstance(actions, Mapping):
            raise InputError("give the actions as a dict, with a weight for each agent's name")
        asked = ((agent, key) for agent, key in self._keys.items() if key in run.asked)
        if run.result is None:
            self._resume(run, {key: _weight(agent, actions) for agent, key in asked})
        outcomes = run.outcomes()
        rewards = list(map(self._reward, outcomes.values()))
        if None in rewards:
            raise InputError("reward: the function returned None, and must return a number")
        if self._shared:
            rewards = [sum(rewards)] * len(rewards)
        self.result, agents, records = run.result, self.agents, run.asked
        if is_over := run.result is not None:
            self.agents = []
            records = run.last_records({key for key, each in outcomes.items() if each.queued})
        observations, infos = self._observations(records)
        ends = dict.fromkeys(agents, False), dict.fromkeys(agents, is_over)
        return observations, dict(zip(agents, rewards, strict=True)), *ends, infos

    def state(self) -> np.ndarray:
        """All agents' latest observations in one row, for a critic that is trained centrally."""
        if not self._rows:
            raise InputError("there is no state before the first episode; call reset()")
        return np.array(self._rows, np.float32).ravel()

    def close(self) -> None:
        if self._run:
            self._run.close()
        self._run, self.agents = None, []

    def __getstate__(self) -> dict[str, Any]:
        if self.agents:
            raise InputError("an episode cannot be copied or pickled midway; call close() first")
        return vars(self) | {"_run": None}

    def _reduce_for_keeping(self) -> tuple:
        """A weight that holds this environment is kept with a new one, which has no episode."""
        return WeightsEnv, (self.config, self._reward, self._shared, self._whole_weights)

    def __del__(self) -> None:
        """Python cannot collect a run that is paused."""
        if getattr(self, "_run", None) and not sys.is_finalizing():
            self.close()

    def _resume(self, run: PausedRun, weights: dict[Key, float]) -> None:
        try:
            run.resume(weights)
        except BaseException as error:
            self.close()
            if isinstance(error, PolicyError):
                raise mistake(self.config, error) from error.__cause__
            raise

    def _observations(self, records: dict[Key, StationView]) -> tuple[Observations, Infos]:
        views = [records.get(key) for key in self._keys.values()]
        self._rows = [features(me) if me else _NOT_ASKED for me in views]
        rows = np.array(self._rows, np.float32)
        infos = [{"view": me} if me else {} for me in views]
        return dict(zip(self._keys, rows, strict=True)), dict(zip(self._keys, infos, strict=True))


def _check(config: Config, reward: str | Reward) -> None:
    if config.backend != "link":
        raise InputError(f"backend: learning runs on link, not {config.backend}; set backend=link")
    if not follows_weight(config):
        raise InputError(f"policy.name: {config.policy.name} has no weight to learn; try dmw-rs")
    if config.capture.pcap:
        raise InputError("capture.pcap: an episode has no folder to write to")
    if not (callable(reward) or str(reward) in REWARDS):
        raise InputError(
            f"reward: none is called {reward!r}; {suggestion(str(reward), [*REWARDS])}"
        )


def _agents(config: Config) -> dict[str, Key]:
    return {
        link_name(station, direction, flow.name if config.flows else None): (station, down, index)
        for index, flow in enumerate(flows_of(config))
        for station in flow.stations or range(1, config.stations + 1)
        for down, direction in zip((False, True), DIRECTIONS, strict=True)
        if flow.direction in (direction, "both")
    }


def _weight(agent: str, actions: Mapping[str, Any]) -> float:
    action = actions.get(agent)
    if (weight := as_number(action)) is None:
        raise InputError(f"the action of agent {agent!r} is {action!r:.60}, and must be one number")
    return weight
