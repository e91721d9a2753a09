"""A user's own rule `share`, and the keys `mac.spare` and `mac.polls`, in a whole network."""

import pytest

from dmw import Bench, run
from mac import POLICIES
from mac.scheduling.policy import PolicyError
from mac.wire.frames import Control
from tests.mac.helpers import filled, sent


def bench_with(share):
    return Bench("filled", {"stations": 3}, policy=POLICIES["dmw-rs"].replace(share=share))


def complaint(share):
    with pytest.raises(PolicyError) as raised:
        bench_with(share).step_period()
    return str(raised.value)


def test_the_rule_alone_decides_who_is_polled_and_who_gets_the_spare_time():
    def share(air, p):
        air.poll(air.uplinks[2])
        air.give(air.uplinks[1], 100)

    bench = bench_with(share)
    bench.step_period()
    grants = bench.bursts[0].content.plan.grants
    assert [(grant.station, grant.symbols) for grant in grants] == [(3, 22), (2, 100)]


def test_the_rule_sees_the_weight_that_a_poll_brought():
    seen = []

    def share(air, p):
        seen.append([(link.station, round(link.weight)) for link in air.waiting])
        air.poll(air.uplinks[1])

    policy = POLICIES["polled"].replace(share=share)
    bench = Bench("filled", {"stations": 3}, policy=policy, weight=lambda me: 10 * me.queue)
    bench.offer(2, 7)
    bench.run(3)
    assert seen == [[], [], [(2, 70)]]


def test_an_error_names_the_users_line_and_the_air():
    def share(air, p):
        air.give(air.uplinks[0], air.left - 50)
        air.give(air.uplinks[0], -1)

    assert complaint(share) == (
        f"{__file__}, line {share.__code__.co_firstlineno + 2}: "
        "ValueError: `give` takes 0 or more symbols, not -1, in `share`\n"
        "  Its inputs: air=(50 symbols left, 0 links waiting)"
    )


@pytest.mark.parametrize("value", [0, [1, 2]])
def test_a_rule_that_returns_something_is_told_what_to_call(value):
    wanted = "but should give nothing; it calls `air.give` and `air.poll`\n"
    assert f"`share` returned {value}, {wanted}" in complaint(lambda air, p: value)


@pytest.mark.parametrize(("polls", "stations"), [(None, [1]), (0, []), (3, [1, 2, 3])])
def test_the_key_sets_the_number_of_polls(polls, stations):
    bench = filled(4, keys={"mac.spare": "none", "mac.polls": polls})
    assert [grant.station for grant in bench.step_period().grants] == stations


@pytest.mark.parametrize(
    ("policy", "spare"), [("tdma", "none"), ("tdma", "equal"), ("tdma", "weight"), ("polled", None)]
)
def test_without_mini_slots_or_polls_a_late_starter_is_still_served(policy, spare):
    bench = filled(3, policy, keys={"mac.spare": spare, "mac.polls": 0, "mac.buffer": 5000})
    bench.offer(1, 5000)
    bench.run(8)
    bench.offer(3, 5000)
    bench.run(16)
    assert 0 < bench.queues[1] < 5000 and bench.queues[3] < 5000


def test_without_mini_slots_or_polls_each_idle_station_is_asked_once_in_a_round_of_turns():
    bench = filled(3, "tdma", keys={"mac.spare": "none", "mac.polls": 0})
    asked = [[grant.station for grant in bench.step_period().grants] for _ in range(7)]
    assert asked == [[1], [2], [3], [1], [2], [3], [1]]


def test_stations_that_have_slots_anyway_are_not_polled_as_well():
    def share(air, p):
        for link in air.uplinks:
            air.give(link, 30)

    keys = {"stations": 2, "mac.polls": 0}
    bench = Bench("filled", keys, policy=POLICIES["polled"].replace(share=share))
    bench.run(3)
    assert [grant.symbols for grant in sent(bench, Control)[-1].plan.grants] == [30, 30]


def test_a_policy_that_names_winners_but_never_asks_them_is_told_so():
    deaf = POLICIES["tdma"].replace(share=lambda air, p: None)
    keys = {"backend": "link", "stations": 2, "frames": 20, "traffic.kind": "saturated"}
    warnings = run("filled", keys, policy=deaf, save=False).summary["warnings"]
    assert warnings[1].startswith("No station sent in any slot")
