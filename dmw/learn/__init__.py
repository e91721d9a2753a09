"""Train a weight in simulation, and then run it like any other. It needs the extra `learn`."""

try:
    import greenlet  # noqa: F401
    import gymnasium
    import pettingzoo  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"dmw.learn needs {error.name}. In dmw's folder, run: pip install -e '.[learn]'"
    ) from None

from dmw.learn.observation import FEATURES, as_weight, observe
from dmw.learn.parallel import parallel_env
from dmw.learn.rewards import REWARDS, Outcome

__all__ = ["FEATURES", "REWARDS", "Outcome", "as_weight", "observe", "parallel_env"]

gymnasium.register("dmw/Weights-v0", "dmw.learn.stacked:StackedEnv")
