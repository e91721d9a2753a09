"""The rules of dmw-rs, the paper's Algorithm 1."""

import math

import pytest
from pytest import approx

from mac import AGAIN, COLLISION, IDLE, NOBODY, POLICIES, SILENT, Call, Contender
from mac.scheduling.policies import dmw_rs
from tests.mac.rules import Rules


def test_dmw_rs_starts_as_the_paper_does_and_keeps_alpha_in_bounds():
    rules = Rules("dmw-rs")
    assert rules.announced == (1000, 2)
    assert rules.hear(COLLISION) == AGAIN
    assert rules.announced == (1000, 2)
    rules.hear(*[IDLE] * 505)
    assert rules.announced == (0, 2)


def test_dmw_rs_changes_base_after_more_than_seven_in_a_row():
    rules = Rules("dmw-rs", initial_alpha=100)
    rules.hear(*[COLLISION] * 7, IDLE, *[COLLISION] * 7)
    assert rules.announced == (126, 2)
    rules.hear(COLLISION)
    assert rules.announced == (128, 1.2)
    rules.hear(*[COLLISION] * 5)
    assert rules.announced == (138, 1.1)
    rules.hear(*[IDLE] * 8)
    assert rules.announced == (122, 1.2)


def test_dmw_rs_carries_alpha_but_not_the_base_to_the_next_frame():
    rules = Rules("dmw-rs", initial_alpha=100)
    assert rules.hear(*[COLLISION] * 9, 7) == 7
    rules.begin()
    assert rules.announced == (118, 2)


def test_dmw_rs_ends_a_frame_that_is_surely_empty():
    rules = Rules("dmw-rs", stations=2, initial_alpha=0)
    assert [rules.hear(IDLE) for _ in range(4)] == [AGAIN, AGAIN, AGAIN, NOBODY]


@pytest.mark.parametrize("stations", [1, 2, 10_000])
def test_dmw_rs_takes_any_weight(stations):
    def choose(weight, alpha):
        me = Contender(1, weight, weight, 0.5)
        return POLICIES["dmw-rs"].choose(me, Call(1, alpha, 2.0, stations), None)

    assert choose(5e6, 0) == 0
    assert choose(1, 5e6) == SILENT


def test_the_attempt_rate_is_c_times_the_base_to_the_lead_over_alpha():
    assert dmw_rs.attempt_rate(12, 10, 3, stations=5) == approx(math.log(1 + 1 / 4) * 3**2)
    assert dmw_rs.attempt_rate(10, 10, 3, stations=1) == approx(math.log(2))


@pytest.mark.parametrize(("draw", "slot"), [(0.590, 0), (0.591, SILENT)])
def test_a_station_asks_if_its_back_off_ends_in_time(draw, slot):
    # 1 - exp(-ln(1.25) * 2**2) = 1 - 0.8**4 = 0.5904
    assert dmw_rs.choose(Contender(1, 99, 12, draw), Call(1, 10, 2, 5), None) == slot


def test_whole_weights_are_capped_and_not_reported():
    p = Rules("dmw-rs").p
    assert [dmw_rs.score(weight, 0.5, p) for weight in (7, 2000)] == [7, 1000]
    assert dmw_rs.report(Contender(1, 7, 7, 0.5), p) == 0


def test_weights_of_any_scale_contend_with_20_times_their_logarithm():
    rules = Rules("dmw-rs", any_scale=True)
    assert dmw_rs.score(math.exp(3), 0.5, rules.p) == approx(60)
    assert dmw_rs.report(Contender(1, math.exp(3), 60, 0.5), rules.p) == 60
    assert rules.announced[0] == approx(20 * math.log(1000))


def test_a_collision_ends_a_run_of_idle_mini_slots():
    rules = Rules("dmw-rs", initial_alpha=100).set(base_index=0)
    rules.hear(*[IDLE] * 7, COLLISION, *[IDLE] * 7)
    assert rules.announced == (100 - 14 + 2 - 14, 1.1)


def test_silence_shows_an_empty_network_only_at_alpha_0():
    rules = Rules("dmw-rs", stations=2, initial_alpha=12)
    assert rules.levels(*[IDLE] * 9) == [10, 8, 6, 4, 2, 0, 0, 0, 0]
    assert rules.hear(IDLE) == NOBODY  # 4 * 2 ln 2 > ln 200
    rules.begin()
    assert rules.hear(IDLE) == AGAIN


def test_strides_double_after_three_in_one_direction_and_halve_after_a_turn():
    rules = Rules("dmw-rs", any_scale=True, initial_alpha=0)
    assert rules.levels(*[COLLISION] * 6) == [2, 4, 6, 6 + 4, 10 + 8, 18 + 16]
    assert rules.levels(*[IDLE] * 5) == [34 - 8, 26 - 4, 22 - 2, 20 - 4, 16 - 8]


def test_alpha_and_its_stride_stop_at_the_heaviest_weight_of_any_scale():
    rules, highest = Rules("dmw-rs", any_scale=True), 20 * math.log(1e30)
    assert rules.levels(*[COLLISION] * 20)[-1] == approx(highest)
    assert rules.levels(IDLE) == approx([highest / 2])


@pytest.mark.parametrize(("report", "alpha"), [(500, 500 - 10), (15, 18)])
def test_a_winner_lifts_alpha_to_10_below_its_report_and_ends_the_run(report, alpha):
    rules = Rules("dmw-rs", any_scale=True, initial_alpha=0)
    assert rules.hear(*[COLLISION] * 5, 3, report=report) == 3
    assert rules.levels(COLLISION) == [alpha + 2]


def test_silence_below_every_weight_ends_the_frame_and_restores_alpha():
    rules = Rules("dmw-rs", any_scale=True, initial_alpha=0)
    rules.hear(3, report=60)
    # 50 - (2 + 2 + 2 + 4 + ... + 512) = -976, and the next stride is 1,024.
    assert rules.levels(*[IDLE] * 12)[-2:] == approx([-976, 20 * (math.log(1e-30) - 2)])
    assert rules.hear(IDLE) == NOBODY
    assert rules.levels(IDLE) == [50 - 2]
