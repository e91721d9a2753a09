"""Who gets the air in the filled frame, and at which rate."""

from collections import Counter

import numpy as np
import pytest

from mac.events import SlotsEnded
from mac.filled.adaptation import Adaptation
from mac.filled.forecast import Forecast, Forecaster, Outlook, amplitude_of, decibels_of
from mac.filled.planner import Claim, Planner
from mac.filled.timing import FilledTiming
from mac.radio import Heard
from mac.wire import frames
from mac.wire.frames import Kind
from tests.mac.bench import Bench, deaf, filled_settings

TIMING = FilledTiming.fill(stations=20, turnaround=50_000)
GAP, SHORTEST, PACKET = 613, 24, 63  # in symbols


def shares(needs, winner=None, to_poll=(), stations=4):
    planner = Planner(TIMING, stations, PACKET)
    for station, need in needs.items():
        planner.uplinks[station].need = need
    grants = planner.share(1, planner.uplinks.get(winner), to_poll, most_grants=20)
    for second_gap in (False, True):
        assert sum(grant.symbols for grant in grants if grant.second_gap == second_gap) <= GAP
    totals = Counter()
    for grant in grants:
        totals[grant.station] += grant.symbols
    return totals


def test_a_gap_lasts_a_turnaround_and_guards_cover_the_drift():
    assert (TIMING.gap, TIMING.ack, TIMING.guard) == (GAP * 80, SHORTEST * 80, 16 + 8)
    period = TIMING.period(1)
    assert 0 <= period.minislots - TIMING.control - 50_000 < 80
    assert 0 <= period.end - period.minislots - TIMING.minislot - 50_000 < 80


def test_the_winner_takes_all_but_the_polls():
    assert shares({2: 5000, 3: 5000}, winner=3) == {1: SHORTEST, 3: 2 * GAP - SHORTEST}
    assert shares({3: 5000}, winner=3, to_poll=[4]) == {1: 24, 4: 24, 3: 2 * GAP - 48}


def test_what_the_winner_leaves_is_shared_equally_by_those_who_wait():
    given = shares({1: 100, 2: 5000, 3: 326, 4: 5000}, winner=3)
    assert given == pytest.approx({1: 100, 2: 400, 3: 326, 4: 400}, abs=1)


def test_what_nobody_needs_goes_to_everyone_in_turn():
    planner = Planner(TIMING, 60, PACKET)
    turns = [planner.share(period, None, (), most_grants=16) for period in range(1, 5)]
    assert sorted(s for grants in turns for s in {g.station for g in grants}) == list(range(1, 61))


def test_repeats_go_ahead_of_the_winner_for_one_period():
    planner = Planner(TIMING, 2, PACKET)
    winner, other = planner.uplinks.values()
    winner.need, other.need, other.repeats = 9999, 9999, 300

    def share(period):
        grants = planner.share(period, winner, (), most_grants=20)
        return sum(grant.symbols for grant in grants if grant.station == 2)

    assert share(1) == 300
    assert share(2) <= SHORTEST


def test_a_fruitless_link_pauses_for_longer_and_longer():
    claim, pauses = Claim(1, False, need=9), []
    for _ in range(9):
        claim.failed(period=100)
        pauses.append(next(p for p in range(100, 999) if claim.waits(p)) - 100)
    assert pauses == [0, 2, 4, 8, 16, 32, 64, 64, 64]
    claim.succeeded()
    assert claim.waits(100)


@pytest.mark.parametrize("policy", ["dmw-rs", "max-weight", "q-csma", "tdma"])
@pytest.mark.parametrize("fault", ["vanishes", "never decodes", "never hears its downlink"])
def test_a_station_in_trouble_holds_nobody_up(policy, fault):
    """It has much the heavier queue, and holds the air when the trouble begins."""
    broken = False

    def spoil(node, heard):
        bursts = [frames.decode(r.payload) for r in heard.receptions]
        its_data = any(isinstance(b, frames.Pieces) and b.station == 1 and b.pieces for b in bursts)
        if broken and fault == "vanishes" and node == 1:
            return Heard((), 1.0)
        return deaf(heard) if broken and its_data else heard

    def periods(count):
        stop = len(bench.events[SlotsEnded]) + count
        bench.run(until=lambda: len(bench.events[SlotsEnded]) >= stop)

    bench = Bench(filled_settings(2, policy, buffer=2000), spoil)
    sender, destination = (0, 1) if "downlink" in fault else (1, 0)
    for _ in range(2000):
        bench.nodes[sender].offer(bytes(1000), destination)
    periods(40)
    broken = True
    for _ in range(400):
        bench.nodes[2].offer(bytes(1000))
    periods(110)  # alone, these would take 75
    assert len(bench.got[2, 0]) == 400
    broken, before = False, len(bench.got[sender, destination])
    periods(100)
    assert len(bench.got[sender, destination]) > before + 100


def test_lost_control_bursts_cost_no_more_than_their_share():
    rng = np.random.default_rng(3)

    def lose(node, heard):
        control = any(frames.peek(r.payload)[0] == Kind.PLAN for r in heard.receptions)
        return deaf(heard) if control and rng.random() < 0.05 else heard

    def delivered(spoil):
        bench = Bench(filled_settings(3, "max-weight", buffer=700), spoil)
        for node in bench.nodes[1:] * 700:
            node.offer(bytes(1000))
        bench.run(300)
        return sum(map(len, bench.got.values()))

    assert 0.90 < delivered(lose) / delivered(None) < 0.98


def forecaster_after(amplitudes):
    forecaster = Forecaster()
    for period, amplitude in enumerate(amplitudes, 65_000):
        forecaster.hear(period % 2**16, decibels_of(amplitude))
    return forecaster


def test_a_forecast_follows_a_slow_fade_and_gives_the_mean_of_a_fast_one():
    wave = 3 + np.sin(0.3 * np.arange(1003))
    slow = forecaster_after(wave[:1000])
    assert [slow.ahead(h).amplitude for h in (1, 2, 3)] == pytest.approx(wave[1000:], abs=0.02)
    assert slow.ahead(2).spread < 0.02
    fast = forecaster_after([*np.random.default_rng(1).normal(3, 0.5, 1000), 3.0, 4.0])
    assert fast.ahead(1) == pytest.approx((3, 0.5), abs=0.15)


def test_an_outlook_fades_into_the_usual():
    outlook = Outlook(soon=Forecast(6.0, 0.6), usual=Forecast(3.0, 1.0))
    assert outlook.after(3) == pytest.approx(outlook.soon)
    assert outlook.after(6) == pytest.approx((3 + 3 * 0.64**1.5, (1 - 0.64**4) ** 0.5))
    assert outlook.after(30) == pytest.approx(outlook.usual)


def test_an_uncertain_forecast_gets_a_more_careful_rate():
    adaptation = Adaptation(filled_settings(1).rates)
    amplitude = amplitude_of(16.6)
    sure, unsure = (adaptation.choose(Forecast(amplitude, s)) for s in (0.0, 0.25 * amplitude))
    assert (sure.rate.mcs, unsure.rate.mcs) == (6, 5)
    assert sure.goodput == pytest.approx(5 * 192 / 216, rel=0.1)
    assert unsure.goodput < 0.85 * sure.goodput
