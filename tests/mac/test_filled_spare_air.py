"""What a rule `share` sees, and what its calls do, in 600 symbols with slots of 21 or more."""

import math

import numpy as np
import pytest

from mac import LinkView
from mac.events import WON
from mac.filled.claim import Claim
from mac.filled.planner import Shares, SpareAir
from tests.mac.helpers import filled_settings

TIMING, PERIOD = filled_settings().timing, 10


def up(station, need=0, **fields):
    return Claim(station, False, need, **fields)


def down(station, need=0):
    return Claim(station, True, need)


def air_of(*claims, won=0, packet=64, polls=None):
    """The air and its shares. If `won` is set, the first link is the winner, and has so much."""
    shares, winner = Shares(TIMING, most_grants=12), claims[0] if won else None
    if won:
        shares.raise_to(winner, won, WON)
    return SpareAir(shares, claims, PERIOD, winner, polls, packet), shares


def name(link):
    return -link.station if link.downlink else link.station


def given(shares):
    return {name(claim): symbols for claim, symbols in shares.given.items()}


@pytest.mark.parametrize(("need", "idle"), [(40, 0), (0, 8)])
def test_a_view_counts_periods_back_from_now(need, idle):
    claim = Claim(3, True, need, weight=2.5, trend=0.5, asked_in=7, served_in=4, busy_in=2)
    assert claim.view(10) == LinkView(3, True, need, 2.5, 0.5, unasked=3, unserved=6, idle=idle)


def test_a_new_link_has_no_weight_and_is_due_for_a_poll_in_the_first_period():
    assert up(1).view(1) == LinkView(1, False, 0, 0, 0, unasked=2, unserved=2, idle=1)


def test_the_links_that_wait_are_those_with_a_need_but_not_the_winner_or_one_that_pauses():
    paused = up(4, 50)
    paused.pause.until = PERIOD + 1
    air, _ = air_of(up(1, 50), up(2), up(3, 50), paused, down(1, 50), down(2), won=50)
    assert [name(link) for link in air.waiting] == [3, -1]


def test_the_uplinks_are_those_without_a_slot_and_the_longest_unasked_is_first():
    air, _ = air_of(up(1, 50), up(2, asked_in=8), up(3, 50, asked_in=5), down(1, 50), won=50)
    assert [(name(link), link.unasked) for link in air.uplinks] == [(3, 5), (2, 2)]


@pytest.mark.parametrize(("packet", "at_least_a_slot"), [(64, 64), (9, 21)])
def test_it_tells_its_sizes(packet, at_least_a_slot):
    air, _ = air_of(up(1, 50), won=50, packet=packet, polls=3)
    assert (air.total, air.left, air.poll_symbols, air.polls) == (600, 550, 21, 3)
    assert air.packet_symbols == at_least_a_slot


def test_it_prints_what_is_left_and_who_waits():
    air, _ = air_of(up(1, 50), up(2, 9), won=50)
    assert repr(air).startswith("<Air: 550 of 600 symbols left, waiting: [LinkView(station=2, ")


def test_a_poll_of_either_link_is_a_short_slot_for_its_station_and_no_service():
    claims = up(1, 99), up(2), down(2, 99)
    air, shares = air_of(*claims)
    for link in air.waiting:
        air.poll(link)
    assert (given(shares), air.left) == ({1: 21, 2: 21}, 558)
    assert [claim.served_in for claim in claims] == [-1] * 3


@pytest.mark.parametrize(
    ("need", "symbols", "gets"),
    [
        (100, None, 100),
        (1, None, 21),
        (900, None, 600),
        (0, None, 0),
        (100, 150, 150),
        (100, np.float32(30.9), 30),
        (100, 1, 21),
        (100, math.inf, 600),
        (100, 0.9, 0),
        (100, 0, 0),
    ],
)
def test_a_link_is_given_its_need_or_so_many_whole_symbols(need, symbols, gets):
    claim = up(1, need)
    air, shares = air_of(claim)
    air.give(air.uplinks[0], symbols)
    assert (shares.of(claim), claim.served_in) == (gets, PERIOD if gets else -1)


def test_symbols_add_to_a_share_and_a_need_is_met_once():
    air, shares = air_of(down(1, 100))
    for symbols, has in [(30, 30), (30, 60), (None, 100), (None, 100), (5, 105)]:
        air.give(air.waiting[0], symbols)
        assert given(shares) == {-1: has}


def test_a_polled_link_that_is_given_nothing_has_not_been_served():
    claim = up(2, 100)
    air, _ = air_of(up(1, 900), claim, won=600)
    air.poll(air.waiting[0])
    air.give(air.waiting[0])
    air.give(air.waiting[0], 0)
    assert claim.served_in == -1


def test_a_changed_view_changes_no_need():
    air, shares = air_of(up(1, 100))
    air.give(air.waiting[0]._replace(need=500))
    assert given(shares) == {1: 100}


@pytest.mark.parametrize("symbols", [-0.5, math.nan, "3", [3]])
def test_what_is_no_number_of_symbols_is_refused(symbols):
    air, _ = air_of(up(1, 100))
    with pytest.raises(ValueError, match="`give` takes 0 or more symbols") as raised:
        air.give(air.waiting[0], symbols)
    assert str(raised.value).endswith(f", not {symbols!r}")


@pytest.mark.parametrize("link", [1, (1, False), up(2).view(1), down(1).view(1)])
def test_what_is_none_of_its_links_is_refused(link):
    air, _ = air_of(up(1, 100))
    for call in (air.poll, air.give, lambda link: air.give_equally([link])):
        with pytest.raises(ValueError, match=r"is none of the links in `air\.waiting`"):
            call(link)


def test_equal_shares_pass_what_a_small_need_leaves_to_the_larger_ones():
    air, shares = air_of(up(1, 900), up(2, 250), up(3), up(4, 100), up(5, 800))
    air.give_equally(air.uplinks)
    assert given(shares) == {1: 167, 2: 166, 4: 100, 5: 167}


@pytest.mark.parametrize(
    ("need", "left", "expected"),
    [(900, 127, [63, 64]), (900, 128, [42, 43, 43]), (30, 90, [22, 22, 23, 23])],
)
def test_equal_shares_go_to_as_many_as_get_a_packet_or_their_need_and_one_more(
    need, left, expected
):
    air, shares = air_of(up(1, 900), *(up(n, need) for n in range(2, 8)), won=600 - left)
    air.give_equally(air.waiting)
    assert given(shares) == dict(enumerate([600 - left, *expected], 1))


def test_a_link_for_which_no_slot_was_left_keeps_its_turn():
    claims = up(2, 900), up(3, 800), up(4, 700)
    air, shares = air_of(up(1, 550), *claims, won=550, packet=21)
    air.give_equally(air.waiting)
    assert given(shares) == {1: 550, 2: 25, 3: 25}
    assert [claim.served_in for claim in claims] == [PERIOD, PERIOD, -1]


def test_the_rest_goes_a_packet_at_a_time_to_the_longest_unasked():
    air, shares = air_of(down(1, 500), up(1, asked_in=9), up(2, asked_in=8), up(3), won=500)
    air.offer_the_rest()
    assert given(shares) == {-1: 500, 3: 64, 2: 36}


def test_what_is_then_left_is_split_among_the_stations_each_for_its_reason():
    claims = up(1, 100), up(2, 5), up(3)
    air, shares = air_of(*claims, down(1, 30), won=100)
    air.give(air.waiting[1])
    air.offer_the_rest()
    # 600 - 100 - 30 - 2 * 64 is three times 114.
    assert given(shares) == {1: 214, 2: 178, 3: 178, -1: 30}
    assert [list(shares.reasons[claim]) for claim in claims] == [["won"], ["spare"], ["polled"]]
    assert [claim.served_in for claim in claims] == [-1] * 3
