"""A run's length in seconds of air, and books that need no frames."""

from contextlib import nullcontext

import numpy as np
import pytest
from pytest import approx

import dmw
from dmw.results.collect import collect
from dmw.results.tally import QueueSeries
from sim_backend.ledger import Ledger
from sim_backend.ledger.entries import Offered, Received
from sim_backend.length import RunLength
from sim_backend.traffic.arrivals import TrafficSpec
from sim_backend.traffic.feeder import Feeder
from tests.dmw.test_one_ledger import NETWORK, PER_SECOND, assert_same_figures

SMALL = {"backend": "link", "stations": 4, "traffic.per": "second", "traffic.load": 300}


def length(source, overrides=None):
    config = dmw.load_config(source, overrides)
    return config.frames, config.duration


def test_the_later_layer_wins():
    assert length("demo", {"duration": "1500 ms"}) == (None, 1.5)
    timed = {"extends": "demo", "duration": 2}
    assert length(timed) == (None, 2)
    assert length(timed, {"frames": 7}) == (7, None)
    assert length(timed, {"duration": None}) == (1500, None)
    resolved = dmw.load_config(timed)
    assert length(resolved) == (None, 2)
    assert length(resolved, {"frames": 7}) == (7, None)
    assert length(resolved, {"duration": None}) == (2000, None)


@pytest.mark.parametrize(
    ("preset", "keys", "words"),
    [
        ("demo", {"duration": 1, "frames": 5}, "only one of them"),
        ("demo", {"frames": None}, "or a duration"),
        ("demo", {"duration": 0}, "duration"),
        ("paper", {"duration": 1}, "the model has no clock"),
    ],
)
def test_a_length_that_cannot_work_is_refused(preset, keys, words):
    with pytest.raises(dmw.InputError, match=words):
        dmw.load_config(preset, keys)


@pytest.mark.parametrize(("fill", "period_s"), [(False, 0.005), (True, 0.015)])
def test_every_policy_gets_the_same_air_and_the_same_packets(fill, period_s):
    keys = SMALL | {"duration": 0.4, "warmup": 0.25, "mac.fill": fill, "traffic.direction": "both"}
    offered = set()
    for policy in ("dmw-rs", "dmw-ladder", "tdma"):
        result = dmw.run("demo", keys | {"policy.name": policy}, save=False)
        summary, starts_s = result.summary, result.frames["start_s"] - result.frames["start_s"][0]
        assert 0.4 <= summary["air_seconds"] < 0.4 + period_s
        assert starts_s[-1] < 0.4 and summary["frames"] == len(starts_s)
        assert summary["warmup_frames"] == (starts_s < 0.1).sum()
        offered.add(summary["packets"]["offered"])
    assert len(offered) == 1 and offered.pop() == approx(300 * 0.4, abs=3 * 120**0.5)


def test_a_long_contention_ends_with_the_run():
    """From its cold start, DMW-RS spends all 64 rounds of a frame, each of 0.533 ms."""
    summary = dmw.run(SMALL, {"duration": 0.01}, save=False).summary
    assert (summary["frames"], summary["air_seconds"]) == (1, approx(0.0103, abs=0.0003))


def test_a_duration_gives_the_figures_of_the_frames_that_it_holds():
    keys = SMALL | {"policy.name": "tdma", "warmup": 0, "traffic.per": "frame", "traffic.load": 2}
    timed = dmw.run("demo", keys | {"duration": 0.1}, save=False).summary
    counted = dmw.run("demo", keys | {"frames": timed["frames"]}, save=False).summary
    assert timed | {"wall_seconds": 0} == counted | {"wall_seconds": 0}


def test_progress_counts_milliseconds_and_the_run_repeats(tmp_path):
    seen = []
    keys = SMALL | {"duration": 0.1}
    first = dmw.run("demo", keys, out=tmp_path / "a", progress=lambda *pair: seen.append(pair))
    assert seen[-1] == (100, 100) and 0 < seen[0][0] < 100
    assert dmw.run(tmp_path / "a", save=False).stations == first.stations


def test_the_model_knows_no_air_seconds():
    keys = {"frames": 10, "policy.name": "tdma"}
    assert dmw.run("paper", keys, save=False).summary["air_seconds"] is None


@pytest.mark.parametrize("fill", [False, True])
def test_a_testbed_ends_by_itself_with_the_simulations_figures(fill, tmp_path):
    keys = NETWORK | PER_SECOND | {"frames": None, "duration": 0.5, "mac.fill": fill}
    config = dmw.load_config("paper", keys | {"policy.name": "dmw-ladder"})
    assert 0.5 <= assert_same_figures(config, tmp_path, weights=not fill)["air_seconds"] < 0.52


def test_a_series_of_unknown_length_joins_its_points():
    series = QueueSeries(None)
    for queues in np.arange(1200.0).reshape(4, 300):
        series.add(queues)
    assert series.points() == [(first, first + 1.5) for first in range(0, 1200, 4)]


class Frameless:
    """One station gets 1,000 packets a second. Each is delivered 3 ms after it arrived."""

    def __init__(self):
        length = RunLength(samples=100_000, warmup_samples=20_000)  # a sample lasts 1 us
        station = dmw.Station(1, dmw.Settings.default(1), np.random.default_rng(1))
        self.feeder = Feeder([TrafficSpec([1000], "constant", True)], [station], 1e6, length)
        self.ledger = Ledger(stations=1, sample_rate=1e6, length=length)

    def chunks(self):
        on_their_way = []
        for time in range(0, 100_001, 10_000):
            self.feeder.feed_until(time)
            for node, packet in self.feeder.take_entries():
                self.ledger.record(node, packet)
                on_their_way.append(packet)
            while on_their_way and on_their_way[0].time + 3000 <= time:
                _, sequence, size, crc, _, arrival, _ = on_their_way.pop(0)
                self.ledger.record(0, Received(1, sequence, size, crc, arrival + 3000))
            self.ledger.open_page(time)
            while count := self.ledger.ready(most=1):
                yield self.ledger.close(count)
        assert self.ledger.finished

    def details(self):
        return self.ledger.details()


def test_an_undated_packet_of_a_page_that_is_not_open_yet_goes_into_the_latest():
    ledger = Ledger(stations=1, sample_rate=1e6, length=RunLength(samples=1000))
    for time in (0, 100):
        ledger.open_page(time)
    ledger.record(1, Offered(destination=0, sequence=0, size=10, crc=0, frame=7, time=None))
    for time in (200, 300):
        ledger.open_page(time)
    assert ledger.close(3).pages["total_queue"].tolist() == [0, 0, 1]


def test_the_feeder_and_the_ledger_need_no_frames():
    config = dmw.load_config({"stations": 1, "duration": 0.1})
    result = collect(config, "frameless", nullcontext(Frameless()), None)
    summary = result.summary
    assert summary["packets"] == {
        "offered": 100,
        "delivered": 97,
        "dropped": 0,
        "queued": 3,
        "duplicates": 0,
    }
    assert summary["air_seconds"] == approx(0.1)
    assert summary["goodput_bps"] == approx(800_000) == summary["flows"]["traffic"]["goodput_bps"]
    assert (summary["mean_delay_s"], summary["mean_total_queue"]) == (approx(0.003), 3)
    for key in ("throughput", "mean_delay", "mean_minislots", "max_weight_share", "mean_frame_s"):
        assert summary[key] is None
    assert result.stations[0]["mean_delay"] is None
