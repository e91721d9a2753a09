"""The linear prediction of a channel's power."""

import numpy as np
import pytest
from pytest import approx

from mac.filled.powers import PowerPredictor

NOISY = 30 + 9 * np.sin(0.7 * np.arange(700)) + np.random.default_rng(1).normal(0, 1, 700)


def predictor_after(powers):
    predictor = PowerPredictor()
    for power in powers:
        predictor.add(float(power))
    return predictor


def predicted(fitted_to, latest):
    """By least squares, with one more row of the usual size for each coefficient being 0."""

    def inputs(powers):
        return [*np.diff(powers), powers[-1] - np.mean(fitted_to)]

    ends = range(8, len(fitted_to) - 2)
    rows = np.array([inputs(fitted_to[end - 8 : end]) for end in ends])
    changes = [fitted_to[end : end + 3] - fitted_to[end - 1] for end in ends]
    prior = np.diag(np.sqrt(np.mean(rows**2, axis=0)))
    fit = np.linalg.lstsq(np.vstack([rows, prior]), [*changes, *np.zeros((8, 3))], rcond=None)[0]
    return latest[-1] + inputs(latest[-8:]) @ fit


def test_there_is_no_prediction_before_24_bursts():
    assert predictor_after(NOISY[:23]).predict() == []


# Each fit comes half as late again as the last, and at most 100 bursts later.
@pytest.mark.parametrize(("heard", "last_fit"), [(24, 24), (35, 24), (36, 36), (700, 671)])
def test_it_applies_its_last_fit_of_at_most_500_periods(heard, last_fit):
    expected = predicted(NOISY[:last_fit][-500:], NOISY[:heard])
    assert predictor_after(NOISY[:heard]).predict() == approx(expected)


def test_a_steady_power_is_predicted_to_stay():
    assert predictor_after([7] * 30).predict() == approx([7, 7, 7])


@pytest.mark.parametrize(("spread", "guess"), [(1.9, 25.0), (2.1, 0.4)])
def test_a_missed_burst_has_faded_if_that_is_within_two_spreads(spread, guess):
    """An amplitude of 5 is 4 above the weakest that is heard."""
    before, after = [*NOISY[:19], 25.0], NOISY[21:25]
    predictor = predictor_after(before)
    predictor.guess(1, after[0], spread)
    for power in after:
        predictor.add(power)
    powers = np.array([*before, guess, *after])
    assert predictor.predict() == approx(predicted(powers, powers))


def test_a_guess_is_corrected_by_the_burst_that_follows():
    """It minimises the squared errors of the two predictions that it takes part in."""
    past, following = NOISY[:36], 20.0
    tried = 10, 25, 40
    expected = predicted(past, past)[0]
    errors = [
        (guess - expected) ** 2 + (following - predicted(past, [*past, guess])[0]) ** 2
        for guess in tried
    ]
    a, b, _ = np.polyfit(tried, errors, 2)
    predictor = predictor_after(past)
    predictor.guess(1, following, spread=0.0)
    assert predictor.predict() == approx(predicted(past, [*past, -b / (2 * a)]))
