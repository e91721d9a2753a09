"""The receiver in numpy: the reference for the compiled one, and its stand-in without a compiler.

Every step works on many windows at once.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from dmw_phy.arrays import slices
from dmw_phy.burst import Burst
from dmw_phy.coding import to_soft_bits
from dmw_phy.estimation import Channels, estimate_channels, estimate_snrs_db
from dmw_phy.fields import SIGNAL_BITS, crc_holds, read_data_fields, read_signal_fields
from dmw_phy.grid import DATA, HEADER_SYMBOLS
from dmw_phy.sync import SHORTEST_BURST, Preambles, find_preambles
from dmw_phy.tracking import align_signal, track
from dmw_phy.transmitter import burst_spectra
from dmw_phy.viterbi import Viterbi
from mac.wire.ofdm import MCS, SERVICE_BITS, burst_samples, data_symbols

_MAX_AMPLITUDE = 1e12  # its square, summed over a burst, fits single precision
_BATCH_SAMPLES = 1 << 16  # bounds memory, and keeps the work in the processor's cache

SNR_SYMBOLS = 36  # spread over a long burst, so many tell its SNR within 0.1 dB


class NumpyReceiver:
    def __init__(self, on_points: Callable[[np.ndarray], None] | None) -> None:
        self._on_points = on_points
        self._viterbi = Viterbi()

    def listen(
        self, samples: np.ndarray, lengths: Sequence[int]
    ) -> tuple[list[list[Burst]], Sequence[float]]:
        """Windows of one length go through the steps together."""
        bursts: list[list[Burst]] = [[] for _ in lengths]
        powers, starts = np.zeros(len(lengths)), np.cumsum([0, *lengths])
        with np.errstate(all="ignore"):  # wild samples spoil only their own burst
            for length, batch in _batches(lengths):
                windows = _finite(slices(samples, starts[batch], length))
                powers[batch] = windows.var(axis=1)
                if length >= SHORTEST_BURST:
                    for window, burst in self._find_bursts(windows):
                        bursts[batch[window]].append(burst)
        return [sorted(found) for found in bursts], powers.tolist()

    def _find_bursts(self, windows: np.ndarray) -> Iterator[tuple[int, Burst]]:
        preambles = find_preambles(windows)
        if preambles is None:
            return
        header = preambles.spectra(windows, 0, HEADER_SYMBOLS)
        channels = estimate_channels(header, preambles.delay)
        soft = to_soft_bits(align_signal(header, channels), channels.gains, mcs=0)
        fields = read_signal_fields(self._viterbi.decode(soft, SIGNAL_BITS))
        length = windows.shape[1]
        starts = ((preambles.origin + preambles.delay) % length).tolist()
        alike = defaultdict(list)
        for index, field in enumerate(fields):
            if field:
                alike[field].append(index)
        for (mcs, psdu_bytes), indices in alike.items():
            samples = burst_samples(psdu_bytes, mcs)
            whole = np.array([index for index in indices if starts[index] + samples <= length])
            step = max(_BATCH_SAMPLES // samples, 1)
            for first in range(0, len(whole), step):
                batch = whole[first : first + step]
                yield from self._decode(
                    windows,
                    preambles.select(batch),
                    header[batch],
                    channels.select(batch),
                    mcs,
                    psdu_bytes,
                )

    def _decode(
        self,
        windows: np.ndarray,
        preambles: Preambles,
        header: np.ndarray,
        channels: Channels,
        mcs: int,
        psdu_bytes: int,
    ) -> Iterator[tuple[int, Burst]]:
        """Decode bursts that share a rate and a length."""
        stop = HEADER_SYMBOLS + data_symbols(psdu_bytes, mcs)
        spectra = np.concatenate([header, preambles.spectra(windows, HEADER_SYMBOLS, stop)], axis=1)
        offsets = (preambles.frequency + track(spectra, channels, mcs)) / (2 * np.pi)
        matched_filter, gains = channels.for_decoding(mcs)
        matched = spectra[:, HEADER_SYMBOLS:] * matched_filter[:, None]
        soft = to_soft_bits(matched, gains, mcs)
        bits = self._viterbi.decode(soft, SERVICE_BITS + 8 * psdu_bytes)
        psdus, scramblers = read_data_fields(bits)
        psdu_list = [psdu.tobytes() for psdu in psdus]
        # Silence can decode to zeros, and four zero bytes are the CRC of an empty payload.
        passed = (scramblers != 0) & [crc_holds(psdu) for psdu in psdu_list]
        snrs_db = _snrs_db(spectra, bits, passed, channels, mcs, psdu_bytes)
        positions = (preambles.origin + preambles.delay).tolist()
        columns = positions, psdu_list, passed.tolist(), snrs_db.tolist(), offsets.tolist()
        for row, (position, psdu, crc_ok, snr_db, offset) in enumerate(zip(*columns, strict=True)):
            window, start = divmod(position, windows.shape[1])
            if crc_ok and self._on_points:
                self._on_points((matched[row] / gains[row])[:, DATA].ravel())
            yield window, Burst(start, mcs, psdu, crc_ok, snr_db, offset)


def _snrs_db(
    spectra: np.ndarray,
    bits: np.ndarray,
    passed: np.ndarray,
    channels: Channels,
    mcs: int,
    psdu_bytes: int,
) -> np.ndarray:
    """From what is surely known: not the last symbol, whose pad bits were not decoded, and only
    the header if the CRC fails.
    """
    # All the listeners to one broadcast need it encoded only once.
    rows = slice(1 if bits.tobytes() == bits[0].tobytes() * len(bits) else None)
    tail = np.zeros((len(bits), MCS[mcs].data_bits), np.uint8)
    known_bits = (data_symbols(psdu_bytes, mcs) - 1) * MCS[mcs].data_bits
    sent = burst_spectra(np.hstack([bits, tail])[rows, :known_bits], mcs, psdu_bytes)
    step = max((sent.shape[1] - HEADER_SYMBOLS) // SNR_SYMBOLS, 1)
    used = slice(None), np.r_[:HEADER_SYMBOLS, HEADER_SYMBOLS : sent.shape[1] : step]
    snrs_db = np.array(estimate_snrs_db(spectra[used], sent[used], channels))
    if passed.all():
        return snrs_db
    header = slice(None), slice(HEADER_SYMBOLS)
    return np.where(passed, snrs_db, estimate_snrs_db(spectra[header], sent[header], channels))


def _batches(lengths: Sequence[int]) -> Iterator[tuple[int, list[int]]]:
    """A length, and the indices of some windows that have it."""
    alike = defaultdict(list)
    for index, length in enumerate(lengths):
        if length:
            alike[length].append(index)
    for length, indices in alike.items():
        step = max(_BATCH_SAMPLES // length, 1)
        for first in range(0, len(indices), step):
            yield length, indices[first : first + step]


def _finite(windows: np.ndarray) -> np.ndarray:
    """With zeros for NaN, infinite and absurdly large samples."""
    values = windows.reshape(-1).view(np.float32)
    if values.dot(values) < _MAX_AMPLITUDE**2:
        return windows
    return np.where(np.abs(windows) < _MAX_AMPLITUDE, windows, np.complex64(0))
