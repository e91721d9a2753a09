"""The rules of the small policies: tdma, aloha, q-csma, max-weight and dmw-ab."""

import math

import pytest
from pytest import approx

from mac import AGAIN, COLLISION, IDLE, NOBODY, POLICIES, SILENT, Call, Contender
from tests.mac.rules import Rules


def test_tdma_takes_turns():
    rules = Rules("tdma", stations=3)
    assert [rules.hear(IDLE) for _ in range(5)] == [1, 2, 3, 1, 2]


def test_q_csma_is_blind_to_the_channel_and_leaves_the_holder_alone():
    rules = Rules("q-csma")
    assert rules.policy.weight(9, 1, 0, rules.p) == rules.policy.weight(9, 5, 0, rules.p)
    rules.hear(4)
    call = Call(*rules.policy.call(rules.state, rules.p), 20)
    assert rules.policy.choose(Contender(4, 9, 9, 0.89), call, rules.p) == 0
    assert rules.policy.choose(Contender(4, 9, 9, 0.91), call, rules.p) == SILENT
    assert rules.policy.choose(Contender(5, 200, 200, 0.0), call, rules.p) == SILENT


def choice(rules, call, station=1, weight=1.0, draw=0.5):
    return rules.policy.choose(Contender(station, weight, weight, draw), call, rules.p)


def test_tdma_has_no_mini_slots():
    rules = Rules("tdma")
    assert rules.policy.call(rules.state, rules.p) == (0, 0, 0)
    assert choice(rules, Call(0, 0, 0, 20)) == SILENT


@pytest.mark.parametrize(("stations", "chance"), [(5, 1 / 5), (1, 1 / 2)])
def test_aloha_tries_once_in_n_whatever_n_is_announced(stations, chance):
    rules, call = Rules("aloha", stations), Call(1, 0, 0, 99)
    assert [choice(rules, call, draw=chance + d) for d in (-0.01, 0.01)] == [0, SILENT]


def test_aloha_loses_a_frame_without_a_success():
    rules = Rules("aloha")
    assert rules.policy.call(rules.state, rules.p) == (1, 0, 0)
    assert [rules.hear(heard) for heard in (4, 0, IDLE, COLLISION)] == [4, 0, NOBODY, NOBODY]


@pytest.mark.parametrize(
    ("stations", "draw", "slot"),
    # A queue of 3 is willing below 3/4, and then backs off draw / (3/4) * max(N, 8).
    [(20, 0.2, 5), (20, 0.29, 7), (20, 0.31, SILENT), (2, 0.7, 7), (2, 0.76, SILENT)],
)
def test_q_csma_backs_off_for_a_free_channel(stations, draw, slot):
    assert choice(Rules("q-csma", stations), Call(8, -1, 0, stations), weight=3, draw=draw) == slot


def test_q_csma_gives_a_free_channel_to_the_first_lone_request_until_that_falls_silent():
    rules = Rules("q-csma")
    assert rules.policy.call(rules.state, rules.p) == (8, -1, 0)
    assert rules.settle([IDLE, COLLISION, 6, 2], [0] * 4) == 6
    assert rules.policy.call(rules.state, rules.p) == (1, 6, 0)
    assert [rules.hear(IDLE), rules.hear(IDLE)] == [AGAIN, NOBODY]


def test_max_weight_polls_each_station_and_takes_the_highest_report():
    rules = Rules("max-weight", stations=4)
    call = Call(*rules.policy.call(rules.state, rules.p), 4)
    assert [choice(rules, call, station) for station in (1, 2, 3, 4, 0)] == [0, 1, 2, 3, 3]
    assert rules.policy.report(Contender(1, 7, 7.25, 0.5), rules.p) == 7.25
    assert rules.settle([1, COLLISION, 3, 4], [5, 99, 8, 6]) == 3
    assert rules.settle([IDLE, COLLISION, IDLE, IDLE], [0] * 4) == NOBODY


def test_max_weight_breaks_ties_without_reordering():
    score = POLICIES["max-weight"].score
    assert [score(weight, 0.5, Rules("max-weight").p) for weight in (7, 7.1)] == [7.25, 7.1]
    assert score(8, 0.5, Rules("max-weight", any_scale=True).p) - 8 == approx(8 * 0.5e-6)


@pytest.mark.parametrize(("any_scale", "weight"), [(False, 40), (True, math.exp(40 / 20))])
def test_dmw_ab_scores_minus_the_logarithm_of_its_back_off(any_scale, weight):
    rules = Rules("dmw-ab", any_scale=any_scale, base=3)
    back_off = 5 / 3**40  # an exponential time of 5 at the rate 3**40
    assert rules.policy.score(weight, 1 - math.exp(-5), rules.p) == approx(-math.log(back_off))
