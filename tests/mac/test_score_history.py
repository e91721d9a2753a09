"""The sorted sample of winning scores that dmw-split keeps."""

import numpy as np
import pytest

from mac.scheduling.policies import score_history
from tests.mac.rules import Rules


def state_with(scores, **fields):
    state = Rules("dmw-split").set(count=len(scores), **fields).state
    state.scores[: len(scores)] = scores
    return state


def after(scores, new, **fields):
    state = state_with(scores, **fields)
    score_history.record(state, new)
    return score_history.scores(state).tolist()


def test_scores_are_counted_below_and_up_to_a_value():
    scores, values = np.array([1.0, 2, 2, 3, 5]), (0, 1, 2, 4, 5, 6)
    assert [score_history.count_below(scores, value) for value in values] == [0, 0, 1, 4, 4, 5]
    assert [score_history.count_up_to(scores, value) for value in values] == [0, 1, 3, 4, 5, 5]


@pytest.mark.parametrize("new", [0, 2, 4, 9])
def test_a_score_goes_to_its_place(new):
    assert after([1, 3, 5], new) == sorted([1, 3, 5, new])


def test_the_drift_follows_the_rank_of_new_scores():
    state = state_with([1, 2, 2, 3], drift=0.1)
    score_history.record(state, 3)  # a tie has half a rank: (3.5 + 0.5) / 5 is 0.3 above the middle
    assert state.drift == pytest.approx(0.1 + (0.3 - 0.1) / 16)


def test_the_stand_in_for_a_draw_is_the_fraction_of_a_multiple_of_a_root():
    assert score_history.spread_evenly(state_with([], recorded=3), 2) == pytest.approx(18**0.5 - 4)


@pytest.mark.parametrize("drift", [-0.5, 0.5])
def test_under_drift_every_eighth_score_is_forgotten(drift):
    # (i + 0.414) * 32 / 28 passes over 4, 12, 20 and 28.
    assert after(range(32), 99, drift=drift) == [*(s for s in range(32) if s % 8 != 4), 99]


@pytest.mark.parametrize(("count", "drift"), [(32, 0.1), (16, 0.5)])
def test_a_steady_or_short_history_forgets_nothing(count, drift):
    assert after(range(count), 99, drift=drift) == [*range(count), 99]


def test_a_full_history_gives_up_one_score_for_each_new_one():
    # (i + 0.414) * 512 / 511 passes over 299.
    assert after(range(512), 999) == [*range(299), *range(300, 512), 999]
