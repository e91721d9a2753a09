"""How shares of the air become grants in two gaps of 300 symbols, with slots of 21 or more."""

from dataclasses import replace

import pytest

from mac.events import POLLED, REPEATED, SPARE, WON
from mac.filled.claim import Claim
from mac.filled.planner import Shares
from tests.mac.helpers import filled_settings

TIMING = filled_settings().timing


def shares_of(*symbols, most_grants=12, timing=TIMING):
    shares = Shares(timing, most_grants)
    for station, count in enumerate(symbols, 1):
        shares.raise_to(Claim(station, False), count, SPARE)
    return shares


def polled(shares, count):
    """Polls so many further stations, and returns every share."""
    for station in range(50, 50 + count):
        shares.poll(Claim(station, False))
    return list(shares.given.values())


@pytest.mark.parametrize(
    ("asked", "given"),
    [((1,), [21]), ((500, 500), [500, 100]), ((579, 50), [579, 21]), ((580, 50), [580])],
)
def test_a_share_is_at_least_a_slot_and_at_most_what_is_left(asked, given):
    shares = shares_of(*asked)
    assert (list(shares.given.values()), shares.left) == (given, 600 - sum(given))


def test_a_share_only_grows():
    shares, claim = shares_of(100), Claim(2, False)
    for asked, has in [(200, 200), (50, 200), (300, 300), (900, 500)]:
        shares.raise_to(claim, asked, SPARE)
        assert (shares.of(claim), shares.left) == (has, 500 - has)


def test_one_place_in_the_list_is_kept_for_the_link_that_is_cut_in_two():
    shares = shares_of(50, 50, 50, most_grants=3)
    first, _ = shares.given
    shares.raise_to(first, 80, SPARE)
    assert list(shares.given.values()) == [80, 50]


@pytest.mark.parametrize(
    ("symbols", "first_gap", "second_gap"),
    [
        ((200, 200, 200), [(1, 200), (2, 100)], [(2, 100), (3, 200)]),
        ((200, 100, 50), [(1, 200), (2, 100)], [(3, 50)]),
        ((279, 100), [(1, 279), (2, 21)], [(2, 79)]),
        ((280, 320), [(1, 280)], [(2, 300)]),  # 20 are too few for a slot
        ((200, 110, 290), [(1, 200), (2, 100)], [(2, 21), (3, 279)]),  # and so are 10
    ],
)
def test_grants_fill_one_gap_and_then_the_other(symbols, first_gap, second_gap):
    assert shares_of(*symbols).grants(period=1) == (
        *((station, False, False, count) for station, count in first_gap),
        *((station, False, True, count) for station, count in second_gap),
    )


def test_links_that_are_known_to_wait_go_first():
    shares = shares_of(30)
    shares.raise_to(Claim(2, True, need=9), 40, SPARE)
    assert shares.grants(period=1) == ((2, True, False, 40), (1, False, False, 30))


def test_the_largest_grant_and_no_poll_pays_for_the_cut_between_the_gaps():
    shares = shares_of(200, 110, 248)
    polled(shares, 2)
    second_gap = [(g.station, g.symbols) for g in shares.grants(period=1) if g.second_gap]
    assert second_gap == [(2, 21), (3, 248 - 11), (50, 21), (51, 21)]


def test_grants_shrink_to_a_slot_before_the_last_is_moved():
    symbols = [29, 30, *[21] * 12]  # 11 too many, and the largest has only 9
    grants = shares_of(280, *symbols, most_grants=30).grants(period=1)
    assert [(g.station, g.symbols) for g in grants] == list(enumerate([280, 27, *[21] * 13], 1))


def test_a_grant_that_the_second_gap_cannot_hold_goes_into_the_first():
    grants = shares_of(280, *[21] * 15, most_grants=30).grants(period=1)
    assert [(g.station, g.symbols) for g in grants if not g.second_gap] == [(1, 279), (16, 21)]
    assert [g.station for g in grants if g.second_gap] == list(range(2, 16))


def test_a_link_is_told_whether_it_got_more_or_already_had_enough():
    shares, claim = shares_of(499), Claim(2, False)
    answers = [shares.raise_to(claim, symbols, SPARE) for symbols in (100, 900, 101, 102)]
    assert answers == [True, True, True, False]
    assert shares.raise_to(Claim(3, False), 0, SPARE) is False


def test_each_symbol_keeps_the_reason_for_which_it_was_given():
    shares, claim = shares_of(), Claim(1, False)
    for symbols, reason in [(30, REPEATED), (100, WON), (120, WON)]:
        shares.raise_to(claim, symbols, reason)
    assert shares.reasons[claim] == {REPEATED: 30, WON: 90}


def test_a_poll_that_grows_as_a_poll_is_counted_once():
    shares, claim = shares_of(), Claim(1, False)
    shares.poll(claim)
    shares.raise_to(claim, 64, POLLED)
    assert shares.reasons[claim] == {POLLED: 64}


@pytest.mark.parametrize(("symbols", "reason"), [(21, POLLED), (22, SPARE)])
def test_a_poll_that_grows_was_no_poll(symbols, reason):
    shares, claim = shares_of(), Claim(1, False)
    shares.poll(claim)
    shares.raise_to(claim, symbols, SPARE)
    assert +shares.reasons[claim] == {reason: symbols}


@pytest.mark.parametrize(
    ("most_grants", "polls", "downlinks"),
    [(2, 1, 1), (4, 1, 1), (12, 5, 4), (13, 6, 5), (99, 14, 13)],
)
def test_polls_take_at_most_half_of_the_places_or_one_gap_and_downlinks_one_less(
    most_grants, polls, downlinks
):
    assert polled(shares_of(most_grants=most_grants), 20) == [21] * polls
    shares = shares_of(most_grants=most_grants)
    assert sum(shares.admit(Claim(station, True)) for station in range(20)) == downlinks


def test_uplinks_and_downlinks_have_their_places_whichever_come_first():
    shares = shares_of(21, 21, most_grants=5)
    assert [shares.admit(Claim(9, downlink)) for downlink in (True, True, False)] == [
        True,
        False,
        True,
    ]


def test_a_station_that_has_a_slot_uses_up_no_poll():
    shares = shares_of(50, most_grants=3)
    shares.poll(*shares.given)
    assert polled(shares, 1) == [50, 21]


@pytest.mark.parametrize(("largest", "keeps"), [(300, 300), (379, 379), (380, 379), (400, 379)])
def test_in_full_air_the_largest_share_gives_way_to_a_poll(largest, keeps):
    shares = shares_of(100, largest, 100)
    assert (polled(shares, 1), shares.left) == ([100, keeps, 100, 21], 379 - keeps)


@pytest.mark.parametrize(
    ("symbols", "after"), [((42, 42), [21, 42, 21]), ((41, 22, 21), [41, 22, 21])]
)
def test_no_share_gives_way_below_a_slot(symbols, after):
    assert polled(shares_of(*symbols, timing=replace(TIMING, gap=42 * 80)), 1) == after


def test_no_share_gives_way_to_a_poll_that_has_no_place():
    assert polled(shares_of(300, 300, most_grants=3), 1) == [300, 300]
