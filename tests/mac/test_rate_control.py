"""From an SNR and the reports on earlier bursts to a rate, and to the power of a request."""

import pytest
from pytest import approx

from mac.common import curves
from mac.common.rates import Rate, RateControl
from mac.common.reliability import Case, Reliability

SLOW, MIDDLE, FAST = RATES = Rate(1, 0, 100, 0.0), Rate(2, 2, 200, 10.0), Rate(3, 4, 300, 20.0)


def corrected_by(correction_db):
    control = RateControl(RATES)
    control.learn(7, 7 + correction_db)
    return control


@pytest.mark.parametrize("correction_db", [0, 5, -5])
def test_the_rate_is_the_highest_that_the_corrected_snr_reaches(correction_db):
    control = corrected_by(correction_db)
    rates = [control.choose(snr_db - correction_db) for snr_db in (-30, 9.9, 10, 19.9, 20)]
    assert rates == [SLOW, SLOW, MIDDLE, MIDDLE, FAST]


def test_a_rate_that_fails_is_avoided_only_in_that_band_of_snr():
    control = corrected_by(5)
    for _ in range(2):
        control.tried(FAST, 16, arrived=False)  # 1 dB above its threshold; 3 * 2/4 is less than 2
    assert [control.choose(16), control.choose(17)] == [MIDDLE, FAST]
    for _ in range(3):
        control.tried(MIDDLE, 16, arrived=False)  # 2 * 2/5 is less again
    assert control.choose(16) == FAST


def test_the_correction_is_the_mean_of_the_reports_and_later_moves_by_a_sixteenth():
    control = corrected_by(2)
    control.learn(10, 16)
    assert control.correction_db == (2 + 6) / 2
    for _ in range(30):
        control.learn(10, 14)
    control.learn(10, 22)
    assert control.correction_db == approx(4 + 8 / 16)


def test_a_report_counts_as_far_as_it_is_trusted():
    control = RateControl(RATES)
    control.learn(10, 14, trust=0.5)
    assert control.correction_db == 2
    control.learn(10, 15)
    assert control.correction_db == approx((0.5 * 2 + 5) / 1.5)


@pytest.mark.parametrize(
    ("reported_db", "lost", "correction_db"), [(15, True, 3.5), (15.1, True, 2), (16, False, 4)]
)
def test_a_lost_burst_over_3_db_too_strong_teaches_nothing(reported_db, lost, correction_db):
    control = corrected_by(2)
    control.learn(10, reported_db, lost=lost)
    assert control.correction_db == correction_db


def test_a_request_is_turned_down_to_the_ceiling_and_never_up():
    control = corrected_by(2)
    assert [control.request(snr_db, 10) for snr_db in (25, 7)] == [(2, 10 - 27), (2, 0)]
    assert control.request(25, None) == (0, 0)


def test_a_request_is_in_qpsk_with_3_db_to_spare():
    needed_db = curves.threshold_db(2, 11 + 4) + 3
    assert [corrected_by(0).request(30, needed_db + d)[0] for d in (-0.01, 0.01)] == [0, 2]


def test_without_a_report_in_64_requests_they_are_as_robust_as_can_be():
    assert RateControl(RATES).request(25, 10) == (0, 0)
    control = corrected_by(0)
    assert [control.request(25, 10) for _ in range(65)] == [(2, -15)] * 64 + [(0, 0)]


def test_margins_fall_into_five_bands():
    assert [Case.of(3, db).band for db in (-9, 1.4, 1.5, 3.5, 6.5, 11)] == [0, 0, 1, 2, 3, 4]


def test_reliability_starts_from_two_successes_and_fades():
    reliability, case, keep = Reliability(), Case(3, 0), 119 / 120
    reliability.learn(case, promised=0.8, arrived=0.25, weight=10)
    assert reliability.share(case) == approx((2 + 2.5) / (2 + 8))
    reliability.learn(case, promised=1, arrived=0.5)
    assert reliability.share(case) == approx((2 + keep * 2.5 + 0.5) / (2 + keep * 8 + 1))


def test_luck_promises_no_more_than_the_snr():
    reliability = Reliability()
    reliability.learn(Case(3, 0), promised=0.1, arrived=1)
    assert reliability.share(Case(3, 0)) == 1


def test_in_doubt_the_trials_count_for_a_quarter():
    reliability = Reliability()
    reliability.learn(Case(3, 0), promised=1, arrived=0.25, weight=16)
    reliability.doubt()
    assert reliability.share(Case(3, 0)) == (2 + 1) / (2 + 4)


def test_doubt_lets_a_rate_that_failed_be_tried_again():
    control = RateControl(RATES)
    for _ in range(2):
        control.tried(FAST, 21, arrived=False)
    control.doubt()
    assert control.choose(21) == FAST  # 3 * 2/2.5 is more than 2


@pytest.mark.parametrize(
    ("correction_db", "doubted_db", "gain", "mcs"),
    [(-8, -4, 1 / 2, 0), (-0.5, -0.25, 1 / 2, 0), (0, 0, 1 / 4, 2), (6, 6, 1 / 4, 2)],
)
def test_doubt_halves_only_a_bad_correction_and_then_seeks_a_new_report(
    correction_db, doubted_db, gain, mcs
):
    control = RateControl(RATES)
    for _ in range(3):
        control.learn(10, 10 + correction_db)
    control.doubt()
    assert (control.correction_db, control.request(25, 10)[0]) == (doubted_db, mcs)
    control.learn(10, 10 + doubted_db + 4)
    assert control.correction_db == doubted_db + 4 * gain
