import numpy as np
import pytest

import dmw
from dmw.config import build
from mac.radio import Listen, Transmit
from sim_backend.channel import Channel, ChannelSpec
from sim_backend.media.air import Air
from sim_backend.media.distortion import compress

TONE = np.exp(2j * np.pi * np.arange(4096) / 16).astype(np.complex64)


def through_the_air(samples, sender=0, **faults):
    air = Air(Channel(ChannelSpec([120.0], sample_rate=1e6, **faults)), 0)
    air.transmit(sender, Transmit(0, 0, b""), samples)
    return air.listen([(1 - sender, Listen(0, len(samples)))]) / 1e6


def test_the_amplifier_follows_rapps_curve():
    saturation = 10 ** (6 / 20)
    output = compress(np.array([1e-3j, -saturation, 1e3]), backoff_db=6)
    assert output == pytest.approx([1e-3j, -saturation / 2**0.25, saturation], rel=1e-6)


@pytest.mark.parametrize("sender", [0, 1])
def test_compression_flattens_the_peaks_and_keeps_the_power(sender):
    heard = np.abs(through_the_air(np.tile([1, 3 + 0j], 50), sender, amplifier_backoff_db=0.0))
    assert heard[1] / heard[0] == pytest.approx(3 / 82**0.25 * 2**0.25, rel=1e-4)
    assert np.mean(heard**2) == pytest.approx(5, rel=1e-4)


@pytest.mark.parametrize(
    ("faults", "image_db"), [({"iq_gain_db": 1.0}, -24.81), ({"iq_phase_degrees": 5.0}, -27.20)]
)
def test_imbalance_leaves_the_textbook_image(faults, image_db):
    spectrum = np.abs(np.fft.fft(through_the_air(TONE, **faults)))
    assert 20 * np.log10(spectrum[-256] / spectrum[256]) == pytest.approx(image_db, abs=0.01)


def test_phase_noise_has_the_stated_linewidth_and_follows_the_seed():
    heard, again = (through_the_air(np.ones(200_000), phase_noise_hz=500.0) for _ in range(2))
    assert np.array_equal(heard, again)
    for lag in (1, 20):  # the variance of 10,000 independent steps is within 1.4%
        steps = np.angle(heard[lag::lag] * heard[:-lag:lag].conj())
        assert steps.var() == pytest.approx(2 * np.pi * 500e-6 * lag, rel=0.06)


def test_the_keys_reach_the_channel():
    keys = {"amplifier_backoff_db": "6 dB", "iq_gain_db": 1, "iq_phase_degrees": 2}
    keys |= {"phase_noise_hz": "1 kHz"}
    config = dmw.load_config("demo", {f"impairments.{key}": value for key, value in keys.items()})
    spec = build.scenario(config).channel
    assert [getattr(spec, key) for key in keys] == [6, 1, 2, 1000]
