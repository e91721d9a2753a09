"""Who gets the air in the filled frame: the planner's steps."""

from collections import Counter

from mac.filled.claim import Claim
from mac.filled.planner import Planner
from mac.filled.timing import FilledTiming

TIMING = FilledTiming.fill(stations=20, turnaround=50_000)
GAP, SHORTEST, PACKET = 613, 24, 63  # in symbols


class Air:
    """A planner. A link is named by its station, and a downlink by the negative of that."""

    def __init__(self, needs=(), stations=4, packet=PACKET):
        self._planner, self._period = Planner(TIMING, stations, packet), 0
        self.claims = dict(self._planner.uplinks)
        for link, need in dict(needs).items():
            if link < 0:
                self.claims[link] = self._planner.downlinks[-link] = Claim(-link, True)
            self.claims[link].need = need

    def share(self, winner=None, to_poll=(), most_grants=20):
        """The next period's symbols by link. The needs stay as they are."""
        self._period += 1
        grants = self._planner.share(self._period, self.claims.get(winner), to_poll, most_grants)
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


def test_the_station_that_has_waited_longest_is_polled():
    air = Air({-1: 5000}, stations=3)
    assert [set(air.share(winner=-1)) for _ in range(4)] == [{-1, 1}, {-1, 2}, {-1, 3}, {-1, 1}]


def test_polls_take_at_most_half_of_the_list_and_then_go_in_turn():
    air = Air({-1: 5000})
    turns = [set(air.share(-1, to_poll=[1, 2, 3, 4], most_grants=5)) for _ in range(2)]
    assert turns == [{-1, 1, 2}, {-1, 3, 4}]


def test_polls_take_at_most_one_gap():
    given = Air({-1: GAP}, stations=40).share(-1, to_poll=range(1, 41), most_grants=100)
    assert set(given) == {-1, *range(1, GAP // SHORTEST + 1)}


def test_repeats_go_ahead_of_the_winner_for_one_period():
    air = Air({1: 9999, 2: 9999}, stations=2)
    air.claims[2].repeats = 300
    assert air.share(winner=1) == {1: 2 * GAP - 300, 2: 300}
    assert air.share(winner=1) == {1: 2 * GAP}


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


def test_a_link_for_which_no_slot_was_left_keeps_its_turn():
    air = Air({1: 2 * GAP - 50, -1: 900, -2: 800, -3: 700, -4: 600}, stations=1, packet=10)
    assert set(air.share(winner=1)) == {1, -2, -3}  # of the first three, the smaller needs
    assert set(air.share(winner=1)) == {1, -2, -4}


def test_what_nobody_needs_is_split_among_the_stations_and_not_the_downlinks():
    assert Air({-1: 26}, stations=3).share() == {-1: 26, 1: 400, 2: 400, 3: 400}


def test_what_nobody_needs_goes_to_everyone_in_turn():
    air = Air(stations=60)
    turns = [air.share(most_grants=16) for _ in range(4)]
    assert sorted(station for given in turns for station in given) == list(range(1, 61))
