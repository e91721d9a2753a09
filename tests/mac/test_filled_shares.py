"""How shares of the air become grants in two gaps of 300 symbols, with slots of 21 or more."""

import pytest

from mac.filled.claim import Claim
from mac.filled.shares import Shares
from tests.mac.helpers import filled_settings

TIMING = filled_settings().timing


def shares_of(*symbols, most_grants=12):
    shares = Shares(TIMING, most_grants)
    for station, count in enumerate(symbols, 1):
        shares.raise_to(Claim(station, False), count)
    return shares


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
        shares.raise_to(claim, asked)
        assert (shares.of(claim), shares.left) == (has, 500 - has)


def test_one_place_in_the_list_is_kept_for_the_link_that_is_cut_in_two():
    shares = shares_of(50, 50, 50, most_grants=3)
    first, _ = shares.given
    shares.raise_to(first, 80)
    assert list(shares.given.values()) == [80, 50]


@pytest.mark.parametrize(
    ("symbols", "first_gap", "second_gap"),
    [
        ((200, 200, 200), [(1, 200), (2, 100)], [(2, 100), (3, 200)]),
        ((200, 100, 50), [(1, 200), (2, 100)], [(3, 50)]),
        ((279, 100), [(1, 279), (2, 21)], [(2, 79)]),
        ((280, 320), [(1, 280)], [(2, 300)]),  # 20 are too few for a slot
        ((200, 110, 290), [(1, 200), (2, 100)], [(2, 21), (3, 279)]),  # and so are 10
        ((200, 110, 269, 21), [(1, 200), (2, 100)], [(2, 21), (3, 269)]),
    ],
)
def test_grants_fill_one_gap_and_then_the_other(symbols, first_gap, second_gap):
    assert shares_of(*symbols).grants(period=1) == (
        *((station, False, False, count) for station, count in first_gap),
        *((station, False, True, count) for station, count in second_gap),
    )


def test_links_that_are_known_to_wait_go_first():
    shares = shares_of(30)
    shares.raise_to(Claim(2, True, need=9), 40)
    assert shares.grants(period=1) == ((2, True, False, 40), (1, False, False, 30))
