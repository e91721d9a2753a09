"""The thresholds that dmw-split tries, one round at a time."""

import math

import pytest
from pytest import approx

from mac import AGAIN, COLLISION, IDLE, NOBODY, SILENT, Call, Contender
from mac.scheduling.policies import dmw_split, score_history
from tests.mac.rules import Rules

TENS = range(10, 1001, 10)
SPREAD = math.sqrt(5) - 2  # the stand-in for a draw, after one record


def split(past=(), any_scale=False, **fields):
    """At the start of a frame, after these winning scores."""
    rules = Rules("dmw-split", any_scale=any_scale).set(count=len(past), level=-1)
    rules.state.scores[: len(past)] = past
    rules.begin()
    return rules.set(**fields)


def history(rules):
    return score_history.scores(rules.state).tolist()


@pytest.mark.parametrize(("level", "slot"), [(7.125, 0), (7.126, SILENT)])
def test_a_station_asks_if_its_weight_and_its_share_of_the_step_reach_the_level(level, slot):
    p = split().p
    me = Contender(1, 7, dmw_split.policy.score(7, 0.25, p), 0.9)
    assert dmw_split.choose(me, Call(1, level, 0.5, 20), p) == slot


@pytest.mark.parametrize(("any_scale", "least"), [(False, 0), (True, 1e-30)])
def test_reports_are_bounded(any_scale, least):
    p = split(any_scale=any_scale).p
    reports = [dmw_split.report(Contender(1, w, 0, 0), p) for w in (-3, 7, math.inf)]
    assert reports == [least, 7, 1e30]


@pytest.mark.parametrize(
    ("any_scale", "level", "step"),
    [(False, 50, 1), (False, 1e9, 100), (True, 50, 50e-6), (True, 0, 1e-36)],
)
def test_the_step_is_the_grain_or_a_share_of_the_level(any_scale, level, step):
    assert split(any_scale=any_scale, level=level).announced == approx((level, step), 1e-9, 0)


def test_without_a_history_it_climbs_in_growing_strides_and_stops_at_full_buffers():
    rules = split()
    assert rules.announced == (0, 1)
    climb = [1 / 4, (1 + 3) / 4, (1 + 3 + 9) / 4, (1 + 3 + 9 + 81) / 4, 1000, 1001]
    assert rules.levels(*[COLLISION] * 7) == approx([*climb, 1001 + 6561**4 / 4])


def test_the_climb_ends_at_twice_the_heaviest_weight():
    assert split(level=0.5e30, stride=1e29).levels(COLLISION, COLLISION) == approx([1.5e30, 2e30])
    rules = split(level=2e30)
    assert rules.hear(COLLISION) == NOBODY
    assert history(rules) == [0]


def test_a_wide_interval_is_halved_in_the_logarithm_and_a_narrow_one_evenly():
    assert split(low=3, level=27).levels(IDLE, IDLE, COLLISION) == [9, 6, 7.5]
    assert split(low=0, level=16).levels(IDLE) == [math.sqrt(1 * 16)]
    from_the_lightest = split(any_scale=True, low=0, level=2e10).levels(IDLE)
    assert from_the_lightest == approx([math.sqrt(0.5e-30 * 2e10)], 1e-9, 0)


def test_beyond_its_history_it_strides_by_half_the_width_of_that_tail():
    past = [101, 102, 104, 108, 116, 132, 164, 228]
    assert split(past, level=300).levels(COLLISION, COLLISION) == [300 + 96 / 2, 348 + 3 * 96 / 2]
    assert split(past, level=100).levels(IDLE, IDLE) == [100 - 3 / 2, 98.5 - 3 * 3 / 2]
    assert split(past, level=1).levels(IDLE) == [0]


def test_levels_lie_half_a_grain_below_the_past_winner_of_the_right_rank():
    # 100 exp(-1.2) = 30.1 winners lie below the first level, and 30 exp(-1.2) = 9.0 below the next.
    assert split(TENS).announced[0] == 310 - 0.5
    assert split(TENS).levels(IDLE) == [100 - 0.5]
    # The means of the fourth roots: of ranks 30 and 100 it is 57.3, and of 30 and 57 it is 41.9.
    assert split(TENS).levels(COLLISION, IDLE) == [580 - 0.5, 430 - 0.5]


def test_a_level_parts_two_past_winners_however_close():
    assert split([10, 10.5], level=5).levels(COLLISION) == [10.25]


def test_a_level_after_a_collision_has_at_least_one_past_winner_below_it():
    # The rank is 3 / 2**4, which rounds to none.
    assert split([10, 20, 40], level=5).levels(COLLISION) == [20 - 0.5]


@pytest.mark.parametrize(("share", "result"), [(0.9, NOBODY), (1.1, AGAIN)])
def test_it_gives_up_when_no_room_is_left(share, result):
    level = 5 + share * 0.5 / 2**14 / 20  # of the grain, over 2**14 and the stations
    rules = split(low=5, level=level, grain=0.5)
    assert rules.hear(IDLE) == result
    assert history(rules) == ([level] if result == NOBODY else [])


def test_silence_at_level_0_is_an_empty_network():
    assert split().hear(IDLE) == NOBODY


def test_a_chase_in_one_direction_goes_on_in_the_next_frame():
    rules = split()
    rules.hear(COLLISION, COLLISION)
    rules.begin()
    assert history(rules) == [1]
    assert rules.levels(COLLISION) == [1 + 9 / 4]


def test_a_search_that_had_both_ends_starts_anew_in_the_next_frame():
    rules = split(low=3, high=9, level=6, stride=20)
    rules.begin()
    assert history(rules) == [6]
    assert rules.levels(COLLISION) == [1 / 4]


@pytest.mark.parametrize(
    ("level", "high", "score"),
    [
        (5, math.inf, 7 + SPREAD),
        (7.25, math.inf, 7.25 + 0.75 * SPREAD),
        (7.25, 7.75, 7.25 + 0.5 * SPREAD),
        (5, 6, 7),  # it missed the call at 6
    ],
)
def test_a_winner_is_noted_somewhere_among_the_scores_that_it_can_have_had(level, high, score):
    rules = split(level=level, high=high, recorded=1)
    assert rules.hear(4, report=7) == 4
    rules.begin()
    assert history(rules) == approx([score])


@pytest.mark.parametrize(
    ("grain", "last", "weight", "after"),
    [
        (1, 7, 7.25, 0.25),
        (1, 7, 9, 1),
        (0.1, 9, 7, 0.1 * 1.001),
        (0.1, 7, 7, 0.1),
        (1, 50, 50 + 1e-9, 50e-4),
    ],
)
def test_the_grain_stays_below_the_gaps_between_winners(grain, last, weight, after):
    rules = split(grain=grain, last_weight=last)
    rules.hear(4, report=weight)
    assert (rules.state.grain, rules.state.last_weight) == approx((after, weight))


def test_at_any_scale_the_grain_is_a_millionth_of_the_winner():
    rules = split(any_scale=True)
    rules.hear(4, report=50)
    assert rules.state.grain == approx(50e-6)
