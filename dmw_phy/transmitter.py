"""From a PSDU to the samples of its burst."""

import math
from functools import lru_cache

import numpy as np

from dmw_phy import compiled, kernels
from dmw_phy.coding import to_spectra
from dmw_phy.fields import data_fields, signal_field
from dmw_phy.grid import LONG_SPECTRUM, LONG_TRAINING, SHORT_TRAINING, TO_SAMPLES
from mac.wire.ofdm import MAX_PSDU_BYTES, MCS

DEFAULT_SCRAMBLER = 0b1011101


def modulate(
    psdu: bytes,
    mcs: int,
    scrambler: int = DEFAULT_SCRAMBLER,
    gain_db: float = 0.0,
    frequency_offset: float = 0.0,
    limit: float = math.inf,
) -> np.ndarray:
    """The samples of one 802.11a/g burst, as complex64.

    Parameters:
        psdu: 1 to 4,095 bytes, sent as given. `with_crc` adds the CRC that a receiver checks.
        mcs: 0 (BPSK 1/2) to 7 (64-QAM 3/4).
        scrambler: The scrambler's first state, 1 to 127.
        gain_db: The burst's mean power, relative to 1.
        frequency_offset: Of the carrier, in cycles per sample.
        limit: I and Q are cut off at this size.

    Examples:
        >>> samples = modulate(bytes(100), mcs=4, gain_db=-10)
        >>> len(samples), round(float(np.mean(abs(samples) ** 2)), 3)
        (1120, 0.1)
    """
    if not 0 <= mcs < len(MCS):
        raise ValueError(f"the MCS must be 0 to {len(MCS) - 1}, not {mcs}")
    if not 1 <= len(psdu) <= MAX_PSDU_BYTES:
        raise ValueError(f"a PSDU holds 1 to {MAX_PSDU_BYTES} bytes, not {len(psdu)}")
    if not 1 <= scrambler <= 127:
        raise ValueError(f"the scrambler state must be 1 to 127, not {scrambler}")
    gain = 10 ** (gain_db / 20)
    if library := kernels.library():
        return compiled.modulate(
            library, bytes(psdu), mcs, scrambler, gain, frequency_offset, limit
        )
    bits = data_fields(np.frombuffer(psdu, np.uint8)[None], np.array([scrambler]), mcs)
    spectra = burst_spectra(bits, mcs, len(psdu))
    symbols = spectra[0, 2:] @ TO_SAMPLES  # the two training symbols share one long prefix
    samples = np.concatenate([SHORT_TRAINING, LONG_TRAINING, symbols.ravel()])
    values = samples.view(np.float32)
    values *= gain * (len(samples) / float(values.dot(values))) ** 0.5
    if frequency_offset:
        samples *= np.exp(2j * np.pi * frequency_offset * np.arange(len(samples)))
    np.clip(values, -limit, limit, out=values)
    return samples


def burst_spectra(bits: np.ndarray, mcs: int, psdu_bytes: int) -> np.ndarray:
    """spectra[burst, symbol, subcarrier] from the long training field on, for rows of DATA bits."""
    header = _header_spectra(mcs, psdu_bytes).repeat(len(bits), axis=0)
    return np.concatenate([header, to_spectra(bits, mcs, first_symbol=1)], axis=1)


@lru_cache(maxsize=256)
def _header_spectra(mcs: int, psdu_bytes: int) -> np.ndarray:
    signal = to_spectra(signal_field(mcs, psdu_bytes)[None], mcs=0, first_symbol=0)
    return np.array([[LONG_SPECTRUM, LONG_SPECTRUM, signal[0, 0]]])
