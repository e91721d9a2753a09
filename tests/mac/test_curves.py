from itertools import pairwise

import pytest

from mac.common import curves
from mac.wire.ofdm import burst_samples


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
