"""The access point against scripted windows: what it makes of mini-slots and data slots."""

from dataclasses import replace

import numpy as np
import pytest

from mac.common import curves
from mac.common.sensing import NoiseFloor
from mac.events import Acknowledged, Delivered, FrameEnded, PeriodEnded
from mac.paper.rates import rate_table
from mac.radio import Heard
from mac.scheduling.contention import Outcome
from mac.scheduling.policy import AGAIN, COLLISION, IDLE, NOBODY
from mac.wire import frames
from tests.mac.helpers import ENERGY, NOISE, ScriptedAccessPoint, holding, paper_settings


def in_its_first_round(settings=None, expected=None):
    node = ScriptedAccessPoint(settings or paper_settings(policy="dmw-rs"), expected)
    node.step()
    return node


def request(station, network=1):
    return holding(frames.Request(network, 0, station))


@pytest.mark.parametrize(
    ("window", "heard"),
    [
        (Heard((), 1.41), IDLE),  # the margin of 1.5 dB is a factor of 1.413
        (Heard((), 1.42), COLLISION),
        (request(2), 2),
        (request(0), COLLISION),  # energy, but from no station of ours
        (request(3), COLLISION),
        (request(2, network=9), COLLISION),
    ],
)
def test_idle_collision_or_success(window, heard):
    node = in_its_first_round()
    node.step(window)
    assert node.events(PeriodEnded)[-1].heard == (heard,)


@pytest.mark.parametrize(
    ("window", "level"), [(NOISE, 5 - 2), (Heard((), 9.0), 5 + 2), (Heard((), 0.0, lost=True), 5)]
)
def test_a_lost_minislot_teaches_the_policy_nothing(window, level):
    node = in_its_first_round()
    assert node.control.level == 5
    node.step(window)
    assert (node.control.round, node.control.level) == (1, level)


def test_a_frame_ends_without_a_winner_after_max_rounds():
    undecided = {"settle": lambda state, heard, reports, p: AGAIN}
    node = in_its_first_round(paper_settings(rules=undecided, max_rounds=3))
    for _ in range(3):
        node.step()
    assert node.events(FrameEnded) == [FrameEnded(0, NOBODY, rounds=3, minislots=3 * 2)]


@pytest.mark.parametrize(("power", "snr_db"), [(3.0, 3.0), (11.0, 10.0), (1.0, None)])
def test_data_that_did_not_decode_is_reported_with_the_snr_of_its_energy(power, snr_db):
    node = in_its_first_round()
    node.step(request(2))
    assert node.control.grant == 2
    node.step(Heard((), power))  # signal plus noise
    assert (node.control.ack, node.control.ack_snr_db) == (2, snr_db)


def test_a_period_with_a_grant_has_a_quiet_window_a_data_slot_and_then_the_minislots():
    node = in_its_first_round(paper_settings())
    node.step(request(2))
    windows = [(time - node.start, samples) for time, samples in node.windows]
    assert windows == [(1552, 100), (1652, 3632), (5284, 912), (6196, 912)]


def test_the_noise_is_measured_in_the_last_minislot_of_a_long_turnaround():
    settings = paper_settings()
    node = ScriptedAccessPoint(replace(settings, timing=replace(settings.timing, turnaround=5000)))
    assert node.windows == [(node.start + 1552 + 5000 - 912, 912)]
    start, control = node.start, node.control
    node.step(ENERGY)
    assert node.events(PeriodEnded) == [(start, control, (), True)]


def test_data_is_delivered_without_its_repeats_and_acknowledged_in_every_later_burst():
    node = in_its_first_round(expected={2: 41})
    node.step(request(2))
    assert (node.control.grant, node.control.grant_sequence) == (2, 41)
    end = node.start + 1652 + 3632
    node.step(holding(frames.Data(1, 0, 2, 40, (b"old", b"new")), snr_db=17.0))
    assert node.events(Delivered) == [(2, 41, b"new", end)]
    assert node.events(FrameEnded) == [(0, 2, 1, 1)]
    assert node.machine.snr_db == 17
    for _ in range(2):
        assert (node.control.ack, node.control.ack_sequence, node.control.ack_snr_db) == (2, 42, 17)
        node.step()


def test_data_of_a_station_without_the_grant_is_ignored():
    node = in_its_first_round()
    node.step(request(2))
    node.step(holding(frames.Data(1, 0, 1, 40, (b"x",))))
    assert node.events(Delivered) == []


@pytest.mark.parametrize(("station", "acknowledged"), [(1, 1), (2, 0)])
def test_only_the_recipient_can_acknowledge_downlink_data(station, acknowledged):
    node = ScriptedAccessPoint(paper_settings(policy="tdma"))
    node.machine.offer(b"x", 1)
    node.step()
    node.step()
    first = node.contents[1].sequence
    node.step(holding(frames.Ack(1, 1, station, first + 1, 30.0)))
    assert node.events(Acknowledged) == [(1, first, 1)] * acknowledged


@pytest.mark.parametrize(
    ("theirs", "report", "heard"),
    [(IDLE, 0.0, 0), (2, 4.0, 0), (2, 5.0, COLLISION), (2, 6.0, 2), (COLLISION, 0.0, COLLISION)],
)
def test_its_own_request_joins_a_minislot_and_the_larger_report_stays(theirs, report, heard):
    outcome = Outcome(np.array([theirs]), np.array([report]))
    outcome.join(slot=0, report=5.0)
    assert outcome.heard.tolist() == [heard]


def test_the_noise_floor_is_the_median_of_the_last_15_windows_that_were_not_lost():
    noise = NoiseFloor(busy_margin_db=1.5)
    for power in [1000, 1000, *range(1, 15), 500]:
        noise.measure(Heard((), power))
    noise.measure(Heard((), 1000, lost=True))
    assert noise.power == 8


def test_a_rate_needs_the_margin_above_the_snr_that_loses_1_percent():
    for rate in rate_table(margin_db=2.0):
        assert curves.loss(rate.mcs, rate.psdu_bytes, rate.threshold_db - 2) == pytest.approx(0.01)
