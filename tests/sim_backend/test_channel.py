from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from sim_backend.channel import Channel, ChannelSpec

RATE = 1e6
RAYLEIGH = ChannelSpec([0.0] * 8, RATE, seed=1, fading="rayleigh")
SAMPLES = 4000


def gains(spec, step_s=1.0):
    numbers = np.arange(SAMPLES)
    return Channel(spec).gains(numbers, numbers * step_s * RATE)


@pytest.mark.parametrize("doppler_hz", [0.0, 37.0])
@pytest.mark.parametrize("k_factor", [0.0, 4.0])
def test_power_is_one_and_the_envelope_has_its_distribution(doppler_hz, k_factor):
    fading = "rician" if k_factor else "rayleigh"
    faded = gains(replace(RAYLEIGH, fading=fading, k_factor=k_factor, doppler_hz=doppler_hz))[
        ..., 0
    ]
    # One draw's power has a standard deviation of at most 1.
    assert np.mean(np.abs(faded) ** 2, axis=0) == pytest.approx(np.ones(8), abs=4 / SAMPLES**0.5)
    envelope = stats.rice(np.sqrt(2 * k_factor), scale=np.sqrt(0.5 / (k_factor + 1)))
    assert stats.kstest(np.abs(faded[:, 0]), envelope.cdf).pvalue > 0.001


@pytest.mark.parametrize("doppler_hz", [0.5, 200.0])
def test_autocorrelation_is_the_bessel_function(doppler_hz):
    step_s = 0.1 / doppler_hz
    faded = gains(replace(RAYLEIGH, doppler_hz=doppler_hz), step_s)[..., 0]
    for lag in (1, 2, 4, 6, 10, 20):
        by_link = np.mean(faded[lag:] * faded[:-lag].conj(), axis=0)
        expected = special.j0(2 * np.pi * doppler_hz * lag * step_s)
        assert abs(by_link.mean() - expected) < 4 * by_link.std() / 8**0.5 + 0.005
        assert by_link.std() < 0.1


@pytest.mark.parametrize("doppler_hz", [0.0, 37.0])
def test_links_taps_seeds_and_quadratures_are_independent(doppler_hz):
    spec = replace(RAYLEIGH, doppler_hz=doppler_hz, tap_powers_db=[0.0, 0.0])
    faded = np.hstack([gains(replace(spec, seed=seed)).reshape(SAMPLES, -1) for seed in (1, 2)])
    correlation = np.corrcoef(np.hstack([faded.real, faded.imag]).T) - np.eye(64)
    assert np.abs(correlation).max() < 5 / SAMPLES**0.5


def test_block_fading_is_new_each_frame_and_holds_within_it():
    faded = gains(RAYLEIGH)[..., 0]
    assert abs(np.mean(faded[1:] * faded[:-1].conj())) < 4 / faded.size**0.5
    channel = Channel(RAYLEIGH)
    assert np.array_equal(channel.taps(700, 0), channel.taps(700, 10**9))


@pytest.mark.parametrize("doppler_hz", [0.0, 37.0])
def test_the_order_of_asking_does_not_matter(doppler_hz):
    spec = replace(RAYLEIGH, doppler_hz=doppler_hz)
    busy = Channel(spec)
    for block in (5000, 3, 900):
        busy.taps(block, block * 1000)
    assert np.array_equal(busy.taps(300, 12_345), Channel(spec).taps(300, 12_345))


def test_multipath_keeps_each_links_mean_snr():
    spec = replace(RAYLEIGH, mean_snr_db=[10.0, 20.0], tap_powers_db=[0.0, -3.0, -10.0])
    power = np.mean(np.abs(gains(spec)) ** 2, axis=0)
    assert power.sum(axis=1) == pytest.approx([10, 100], rel=4 / SAMPLES**0.5)
    assert power[0] / power[0, 0] == pytest.approx([1, 0.5, 0.1], rel=6 / SAMPLES**0.5)


def test_the_papers_channel_draws_each_level_with_its_probability():
    chances = [[0.15, 0.55, 0.3], [0.5, 0.0, 0.5]]
    spec = ChannelSpec(
        [0.0, 0.0], fading="rates", level_snr_db=[0.0, 10.0, 20.0], level_probabilities=chances
    )
    levels = np.rint(np.log10(np.abs(gains(spec)[..., 0]) ** 2)).astype(int)
    for station, expected in enumerate(chances):
        shares = np.bincount(levels[:, station]) / SAMPLES
        assert shares == pytest.approx(expected, abs=4 * 0.5 / SAMPLES**0.5)
