"""The equations of dmw-ladder, one round at a time. Weights are given as logarithms."""

import math

import pytest
from pytest import approx

from mac import AGAIN, COLLISION, IDLE, NOBODY, Call, Contender
from mac.scheduling.policies import dmw_ladder
from tests.mac.rules import Rules


def ladder(band=0.1, **fields):
    """In a frame whose ladder has its centre at 2."""
    rules = Rules("dmw-ladder").set(usual_centre=2, usual_band=band, haste=2, tolerated_doubt=6)
    rules.begin()
    return rules.set(**fields)


def hear(rules, decoded=None, collided=()):
    """`decoded` maps a mini-slot to a log weight. Its station is the mini-slot plus 100."""
    heard, reports = [COLLISION if slot in collided else IDLE for slot in range(16)], [0] * 16
    for slot, log_weight in (decoded or {}).items():
        heard[slot], reports[slot] = 100 + slot, math.exp(log_weight)
    return rules.settle(heard, reports)


@pytest.mark.parametrize(("noise", "slot"), [(0, 5), (1, 7), (-2, 1), (-9, 0)])
def test_a_station_asks_at_its_depth_below_the_level_plus_noise(noise, slot):
    # (2 - 1.45) / 0.1 + 1.9 * noise
    me = Contender(1, math.exp(1.45), 0, draw=1 - math.exp(-math.exp(noise)))
    assert dmw_ladder.choose(me, Call(16, math.exp(2), 0.1, 20), None) == slot


def test_the_last_mini_slot_takes_all_who_are_too_light():
    assert dmw_ladder.choose(Contender(1, 1e-9, 0, 0.5), Call(16, 7.0, 0.1, 20), None) == 15


def test_a_request_reports_a_finite_weight():
    reports = [dmw_ladder.report(Contender(1, w, 0, 0), None) for w in (7, math.inf)]
    assert reports == [7, 1e30]


def test_the_head_of_the_ladder_is_5_6_bands_above_its_centre():
    rules = Rules("dmw-ladder")
    assert rules.policy.call(rules.state, rules.p) == approx((16, math.exp(2 + 5.6 * 0.04), 0.04))
    assert (rules.state.haste, rules.state.tolerated_doubt) == (6, 4)


def test_silence_has_no_winner_and_moves_nothing():
    rules = ladder()
    assert hear(rules) == NOBODY
    assert (rules.state.usual_centre, rules.state.usual_band) == (2, 0.1)


def test_the_heaviest_decoded_request_wins_wherever_it_lies():
    assert hear(ladder(), {3: 1.9, 7: 2.1, 9: 2.0}) == 107


@pytest.mark.parametrize(("slot", "miss"), [(9, 9.5 - 5.6), (1, 1.5 - 5.6)])
def test_the_ladder_follows_the_first_request(slot, miss):
    rules, haste = ladder(drift=1.2), 0.97 * 2
    hear(rules, {slot: 2, 12: 1.5})
    assert (rules.state.drift, rules.state.haste) == approx((1.2 + (miss - 1.2) / 12, haste))
    rules.begin()
    assert rules.state.centre == approx(2 - haste * 0.04 * miss * 0.1)
    assert rules.state.band == approx(0.1 * math.exp(haste * 0.005 * (abs(miss) - 3.4)))


@pytest.mark.parametrize(("drift", "slot", "haste"), [(0, 5, 1), (3.3, 15, 6), (-3.3, 0, 6)])
def test_haste_rests_at_1_until_the_misses_drift_one_way(drift, slot, haste):
    rules = ladder(haste=1, drift=drift)
    hear(rules, {slot: 2})
    assert rules.state.haste == haste


@pytest.mark.parametrize(("band", "slot"), [(0.02, 5), (1.0, 15)])
def test_the_band_stays_within_its_bounds(band, slot):
    rules = ladder(band)
    hear(rules, {slot: 2})
    assert rules.state.usual_band == band


@pytest.mark.parametrize(("rounds", "collided"), [(0, range(16)), (1, [12])])
def test_neither_interference_nor_a_later_round_is_followed(rounds, collided):
    rules = ladder(rounds=rounds)
    assert hear(rules, collided=collided) == AGAIN
    assert (rules.state.usual_centre, rules.state.usual_band) == (2, 0.1)


@pytest.mark.parametrize(("best", "result"), [(1.82, AGAIN), (1.84, 108)])
def test_collisions_cost_a_round_if_the_doubt_is_more_than_tolerated(best, result):
    # doubt = 5.6 + (2 - best) / 0.1 - 2.5 + 2 * 0.6 is 6.1 or 5.9
    assert hear(ladder(), {8: best}, collided=[2, 4]) == result


@pytest.mark.parametrize(("best", "result"), [(1.96, AGAIN), (1.964, 108)])
def test_a_station_that_is_hardly_heavier_is_not_worth_a_round(best, result):
    # lead * band = (5.6 - 2.5) * 0.02 + 2 - best is 0.102 or 0.098
    assert hear(ladder(0.02, tolerated_doubt=4), {8: best}, collided=[2]) == result


@pytest.mark.parametrize(("collision", "result"), [(0, AGAIN), (1, 108)])
def test_after_the_first_round_only_a_collision_at_the_head_counts(collision, result):
    assert hear(ladder(rounds=1), {8: 1}, collided=[collision]) == result


@pytest.mark.parametrize(("second", "winner"), [({}, 108), ({5: 0.9}, 108), ({5: 1.1}, 105)])
def test_the_best_of_an_earlier_round_stays_in_the_race(second, winner):
    rules = ladder()
    assert hear(rules, {8: 1}, collided=[2]) == AGAIN
    assert hear(rules, second) == winner


@pytest.mark.parametrize(
    ("before", "slot", "band", "centre"),
    [
        (0.1, 3, 0.1, 2 + (8 - 3.5) * 0.1),
        (0.1, 0, 0.2, 2 + (8 - 0.5) * 0.2),
        (0.1, 15, 0.2, 2 + (8 - 15.5) * 0.2),
        (3, 0, 4, 2 + (8 - 0.5) * 4),
    ],
)
def test_the_next_ladder_centres_on_the_collision_and_widens_at_an_end(before, slot, band, centre):
    rules = ladder(before)
    assert hear(rules, collided=[slot]) == AGAIN
    assert (rules.state.band, rules.state.centre) == approx((band, centre))


def test_a_frame_has_at_most_ten_rounds():
    rules = ladder()
    assert [hear(rules, collided=[7]) for _ in range(10)] == [AGAIN] * 9 + [NOBODY]


@pytest.mark.parametrize(
    ("rounds", "before", "after"),
    [
        (1, 8, 8 + 0.97 * 2 * 0.1 * (1 - 1.09)),
        (2, 8, 8 + 2 * 0.1 * (2 - 1.09)),
        (5, 8, 8 + 2 * 0.1 * (3 - 1.09)),
        (1, 4, 4),
        (5, 16, 16),
    ],
)
def test_the_tolerated_doubt_keeps_to_the_budget_of_rounds(rounds, before, after):
    rules = ladder(rounds=rounds - 1, tolerated_doubt=before)
    hear(rules, {5: 2})
    assert rules.state.tolerated_doubt == approx(after)


@pytest.mark.parametrize(
    ("slot", "best", "centre", "haste"),
    [  # It stays for winners from 2 - (16 + 1.9 ln 20) * 0.1 = -0.169 to 2 + 16 * 0.1.
        (0, 3.59, 2, 2),
        (0, 3.61, 3.61, 6),
        (15, -0.16, 2, 2),
        (15, -0.18, -0.18 + (5.6 + 21.8 - 15.5) * 0.1, 6),
        (15, -5, -5 + 16 * 0.1, 6),
    ],
)
def test_the_ladder_jumps_to_a_winner_that_was_far_off(slot, best, centre, haste):
    rules = ladder(rounds=1)
    hear(rules, {slot: best})
    assert (rules.state.usual_centre, rules.state.haste) == approx((centre, haste))
