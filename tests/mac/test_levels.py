"""Strong links, whose SNR estimates distortion has capped."""

import math

import pytest
from pytest import approx

import dmw
from mac.common import levels
from mac.common.rates import Rate, RateControl
from mac.radio import Heard, Reception

SAMPLES = 480  # of a burst without a payload at MCS 7: its preamble, its header and one symbol
RATES = Rate(1, 0, 100, 0.0), Rate(2, 2, 200, 10.0)


def window(estimate_db, power_db):
    """Twice as long as its burst, which has that power."""
    reception = Reception(0, 7, b"", estimate_db)
    return reception, Heard((reception,), 10 ** (power_db / 10) / 2), 2 * SAMPLES


@pytest.mark.parametrize(
    ("estimate_db", "level_db", "reported_db"),
    [(33, 55, 55), (33, 35.1, 35.1), (33, 34.9, 33), (33, 20, 33), (25, 55, 55), (24.9, 55, 24.9)],
)
def test_the_level_is_reported_where_a_strong_estimate_hides_it(estimate_db, level_db, reported_db):
    assert levels.reported_db(*window(estimate_db, level_db - 60), 1e-6) == approx(reported_db)


def test_without_a_noise_floor_or_a_power_the_estimate_is_reported():
    assert levels.reported_db(*window(33, 55), math.inf) == 33
    assert levels.reported_db(*window(33, -math.inf), 1.0) == 33


def told(*reports_db, power_db=-10, estimate_db=33):
    control = RateControl(RATES)
    for reported_db in reports_db:
        control.uplink_level.heard(*window(estimate_db, power_db))
        control.uplink_level.heard(*window(estimate_db, power_db + 7))  # this one has the report
        control.learn(estimate_db, reported_db)
    return control


@pytest.mark.parametrize(("estimate_db", "power_db", "gain_db"), [(33, -10, -45), (30, -28, -27)])
def test_a_request_follows_the_power_of_the_control_burst(estimate_db, power_db, gain_db):
    """A control burst at -10 dB went with a level of 55 dB, and a request shall have 10."""
    control = told(54, 56)
    control.uplink_level.heard(*window(estimate_db, power_db))
    assert control.request(estimate_db, 10)[1] == approx(gain_db)


def test_what_the_estimate_hid_does_not_raise_the_rate_in_a_fade():
    control = told(55)
    control.uplink_level.heard(*window(8, -57))
    assert (control.correction_db, control.choose(8), control.request(8, 5)[1]) == (0, RATES[0], -3)


@pytest.mark.parametrize(
    ("estimate_db", "reported_db", "correction_db"), [(24, 55, 31), (33, 35, 2), (33, 12, -21)]
)
def test_other_reports_correct_the_rate(estimate_db, reported_db, correction_db):
    assert told(reported_db, estimate_db=estimate_db).correction_db == correction_db


def test_the_level_moves_by_a_sixteenth_of_a_late_report():
    control = told(*[50] * 20, 66)
    control.uplink_level.heard(*window(33, -10))
    assert control.request(33, 10)[1] == approx(10 - 51)


@pytest.mark.gnuradio
def test_a_near_station_that_distorts_captures_few_collisions():
    """Its requests were 20 dB too strong, and a fifth of the collisions were then captured."""
    keys = {"backend": "loopback", "stations": 4, "frames": 300, "policy.initial_alpha": 10}
    keys |= {"traffic.load": 4.6, "channel.fading": "none", "channel.snr_db": [55, 27, 27, 27]}
    faults = {"iq_gain_db": 0.1, "iq_phase_degrees": 1, "phase_noise_hz": 20}
    decisions = dmw.run({"impairments": faults}, keys, save=False).summary["decisions"]
    collisions = decisions["by_truth"]["collision"]
    assert collisions["collision"] > 150 and collisions["success"] < 0.03 * collisions["collision"]


def test_a_weak_control_burst_teaches_no_level():
    """Its window's power is partly noise."""
    control = told(55, estimate_db=24)
    control.uplink_level.heard(*window(33, 20))
    assert control.request(33, 10)[1] == approx(10 - 33 - 31)
