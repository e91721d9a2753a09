"""From windows of samples to the bursts in them. Every step works on all the windows at once."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from flowgraphs.phy.coding import to_soft_bits
from flowgraphs.phy.estimation import Channels, estimate_channels, estimate_snrs_db
from flowgraphs.phy.fields import SIGNAL_BITS, crc_holds, read_data_fields, read_signal_fields
from flowgraphs.phy.grid import DATA, HEADER_SYMBOLS
from flowgraphs.phy.sync import SHORTEST_BURST, Preambles, find_preambles
from flowgraphs.phy.tracking import align_signal, track
from flowgraphs.phy.transmitter import burst_spectra
from flowgraphs.phy.viterbi import Viterbi
from mac.ofdm import SERVICE_BITS, burst_samples, data_symbols

_MAX_AMPLITUDE = 1e12  # its square, summed over a burst, fits single precision
_BATCH_SAMPLES = 1 << 16  # bounds memory, and keeps the work in the processor's cache


class Burst(NamedTuple):
    start: int  # first sample of the short training field, on the strongest path
    mcs: int
    psdu: bytes  # with its CRC
    crc_ok: bool
    snr_db: float  # mean burst power over noise power in the whole sampled band
    frequency_offset: float  # cycles per sample


class Receiver:
    """Keeps nothing from one window to the next. Use one for each thread.

    `on_points`, for a constellation display, is given each good burst's equalised data points.
    """

    def __init__(self, on_points: Callable[[np.ndarray], None] | None = None) -> None:
        self._on_points = on_points
        self._viterbi = Viterbi()

    def receive(self, windows: np.ndarray) -> list[list[Burst]]:
        """For each row of windows[window, sample], the bursts wholly inside it, in order."""
        count, length = windows.shape
        bursts: list[list[Burst]] = [[] for _ in range(count)]
        if length < SHORTEST_BURST:
            return bursts
        step = max(_BATCH_SAMPLES // length, 1)
        with np.errstate(all="ignore"):  # wild samples spoil only their own burst
            for first in range(0, count, step):
                for window, burst in self._find_bursts(_finite(windows[first : first + step])):
                    bursts[first + window].append(burst)
        for found in bursts:
            found.sort()
        return bursts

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
        # All the listeners to one broadcast need it encoded only once.
        rows = slice(1 if bits.tobytes() == bits[0].tobytes() * len(bits) else None)
        sent = burst_spectra(psdus[rows], scramblers[rows], mcs)
        columns = (
            (preambles.origin + preambles.delay).tolist(),
            scramblers.tolist(),
            estimate_snrs_db(spectra, sent, channels),
            offsets.tolist(),
        )
        for row, (position, scrambler, snr_db, offset) in enumerate(zip(*columns, strict=True)):
            window, start = divmod(position, windows.shape[1])
            psdu = psdus[row].tobytes()
            # Silence can decode to zeros, and four zero bytes are the CRC of an empty payload.
            crc_ok = scrambler != 0 and crc_holds(psdu)
            if crc_ok and self._on_points:
                self._on_points((matched[row] / gains[row])[:, DATA].ravel())
            yield window, Burst(start, mcs, psdu, crc_ok, snr_db, offset)


def _finite(windows: np.ndarray) -> np.ndarray:
    """Contiguous complex64, with zeros for NaN, infinite and absurdly large samples."""
    windows = np.ascontiguousarray(windows, np.complex64)
    values = windows.reshape(-1).view(np.float32)
    if values.dot(values) < _MAX_AMPLITUDE**2:
        return windows
    return np.where(np.abs(windows) < _MAX_AMPLITUDE, windows, np.complex64(0))
