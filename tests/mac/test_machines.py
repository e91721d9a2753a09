"""Stations and an access point on a perfect medium that the test then spoils."""

from collections import defaultdict
from dataclasses import replace
from itertools import chain, repeat

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mac import AccessPoint, Settings, Station
from mac.events import Acknowledged, LockChanged
from mac.paper.timing import PapersTiming
from mac.radio import Heard, Late, Listen, Reception, Sent
from mac.wire import frames
from tests.mac.bench import ON_AIR, Bench, deaf, network_settings


@pytest.mark.parametrize("policy", ON_AIR)
@given(
    losses=st.lists(st.tuples(st.sampled_from("kdso"), st.integers(1, 12)), max_size=60),
    packets=st.lists(
        st.tuples(st.integers(1, 3), st.booleans(), st.binary(max_size=100)), max_size=40
    ),
    sequence=st.sampled_from([0, 2**32 - 3, 77]),
)
@settings(max_examples=25, derandomize=True, deadline=None)
def test_any_loss_leaves_packets_intact_in_order_and_once(policy, losses, packets, sequence):
    """Runs of windows are kept, undecodable, silent or overflowed, at any node."""
    fates = chain(*(repeat(fate, count) for fate, count in losses), repeat("k"))

    def spoil(node, heard):
        spoilt = {"d": deaf(heard), "s": Heard((), 1.0), "o": Heard((), 0.0, lost=True)}
        return spoilt.get(next(fates), heard)

    bench = Bench(network_settings(3, policy), spoil, sequence=sequence)
    offered = defaultdict(list)
    for station, downlink, payload in packets:
        source, destination = (0, station) if downlink else (station, 0)
        assert bench.nodes[source].offer(payload, destination)
        offered[source, destination].append(payload)
    bench.drain()
    assert bench.got == offered
    assert sum(event.packets for _, event in bench.events[Acknowledged]) == len(packets)
    assert sum(node.late_bursts for node in bench.nodes) == 0


@pytest.mark.parametrize("policy", ON_AIR)
def test_a_lone_packet_needs_no_second_one(policy):
    bench = Bench(network_settings(4, policy))
    bench.run(20)
    bench.nodes[2].offer(b"lone")
    bench.run(30)
    assert bench.got == {(2, 0): [b"lone"]}
    assert len(bench.nodes[2].queue) == 0


@pytest.mark.parametrize("policy", ON_AIR)
@pytest.mark.parametrize("stations", [1, 12])
def test_traffic_flows_from_an_unknown_n_and_past_the_frame_numbers_wrap(policy, stations):
    bench = Bench(network_settings(stations, policy, track_stations=True))
    bench.nodes[0].frame = frames.FRAME_MODULUS - 3
    packets = [bytes([i]) for i in range(12)]
    for payload in packets:
        for station in bench.nodes[1:]:
            station.offer(payload)
        bench.nodes[0].offer(payload, 1)
    bench.drain()
    assert list(bench.got.values()) == [packets] * (stations + 1)
    assert bench.nodes[0].frame > frames.FRAME_MODULUS


@pytest.mark.parametrize("policy", ["dmw-rs", "max-weight", "tdma"])
@pytest.mark.parametrize("before_the_wrap", range(1, 8))
def test_nothing_received_yet_acknowledges_nothing(policy, before_the_wrap):
    losses = [True, True]

    def lose_first_data(node, heard):
        is_data = any(frames.peek(r.payload)[0] == frames.Kind.DATA for r in heard.receptions)
        return deaf(heard) if is_data and losses and losses.pop() else heard

    sequence = (2**32 - before_the_wrap) % frames.SEQUENCE_MODULUS
    bench = Bench(network_settings(1, policy), lose_first_data, sequence=sequence)
    packets = [bytes([i]) for i in range(12)]
    for payload in packets:
        bench.nodes[1].offer(payload)
    bench.drain()
    assert (bench.got[1, 0], losses) == (packets, [])


def test_a_full_queue_refuses_and_keeps_what_it_has():
    bench = Bench(network_settings(1, buffer=3))
    assert [bench.nodes[1].offer(bytes([i])) for i in range(4)] == [True, True, True, False]
    bench.drain()
    assert bench.got[1, 0] == [b"\0", b"\1", b"\2"]


def test_a_lost_acknowledgement_wastes_no_slot():
    def drop_acks(node, heard):
        def strip(reception):
            burst = frames.decode(reception.payload)
            return reception._replace(payload=frames.encode(burst._replace(ack=0)))

        return heard._replace(receptions=tuple(map(strip, heard.receptions))) if node else heard

    bench = Bench(network_settings(1), drop_acks)
    for i in range(20):
        bench.nodes[1].offer(bytes([i]))
    bench.drain()
    assert [len(data.packets) for data in bench.bursts(frames.Data)] == [5] * 4


def test_a_station_that_hears_nothing_is_silent_and_finds_the_network_again():
    blocked = False
    bench = Bench(
        network_settings(2), lambda node, heard: deaf(heard) if node and blocked else heard
    )
    bench.run(3)
    blocked = True
    bench.run(2)
    bench.nodes[1].offer(b"waits")
    bench.run(10)
    assert {node for node, _ in bench.sent} == {0}
    blocked = False
    bench.drain()
    assert bench.got[1, 0] == [b"waits"]
    locks = [event.locked for node, event in bench.events[LockChanged] if node == 1]
    assert locks == [True, False, True]


def test_another_network_is_ignored():
    bench = Bench(network_settings(2))
    bench.nodes[2].settings = replace(bench.nodes[2].settings, network=2)
    for station in bench.nodes[1:]:
        station.offer(b"x")
    bench.run(30)
    assert list(bench.got) == [(1, 0)]
    assert not bench.nodes[2].sync.locked


def test_a_restarted_station_is_not_mistaken_for_a_repeat():
    bench = Bench(network_settings(1))
    bench.nodes[1].offer(b"before")
    bench.drain()
    bench.nodes[1] = Station(1, bench.nodes[1].settings, bench.rng)
    bench.nodes[1].offer(b"after")
    bench.restart()
    bench.drain()
    assert bench.got[1, 0] == [b"before", b"after"]


@pytest.mark.parametrize(("restored", "copies"), [(True, 1), (False, 2)])
def test_a_restarted_access_point_removes_repeats_if_given_its_record(restored, copies):
    bench = Bench(network_settings(1))
    bench.nodes[1].offer(b"unacknowledged")
    bench.run(until=lambda: bench.got)
    record = bench.nodes[0].inbox.expected if restored else None
    bench.nodes[0] = AccessPoint(bench.nodes[0].settings, bench.rng, record)
    bench.restart()
    bench.drain()
    assert bench.got[1, 0] == [b"unacknowledged"] * copies


def test_time_is_exact_at_a_large_epoch():
    epoch = 1_700_000_000 * 20_000_000 + 1
    times = []
    for start in (0, epoch):
        bench = Bench(network_settings(2), start=start)
        bench.nodes[1].offer(b"x")
        bench.run(5)
        times.append([request.time - start for _, request in bench.sent])
    assert times[0] == times[1]
    assert all(type(time) is int for time in times[1])


def test_the_access_point_announces_the_stations_that_it_hears():
    bench = Bench(network_settings(6, track_stations=True))
    for station in bench.nodes[1:4]:
        station.offer(b"x")
    bench.drain()
    bench.run(2)
    assert bench.bursts(frames.Control)[-1].stations == 3
    bench.run(250)
    assert bench.bursts(frames.Control)[-1].stations == 1


def test_the_noise_floor_follows_a_change_of_gain():
    gain = 1.0
    bench = Bench(network_settings(2), lambda node, heard: heard._replace(power=heard.power * gain))
    bench.run(5)
    gain = 100.0
    bench.run(10)
    assert bench.nodes[0].noise.power == pytest.approx(100)
    bench.nodes[1].offer(b"x")
    bench.drain()
    assert bench.got[1, 0] == [b"x"]


@pytest.mark.parametrize("policy", ["dmw-rs", "tdma"])
def test_rate_and_power_adapt_to_a_much_weaker_uplink(policy):
    bench = Bench(network_settings(1, policy), ideal=False, uplink_gain_db=-20.0)
    for i in range(200):
        bench.nodes[1].offer(bytes([i]) * 100)
    bench.drain()
    assert len(bench.got[1, 0]) == 200
    assert bench.nodes[1].rate_control.correction_db == pytest.approx(-20, abs=1)
    assert sum(len(data.packets) for data in bench.bursts(frames.Data)) < 220


def test_requests_arrive_equally_strong_from_near_and_far():
    bench = Bench(network_settings(2), mean_snr_db=[15.0, 35.0])
    for station in bench.nodes[1:]:
        for _ in range(50):
            station.offer(b"x")
    bench.drain()
    gains = {node: r.gain_db for node, r in bench.sent if r.payload[0] & 15 == frames.Kind.REQUEST}
    ceiling = Settings.request_snr_db
    assert gains == pytest.approx({1: ceiling - 15, 2: ceiling - 35})


def test_an_absent_station_takes_few_downlink_slots():
    bench = Bench(network_settings(2), lambda node, heard: deaf(heard) if node == 2 else heard)
    for _ in range(200):
        bench.nodes[0].offer(b"x", 2)
    bench.run(300)
    assert 5 < len(bench.bursts(frames.Data)) < 20
    assert len(bench.nodes[0].queue_to(2)) == 200


def quiet_answers(requests, fate=lambda burst: Sent(burst.time)):
    return [Heard((), 1.0) if isinstance(r, Listen) else fate(r) for r in requests]


def test_after_a_stall_the_access_point_skips_whole_periods_and_learns_nothing():
    network = network_settings(2)
    machine = AccessPoint(network, np.random.default_rng(1))
    first = machine.step(quiet_answers(machine.step(quiet_answers(machine.start(0)))))
    now = first[0].time + 1_000_000
    second = machine.step(quiet_answers(first, lambda burst: Late(now)))
    period = network.timing.period(1).end
    assert 0 <= second[0].time - now - network.timing.turnaround <= period + network.timing.guard
    assert (second[0].time - first[0].time) % period == 0
    assert frames.decode(second[0].payload).level == frames.decode(first[0].payload).level
    assert machine.late_bursts == 1


def beacon(time, frequency_offset=0.0, **fields):
    payload = frames.encode(frames.Control(1, time, **fields))
    return Heard((Reception(time, 0, payload, 30.0, frequency_offset),), 1000.0)


def test_late_data_is_counted_and_stays_queued():
    network = network_settings(1)
    station = Station(1, network, np.random.default_rng(1))
    station.offer(b"x")
    station.start(0)
    (window,) = station.step([beacon(network.timing.guard)])
    data, _ = station.step([beacon(window.time + network.timing.guard, grant=1)])
    station.step([Late(data.time + 1), Heard((), 1.0)])
    assert (station.late_bursts, len(station.queue)) == (1, 1)


def test_a_station_tracks_clock_drift_and_answers_on_the_access_points_carrier():
    network = network_settings(1)
    timing = PapersTiming.fit(network.rates, turnaround=200_000)
    station = Station(1, replace(network, timing=timing), np.random.default_rng(1))
    station.offer(b"x")
    station.start(0)
    period, speed = timing.period(0, True), 1 + 30e-6
    for n in range(20):
        arrival = round((n * period.end + timing.guard) * speed)
        requests = station.step([beacon(arrival, 0.018, grant=1)])
    due = (19 * period.end + period.uplink + timing.guard) * speed
    assert requests[0].time == pytest.approx(due, abs=1.5)  # without tracking, 6 samples early
    assert requests[0].frequency_offset == pytest.approx(0.018)
