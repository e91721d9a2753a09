"""Who gets the air in the filled frame: the planner's steps."""

from collections import Counter
from dataclasses import replace

import pytest

from mac.filled.claim import Claim
from mac.filled.planner import Planner
from mac.filled.timing import FilledTiming
from mac.scheduling.spare import by_weight, equally, to_nobody
from tests.mac.helpers import filled_settings

TIMING = FilledTiming.fill(stations=20, turnaround=50_000, long_pauses=True)
GAP, SHORTEST = 613, 24  # in symbols. A packet takes 64.
SETTINGS = replace(filled_settings(), timing=TIMING)


class Air:
    """A planner. A link is named by its station, and a downlink by the negative of that."""

    def __init__(self, needs=(), stations=4, share=equally, **others):
        policy = SETTINGS.policy.replace(share=share)
        self._planner = Planner(replace(SETTINGS, stations=stations, policy=policy, **others))
        self._period = 0
        self.claims = dict(self._planner.uplinks)
        for link, need in dict(needs).items():
            if link < 0:
                self.claims[link] = self._planner.downlinks[-link] = Claim(-link, True)
            self.claims[link].need = need

    def share(self, winner=None, to_poll=(), most_grants=20):
        """The next period's symbols by link. The needs stay as they are."""
        self._period += 1
        self.shares = self._planner.share(
            self._period, self.claims.get(winner), to_poll, most_grants
        )
        grants = self.shares.grants(self._period)
        assert len(grants) <= most_grants
        for second_gap in (False, True):
            assert sum(grant.symbols for grant in grants if grant.second_gap == second_gap) <= GAP
        totals = Counter()
        for grant in grants:
            totals[-grant.station if grant.downlink else grant.station] += grant.symbols
        return dict(totals)


def test_a_gap_lasts_a_turnaround_and_guards_cover_the_drift():
    assert (TIMING.gap, TIMING.ack, TIMING.guard) == (GAP * 80, SHORTEST * 80, 16 + 8)
    period = TIMING.period(1)
    assert 0 <= period.minislots - TIMING.control - 50_000 < 80
    assert 0 <= period.end - period.minislots - TIMING.minislot - 50_000 < 80


def test_the_winner_takes_all_but_the_polls():
    assert Air({2: 5000, 3: 5000}).share(winner=3) == {1: SHORTEST, 3: 2 * GAP - SHORTEST}
    assert Air({3: 5000}).share(winner=3, to_poll=[4]) == {1: 24, 4: 24, 3: 2 * GAP - 48}


def after_a_fall(weight, fades, winner=3, rival=60, share=by_weight):
    """The air, after a period in which the winner weighed 100."""
    air = Air({2: 5000, winner: 5000}, share=share, polls=0)
    air.claims[2].weight, air.claims[winner].weight = rival, 100
    air.share(winner)
    air.claims[winner].weight, air.claims[abs(winner)].fades = weight, fades
    return air


@pytest.mark.parametrize("winner", [3, -3])
@pytest.mark.parametrize(
    ("weight", "fades", "rival", "keeps"),
    [(79, True, 99, False), (80, True, 99, True), (10, False, 99, True), (79, True, 60, True)],
)
def test_a_winner_whose_weight_falls_with_its_channel_gives_way_to_a_heavier_link(
    winner, weight, fades, rival, keeps
):
    air = after_a_fall(weight, fades, winner, rival)
    assert air.share(winner) == {winner if keeps else 2: 2 * GAP}


def test_a_new_winner_is_not_measured_against_the_last():
    air = after_a_fall(79, True, rival=10)
    air.claims[2].fades = True
    assert air.share(winner=2) == {2: 2 * GAP}


def test_a_faded_winner_keeps_the_air_that_nobody_else_is_given():
    assert after_a_fall(10, True, share=to_nobody).share(winner=3) == {3: 2 * GAP}


def test_the_station_that_has_waited_longest_is_polled():
    air = Air({-1: 5000}, stations=3)
    assert [set(air.share(winner=-1)) for _ in range(4)] == [{-1, 1}, {-1, 2}, {-1, 3}, {-1, 1}]


def test_where_polls_are_short_the_most_urgent_receipts_get_them():
    assert set(Air({-1: 5000}).share(-1, to_poll=[4, 2, 1, 3], most_grants=5)) == {-1, 4, 2}


def test_polls_take_at_most_one_gap():
    given = Air({-1: GAP}, stations=40).share(-1, to_poll=range(1, 41), most_grants=100)
    assert set(given) == {-1, *range(1, GAP // SHORTEST + 1)}


def test_repeats_go_ahead_of_the_winner_for_one_period():
    air = Air({1: 9999, 2: 9999}, stations=2)
    air.claims[2].repeats = 300
    assert air.share(winner=1) == {1: 2 * GAP - 300, 2: 300}
    assert air.share(winner=1) == {1: 2 * GAP - SHORTEST, 2: SHORTEST}  # a poll


def test_a_link_that_pauses_gets_neither_its_repeats_nor_its_win_nor_a_share():
    air = Air({2: 5000, 3: 5000, 4: 5000})
    air.claims[2].repeats = 300
    air.claims[2].pause.until = air.claims[3].pause.until = 9
    assert air.share(winner=3) == {1: SHORTEST, 4: 2 * GAP - SHORTEST}


def test_what_the_winner_leaves_is_shared_equally_by_those_who_wait():
    given = Air({1: 100, 2: 5000, 3: 326, 4: 5000}).share(winner=3)
    assert given == {1: 100, 2: 400, 3: 326, 4: 400}


def test_an_equal_share_comes_on_top_of_a_poll():
    assert Air({1: 5000, 2: 5000, -2: 5000}).share() == {1: SHORTEST + 400, 2: 401, -2: 401}


def test_little_spare_time_goes_to_a_few_links_and_then_to_the_others():
    air = Air({1: 2 * GAP - 129} | {-n: 5000 for n in range(1, 7)}, stations=1)
    for chosen in ([-1, -2, -3], [-4, -5, -6], [-1, -2, -3]):  # two packets fit, and part of one
        assert air.share(winner=1) == {1: 2 * GAP - 129} | dict.fromkeys(chosen, 43)


def test_when_polls_have_taken_places_the_neediest_link_still_has_its_turn():
    air = Air({5: 5000} | dict.fromkeys(range(6, 13), 64), stations=12)
    first, second, third = (air.share(to_poll=[1, 2, 3, 4], most_grants=9) for _ in range(3))
    polls = dict.fromkeys([1, 2, 3, 4], SHORTEST)
    assert first == third == polls | {5: 2 * GAP - 4 * SHORTEST - 3 * 64, 6: 64, 7: 64, 8: 64}
    assert set(second) == {*polls, 9, 10, 11, 12}


def test_what_nobody_needs_is_split_among_the_stations_and_not_the_downlinks():
    assert Air({-1: 26}, stations=3).share() == {-1: 26, 1: 400, 2: 400, 3: 400}


def test_what_nobody_needs_goes_to_everyone_in_turn():
    air = Air(stations=60)
    turns = [air.share(most_grants=16) for _ in range(4)]
    assert sorted(station for given in turns for station in given) == list(range(1, 61))


def test_by_weight_the_winner_still_comes_first_and_then_the_heaviest():
    air = Air({1: 500, 2: 500, 3: 500, -1: 500}, share=by_weight, polls=0)
    for link, weight in {1: 1, 2: 20, 3: 10, -1: 30}.items():
        air.claims[link].weight = weight
    assert air.share(winner=1) == {1: 500, -1: 500, 2: 2 * GAP - 1000}


def test_without_sharing_the_air_that_the_winner_leaves_stays_empty():
    assert Air({2: 100, 3: 5000}, share=to_nobody, polls=2).share(winner=2) == {
        2: 100,
        1: 24,
        3: 24,
    }


def test_each_step_gives_its_own_reason():
    air = Air({1: 100, 2: 5000}, stations=3)
    air.claims[2].repeats = 30
    air.share(winner=1)
    assert [+air.shares.reasons[air.claims[link]] for link in (1, 2, 3)] == [
        {"won": 100},
        {"repeated": 30, "spare": 2 * GAP - 154},
        {"polled": 24},
    ]


@pytest.mark.parametrize(("packet_bytes", "symbols"), [(1500, 64), (1498, 64), (1497, 63)])
def test_the_rule_is_told_what_a_packet_takes_at_the_highest_rate(packet_bytes, symbols):
    """57 symbols hold 1,536 bytes, with 39 of headers and CRC. Preamble and guards take 6 more."""
    seen = []
    Air(
        share=lambda air, p: seen.append((air.packet_symbols, p)), packet_bytes=packet_bytes
    ).share()
    assert seen == [(symbols, SETTINGS.parameters)]
