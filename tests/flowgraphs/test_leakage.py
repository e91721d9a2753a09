"""The tone that a transmitter leaks while it is on must not count as energy."""

import numpy as np
import pytest
from pytest import approx

import dmw
from benchmarks.presets import rehearsal, with_links
from dmw_phy import Receiver, modulate, with_crc
from flowgraphs.radio.leakage import SecondLook, without_leakage

SAMPLES = 1100


def noise(seed=1, samples=SAMPLES):
    values = np.random.default_rng(seed).normal(0, 0.5**0.5, (samples, 2))
    return values.astype(np.float32).view(np.complex64)[:, 0]


def tone(db, cycles_per_sample, on=slice(None)):
    samples = np.zeros(SAMPLES, np.complex64)
    samples[on] = (10 ** (db / 20) * np.exp(2j * np.pi * cycles_per_sample * np.arange(SAMPLES)))[
        on
    ]
    return samples


@pytest.mark.parametrize("samples", [160, 400, 12_001])
def test_noise_keeps_its_power(samples):
    """The mean of 200 windows of 160 samples has a standard deviation of 0.6%."""
    powers = [without_leakage(noise(seed, samples))[1] for seed in range(200)]
    assert np.mean(powers) == approx(1, abs=0.03)


@pytest.mark.parametrize(
    "leak",
    [
        tone(45, 0.0),
        tone(45, -0.004),
        tone(30, 0.012),
        tone(10, 0.025),
        tone(15, 0.004) + tone(15, -0.007),
        tone(45, 0.0, on=slice(333, None)),
        tone(35, 0.002, on=slice(333, 810)) + tone(15, -0.004, on=slice(None, 555)),
    ],
)
def test_leaks_stay_under_the_margin_of_a_busy_window(leak):
    _, clean = without_leakage(noise())
    assert (noise() + leak).var() > 10 or leak[0] == leak[-1]  # plain energy is fooled
    assert without_leakage(noise() + leak)[1] < 1.15 * clean


def test_a_weak_request_is_measured_and_decoded_beside_a_strong_leak():
    burst = modulate(with_crc(b"a request's bytes"[:13]), 0, gain_db=4)
    decoded = {"plain": 0, "cleaned": 0}
    for seed in range(20):
        window = noise(seed) + tone(25, 0.004)
        window[100 : 100 + len(burst)] += burst
        cleaned, power = without_leakage(window)
        assert power == approx(1 + 10**0.4 * len(burst) / SAMPLES, rel=0.15)
        for name, samples in (("plain", window), ("cleaned", cleaned)):
            (found,), _ = Receiver().listen(samples, [SAMPLES])
            decoded[name] += any(each.crc_ok for each in found)
    assert decoded["plain"] <= 2 and decoded["cleaned"] >= 18


def test_only_a_window_above_the_quietest_lately_is_filtered():
    """The power that is passed in shows whether it comes back unchanged."""
    look, window = SecondLook(Receiver()), noise() + tone(20, 0.002)
    _, floor = look.take(window, [], 101.0)
    assert floor == approx(1, abs=0.1)
    assert look.take(window, [], 1.24 * floor)[1] == 1.24 * floor
    assert look.take(window, [], 1.26 * floor)[1] == floor


@pytest.mark.gnuradio
@pytest.mark.parametrize("filled", [True, False])
def test_strong_links_leave_idle_minislots_idle(filled):
    """A B2xx is on for 0.4 ms before each burst, which covers a mini-slot or a quiet window."""
    keys = rehearsal("usrp-b2xx") | {"duration": 1, "timing.turnaround": 0.006}
    keys |= {
        "phy.sample_rate": 5e6,
        "policy.weight": "proportional-fair",
        "policy.initial_alpha": 3,
    }
    config = dmw.load_config({"extends": ["usrp-b2xx", "filled"][: 1 + filled]}, keys)
    summary = dmw.run(with_links(config, (55, 30)), save=False).summary
    decisions = summary["decisions"]["by_truth"]
    assert decisions["idle"]["idle"] > 9 * decisions["idle"]["collision"]
    assert decisions["success"]["success"] > 2 * decisions["success"]["collision"]
    assert summary["interference"] < 0.05 and summary["packets"]["delivered"] > 20
