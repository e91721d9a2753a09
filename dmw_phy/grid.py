"""The time and frequency grid of 802.11a: subcarriers, training symbols and pilots.

A *spectrum* holds one OFDM symbol's 52 used subcarriers: 48 of data, then the 4 pilots.
"""

import numpy as np

from dmw_phy.fields import scrambler_bits
from mac.wire.ofdm import DATA_CARRIERS, MAX_PSDU_BYTES, SYMBOL_SAMPLES, data_symbols

FFT_SAMPLES = 64
PREFIX_SAMPLES = 16
TRAINING_SAMPLES = 160  # of the short field, and of the long one
SHORT_PERIOD = 16

_PILOT_CARRIERS = [-21, -7, 7, 21]
CARRIERS = np.array([k for k in range(-26, 27) if k and k not in _PILOT_CARRIERS] + _PILOT_CARRIERS)
DATA = slice(0, DATA_CARRIERS)
PILOTS = slice(DATA_CARRIERS, None)

# The receiver counts symbols from the long training field: its two, SIGNAL, then the data.
HEADER_SYMBOLS = 3
_AFTER_TRAINING = np.arange(1 + data_symbols(MAX_PSDU_BYTES, 0))
SYMBOL_STARTS = np.concatenate([[192, 256], 336 + SYMBOL_SAMPLES * _AFTER_TRAINING])  # past prefix

# Row 0 belongs to SIGNAL. The polarity follows the scrambler, started from all ones.
PILOT_VALUES = np.outer(
    1 - 2.0 * np.resize(scrambler_bits(0x7F), len(_AFTER_TRAINING)), [1, 1, 1, -1]
).astype(np.complex64)


def _spectrum(signs: str) -> np.ndarray:
    """From one character for each of the subcarriers -26 to 26."""
    return np.array(["-0+".index(sign) - 1 for sign in signs], np.complex64)[CARRIERS + 26]


def _synthesis(times: np.ndarray) -> np.ndarray:
    """The matrix that turns a spectrum of unit power into samples of unit power."""
    waves = np.exp(2j * np.pi * np.outer(CARRIERS, times) / FFT_SAMPLES)
    return (waves / np.sqrt(len(CARRIERS))).astype(np.complex64)


LONG_SPECTRUM = _spectrum("++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++")
_SHORT_SPECTRUM = _spectrum("00+000-000+000-000-000+0000000-000-000+000+000+000+00") * np.complex64(
    np.sqrt(13 / 6) * (1 + 1j)
)
SHORT_TRAINING = _SHORT_SPECTRUM @ _synthesis(np.arange(TRAINING_SAMPLES))
LONG_TRAINING = LONG_SPECTRUM @ _synthesis(np.arange(TRAINING_SAMPLES) - 2 * PREFIX_SAMPLES)

# As matrices, the transforms stay in single precision and pick subcarriers and add the prefix too.
TO_SAMPLES = _synthesis(np.arange(-PREFIX_SAMPLES, FFT_SAMPLES))
TO_SPECTRUM = np.ascontiguousarray(_synthesis(np.arange(FFT_SAMPLES)).conj().T)
