"""The power of requests in the filled frame."""

import numpy as np
import pytest
from pytest import approx

from mac.filled.requests import ScatteredRequests
from tests.mac.helpers import filled_settings


def arrivals_db(snr_db, ceiling_db, is_reported=True):
    control = ScatteredRequests(filled_settings().rates, np.random.default_rng(1))
    if is_reported:
        control.learn(snr_db, snr_db)
    requests = [control.request(snr_db, ceiling_db) for _ in range(50)]
    assert {mcs for mcs, _ in requests} == {0}
    return np.array([snr_db + gain_db for _, gain_db in requests])


@pytest.mark.parametrize("snr_db", [15, 21, 40])
def test_near_and_far_stations_draw_from_the_8_db_below_the_ceiling(snr_db):
    drawn = 20 - 8 * np.random.default_rng(1).random(50)
    assert arrivals_db(snr_db, 20) == approx(np.minimum(drawn, snr_db))


def test_a_request_stays_well_above_the_noise():
    assert arrivals_db(30, 5).min() == approx(3, abs=0.5)  # a request needs about 0 dB
    assert arrivals_db(30, 0) == approx(0)


def test_it_has_full_power_without_a_ceiling_or_a_report():
    assert arrivals_db(30, None) == approx(30)
    assert arrivals_db(30, 10, is_reported=False) == approx(30)
