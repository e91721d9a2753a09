"""Stations and an access point of the paper's frame, on a medium that the test spoils."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mac import AccessPoint, Station
from mac.events import LockChanged
from mac.wire import frames
from tests.mac.helpers import (
    IN_BOTH_FRAMES,
    assert_all_arrive,
    events,
    filled_settings,
    in_runs,
    offer,
    paper,
    paper_settings,
    received,
    sent,
)

TRACKED = {"mac.track_stations": True}


def numbered(count, station=1, downlink=False):
    return [(station, downlink, bytes([i])) for i in range(count)]


@pytest.mark.parametrize("policy", IN_BOTH_FRAMES)
@given(
    losses=st.lists(st.tuples(st.sampled_from("kdso"), st.integers(1, 12)), min_size=8),
    packets=st.lists(
        st.tuples(st.integers(1, 3), st.booleans(), st.binary(max_size=100)), min_size=8
    ),
    sequence=st.sampled_from([2**32 - 3, 0]),
)
@settings(max_examples=5, derandomize=True, deadline=None, phases=["generate"])
def test_any_loss_leaves_packets_intact_in_order_and_once(policy, losses, packets, sequence):
    with paper(3, policy) as bench:
        bench.nodes[1].queue.sequence = sequence
        bench.spoil(in_runs(losses))
        offered = offer(bench, packets)
        assert_all_arrive(bench, offered, len(packets))


@pytest.mark.parametrize("policy", IN_BOTH_FRAMES)
def test_a_lone_packet_needs_no_second_one(policy):
    bench = paper(4, policy)
    bench.run(5)
    bench.offer(2, [b"lone"])
    bench.drain(most_frames=30)
    assert received(bench) == {(2, False): [b"lone"]}


@pytest.mark.parametrize("policy", IN_BOTH_FRAMES)
@pytest.mark.parametrize("stations", [1, 6])
def test_traffic_flows_from_an_unknown_n_and_past_the_frame_numbers_wrap(policy, stations):
    bench = paper(stations, policy, TRACKED)
    bench.nodes[0].frame = frames.FRAME_MODULUS - 3
    uplink = [packet for n in range(stations) for packet in numbered(12, n + 1)]
    offered = offer(bench, uplink + numbered(12, downlink=True))
    bench.drain()
    assert received(bench) == offered
    assert bench.nodes[1].frame == bench.nodes[0].frame > frames.FRAME_MODULUS


@pytest.mark.parametrize("policy", ["dmw-rs", "max-weight"])
@pytest.mark.parametrize("before_the_wrap", [1, 2, 6, 7])
def test_nothing_received_yet_acknowledges_nothing(policy, before_the_wrap):
    bench = paper(1, policy)
    bench.nodes[1].queue.sequence = (2**32 - before_the_wrap) % frames.SEQUENCE_MODULUS
    bench.lose("data", count=2, garbled=True)
    offered = offer(bench, numbered(12))
    bench.drain()
    assert received(bench) == offered
    assert [data.packets[0] for data in sent(bench, frames.Data)[:3]] == [b"\0"] * 3


def test_a_full_queue_refuses_and_keeps_what_it_has():
    bench = paper(1, keys={"mac.buffer": 3})
    assert [bench.offer(1, [bytes([i])]) for i in range(4)] == [1, 1, 1, 0]
    bench.drain()
    assert received(bench) == {(1, False): [b"\0", b"\1", b"\2"]}


def test_a_lost_acknowledgement_wastes_no_slot():
    def strip(reception):
        burst = frames.decode(reception.payload)
        return reception._replace(payload=frames.encode(burst._replace(ack=0)))

    def drop_acks(node, heard):
        return heard._replace(receptions=tuple(map(strip, heard.receptions))) if node else heard

    bench = paper(1)
    bench.spoil(drop_acks)
    bench.offer(1, 20)
    bench.drain()
    assert [len(data.packets) for data in sent(bench, frames.Data)] == [5] * 4


def test_a_station_that_hears_nothing_is_silent_and_finds_the_network_again():
    bench = paper(1)
    bench.step()
    bench.lose("control", count=math.inf)
    bench.offer(1, [b"waits"])
    bench.run(10)
    assert {burst.sender for burst in bench.bursts} == {0}
    bench.mend()
    bench.drain()
    assert received(bench) == {(1, False): [b"waits"]}
    assert [event.locked for event in events(bench, LockChanged)] == [True, False, True]


def test_another_network_is_ignored():
    bench = paper(2)
    bench.nodes[2].settings = replace(bench.settings, network=2)
    for station in (1, 2):
        bench.offer(station)
    bench.run(10)
    assert bench.queues == {1: 0, 2: 1}
    assert not bench.nodes[2].sync.locked


def test_a_restarted_station_is_not_mistaken_for_a_repeat():
    bench = paper(1)
    for payload in (b"before", b"after"):
        bench.offer(1, [payload])
        bench.drain()
        bench.restart(1, journal=False)
    assert received(bench) == {(1, False): [b"before", b"after"]}


@pytest.mark.parametrize(("journal", "copies"), [(True, 1), (False, 2)])
def test_a_restarted_access_point_removes_repeats_if_given_its_record(journal, copies):
    bench = paper(1)
    bench.offer(1, [b"unacknowledged"])
    while not bench.deliveries:
        bench.step()
    bench.restart(0, journal=journal)
    bench.drain()
    assert received(bench) == {(1, False): [b"unacknowledged"] * copies}


def test_time_is_exact_at_a_large_epoch():
    times = []
    for start in (10**6, 1_700_000_000 * 20_000_000 + 1):
        bench = paper(1, "max-weight")
        for node in bench.nodes:
            node.now = start
        for node in (1, 0):
            bench.restart(node, keep_queues=True)
        bench.offer(1)
        bench.run(5)
        assert bench.queues == {1: 0}
        times.append([burst.time - start for burst in bench.bursts])
    assert times[0] == times[1]
    assert all(type(time) is int for time in times[1])


@pytest.mark.parametrize("policy", ["max-weight", "tdma"])
def test_the_access_point_announces_the_stations_that_it_has_heard_lately(policy):
    bench = paper(4, policy, TRACKED)
    for station in (1, 2, 3):
        bench.offer(station)
    bench.run(210)
    announced = {control.frame: control.stations for control in sent(bench, frames.Control)}
    assert [announced[frame] for frame in (0, 5, 199, 209)] == [1, 3, 3, 1]


def test_a_request_is_enough_to_be_counted():
    bench = paper(4, "max-weight", TRACKED)
    for station in (1, 2, 3):
        bench.offer(station)
    bench.run(2)
    assert sent(bench, frames.Control)[-1].stations == 3


def test_the_noise_floor_follows_a_change_of_gain():
    bench = paper(2)
    bench.run(5)
    bench.spoil(lambda node, heard: heard._replace(power=heard.power * 100))
    bench.run(10)
    assert bench.nodes[0].noise.power == pytest.approx(100)
    bench.offer(1, [b"x"])
    bench.drain()
    assert received(bench) == {(1, False): [b"x"]}


@pytest.mark.parametrize("policy", ["dmw-rs", "tdma"])
def test_rate_and_power_adapt_to_a_much_weaker_uplink(policy):
    bench = paper(1, policy, {"link.ideal": False, "channel.uplink_gain_db": -20.0})
    bench.offer(1, 200)
    bench.drain()
    assert len(bench.deliveries) == 200
    assert bench.nodes[1].rate_control.correction_db == pytest.approx(-20, abs=1)
    assert sum(len(data.packets) for data in sent(bench, frames.Data)) < 220


def test_requests_arrive_equally_strong_from_near_and_far():
    bench = paper(2, snr_db=[15.0, 35.0])
    for station in (1, 2):
        bench.offer(station, 15)
    bench.drain()
    gains = {b.sender: b.gain_db for b in bench.bursts if isinstance(b.content, frames.Request)}
    assert gains == pytest.approx({1: 10 - 15, 2: 10 - 35})


@pytest.mark.parametrize("make", [lambda *a: Station(1, *a), AccessPoint])
def test_they_refuse_the_settings_of_the_filled_frame(make):
    with pytest.raises(ValueError, match="filled frame"):
        make(filled_settings(), np.random.default_rng())


def test_a_flows_age_counts_from_the_nodes_start_on_any_clock():
    node = AccessPoint(paper_settings(), np.random.default_rng(1))
    node.start(5000)
    node.queue_to(1)
    node.now = 7000
    node.start(100)
    for station in (1, 2):
        node.offer(b"x", station)
        assert node.queue_to(station).backlogs(100, 0)[0].newest_sent == 100 - 2000
