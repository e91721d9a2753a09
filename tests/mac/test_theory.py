"""The paper's equations against their own definitions, and the policies' rules against them."""

import math

import numpy as np
import pytest

from mac import Call, Contender, theory
from mac.scheduling.policies import dmw_ab, dmw_rs

WEIGHTS = [7, 9, 4, 8, 0]
TRIALS = 5000


def four_sigma(chance):
    return 4 * np.sqrt(chance * (1 - chance) / TRIALS)


def test_equations_agree_with_their_literal_form():
    rates = 2.0 ** np.array(WEIGHTS)
    own, others = rates.max(), rates.sum() - rates.max()
    tau = math.log(1 + own / others) / own
    literal = (1 - math.exp(-tau * own)) * math.exp(-tau * others)
    assert theory.best_log_tau(WEIGHTS, 2) == pytest.approx(math.log(tau))
    assert theory.success_probability(WEIGHTS, 2, math.log(tau)) == pytest.approx(literal)
    assert theory.best_success_probability(WEIGHTS, 2) == pytest.approx(literal)


@pytest.mark.parametrize("shift", [0, 50_000])
def test_the_best_tau_is_a_maximum_at_any_weight(shift):
    weights = [weight + shift for weight in WEIGHTS]
    best = theory.best_log_tau(weights, 2)
    chances = [theory.success_probability(weights, 2, best + step) for step in (-0.05, 0, 0.05)]
    assert chances[0] < chances[1] > chances[2]
    assert chances[1] == pytest.approx(theory.best_success_probability(WEIGHTS, 2))


def test_the_heaviest_station_wins_surely_as_the_base_grows():
    assert theory.best_success_probability(WEIGHTS, 1e6) > 0.9999
    assert theory.win_probabilities(WEIGHTS, 1e6)[1] > 0.9999
    assert theory.best_success_probability([5], 2) == 1


@pytest.mark.parametrize("offset", [0, -1, 2])
def test_dmw_rs_mini_slots_follow_equation_1(offset):
    log_c = math.log(math.log(1 + 1 / (len(WEIGHTS) - 1)))
    log_tau = theory.best_log_tau(WEIGHTS, 2) + offset * math.log(2)
    call = Call(1, (log_c - log_tau) / math.log(2), 2.0, len(WEIGHTS))
    alone = 0
    for draws in np.random.default_rng(1).random((TRIALS, len(WEIGHTS))).tolist():
        senders = [
            weight
            for weight, draw in zip(WEIGHTS, draws, strict=True)
            if dmw_rs.choose(Contender(1, weight, weight, draw), call, None) == 0
        ]
        alone += senders == [max(WEIGHTS)]
    expected = theory.success_probability(WEIGHTS, 2, log_tau)
    assert alone / TRIALS == pytest.approx(expected, abs=four_sigma(expected))


def test_dmw_ab_winners_follow_their_probabilities():
    p = dmw_ab.policy.bind(len(WEIGHTS), 1000)
    winners = [
        np.argmax([dmw_ab.score(w, draw, p) for w, draw in zip(WEIGHTS, draws, strict=True)])
        for draws in np.random.default_rng(2).random((TRIALS, len(WEIGHTS))).tolist()
    ]
    expected = theory.win_probabilities(WEIGHTS, 2)
    shares = np.bincount(winners, minlength=len(WEIGHTS)) / TRIALS
    assert np.all(np.abs(shares - expected) < four_sigma(expected))


def test_win_probabilities_are_in_proportion_to_the_rates_at_any_weight():
    shares = theory.win_probabilities([5000, 5002, 5001], 3)
    assert shares == pytest.approx([1 / 13, 9 / 13, 3 / 13])
