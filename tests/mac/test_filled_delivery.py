"""In the filled frame, packets arrive intact, in order and once, whatever is lost."""

import math
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mac.wire import frames
from mac.wire.formats import PERIOD_MODULUS
from mac.wire.frames import Kind
from tests.mac.helpers import (
    ON_AIR,
    assert_all_arrive,
    deaf,
    filled,
    in_runs,
    offer,
    received,
    sent,
)

SIZES = st.sampled_from([1500, 0, 1, 2, 100, 2303, 2304]) | st.integers(1, 2304)


def offer_sizes(bench, packets):
    rng = np.random.default_rng(0)
    return offer(bench, [(station, down, rng.bytes(size)) for station, down, size in packets])


def mixed(count):
    sizes = np.random.default_rng(1).integers(1, 2305, count).tolist()
    return [(1 + i % 3, bool(i % 2), size) for i, size in enumerate(sizes)]


def losing(kinds, chance):
    rng = np.random.default_rng(2)

    def spoil(node, heard):
        def lost(reception):
            return frames.peek(reception.payload)[0] in kinds and rng.random() < chance

        return heard._replace(receptions=tuple(r for r in heard.receptions if not lost(r)))

    return spoil


def data(bench):
    return [burst for burst in sent(bench, frames.Pieces) if burst.pieces]


def bytes_in(bursts):
    return sum(len(piece.payload) for burst in bursts for piece in burst.pieces)


def lose_a_burst(bench):
    """The next with data. Returns a list that will hold it."""
    lost = []

    def spoil(node, heard):
        bursts = [frames.decode(reception.payload) for reception in heard.receptions]
        if lost or not any(isinstance(b, frames.Pieces) and b.pieces for b in bursts):
            return heard
        lost.extend(bursts)
        return deaf(heard)

    bench.spoil(spoil)
    return lost


def step_periods(bench, count):
    for _ in range(count):
        bench.step_period()


@pytest.mark.parametrize("policy", ON_AIR)
@given(
    losses=st.lists(st.tuples(st.sampled_from("kdso"), st.integers(1, 25)), min_size=8),
    packets=st.lists(st.tuples(st.integers(1, 3), st.booleans(), SIZES), min_size=8),
    sequence=st.sampled_from([2**32 - 3, 0]),
    snr_db=st.sampled_from([30.0, 12.0, 3.0]),
)
@settings(max_examples=4, derandomize=True, deadline=None, phases=["generate"])
def test_any_loss_leaves_packets_intact_in_order_and_once(
    policy, losses, packets, sequence, snr_db
):
    with filled(3, policy, snr_db=snr_db) as bench:
        bench.nodes[1].queue.sequence = sequence
        bench.spoil(in_runs(losses))
        offered = offer_sizes(bench, packets)
        assert_all_arrive(bench, offered, len(packets))


@cache
def periods_taken(policy, kinds):
    bench = filled(3, policy)
    bench.spoil(losing(kinds, 0.1))
    offered = offer_sizes(bench, mixed(200))
    bench.drain()
    assert received(bench) == offered
    return len(bench.periods)


@pytest.mark.parametrize(
    ("policy", "kinds"),
    [
        ("dmw-ladder", (Kind.PLAN,)),
        ("dmw-ladder", (Kind.WEIGHED_NEED,)),
        ("polled", (Kind.WEIGHED_UPLINK,)),
        ("tdma", (Kind.UPLINK,)),
        ("tdma", (Kind.DOWNLINK,)),
        ("dmw-rs", tuple(Kind)),
    ],
)
def test_a_tenth_of_any_kind_of_burst_may_be_lost(policy, kinds):
    assert periods_taken(policy, kinds) < 1.7 * periods_taken(policy, ())


@pytest.mark.parametrize("downlink", [False, True])
def test_only_what_was_lost_is_repeated(downlink):
    bench = filled(1, "max-weight")
    offered = offer_sizes(bench, [(1, downlink, 1500)] * 40)
    bench.run(4)
    lost = lose_a_burst(bench)
    bench.drain()
    assert received(bench) == offered
    assert 40 * 1500 < bytes_in(data(bench)) == 40 * 1500 + bytes_in(lost)


@pytest.mark.parametrize("mcs", [0, 3, 7])
def test_packets_are_packed_and_cut(mcs):
    bench = filled(1, "max-weight", {"phy.mcs": [mcs]})
    offered = offer_sizes(bench, [(1, False, size) for size in [2304] * 3 + [1] * 100])
    bench.drain()
    assert received(bench) == offered
    assert max(len(burst.pieces) for burst in data(bench)) > 10
    assert any(piece.offset for burst in data(bench) for piece in burst.pieces)


def test_no_two_bursts_but_requests_overlap_and_each_node_hands_them_over_in_order():
    bench = filled(3, "dmw-ladder")
    bench.spoil(losing(list(Kind), 0.1))
    offer_sizes(bench, mixed(100))
    bench.drain()
    others = (burst for burst in bench.bursts if not isinstance(burst.content, frames.Request))
    spans = sorted((burst.time, burst.time + burst.samples) for burst in others)
    guard = bench.settings.timing.guard
    assert min(start - end for (_, end), (start, _) in pairwise(spans)) >= 2 * guard
    for node in range(4):
        times = [burst.time for burst in bench.bursts if burst.sender == node]
        assert times == sorted(times)


@pytest.mark.parametrize("restarted", [0, 1])
def test_a_receiver_that_restarts_gets_again_what_it_had_held_back(restarted):
    """The first burst is lost, so the packets behind it are confirmed but cannot be delivered."""

    def lose_the_first(node, heard):
        bursts = [frames.decode(r.payload) for r in heard.receptions]
        heads = [b.pieces[0][:2] for b in bursts if isinstance(b, frames.Pieces) and b.pieces]
        return deaf(heard) if (0, 0) in heads else heard

    bench = filled(1, "max-weight")
    bench.spoil(lose_the_first)
    offered = offer_sizes(bench, [(1, restarted == 1, 1000)] * 20)
    bench.run(15)
    assert bytes_in(data(bench)) > 20 * 1000 and not bench.deliveries
    bench.restart(restarted, journal=False)
    bench.spoil(None)
    bench.drain()
    assert received(bench) == offered


def test_a_sender_that_restarts_in_the_middle_of_a_packet_leaves_no_trace():
    bench = filled(1, "max-weight", snr_db=2.0)
    bench.offer(1, size=2304)
    bench.run(2)
    bench.restart(1, journal=False)
    assert data(bench) and not bench.deliveries
    offered = offer_sizes(bench, [(1, False, 2000)])
    bench.drain()
    assert received(bench) == offered


@pytest.mark.parametrize("downlink", [False, True])
def test_receipts_reach_across_the_wrap_of_the_periods_and_the_frames(downlink):
    """A burst is lost whose receipt comes after the wrap. It alone is repeated."""
    bench = filled(1, "max-weight")
    bench.nodes[0].frame, bench.nodes[0].period = frames.FRAME_MODULUS - 9, PERIOD_MODULUS - 6
    offered = offer_sizes(bench, [(1, downlink, 1500)] * 60)
    bench.run(5)
    lost = lose_a_burst(bench)
    bench.drain(most_frames=25)
    assert received(bench) == offered
    assert 60 * 1500 < bytes_in(data(bench)) == 60 * 1500 + bytes_in(lost)
    assert bench.nodes[1].frame == bench.nodes[0].frame > frames.FRAME_MODULUS


@pytest.mark.parametrize("policy", ["dmw-rs", "max-weight", "q-csma", "tdma"])
def test_a_station_that_vanishes_holds_nobody_up(policy):
    assert_holds_nobody_up(policy, "control", downlink=None)


@pytest.mark.parametrize("policy", ["dmw-rs", "tdma"])
@pytest.mark.parametrize("downlink", [False, True])
def test_a_link_whose_data_never_decodes_holds_nobody_up(policy, downlink):
    assert_holds_nobody_up(policy, "data", downlink)


def assert_holds_nobody_up(policy, kind, downlink):
    """Station 1 has much the heavier queue, and holds the air when its trouble begins."""
    bench = filled(2, policy, {"mac.buffer": 1000})
    bench.offer(1, 1000, size=1000, downlink=bool(downlink))
    step_periods(bench, 15)
    bench.lose(kind, 1, count=math.inf, downlink=downlink, garbled=True)
    bench.offer(2, 200, size=1000)
    step_periods(bench, 65)  # alone, these would take 38
    assert bench.queues[2] == 0
    bench.mend()
    before = len(bench.deliveries)
    for _ in range(100):  # its pause is 64 periods at most
        if len(bench.deliveries) <= before + 20:
            bench.step_period()
    assert len(bench.deliveries) > before + 20


def test_lost_control_bursts_cost_no_more_than_their_share():
    def delivered(lossy):
        bench = filled(3, "max-weight")
        for station in (1, 2, 3):
            bench.offer(station, 200, size=1000)
        for _ in range(4):
            bench.run(10)
            if lossy:
                bench.lose("control")
            bench.run(10)
        return len(bench.deliveries)

    assert 0.90 < delivered(lossy=True) / delivered(lossy=False) < 0.98
