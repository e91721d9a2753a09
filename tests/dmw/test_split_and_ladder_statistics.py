"""What the rules of dmw-split and dmw-ladder achieve over hundreds of frames."""

import numpy as np
import pytest

from mac.scheduling.policies import dmw_ladder, dmw_split, score_history
from mac.scheduling.policy import COLLISION, NOBODY
from tests.mac.rules import Network, real, whole

SPLIT, LADDER = dmw_split.policy, dmw_ladder.policy
both = pytest.mark.parametrize("policy", [SPLIT, LADDER], ids=lambda policy: policy.name)


def test_the_split_learns_to_need_little_more_than_two_and_a_half_rounds():
    got, rounds = Network(SPLIT).run(whole(1500))
    assert (got == 1).all()
    assert rounds[300:].mean() < 2.75  # 2.55, with a standard error of 0.05


@both
def test_equal_weights_share_the_channel(policy):
    network = Network(policy, stations=4)
    wins = np.bincount([network.frame([7] * 4)[0] for _ in range(800)], minlength=4)
    assert wins == pytest.approx(200, abs=50)  # four standard deviations


@pytest.mark.parametrize("scale", [1e-6, 0.01, 1, 5000, 1e9])
@pytest.mark.parametrize(("policy", "least", "most"), [(SPLIT, 0.999, 3.1), (LADDER, 0.95, 1.15)])
def test_weights_may_have_any_scale(policy, least, most, scale):
    got, rounds = Network(policy).run(real(500, scale))
    assert got.all()
    assert got[100:].mean() > least
    assert rounds[100:].mean() < most


def test_the_split_breaks_ties_between_fractional_weights_without_reordering_them():
    got, rounds = Network(SPLIT).run(whole(600) * 0.01)
    assert (got[100:] == 1).mean() > 0.99
    assert rounds[100:].mean() < 3.1


@pytest.mark.parametrize("max_rounds", [4, 255])
@pytest.mark.parametrize("factor", [1e-4, 1e4])
@pytest.mark.parametrize(("policy", "most"), [(SPLIT, 3.4), (LADDER, 1.25)])
def test_a_leap_in_the_weights_is_followed(policy, most, factor, max_rounds):
    network = Network(policy)
    network.run(real(600, 1))
    got, rounds = network.run(real(250, factor), max_rounds=max_rounds)
    assert (got[100:] > 0).mean() > (0.75 if max_rounds == 4 else 0.99)
    assert rounds[100:].mean() < most


@both
def test_an_empty_network_soon_takes_one_round_a_frame(policy):
    network = Network(policy)
    network.run(whole(600))
    winners, rounds = zip(*(network.frame([]) for _ in range(60)), strict=True)
    assert set(winners) == {NOBODY}
    assert max(rounds) <= 10
    assert set(rounds[40:]) == {1}
    assert network.frame([1])[0] == 0


@both
@pytest.mark.parametrize("faults", [{"deaf": 0.05}, {"capture": 0.3}], ids=str)
def test_missed_calls_and_capture_cost_little(policy, faults):
    got, rounds = Network(policy).run(whole(600), **faults)
    assert (got > 0).mean() > 0.99
    assert got.mean() > 0.95
    assert rounds.max() < 40


@both
@pytest.mark.parametrize("max_rounds", [8, 255])
def test_it_recovers_from_interference_that_fills_every_mini_slot(policy, max_rounds):
    network = Network(policy)
    network.run(whole(100))
    for _ in range(200):
        policy.begin(network.state, network.p)
        for _ in range(max_rounds):
            slots, *numbers = policy.call(network.state, network.p)
            assert np.isfinite(numbers).all()
            jammed = np.full(slots, COLLISION), np.zeros(slots)
            if policy.settle(network.state, *jammed, network.p) == NOBODY:
                break
    got, _ = network.run(whole(150), max_rounds=max_rounds)
    assert got[50:].mean() > 0.85


def test_the_history_stays_sorted_and_forgets_a_past_that_no_longer_holds():
    state, rng = SPLIT.new_state(SPLIT.bind(20, 1000))[0], np.random.default_rng(4)
    for score in rng.random(3000):
        score_history.record(state, score)
    past = score_history.scores(state)
    assert len(past) > 100
    assert np.quantile(past, [0.25, 0.75]) == pytest.approx([0.25, 0.75], abs=0.1)
    for score in 5 + rng.random(60):
        score_history.record(state, score)
    past = score_history.scores(state)
    assert (np.diff(past) >= 0).all()
    assert (past > 5).mean() > 0.7
