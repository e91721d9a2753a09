import json
import math
from itertools import pairwise

import pytest

from mac.common import curves
from mac.wire.ofdm import burst_samples, psdu_bytes_in


def test_air_time_matches_802_11a():
    # At 20 MS/s, an ACK takes 44 us at 6 Mbit/s and 28 us at 24; 1,500 bytes take 244 us at 54.
    assert [burst_samples(14, 0), burst_samples(14, 4), burst_samples(1500, 7)] == [880, 560, 4880]


@pytest.mark.parametrize("mcs", range(8))
@pytest.mark.parametrize("psdu_bytes", [1, 15, 333, 4095])
def test_the_threshold_is_where_the_loss_is_as_asked(mcs, psdu_bytes):
    for loss in (0.001, 0.1, 0.9):
        snr_db = curves.threshold_db(mcs, psdu_bytes, loss)
        assert curves.loss(mcs, psdu_bytes, snr_db) == pytest.approx(loss)


def test_faster_rates_and_longer_bursts_need_more_snr():
    by_rate = [curves.threshold_db(mcs, 500, 0.1) for mcs in range(8)]
    by_length = [curves.threshold_db(3, length, 0.1) for length in (14, 100, 700, 4095)]
    assert all(a < b for values in (by_rate, by_length) for a, b in pairwise(values))


def test_extreme_snrs():
    extremes = (float("-inf"), -1e4, 1e4, float("inf"))
    assert [curves.loss(7, 500, snr_db) for snr_db in extremes] == [1, 1, 0, 0]
    assert all(0.1 < curves.snr_error_db(snr_db) < 0.3 for snr_db in extremes)


def test_the_longest_psdu_in_a_time():
    # Six symbols of 24 bits hold (144 - 22) / 8 bytes, and five hold (120 - 22) / 8.
    assert [psdu_bytes_in(880, 0), psdu_bytes_in(879, 0), psdu_bytes_in(10**6, 0)] == [15, 12, 4095]
    assert psdu_bytes_in(880, 7) == (6 * 216 - 22) // 8


def test_the_loss_curve_has_its_documented_shape():
    assert curves.curve(9, knee_db=10, width_db=0.5) == pytest.approx(1 - math.exp(-math.exp(2)))


def test_the_knee_is_interpolated_in_the_logarithm_of_the_length():
    table = json.loads(curves.CURVES_FILE.read_text())["loss"]
    assert table["psdu_bytes"][3:5] == [500, 1500]
    knees, share = table["knee_db"][2], math.log(2) / math.log(3)
    expected = [knees[0], knees[3], (1 - share) * knees[3] + share * knees[4], knees[-1]]
    found = [curves.threshold_db(2, length, 1 - 1 / math.e) for length in (0, 500, 1000, 9999)]
    assert found == pytest.approx(expected)
