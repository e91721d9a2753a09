"""Rates and air time of the 802.11a/g OFDM waveform, which the MAC and the PHY both need."""

from functools import lru_cache
from typing import NamedTuple

MAX_PSDU_BYTES = 4095
CRC_BYTES = 4

DATA_CARRIERS = 48
SYMBOL_SAMPLES = 80
HEADER_SAMPLES = 400  # short training, long training and SIGNAL
SERVICE_BITS = 16
TAIL_BITS = 6


class Mcs(NamedTuple):
    """A modulation and coding scheme."""

    name: str
    carrier_bits: int  # coded bits on one subcarrier
    data_bits: int  # in one OFDM symbol


MCS = (
    Mcs("BPSK 1/2", 1, 24),
    Mcs("BPSK 3/4", 1, 36),
    Mcs("QPSK 1/2", 2, 48),
    Mcs("QPSK 3/4", 2, 72),
    Mcs("16-QAM 1/2", 4, 96),
    Mcs("16-QAM 3/4", 4, 144),
    Mcs("64-QAM 2/3", 6, 192),
    Mcs("64-QAM 3/4", 6, 216),
)


def data_symbols(psdu_bytes: int, mcs: int) -> int:
    """OFDM symbols after the SIGNAL field."""
    return -(-(SERVICE_BITS + 8 * psdu_bytes + TAIL_BITS) // MCS[mcs].data_bits)


@lru_cache(maxsize=4096)
def burst_samples(psdu_bytes: int, mcs: int) -> int:
    """Length of a whole burst. The PSDU includes its CRC.

    >>> burst_samples(15, 0)
    880
    """
    return HEADER_SAMPLES + SYMBOL_SAMPLES * data_symbols(psdu_bytes, mcs)


def psdu_bytes_in(samples: int, mcs: int) -> int:
    """The longest PSDU whose burst lasts at most so long.

    >>> psdu_bytes_in(880, 0)
    15
    """
    symbols = (samples - HEADER_SAMPLES) // SYMBOL_SAMPLES
    return min((symbols * MCS[mcs].data_bits - SERVICE_BITS - TAIL_BITS) // 8, MAX_PSDU_BYTES)
