"""The rules of dmw-split and dmw-ladder, against weights and faults chosen by the test."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mac.scheduling.policies import dmw_ladder, dmw_split, score_history
from mac.scheduling.policy import AGAIN, COLLISION, IDLE, NOBODY, SILENT, Call, Contender

SPLIT, LADDER = dmw_split.policy, dmw_ladder.policy
both = pytest.mark.parametrize("policy", [SPLIT, LADDER], ids=lambda policy: policy.name)


class Network:
    def __init__(self, policy, stations=20, max_weight=1000):
        self.policy, self.p = policy, policy.bind(stations, max_weight)
        self.state = policy.new_state(self.p)[0]
        self.rng = np.random.default_rng(1)

    def frame(self, weights, max_rounds=255, deaf=0.0, garbled=(), capture=0.0):
        """The winner's index, or NOBODY or AGAIN, and the rounds that it took."""
        policy, p, rng = self.policy, self.p, self.rng
        scores = [policy.score(float(weight), rng.random(), p) for weight in weights]
        policy.begin(self.state, p)
        for rounds in range(1, max_rounds + 1):
            slots, level, step = policy.call(self.state, p)
            call = Call(slots, float(level), float(np.float32(step)), p.stations)
            assert np.isfinite(call).all()
            heard, reports = np.full(slots, IDLE), np.zeros(slots)
            for i, weight in enumerate(weights):
                me = Contender(i + 1, float(weight), scores[i], rng.random())
                slot = policy.choose(me, call, p)
                if slot == SILENT or rng.random() < deaf:
                    continue
                if heard[slot] == IDLE and i not in garbled:
                    heard[slot], reports[slot] = me.id, np.float32(policy.report(me, p))
                elif rng.random() >= capture or heard[slot] == IDLE:
                    heard[slot], reports[slot] = COLLISION, 0
            if (winner := policy.settle(self.state, heard, reports, p)) != AGAIN:
                return (NOBODY if winner == NOBODY else winner - 1), rounds
        return AGAIN, max_rounds

    def run(self, frames, **faults):
        """Each winner's weight over the largest (0 without a winner), and each frame's rounds."""
        outcomes = [(weights, *self.frame(weights, **faults)) for weights in frames]
        got = [weights[won] / max(weights) if won >= 0 else 0 for weights, won, _ in outcomes]
        return np.array(got), np.array([rounds for *_, rounds in outcomes])


def whole(frames, stations=20):
    rng = np.random.default_rng(2)
    return rng.integers(1, 7, (frames, stations)) * rng.integers(1, 6, (frames, stations))


def real(frames, scale):
    return scale * np.random.default_rng(3).lognormal(0, 0.5, (frames, 20))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.lists(st.integers(1, 50_000), min_size=1, max_size=8), max_size=12))
def test_the_split_finds_the_heaviest_whatever_came_before(frames):
    got, _ = Network(SPLIT, max_weight=50_000).run(frames)
    assert (got == 1).all()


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
@pytest.mark.parametrize("weight", [0, -3, 1e-40, 1e15, np.inf])
def test_odd_weights_still_win(policy, weight):
    network = Network(policy)
    assert all(network.frame([weight] * count)[0] >= 0 for count in (3, 1, 1, 3))
    assert network.frame([2, 2, 2])[0] >= 0


@both
@pytest.mark.parametrize("faults", [{"deaf": 0.05}, {"capture": 0.3}], ids=str)
def test_missed_calls_and_capture_cost_little(policy, faults):
    got, rounds = Network(policy).run(whole(600), **faults)
    assert (got > 0).mean() > 0.99
    assert got.mean() > 0.95
    assert rounds.max() < 40


@both
def test_a_request_that_never_decodes_ends_the_frame_and_not_the_network(policy):
    network = Network(policy)
    network.run(whole(200))
    for _ in range(5):
        winner, rounds = network.frame([20], garbled={0})
        assert winner == NOBODY
        assert rounds < 45
    got, _ = network.run(whole(50))
    assert got.all()


@both
def test_a_station_that_never_decodes_does_not_hold_up_heavier_ones(policy):
    network = Network(policy)
    assert {network.frame([200, 205, 3], garbled={0})[0] for _ in range(100)} <= {1, 2}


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
