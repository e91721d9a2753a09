"""A station's forecast of its channel."""

import math

import numpy as np
import pytest
from pytest import approx

from mac.filled.forecast import Forecast, Forecaster, Outlook, amplitude_of, decibels_of

AMPLITUDES = np.array([3.0, 5.0, 4.5, 2.0, 2.5, 6.0, 7.0, 4.0, 3.5, 5.5])
MEANS = AMPLITUDES.cumsum() / np.arange(1, 11)
INPUTS = np.column_stack([AMPLITUDES - MEANS, np.diff(AMPLITUDES, prepend=AMPLITUDES[0])])


def forecaster_after(amplitudes):
    """Its period numbers wrap after the fourth."""
    forecaster = Forecaster()
    for period, amplitude in enumerate(amplitudes, 2**16 - 4):
        forecaster.hear(period % 2**16, 20 * math.log10(amplitude))
    return forecaster


def least_squares(inputs, changes):
    """In one batch. Rows fade by 1/500 each, and 3 more of the usual size speak for a = b = 0."""
    if not len(changes):
        return np.zeros(2)
    weights = 0.998 ** np.arange(len(changes))[::-1]
    gram = inputs.T * weights @ inputs
    prior = np.diag(3 * gram.diagonal() / weights.sum() + 1e-9)
    return np.linalg.solve(gram + prior, inputs.T * weights @ changes)


def test_an_amplitude_is_the_root_of_the_snr():
    assert (amplitude_of(40), decibels_of(100), decibels_of(0)) == approx((100, 40, -60))


@pytest.mark.parametrize("periods", [1, 2, 3])
def test_a_forecast_is_the_least_squares_one_with_the_error_of_those_before(periods):
    changes = AMPLITUDES[periods:] - AMPLITUDES[:-periods]
    fits = [least_squares(INPUTS[:n], changes[:n]) for n in range(len(changes) + 1)]
    errors = [y - INPUTS[n] @ fits[max(n + 1 - periods, 0)] for n, y in enumerate(changes)]
    expected = 5.5 + INPUTS[-1] @ fits[-1], np.sqrt(np.mean(np.square(errors)))
    assert forecaster_after(AMPLITUDES).ahead(periods) == approx(expected)


def test_a_forecast_follows_a_slow_fade_and_gives_the_mean_of_a_fast_one():
    wave = 3 + np.sin(0.3 * np.arange(1003))
    slow = forecaster_after(wave[:1000])
    assert [slow.ahead(h).amplitude for h in (1, 2, 3)] == approx(wave[1000:], abs=0.02)
    assert slow.ahead(2).spread < 0.02
    fast = forecaster_after([*np.random.default_rng(1).normal(3, 0.5, 1000), 3.0, 4.0])
    assert fast.ahead(1) == approx((3, 0.5), abs=0.15)


def two_paths(periods, floor=0.5):
    """The amplitudes of two paths of nearly equal strength, which cancel every 5.7 periods."""
    return abs(4 + (4 - floor) * np.exp(1.1j * np.arange(periods)))


def errors_on(amplitudes, heard, periods):
    """Of the last 100 forecasts for so many periods ahead, and their last spread."""
    forecaster, errors = Forecaster(), []
    for period in np.flatnonzero(heard[:-periods]).tolist():
        forecaster.hear(period, decibels_of(amplitudes[period]))
        errors.append(forecaster.ahead(periods).amplitude - amplitudes[period + periods])
    return np.sqrt(np.mean(np.square(errors[-100:]))), forecaster.ahead(periods).spread


@pytest.mark.parametrize("periods", [1, 2, 3])
def test_a_forecast_sees_through_deep_fades(periods):
    """The power is a sine wave. The plain forecast alone is off by 0.5 or more."""
    error, spread = errors_on(two_paths(700), np.full(700, True), periods)
    assert error < 0.02
    assert spread < 0.1


def test_lost_control_bursts_are_not_taken_for_fades():
    heard = np.random.default_rng(1).random(700) > 0.1
    assert errors_on(two_paths(700, floor=3), heard, 2)[0] < 0.02


def test_a_channel_that_jumps_at_random_is_forecast_as_well_as_its_mean_allows():
    amplitudes = np.random.default_rng(2).normal(5, 1, 700)
    best = np.sqrt(np.mean((amplitudes[-100:] - 5) ** 2))
    assert errors_on(amplitudes, np.full(700, True), 1) == approx((best, 1), rel=0.08)


@pytest.mark.parametrize("seed", range(3))
def test_forecasts_stay_in_bounds_when_most_bursts_are_lost_and_the_snr_is_wild(seed):
    rng, forecaster = np.random.default_rng(seed), Forecaster()
    for period in rng.choice([0, 1, 2, 7, 9, 5000], 400).cumsum().tolist():
        forecaster.hear(period % 2**16, rng.choice([-20.0, 0.0, 30.0, 100.0]))
        assert all(0 <= each < 1e6 for h in (0.75, 2, 3) for each in forecaster.ahead(h))


@pytest.mark.parametrize(("soon", "is_poor"), [(8.9, True), (9.1, False)])
def test_an_outlook_is_poor_a_tenth_below_the_usual_amplitude(soon, is_poor):
    assert Outlook(Forecast(soon, 1.0), Forecast(10.0, 2.0)).is_poor == is_poor


def test_a_forecast_never_falls_below_0():
    assert forecaster_after(np.arange(40, 0, -1) - 0.9).ahead(3).amplitude == 0


@pytest.mark.parametrize(("periods", "first"), [(0.25, 0), (0.75, 0), (1.4, 0), (1.6, 1), (2.8, 1)])
def test_between_whole_periods_the_power_follows_a_parabola_and_the_spread_a_line(periods, first):
    forecaster = forecaster_after(AMPLITUDES)
    amplitudes, spreads = np.transpose([forecaster.ahead(whole) for whole in range(4)])
    assert (amplitudes[0], spreads[0]) == approx((5.5, 0))
    nearest = np.arange(first, first + 3)
    power = np.polyval(np.polyfit(nearest, amplitudes[nearest] ** 2, 2), periods)
    assert forecaster.ahead(periods) == approx((power**0.5, np.interp(periods, range(4), spreads)))


def test_the_usual_amplitude_forgets_after_500_periods():
    assert forecaster_after([2] * 600 + [7]).outlook().usual.amplitude == approx(2 + 5 / 500)


def test_an_outlook_is_for_three_periods_and_for_any_time():
    forecaster = forecaster_after(AMPLITUDES)
    soon, usual = forecaster.outlook()
    assert soon == forecaster.ahead(3)
    assert usual == approx((4.3, np.sqrt(np.mean((AMPLITUDES - MEANS) ** 2))))


def test_the_usual_change_is_known_after_three_forecasts():
    assert forecaster_after([4, 4, 4]).change_db() == math.inf
    # The errors are 0, 0 and 3, and the mean is 19 / 4.
    expected = 20 * math.log10(1 + math.sqrt(9 / 3) / (19 / 4))
    assert forecaster_after([4, 4, 4, 7]).change_db() == approx(expected)


def test_the_last_three_snrs_are_remembered():
    forecaster = forecaster_after([1, 1, 10, 100, 1000])
    snrs = [forecaster.snr_db(period) for period in (-3, -2, -1, 0, 1)]
    assert snrs == approx([None, 20, 40, 60, None])


def test_an_outlook_is_sent_in_decibels():
    outlook = Outlook(Forecast(100, 1), Forecast(10, 0.1))
    assert outlook.to_db() == approx((40, 0, 20, -20))
    assert np.allclose(Outlook.from_db((40, 0, 20, -20)), outlook)


def test_an_outlook_fades_into_the_usual():
    outlook = Outlook(soon=Forecast(7.0, 1.5), usual=Forecast(3.0, 2.5))  # it explains 1 - 0.6**2
    assert outlook.after(1) == outlook.after(3) == approx(outlook.soon)
    assert outlook.after(6) == approx((3 + 4 * 0.64**1.5, 2.5 * (1 - 0.64**4) ** 0.5))
    assert outlook.after(30) == approx(outlook.usual)


def test_a_forecast_that_is_worse_than_the_usual_explains_nothing():
    assert Outlook(Forecast(7.0, 4.0), Forecast(3.0, 2.5)).after(6) == approx((3, 2.5))
