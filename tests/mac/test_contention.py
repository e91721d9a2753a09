"""The two sides of a contention, with rules that the test scripts."""

from itertools import count
from types import SimpleNamespace

import pytest

from mac import AGAIN, COLLISION, IDLE, NOBODY, POLICIES, SILENT
from mac.events import FrameEnded
from mac.scheduling.bidder import Bid, Bidder, Weighed
from mac.scheduling.contention import NO_CALL, Announcement, Contention, Outcome
from mac.scheduling.policy import PolicyError
from mac.wire.frames import Control

ROUND = Control(1, 0, stations=3, slots=4, level=1.5, step=2.5)


def bidder(choose=lambda me, call, p: 2):
    """Its draws are 1, 2, 3 and so on, and it reports its weight plus the frame's draw."""
    policy = POLICIES["max-weight"].replace(choose=choose, score=lambda w, draw, p: w + draw)
    bidder = Bidder(7, policy, None, SimpleNamespace(random=count(1).__next__))
    bidder.begin(Weighed(100, 0.5))
    return bidder


def contention(result=AGAIN, call=(2, 0, 0)):
    policy = POLICIES["aloha"].replace(call=lambda *_: call, settle=lambda *_: result)
    return Contention(policy, policy.bind(4, 1000), max_rounds=3)


def test_a_station_chooses_by_what_it_knows_and_what_was_announced():
    seen = []
    station = bidder(lambda me, call, p: seen.append((me, call)) or 2)
    assert [station.bid(ROUND), station.bid(ROUND)] == [Bid(2, 101)] * 2
    assert seen == [((7, 100, 101, draw), (4, 1.5, 2.5, 3)) for draw in (2, 3)]
    assert station.mean_share == 0.5


def test_the_draw_of_a_score_lasts_for_the_frame():
    station = bidder()
    station.bid(ROUND)
    station.renew(Weighed(200, None))
    assert station.bid(ROUND).report == 200 + 1
    station.begin(Weighed(300, None))
    assert station.bid(ROUND).report == 300 + 4


def test_there_is_no_request_without_a_weight_or_a_mini_slot():
    station = bidder()
    assert station.bid(ROUND._replace(slots=0)) is None
    station.begin(None)
    assert (station.bid(ROUND), station.mean_share) == (None, None)
    assert [bidder(lambda *_, s=slot: s).bid(ROUND) for slot in (SILENT, 4)] == [None, None]


@pytest.mark.parametrize(
    ("before", "report", "after"),
    [
        ((IDLE, 0), -1, (0, -1)),
        ((3, 5), 6, (0, 6)),
        ((3, 5), 4, (3, 5)),
        ((3, 5), 5, (COLLISION, 5)),
        ((COLLISION, 0), 6, (COLLISION, 0)),
    ],
)
def test_the_access_points_own_request_beats_a_lower_report(before, report, after):
    outcome = Outcome.idle(2)
    outcome.heard[1], outcome.reports[1] = before
    outcome.join(1, report)
    assert list(zip(*outcome, strict=True)) == [(IDLE, 0), after]


def test_a_frame_ends_without_a_winner_after_its_most_rounds():
    search, over = contention(), []
    for _ in range(3):
        search.settle(search.call(), Outcome.idle(2), False)
        over.append(search.over)
    assert over == [False, False, True]
    assert search.result(9) == FrameEnded(9, NOBODY, rounds=3, minislots=6)
    search.begin()
    assert (search.over, search.result(10)) == (False, FrameEnded(10, NOBODY, 0, 0))


@pytest.mark.parametrize(("winner", "has_downlink"), [(4, False), (0, True)])
def test_a_winner_ends_the_frame_but_not_in_a_round_that_went_unheard(winner, has_downlink):
    search = contention(winner)
    search.settle(search.call(), None, has_downlink)
    assert not search.over
    search.settle(search.call(), Outcome.idle(2), has_downlink)
    assert (search.over, search.result(9)) == (True, FrameEnded(9, winner, 2, 4))


@pytest.mark.parametrize(("result", "winner"), [(AGAIN, NOBODY), (2, 2)])
def test_without_mini_slots_there_is_no_second_round(result, winner):
    search = contention(result)
    search.settle(NO_CALL, Outcome.idle(0), False)
    assert (search.over, search.result(9)) == (True, FrameEnded(9, winner, 0, 0))


def test_each_frame_begins_with_the_policys_rule():
    policy = POLICIES["dmw-rs"]
    search = Contention(policy, policy.bind(4, 1000), 3)
    search.begin()
    assert search.call() == Announcement(1, 1000, 2)


@pytest.mark.parametrize("slots", [-1, 65])
def test_a_call_out_of_range_is_refused(slots):
    with pytest.raises(PolicyError, match=f"asked for {slots} mini-slots"):
        contention(call=(slots, 0, 0)).call()


@pytest.mark.parametrize("winner", [0, 5])
def test_a_winner_that_does_not_exist_is_refused(winner):
    with pytest.raises(PolicyError, match=f"chose station {winner}"):
        contention(winner).settle(Announcement(2), Outcome.idle(2), False)
