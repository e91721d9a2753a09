import numpy as np
import pytest

from dmw_phy import fields, modulate, with_crc
from dmw_phy.calibration import fit_curve
from dmw_phy.trials import Conditions, snr_for_loss_db, with_noise
from mac.common.curves import curve
from mac.wire.ofdm import burst_samples


@pytest.mark.parametrize("mcs", range(8))
@pytest.mark.parametrize("length", [1, 100, 4095])
def test_length_power_and_type(mcs, length):
    samples = modulate(bytes(length), mcs)
    assert (samples.dtype, samples.shape) == (np.complex64, (burst_samples(length, mcs),))
    assert np.mean(np.abs(samples) ** 2) == pytest.approx(1, abs=1e-4)


def test_symbols_have_a_cyclic_prefix_and_empty_guard_carriers():
    symbols = modulate(bytes(range(200)), 5)[320:].reshape(-1, 80)
    np.testing.assert_allclose(symbols[:, :16], symbols[:, 64:], atol=1e-5)
    used = np.abs(np.fft.fft(symbols[:, 16:])).max(axis=0) > 1e-3
    assert np.flatnonzero(~used).tolist() == [0, *range(27, 38)]


def test_the_scrambler_has_the_standard_sequence():
    assert "".join(map(str, fields.scrambler_bits(0x7F)[:24])) == "000011101111001011001001"


def test_the_signal_field_of_100_bytes_at_36_mbps():
    bits = fields.signal_field(5, 100)
    assert "".join(map(str, bits)) == "1011" + "0" + "001001100000" + "0" + "000000"
    assert fields.read_signal_fields(bits[None]) == [(5, 100)]
    assert fields.read_signal_fields(bits[:18] ^ np.eye(18, dtype=np.uint8)) == [None] * 18


def test_crc_32_has_the_known_check_value():
    assert with_crc(b"123456789")[-4:] == (0xCBF43926).to_bytes(4, "little")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((b"", 0), "1 to 4095 bytes"),
        ((bytes(4096), 0), "1 to 4095 bytes"),
        ((b"a", 8), "MCS"),
        ((b"a", -1), "MCS"),
        ((b"a", 0, 0), "scrambler"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        modulate(*arguments)


def test_trials_have_the_stated_snr():
    rng = np.random.default_rng(1)
    windows = Conditions(3, 100, delay_spread_samples=2).draw(50, rng).windows
    burst_power = np.sum(np.abs(windows) ** 2, axis=1) / burst_samples(100, 3)
    assert burst_power == pytest.approx(1, abs=1e-4)
    assert np.var(with_noise(windows, 10, rng) - windows) == pytest.approx(0.1, rel=0.02)


def test_the_fit_and_the_search_recover_a_known_curve():
    snrs_db = [4.6 + 0.4 * step for step in range(10)]
    fitted = fit_curve(snrs_db, [curve(snr_db, 5.2, 0.4) for snr_db in snrs_db])
    assert fitted == pytest.approx((5.2, 0.4), abs=0.01)
    for from_db in (0, 9):
        found_db = snr_for_loss_db(lambda snr_db: curve(snr_db, 5.2, 0.4), 0.632, from_db)
        assert found_db == pytest.approx(5.2, abs=0.05)
