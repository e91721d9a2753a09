"""The compiled kernels against their numpy twins. The receivers meet in test_phy_receiver.py."""

import numpy as np
import pytest
from scipy import stats

from dmw_phy import Receiver, kernels, modulate
from dmw_phy.trials import Conditions, with_noise
from mac.radio import Listen, Transmit
from sim_backend.channel import Channel, ChannelSpec
from sim_backend.media.air import Air
from sim_backend.media.noise import Noise
from tests.dmw_phy.fuzz import fuzz


@pytest.fixture(params=kernels.variants(), autouse=True)
def variant(request, monkeypatch):
    monkeypatch.setenv(kernels.CHOICE, request.param)
    assert kernels.in_use().name == request.param


@pytest.fixture
def both(monkeypatch):
    def compiled_and_numpy(work):
        compiled = work()
        with monkeypatch.context() as patch:
            patch.setenv(kernels.CHOICE, kernels.NUMPY)
            return compiled, work()

    return compiled_and_numpy


@pytest.mark.parametrize("mcs", range(8))
@pytest.mark.parametrize(
    ("size", "gain_db", "offset"), [(1, 0, 0), (77, -6, 0.01), (4095, 0, -0.3)]
)
def test_modulation(both, mcs, size, gain_db, offset):
    psdu = np.random.default_rng(size).bytes(size)
    compiled, reference = both(lambda: modulate(psdu, mcs, 1 + size % 127, gain_db, offset))
    # A carrier is rounded to 2^-32 cycles per sample, which adds up over 110,000 samples.
    np.testing.assert_allclose(compiled, reference, atol=1e-3 if size == 4095 else 2e-5)


def test_a_limit_cuts_off_i_and_q(both):
    whole = modulate(bytes(range(200)), 4).view(np.float32)
    for samples in both(lambda: modulate(bytes(range(200)), 4, limit=0.5)):
        np.testing.assert_allclose(samples.view(np.float32), whole.clip(-0.5, 0.5), atol=2e-5)


@pytest.mark.parametrize("doppler_hz", [0.0, 20.0, 5000.0])
def test_the_channel(both, doppler_hz):
    spec = ChannelSpec(
        [140.0] * 3,
        fading="rayleigh",
        doppler_hz=doppler_hz,
        tap_powers_db=[0.0, -3.0, -6.0],
        max_frequency_offset_hz=1e5,
        max_delay_samples=9,
        uplink_gain_db=-3.0,
    )

    def windows():
        air = Air(Channel(spec), 10**6)
        for node in range(4):
            air.transmit(node, Transmit(30_000 + 700 * node, 0, b""), modulate(bytes(400), node))
        return air.listen([(n % 4, Listen(29_990 + 1000 * n, 9000)) for n in range(8)]) / 1e7

    compiled, reference = both(windows)
    assert np.mean(np.abs(reference) ** 2) > 0.1
    np.testing.assert_allclose(compiled, reference, atol=1e-4)


def test_noise_is_gaussian_far_into_its_tails_and_white():
    count = 1 << 21
    samples = Noise(np.random.default_rng(1)).take(count)
    power = np.abs(samples) ** 2
    assert stats.kstest(power, "expon").pvalue > 0.001
    assert stats.kstest(np.angle(samples), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.001
    expected = count * np.exp(-10)
    assert np.sum(power > 10) == pytest.approx(expected, abs=4 * expected**0.5)
    for lag in (1, 8, 16, 32):  # the generators take turns
        assert abs(np.mean(samples[lag:] * samples[:-lag].conj())) < 4 / count**0.5
        assert abs(np.corrcoef(power[lag:], power[:-lag])[0, 1]) < 4 / count**0.5


def test_noise_does_not_depend_on_how_it_is_taken(both):
    def whole_and_in_pieces():
        noise, pieces = Noise(np.random.default_rng(1)), []
        for size in (1, 0, 15, 500, 17, 467):
            pieces.append(noise.take(size))
            noise.prepare()
        return np.array_equal(np.concatenate(pieces), Noise(np.random.default_rng(1)).take(1000))

    assert both(whole_and_in_pieces) == (True, True)


def test_a_result_depends_neither_on_the_address_nor_on_earlier_calls():
    rng, receiver = np.random.default_rng(1), Receiver()
    window = with_noise(Conditions(5, 300).draw(1, rng).windows, 14, rng)[0]
    first = receiver.listen(window, [len(window)])
    assert first[0][0][0].crc_ok
    for shift in range(1, 9):
        receiver.receive(modulate(rng.bytes(900), shift - 1)[None])
        assert receiver.listen(np.pad(window, (shift, 0))[shift:], [len(window)]) == first


@pytest.mark.parametrize("lengths", [[999], [600, 600], [1001, -1]])
def test_windows_must_make_up_the_samples(lengths):
    with pytest.raises(ValueError, match="1000 samples"):
        Receiver().listen(np.zeros(1000, np.complex64), lengths)


def test_fuzzing():
    passed, failed = fuzz(200, seed=2)
    assert passed > 30 and failed > 10  # so the damage leaves the decoder something to do
