"""The standard weights: their equations, their known results, and any of them at any scale."""

import math

import numpy as np
import pytest

import dmw
from dmw import POLICIES, WEIGHTS, StationView
from dmw.config import usercode
from mac.common.weigher import Weighed
from mac.scheduling.bidder import Bidder
from mac.scheduling.contention import Contention, Outcome
from mac.scheduling.policy import COLLISION, IDLE
from mac.wire import frames

ME = StationView(
    delay_s=0.05,
    deadline_s=0.1,
    priority=2,
    age_s=0.3,
    rate=3,
    mean_rate=2,
    throughput=0.499,
    network_mean=4,
)
LINK = {"backend": "link", "link.ideal": True, "policy.name": "dmw-split"}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("proportional-fair", 2 * 3 / 0.5),
        ("m-lwdf", 2 * math.log(100) / 0.1 * 0.05 * 3 / 2),
        ("exp-rule", 2 * math.exp((3 - 4) / (1 + 2)) * 3 / 2),
        ("log-rule", 2 * math.log(1.1 + 2.5) * 3 / 2),
        ("age", 2 * 0.25),
    ],
)
def test_the_equations(name, value):
    assert WEIGHTS[name].weight(ME) == pytest.approx(value)


def contend(settings, contention, rng, weights):
    """One frame on the paper's ideal channel."""
    rules = settings.policy, settings.parameters
    bidders = [Bidder(station, *rules, rng) for station in range(1, len(weights) + 1)]
    for bidder, weight in zip(bidders, weights, strict=True):
        bidder.begin(Weighed(weight, None))
    contention.begin()
    while not contention.over:
        call = contention.call()
        heard, reports = outcome = Outcome.idle(call.slots)
        for station, bidder in enumerate(bidders, 1):
            if bid := bidder.bid(frames.Control(1, 0, 0, len(weights), *call)):
                heard[bid[0]] = station if heard[bid[0]] == IDLE else COLLISION
                reports[bid[0]] = bid[1]
        contention.settle(call, outcome, has_downlink=False)
    return contention.winner, contention.rounds


@pytest.mark.parametrize("scale", [1e-25, 1e-4, 1, 1e9, 1e25])
@pytest.mark.parametrize(
    ("name", "share", "rounds"),
    [("dmw-split", 1, 3.2), ("max-weight", 1, 1), ("dmw-ladder", 0.7, 1.3), ("dmw-rs", 0.85, 5.5)],
)
def test_any_contention_finds_the_heaviest_at_any_scale(name, share, rounds, scale):
    policy = POLICIES[name].replace(weight=lambda me: 0.0)
    settings, rng = dmw.Settings.default(10, policy), np.random.default_rng(1)
    contention = Contention(policy, settings.parameters, settings.max_rounds)
    found, spent = [], []
    for _ in range(250):
        weights = scale * rng.exponential(size=10)
        winner, used = contend(settings, contention, rng, weights)
        found.append(winner == weights.argmax() + 1)
        spent.append(used)
    assert np.mean(found[50:]) >= share
    assert np.mean(spent[50:]) <= rounds


@pytest.mark.parametrize("name", WEIGHTS)
def test_dmw_split_picks_the_winner_of_a_central_scheduler(name):
    """Polling gives the access point every weight, and it takes the largest."""
    weight, seen = WEIGHTS[name].weight, {}

    def watched(me):
        legacy = name == "queue-rate"
        seen[me.id] = weight(me.queue, me.rate, 0, None) if legacy else weight(me)
        return seen[me.id]

    policy = POLICIES["dmw-split"].replace(
        weight=watched, average=WEIGHTS[name].average, parameters={"alpha": 2}
    )
    keys = {"stations": 6, "channel.fading": "rayleigh", "link.ideal": True}
    bench = dmw.Bench("paper", keys, snr_db=[8.0, 14.0] * 3, policy=policy)
    rng, winners = np.random.default_rng(2), []
    bench.run(1)
    for _ in range(200):
        for station in rng.integers(1, 7, 4):
            bench.offer(station)
        seen.clear()
        result = bench.step()
        winners.append(result.winner)
        assert not seen or seen[result.winner] >= max(seen.values()) * (1 - 2e-6)
    assert set(winners) >= set(range(1, 7))


@pytest.mark.parametrize("backend", ["model", "link"])
def test_proportional_fair_gives_unequal_links_equal_air_time(backend):
    keys = LINK | {"backend": backend, "stations": 2, "traffic.kind": "saturated", "frames": 600}
    keys |= {"channel.snr_db": [16, 9], "channel.doppler_hz": 0, "channel.tap_powers_db": 0}

    def far_share(weight):
        near, far = dmw.run("demo", keys | {"policy.weight": weight}, save=False).stations
        return far["wins"] / (near["wins"] + far["wins"])

    assert far_share("proportional-fair") == pytest.approx(0.5, abs=0.06)
    assert far_share("queue-rate") < 0.3


def test_the_age_weight_reaches_round_robins_age():
    flow = {"name": "sensor", "kind": "saturated", "newest_only": True}
    keys = LINK | {"stations": 5, "frames": 200, "flows": [flow], "channel.fading": "none"}
    keys |= {"policy.name": "max-weight", "policy.weight": "age"}
    result = dmw.run({}, keys, save=False)
    winners = result.frames["winner"][20:]
    assert (winners[5:] == winners[:-5]).all() and len(set(winners)) == 5
    figures, frame_s = result.summary["flows"]["sensor"], result.summary["mean_frame_s"]
    # Each station delivers once in 5 frames, so its age goes from the delay to that plus 5 frames.
    assert figures["mean_age_s"] == pytest.approx(figures["mean_delay_s"] + 2.5 * frame_s, rel=0.01)
    assert figures["mean_delay_s"] < frame_s


@pytest.mark.parametrize("fill", [False, True])
def test_the_access_point_announces_the_mean_that_a_weight_needs(fill, tmp_path):
    (tmp_path / "mine.py").write_text(
        "seen = []\n"
        "def average(me): return 10.0 * me.id\n"
        "def weight(me):\n"
        "    seen.append(me.network_mean)\n"
        "    return 1.0\n"
    )
    keys = LINK | {
        "policy.name": "max-weight",
        "policy.weight": tmp_path / "mine.py",
        "stations": 3,
    }
    dmw.run({}, keys | {"traffic.kind": "saturated", "frames": 60, "mac.fill": fill}, save=False)
    seen = usercode.load(str(tmp_path / "mine.py")).names["seen"]
    assert seen[0] < 4 and seen[-1] == pytest.approx(20, abs=0.6)


@pytest.mark.parametrize("backend", ["model", "link"])
def test_a_weight_sees_its_delay_and_keeps_its_own_memory(backend, tmp_path):
    """Station 2 wins whenever it has counted three frames, so it gets every third."""
    (tmp_path / "mine.py").write_text(
        "parameters = {'every': 2}\n"
        "def weight(me):\n"
        "    assert me.age_s >= me.delay_s >= 0 and me.rate == me.mean_rate == 5\n"
        "    assert abs(me.snr_db - 25) < 0.01\n"
        "    me.memory[1] += 1\n"
        "    return 1.5 if me.id == 1 else 2.0 * (me.memory[1] % me.p.every == 0)\n"
    )
    keys = LINK | {
        "backend": backend,
        "policy.weight": tmp_path / "mine.py",
        "stations": 2,
        "frames": 100,
    }
    keys |= {"traffic.kind": "saturated", "channel.fading": "none", "channel.snr_db": 25}
    result = dmw.run({}, keys | {"policy.parameters.every": 3}, save=False)
    assert [row["wins"] for row in result.stations] == [60, 30]
