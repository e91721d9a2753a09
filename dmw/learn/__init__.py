"""Train a weight in simulation, and then run it like any other.

Only the environments need the extra `learn`. A trained function may use the rest on any host.
"""

from typing import Any

from dmw.learn.observation import FEATURES, as_weight, observe
from dmw.learn.rewards import REWARDS, Outcome

__all__ = ["FEATURES", "REWARDS", "Outcome", "as_weight", "observe", "parallel_env"]

try:
    import gymnasium

    gymnasium.register("dmw/Weights-v0", "dmw.learn.stacked:StackedEnv")
    from dmw.learn.parallel import parallel_env
except ModuleNotFoundError as error:
    _ADVICE = f"dmw.learn needs {error.name}. In dmw's folder, run: pip install -e '.[learn]'"

    def __getattr__(name: str) -> Any:
        raise ImportError(_ADVICE) if name == "parallel_env" else AttributeError(name)
