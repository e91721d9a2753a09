"""The Gymnasium environment: the same agents, as the rows of one observation and one action."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box

from dmw.config.load import Source
from dmw.errors import InputError
from dmw.learn import parallel_env  # if the extra is missing, this says what to install
from dmw.learn.observation import FEATURES
from dmw.learn.parallel import Infos, Observations, drawn_seed
from dmw.learn.rewards import Reward
from dmw.results.folder import Result


class StackedEnv(gymnasium.Env):
    """`dmw/Weights-v0`. It takes `parallel_env`'s arguments, and sums the agents' rewards.

    A network that mixes the rows knows more than any station could, so it cannot become a weight.
    """

    def __init__(
        self,
        config: Source = "mixed-deadlines",
        overrides: Mapping[str, Any] | None = None,
        reward: str | Reward = "goodput",
        whole_weights: bool = False,
        render_mode: None = None,
    ) -> None:
        self._env = parallel_env(config, overrides, reward=reward, whole_weights=whole_weights)
        self.agents = self._env.possible_agents
        self.observation_space = Box(0, 1, (len(self.agents), len(FEATURES)))
        self.action_space = Box(0, 1, (len(self.agents),))

    @property
    def result(self) -> Result | None:
        return self._env.result

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[np.ndarray, dict]:
        if seed is None and self._np_random is None:
            seed = self._env.given_seed
        super().reset(seed=seed)
        if seed is None:
            seed = drawn_seed(self.np_random)
        return self._stacked(*self._env.reset(seed))

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict]:
        weights = np.ravel(action).tolist()
        if len(weights) != len(self.agents):
            raise InputError(
                f"the action has {len(weights)} weights, for {len(self.agents)} agents"
            )
        actions = dict(zip(self.agents, weights, strict=True))
        observations, rewards, _, _, infos = self._env.step(actions)
        observation, info = self._stacked(observations, infos)
        return observation, float(rewards[self.agents[0]]), False, not self._env.agents, info

    def close(self) -> None:
        self._env.close()

    def _stacked(self, observations: Observations, infos: Infos) -> tuple[np.ndarray, dict]:
        live = (info.get("view") for info in infos.values())
        views = tuple(me and me._replace(memory=me.memory.copy()) for me in live)
        return np.array(list(observations.values())), {"views": views}
