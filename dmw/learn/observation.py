"""What an agent observes, and how a trained function of that becomes a weight.

A stored weight holds its own copy of this module's functions. So it keeps the scaling that it was
trained with.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dmw.errors import InputError
from mac.scheduling.weights import StationView

FEATURES = (
    *("asked", "downlink", "id", "flow", "queue", "delay", "deadline", "urgency", "priority"),
    *("age", "snr", "rate", "mean_rate", "throughput"),
)


def features(me: StationView) -> tuple[float, ...]:
    """Most are x / (x + c), which is a half at a usual value c and never reaches 1."""
    urgency = me.delay_s / me.deadline_s
    return (
        1.0,
        me.downlink,
        me.id / (me.id + 10),
        me.flow / (me.flow + 2),
        me.queue / (me.queue + 10),
        me.delay_s / (me.delay_s + 0.1),
        1.0 if me.deadline_s == math.inf else me.deadline_s / (me.deadline_s + 0.1),
        urgency / (urgency + 1),
        me.priority / (me.priority + 1),
        me.age_s / (me.age_s + 0.1),
        min(max(me.snr_db + 10, 0) / 50, 1),
        me.rate / (me.rate + 3),
        me.mean_rate / (me.mean_rate + 3),
        me.throughput / (me.throughput + 1),
    )


def observe(me: StationView) -> np.ndarray:
    """What an agent sees of a weight's record: a number from 0 to 1 for each of the `FEATURES`.

    Examples:
        >>> seen = observe(StationView(queue=10, delay_s=0.3))
        >>> float(seen[FEATURES.index("queue")]), float(seen[FEATURES.index("delay")])
        (0.5, 0.75)
    """
    return np.array(features(me), np.float32)


def as_number(action: Any) -> float | None:
    """None unless the action is one number, or an array of one."""
    try:
        number = float(action if isinstance(action, float) else np.asarray(action).item())
    except (TypeError, ValueError):
        return None
    return None if math.isnan(number) else number


def as_weight(function: Callable[[np.ndarray], Any]) -> Callable[[StationView], float]:
    """Turn a function of one observation into a weight for `dmw.run` and `dmw.sweep`.

    Parameters:
        function: Takes one agent's observation, and gives a number or an array of one.

    Examples:
        >>> weight = as_weight(lambda seen: seen[FEATURES.index("queue")])
        >>> weight(StationView(queue=30))
        0.75
    """
    if not callable(function):
        raise InputError(f"as_weight: give a function of one observation, not {function!r:.60}")

    def learned(me: StationView) -> float:
        action = function(observe(me))
        if (weight := as_number(action)) is None:
            raise ValueError(f"the trained function gave {action!r:.60}, and must give one number")
        return weight

    if (name := getattr(function, "__name__", "")).isidentifier():
        learned.__name__ = name  # which labels it in a sweep
    learned.wraps = function  # type: ignore[attr-defined]  # so that a run keeps its code too
    return learned
