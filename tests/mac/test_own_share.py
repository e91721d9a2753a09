"""A user's own rule `share`, and the keys `mac.spare` and `mac.polls`, in a whole network."""

import pytest

from dmw import Bench
from mac import POLICIES
from mac.scheduling.policy import PolicyError
from tests.mac.helpers import filled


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
