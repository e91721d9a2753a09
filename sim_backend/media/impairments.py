"""Faults added on purpose, whatever the channel."""

from collections.abc import Callable

import numpy as np

from mac.radio import Heard


def feedback_loss(chance: float, rng: np.random.Generator) -> Callable[[Heard], Heard] | None:
    """A filter for what a station hears, which loses each burst by chance."""

    def impair(heard: Heard) -> Heard:
        kept = tuple(burst for burst in heard.receptions if rng.random() >= chance)
        return heard if len(kept) == len(heard.receptions) else heard._replace(receptions=kept)

    return impair if chance else None


def late_answers(chance: float, rng: np.random.Generator) -> Callable[[], bool] | None:
    """Draws, for each answer of a node, whether it is too late for its first burst."""
    return (lambda: rng.random() < chance) if chance else None
