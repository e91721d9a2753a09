"""From a PSDU to the samples of its burst."""

from functools import lru_cache

import numpy as np

from flowgraphs.phy.coding import to_spectra
from flowgraphs.phy.fields import data_fields, signal_field
from flowgraphs.phy.grid import LONG_SPECTRUM, LONG_TRAINING, SHORT_TRAINING, TO_SAMPLES
from mac.ofdm import MAX_PSDU_BYTES, MCS

DEFAULT_SCRAMBLER = 0b1011101


def modulate(psdu: bytes, mcs: int, scrambler: int = DEFAULT_SCRAMBLER) -> np.ndarray:
    """The burst for `psdu` as given: complex64, of mean power 1 and `burst_samples` long."""
    if not 0 <= mcs < len(MCS):
        raise ValueError(f"the MCS must be 0 to {len(MCS) - 1}, not {mcs}")
    if not 1 <= len(psdu) <= MAX_PSDU_BYTES:
        raise ValueError(f"a PSDU holds 1 to {MAX_PSDU_BYTES} bytes, not {len(psdu)}")
    if not 1 <= scrambler <= 127:
        raise ValueError(f"the scrambler state must be 1 to 127, not {scrambler}")
    spectra = burst_spectra(np.frombuffer(psdu, np.uint8)[None], np.array([scrambler]), mcs)
    symbols = spectra[0, 2:] @ TO_SAMPLES  # the two training symbols share one long prefix
    samples = np.concatenate([SHORT_TRAINING, LONG_TRAINING, symbols.ravel()])
    values = samples.view(np.float32)
    values *= (len(samples) / float(values.dot(values))) ** 0.5
    return samples


def burst_spectra(psdus: np.ndarray, scramblers: np.ndarray, mcs: int) -> np.ndarray:
    """spectra[burst, symbol, subcarrier] from the long training field on, for rows of bytes."""
    header = _header_spectra(mcs, psdus.shape[1]).repeat(len(psdus), axis=0)
    data = to_spectra(data_fields(psdus, scramblers, mcs), mcs, first_symbol=1)
    return np.concatenate([header, data], axis=1)


@lru_cache(maxsize=256)
def _header_spectra(mcs: int, psdu_bytes: int) -> np.ndarray:
    signal = to_spectra(signal_field(mcs, psdu_bytes)[None], mcs=0, first_symbol=0)
    return np.array([[LONG_SPECTRUM, LONG_SPECTRUM, signal[0, 0]]])
