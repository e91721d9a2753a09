"""How many packets the feeder queues and drops, and when it says that they arrived."""

import numpy as np
import pytest

from mac import AccessPoint, Settings, Station
from mac.common.queues import Flow
from sim_backend.ledger.entries import Dropped, Offered
from sim_backend.length import RunLength
from sim_backend.traffic.arrivals import TrafficSpec
from sim_backend.traffic.feeder import Feeder

SAMPLE_RATE = 1_000_000


def feeder_of(load, buffer=200, frames=100, kind="constant", per_second=False):
    """For one station, which never sends."""
    station = Station(1, Settings.default(1, buffer=buffer), np.random.default_rng(1))
    spec = TrafficSpec([load], kind, per_second, seed=1)
    return Feeder([spec], [station], SAMPLE_RATE, RunLength(frames))


def feed(feeder, frame, time):
    """The entries of the packets that were queued, and the number dropped."""
    feeder.feed(frame, time)
    entries = [entry for _, entry in feeder.take_entries()]
    dropped = sum(entry.packets for entry in entries if isinstance(entry, Dropped))
    return [entry for entry in entries if isinstance(entry, Offered)], dropped


def test_what_does_not_fit_is_dropped():
    feeder = feeder_of(load=3, buffer=5)
    fed = [feed(feeder, frame, 1000 * frame) for frame in range(3)]
    assert [(len(queued), dropped) for queued, dropped in fed] == [(3, 0), (2, 1), (0, 3)]


def test_frames_whose_beacon_was_missed_still_bring_their_packets_until_the_run_ends():
    feeder = feeder_of(load=1, frames=4)
    feed(feeder, frame=0, time=0)
    queued, _ = feed(feeder, frame=6, time=6000)
    assert [packet.frame for packet in queued] == [1, 2, 3]


def test_a_late_joiner_gets_the_packets_that_it_would_have_got_anyway():
    def counts(first):
        feeder = feeder_of(load=3, kind="poisson")
        return [len(feed(feeder, frame, 1000 * frame)[0]) for frame in range(first, 20)]

    assert counts(first=7) == counts(first=0)[7:]


def test_constant_traffic_per_second_is_evenly_spaced():
    feeder = feeder_of(load=1000, per_second=True)
    feed(feeder, frame=0, time=500_000)
    times = [packet.time for packet in feed(feeder, frame=1, time=520_000)[0]]
    assert 500_000 <= times[0] < 501_000
    assert np.diff(times) == pytest.approx([1000] * 19, abs=1)  # times are whole samples


def test_a_flood_is_counted_in_full():
    feeder = feeder_of(load=SAMPLE_RATE, buffer=5, per_second=True)  # a packet every sample
    feed(feeder, frame=0, time=0)
    queued, dropped = feed(feeder, frame=1, time=9000)
    assert (len(queued), dropped) == (5, 8995)


def test_nothing_arrives_while_the_radio_restarts():
    feeder = feeder_of(load=1000, per_second=True)
    feed(feeder, frame=0, time=0)
    assert len(feed(feeder, frame=1, time=10_000)[0]) == 10
    feeder.radio_opened(now=0)  # 40 ms into the run
    feeder.feed_on_clock(None, frame=2, time=2000)
    assert feeder.take_entries() == []
    feeder.feed_on_clock(-40_000, frame=3, time=5000)
    assert [packet.time // 1000 for _, packet in feeder.take_entries()] == [0, 1, 2, 3, 4]


def test_feeding_ahead_brings_the_same_packets_and_none_beyond_the_run():
    def entries(ahead):
        station = Station(1, Settings.default(1), np.random.default_rng(1))
        spec = TrafficSpec([1000], "poisson", True, seed=1)
        feeder = Feeder([spec], [station], SAMPLE_RATE, RunLength(samples=25_000))
        early, all_of_them = 0, []
        for time in range(500, 50_000, 10_000):
            if ahead:
                feeder.feed_ahead(0, time)
                early += len(taken := feeder.take_entries())
                all_of_them += taken
            feeder.feed(0, time)
            all_of_them += feeder.take_entries()
        return early, all_of_them

    (_, usual), (early, ahead) = entries(ahead=False), entries(ahead=True)
    assert ahead == usual and early == len(usual) > 10


@pytest.mark.parametrize(
    ("direction", "kind", "newest_only", "early"),
    [
        ("up", "constant", False, True),
        ("up", "constant", True, False),
        ("down", "constant", False, False),  # an acknowledgement may yet make room for them
        ("down", "saturated", False, True),
    ],
)
def test_only_packets_whose_fate_cannot_change_are_fed_ahead(direction, kind, newest_only, early):
    settings = Settings.default(1, flows=(Flow(newest_only=newest_only),))
    rng = np.random.default_rng(1)
    machine = Station(1, settings, rng) if direction == "up" else AccessPoint(settings, rng)
    spec = TrafficSpec([1000], kind, True, seed=1, direction=direction)
    feeder = Feeder([spec], [machine], SAMPLE_RATE, RunLength(100))
    feed(feeder, frame=0, time=0)
    feeder.feed_ahead(0, 50_000)
    assert bool(feeder.take_entries()) == early


def test_a_full_queues_packets_arrive_in_time_to_count_in_the_weight():
    queued, _ = feed(feeder_of(1, buffer=3, kind="saturated", per_second=True), 0, time=700)
    assert [packet.time for packet in queued] == [699] * 3


def test_nothing_arrives_after_an_early_end():
    feeder = feeder_of(load=1000, per_second=True)
    feed(feeder, frame=0, time=0)
    assert len(feed(feeder, frame=1, time=10_000)[0]) == 10
    feeder.end()
    assert feed(feeder, frame=2, time=20_000) == ([], 0)


def test_a_restarted_station_is_fed_in_place_of_the_old_one():
    feeder = feeder_of(load=3)
    restarted = Station(1, Settings.default(1), np.random.default_rng(2))
    feeder.replace(restarted)
    feed(feeder, frame=0, time=0)
    assert len(restarted.queue) == 3


@pytest.mark.parametrize(("source", "destination", "queued"), [(1, 0, 4), (0, 1, 0), (2, 0, 0)])
def test_only_a_flows_own_link_is_topped_up(source, destination, queued):
    station = Station(1, Settings.default(2), np.random.default_rng(1))
    spec = TrafficSpec([1, 1], "saturated", True, seed=1)
    feeder = Feeder([spec], [station], SAMPLE_RATE, RunLength(100))
    feeder.top_up_link(0, source, destination, packets=4, time=10)
    assert len(station.queue) == queued
