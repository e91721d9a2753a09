"""A link's arrivals in seconds, against the theory of each kind of source."""

from itertools import islice, takewhile

import numpy as np
import pytest
from pytest import approx

from sim_backend.replay import Track
from sim_backend.traffic.arrivals import TrafficSpec
from sim_backend.traffic.times import arrivals


def first_s(seconds, spec, index=0, station=1, downlink=False):
    return list(takewhile(lambda a: a.time_s < seconds, arrivals(spec, index, station, downlink)))


def counts(spec, seconds, window_s):
    times_s, packets, _ = zip(*first_s(seconds, spec), strict=True)
    return np.histogram(times_s, np.arange(0, seconds + window_s / 2, window_s), weights=packets)[0]


def test_poisson_counts_vary_as_much_as_their_mean():
    found = counts(TrafficSpec([200]), 200, 0.05)  # 4,000 windows: errors of 0.5% and 2.3%
    assert (found.mean(), found.var()) == (approx(10, rel=0.02), approx(10, rel=0.1))


def test_bursty_counts_vary_as_an_interrupted_poisson_process_does():
    """Var / mean = 1 + 2 L a / s**2 * (1 - (1 - exp(-s t)) / (s t)).

    L = 2,000 is the rate while it is on, a = 1 / on, s = 1 / on + 1 / off, and t = 0.02.
    """
    found = counts(TrafficSpec([200], "bursty", on=0.002, off=0.018), 200, 0.02)
    assert found.mean() == approx(4, rel=0.05)
    assert found.var() / found.mean() == approx(6.897, rel=0.1)


def test_a_bursty_source_begins_in_its_long_run_state():
    spec = TrafficSpec([10], "bursty", on=1, off=3)
    early = [len(first_s(0.1, spec, station=station)) for station in range(3000)]
    assert np.mean(early) == approx(1, abs=0.15)  # 4 if all began on; the error is 0.04


@pytest.mark.parametrize("kind", ["constant", "poisson", "bursty"])
def test_steps_scale_the_rate_and_may_silence_it(kind):
    steps = [(0, 1), (1, 3), (2, 0), (3, 100), (4, 0)]
    spec = TrafficSpec([2000], kind, on=1e-4, off=1e-4, steps=steps)
    expected = [2000, 6000, 0, 200_000, 0]
    assert counts(spec, 5, 1).tolist() == approx(expected, rel=0.08)


def test_a_constant_source_keeps_its_phase_through_a_step():
    spec = TrafficSpec([1], "constant", steps=[(2, 4)])
    first, second, third, fourth = (a.time_s for a in islice(arrivals(spec, 0, 1, False), 4))
    assert (second, third, fourth) == approx((first + 1, 2 + first / 4, 2.25 + first / 4))


def test_a_flood_comes_in_groups():
    assert {a.packets for a in first_s(0.01, TrafficSpec([20_000]))} == {1}
    assert {a.packets for a in first_s(0.01, TrafficSpec([1_000_000]))} == {50}


def test_links_flows_and_seeds_are_independent_but_other_stations_do_not_matter():
    spec = TrafficSpec([50])
    others = [
        first_s(1, spec, station=2),
        first_s(1, spec, downlink=True),
        first_s(1, TrafficSpec([50], name="other")),
        first_s(1, TrafficSpec([50], seed=1)),
    ]
    assert len({each[0].time_s for each in [first_s(1, spec), *others]}) == 5
    assert first_s(1, TrafficSpec([7, 50]), index=1) == first_s(1, spec)


def test_a_capture_plays_from_each_stations_start_and_cuts_large_records():
    track = Track(
        times=np.array([0, 1, 3]), values=np.array([50, 250, 100]), period=4, starts=[0, 2]
    )
    spec = TrafficSpec([0, 0], tracks=[track], packet_bytes=100)
    assert first_s(4.5, spec) == [(0, 1, 50), (1, 2, 100), (1, 1, 50), (3, 1, 100), (4, 1, 50)]
    once = TrafficSpec([0, 0], tracks=[track], packet_bytes=100, repeat=False)
    assert first_s(99, once, index=1) == [(1, 1, 100), (2, 1, 50), (3, 2, 100), (3, 1, 50)]


def test_a_dense_capture_keeps_its_packets_and_their_bytes():
    sizes = np.array([150, 30, 60, 100, 20, 300, 40])
    track = Track(times=np.arange(7) * 2e-5, values=sizes, period=14e-5, starts=[0])
    spec = TrafficSpec([0], tracks=[track], packet_bytes=100, repeat=False)
    assert [a[1:] for a in first_s(1, spec)] == [(4, 60), (5, 84), (1, 40)]


def test_a_quicker_phy_gets_a_quicker_flow_one_by_one():
    assert next(arrivals(TrafficSpec([80_000]), 0, 1, False, sample_rate=20e6)).packets == 1
