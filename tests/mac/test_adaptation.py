"""The choice of an MCS from a forecast, in the filled frame."""

from statistics import NormalDist

import pytest
from pytest import approx

from mac.common.rates import Rate
from mac.filled.adaptation import Adaptation, filled_rates
from mac.filled.forecast import Forecast, amplitude_of
from mac.filled.timing import FilledTiming

# Their thresholds are the amplitudes 1, 10 and 100.
SLOW, MIDDLE, FAST = RATES = Rate(1.5, 0, 9, 0.0), Rate(2.5, 2, 9, 20.0), Rate(4.0, 4, 9, 40.0)
SURE = Forecast(20, 0)  # of MIDDLE
phi = NormalDist().cdf


@pytest.mark.parametrize(
    ("forecast", "correction_db"), [((12, 2), 0), ((1.2, 0.2), 20), ((120, 20), -20)]
)
def test_goodput_is_the_rate_times_the_chance_of_passing_its_threshold(forecast, correction_db):
    choice = Adaptation(RATES).choose(Forecast(*forecast), correction_db)
    chance = phi((12 - 10) / 2.05)  # 2.05**2 = 2**2 + (0.045 * 10)**2
    assert (choice.rate, choice.case) == (MIDDLE, (2, 1))
    assert choice.snr_db == approx(21.5836, abs=1e-4)  # 20 log 12
    assert (choice.promised, choice.goodput) == approx((chance, 2.5 * chance))
    assert choice.randomness == approx((2 / 12 / 0.52) ** 2)


@pytest.mark.parametrize(
    ("amplitude", "rate"),
    # Half of 2.5 is less than 1.5, and Phi(0.2 / 0.45) = 0.67 of it is more.
    [(0, SLOW), (10, SLOW), (10.2, MIDDLE), (100, MIDDLE), (200, FAST)],
)
def test_the_rate_with_the_most_goodput_is_taken(amplitude, rate):
    assert Adaptation(RATES).choose(Forecast(amplitude, 0)).rate == rate


def test_randomness_lies_between_0_and_1():
    forecasts = Forecast(0, 0), Forecast(5, 9), Forecast(0, 1)
    assert [Adaptation(RATES).choose(forecast).randomness for forecast in forecasts] == [0, 1, 1]


def test_an_uncertain_forecast_gets_a_more_careful_rate():
    timing = FilledTiming.fill(1, turnaround=12_000, min_gap=12_000, longest_slot=5000)
    adaptation = Adaptation(filled_rates(timing, range(8), top_rate=5))
    amplitude = amplitude_of(16.6)
    sure, unsure = (adaptation.choose(Forecast(amplitude, s)) for s in (0.0, 0.25 * amplitude))
    assert (sure.rate.mcs, unsure.rate.mcs) == (6, 5)
    assert sure.goodput == approx(5 * 192 / 216, rel=0.1)
    assert unsure.goodput < 0.85 * sure.goodput


@pytest.mark.parametrize(("randomness", "weight"), [(0.1, 0.8**2), (0.3, 0.3 * 4)])
def test_bursts_of_one_case_are_one_trial_that_counts_more_on_a_fast_channel(randomness, weight):
    adaptation = Adaptation(RATES)
    choice = adaptation.choose(SURE)._replace(promised=0.8, randomness=randomness)
    adaptation.learn((choice, arrived) for arrived in (True, False, None, False, False))
    assert adaptation.choose(SURE).goodput == approx(2.5 * (2 + weight / 4) / (2 + weight * 0.8))


def test_a_rate_that_fails_is_avoided_only_in_that_band_of_snr():
    adaptation = Adaptation(RATES)
    for _ in range(2):
        adaptation.learn([(adaptation.choose(SURE), False)])  # 2.5 * 2/4 is less than 1.5
    assert [adaptation.choose(Forecast(a, 0)).rate for a in (20, 30)] == [SLOW, MIDDLE]


@pytest.mark.parametrize(
    ("chance", "rounded"),
    [(0.97, 1), (0.94, 0.9), (0.56, 0.6), (0.52, 0.5), (0.48, 0.48), (0.01, 0.01)],
)
def test_in_a_weight_a_chance_of_a_half_or_more_is_rounded_to_tenths(chance, rounded):
    choice = Adaptation(RATES).choose(SURE)._replace(goodput=2.5 * chance)
    assert choice.rate_in_weight == approx(2.5 * rounded)
