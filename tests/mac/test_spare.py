"""The built-in rules `share`, on an air that only notes their calls."""

import pytest

from mac import NOBODY, POLICIES, Air, LinkView
from mac.scheduling import spare
from mac.scheduling.policies import polled as polled_policy
from tests.mac.rules import Rules


class Noting(Air):
    """It has 640 symbols, and a poll takes 20. Links are noted by their stations."""

    left, places = 0, 9
    total, poll_symbols = 640, 20

    def __init__(self, uplinks=(), waiting=(), left=640, polls=None):
        self.uplinks, self.waiting, self.left, self.polls = uplinks, waiting, left, polls
        self.polled, self.served = [], []

    def poll(self, link):
        assert not self.served
        self.polled.append(link.station)

    def give(self, link, symbols=None):
        assert symbols is None
        self.served.append(link.station)

    def give_equally(self, links):
        self.served.append([link.station for link in links])

    def offer_the_rest(self):
        self.served.append("the rest")


def link(station, need=0, weight=0.0, trend=0.0, unasked=0, unserved=0, idle=0):
    return LinkView(station, False, need, weight, trend, unasked, unserved, idle)


def idle_stations(unasked):
    return [link(station, unasked=unasked) for station in range(1, 21)]


def polled(uplinks, in_turn=0, most=99, **others):
    air = Noting(uplinks, **others)
    spare.poll_the_unknown(air, in_turn, most)
    return air.polled


def first_due(candidate, **others):
    """After how many periods without a slot."""
    return next((n for n in range(30) if polled([candidate._replace(unasked=n)], **others)), None)


WAITING = [link(8, need=40, weight=20, unserved=9), link(9, need=60, weight=50, unserved=1)]


@pytest.fixture(autouse=True)
def constants(monkeypatch):
    monkeypatch.setattr(spare, "BACK_OFF", 4)
    monkeypatch.setattr(spare, "POLLED_SHARE", 3 * 20 / 640)


def test_only_the_policies_that_ignore_weights_share_equally():
    equal = {name for name, policy in POLICIES.items() if policy.share is spare.equally}
    assert equal == {"tdma", "aloha", "q-csma"}
    assert POLICIES["dmw-rs"].share is spare.SPARE["weight"] is spare.by_weight


@pytest.mark.parametrize(("polls", "stations"), [(None, [1]), (0, []), (3, [1, 2, 3])])
@pytest.mark.parametrize(("rule", "served"), [("equal", [[8, 9], "the rest"]), ("none", [])])
def test_the_rules_without_weights_poll_in_turn(rule, served, polls, stations):
    air = Noting(idle_stations(unasked=9), WAITING[::-1], polls=polls)
    spare.SPARE[rule](air, None)
    assert (air.polled, air.served) == (stations, served)


@pytest.mark.parametrize(("unasked", "stations"), [(1, [1]), (2, [1, 2, 3])])
def test_by_weight_polls_one_in_turn_or_up_to_its_share_and_serves_the_heaviest(unasked, stations):
    air = Noting(idle_stations(unasked), WAITING)
    spare.by_weight(air, None)
    assert (air.polled, air.served) == (stations, [9, 8, "the rest"])


def test_links_within_a_twentieth_of_the_heaviest_of_their_band_take_turns():
    weights = [100, 95, 94.9, 90.2, 90.1, 0, 0]
    air = Noting(
        waiting=[link(n, 9, weight, unserved=n) for n, weight in enumerate(weights, 1)], left=62
    )
    spare.serve_the_heaviest(air)
    assert air.served == [2, 1, 4, 3, 5, 7, 6, "the rest"]


def test_with_air_for_all_every_other_place_goes_to_the_longest_unserved():
    air = Noting(waiting=[link(n, 9, weight=2.0**-n, unserved=n) for n in range(1, 6)], left=45)
    spare.serve_the_heaviest(air)
    assert air.served == [1, 5, 2, 4, 3, "the rest"]


@pytest.mark.parametrize(
    ("left", "winner", "usual_weight", "periods"),
    [(60, 80, 25, 2), (60, 80, 24, None), (0, 80, 40, 2), (0, 80, 39, None), (101, 80, 0, 2)],
)
def test_in_a_full_period_only_an_idle_station_of_half_the_weight_served_is_due(
    monkeypatch, left, winner, usual_weight, periods
):
    """The spare time runs out at the weight 50, or the winner has taken it all, or it lasts."""
    monkeypatch.setattr(spare, "WORTH_A_POLL", 0.5)
    monkeypatch.setattr(Noting, "winner", link(7, need=999, weight=winner))
    candidate = link(1)._replace(usual_weight=usual_weight)
    assert first_due(candidate, waiting=WAITING, left=left) == periods


@pytest.mark.parametrize(("places", "served"), [(2, [1, 3, 2]), (3, [1, 2, 3])])
def test_so_it_does_if_the_list_runs_out_before_the_air(monkeypatch, places, served):
    monkeypatch.setattr(Noting, "places", places)
    air = Noting(waiting=[link(n, 9, weight=2.0**-n, unserved=n) for n in (1, 2, 3)], left=18)
    spare.serve_the_heaviest(air)
    assert air.served == [*served, "the rest"]


@pytest.mark.parametrize(
    ("left", "usual_weights", "polls"),
    [(60, [50] * 5, 1), (61, [40] * 5, 2), (61, [41, 40, 40, 40, 40], 3), (101, [0] * 5, 5)],
)
def test_beside_contention_it_polls_as_many_as_it_serves_and_the_far_heavier(
    monkeypatch, left, usual_weights, polls
):
    """One link of weight 50 fits, or a second of weight 20 too, or both with air to spare."""
    monkeypatch.setattr(spare, "POLLED_SHARE", 1)
    uplinks = [link(n, unasked=9)._replace(usual_weight=w) for n, w in enumerate(usual_weights, 1)]
    busy = link(9, need=60, weight=50)._replace(usual_weight=999)
    air = Noting([*uplinks, busy], WAITING, left=left)
    spare.by_weight(air, None)
    assert len(air.polled) == polls


def test_a_share_of_the_air_rounds_up_to_whole_polls():
    assert [spare.polls_in(Noting(), share) for share in (0, 0.001, 0.125, 0.126)] == [0, 1, 4, 5]


@pytest.mark.parametrize(("idle", "periods"), [(0, 2), (1, 3), (4, 3), (5, 4), (40, 12)])
def test_an_idle_station_is_due_less_and_less_often(idle, periods):
    assert first_due(link(1, idle=idle)) == periods


@pytest.mark.parametrize(
    ("weight", "trend", "periods"),
    [(8, 3, 4), (8, 99, 2), (19.9, 0.06, 2), (8, 0, None), (8, -3, None), (20, 3, None)],
)
def test_a_waiting_station_is_due_when_its_weight_should_have_reached_those_served(
    weight, trend, periods
):
    assert first_due(link(1, 9, weight, trend), waiting=WAITING, left=100) == periods


@pytest.mark.parametrize(
    ("left", "periods"), [(0, None), (1, 14), (60, 14), (61, 4), (100, 4), (101, None)]
)
def test_the_weight_to_reach_is_that_at_which_the_air_runs_out(left, periods):
    """It is 50 or 20. Without any air, or with air for all, a poll could change nothing."""
    assert first_due(link(1, 9, weight=8, trend=3), waiting=WAITING, left=left) == periods


def test_with_air_for_all_not_even_a_weight_of_0_is_due():
    assert first_due(link(1, 9, weight=0, trend=3), waiting=WAITING) is None


@pytest.mark.parametrize(
    ("in_turn", "most", "polls", "stations"),
    [
        (0, 9, None, [4, 3, 1]),
        (1, 9, None, [1, 4, 3]),
        (2, 9, None, [1, 2, 4, 3]),
        (2, 3, None, [1, 2, 4]),
        (1, 9, 0, []),
        (1, 9, 2, [1, 4]),
        (1, 1, 4, [1, 4, 3, 5]),
    ],
)
def test_polls_go_in_turn_and_then_to_the_most_overdue(in_turn, most, polls, stations):
    uplinks = [
        link(1, unasked=12, idle=40),  # 12 periods of 12
        link(2, unasked=9, idle=400),  # 9 of 102
        link(3, unasked=8, idle=8),  # 8 of 4
        link(4, unasked=6),  # 6 of 2
        link(5, unasked=1),
    ]
    assert polled(uplinks, in_turn, most, polls=polls) == stations


def test_a_fixed_number_of_polls_goes_last_to_a_station_that_will_be_served_anyway():
    uplinks = [link(1, need=9, weight=5, unasked=9), link(2, unasked=1, idle=400)]
    assert polled(uplinks, polls=2) == [2, 1]


def test_weights_are_sent_for_any_rule_that_may_look_at_them():
    rules = [spare.equally, spare.to_nobody, spare.by_weight, lambda air, p: None]
    sends = [POLICIES["tdma"].replace(share=rule).sends_weights for rule in rules]
    assert sends == [False, False, True, True]


def test_polled_has_neither_minislots_nor_a_winner():
    rules = Rules("polled")
    assert (rules.policy.call(rules.state, rules.p)[0], rules.settle([], [])) == (0, NOBODY)


@pytest.mark.parametrize(("unasked", "polls"), [(1, 2), (2, 5)])
def test_polled_polls_between_its_two_shares_and_serves_the_heaviest(monkeypatch, unasked, polls):
    monkeypatch.setattr(polled_policy, "IN_TURN_SHARE", 2 * 20 / 640)
    monkeypatch.setattr(polled_policy, "POLLED_SHARE", 5 * 20 / 640)
    air = Noting(idle_stations(unasked), WAITING)
    POLICIES["polled"].share(air, None)
    assert (air.polled, air.served) == (list(range(1, polls + 1)), [9, 8, "the rest"])


@pytest.mark.parametrize(("need", "steady", "polls"), [(9, False, 4), (0, True, 4), (0, False, 8)])
def test_full_short_periods_poll_less_often_only_if_no_packet_can_be_hidden(need, steady, polls):
    """A poll takes 20 of 640 symbols, so 2% of the air allows one in two periods."""
    uplinks = [link(1, need=9), link(2, need=need)._replace(steady=steady)]
    count = 0
    for period in range(8):
        air = Noting(uplinks, [link(3, need=1000)])
        air.period = period
        spare.to_nobody(air, None)
        count += len(air.polled)
    assert count == polls
