"""Estimates of the channel, from the long training field, and of the SNR, from a whole burst."""

import math
from typing import NamedTuple

import numpy as np

from dmw_phy.arrays import TINY, energy, power, row_sums, unwind
from dmw_phy.coding import LATTICE_POWER
from dmw_phy.grid import CARRIERS, FFT_SAMPLES, LONG_SPECTRUM, PREFIX_SAMPLES
from mac.wire.ofdm import MCS

_MAX_GAIN = 3  # beyond it the soft bits clip
_MIN_SNR, _MAX_SNR = 1e-2, 1e6  # single precision resolves no more


def _responses(delays: np.ndarray) -> np.ndarray:
    """response[path, subcarrier] for paths with these delays, in samples."""
    return np.exp(-2j * np.pi * np.outer(delays, CARRIERS) / FFT_SAMPLES)


def _nested_basis() -> np.ndarray:
    """Orthonormal columns, of which the first few span the channels of short delay spread.

    Delays count from the strongest path. They spread twice as fast after it as before it.
    """
    steps = [sign * k for n in range(1, 18) for sign, k in ((1, 2 * n - 1), (1, 2 * n), (-1, n))]
    delays = np.array([0, 0.3, -0.3, *steps])[: len(CARRIERS)] * FFT_SAMPLES / (len(CARRIERS) + 1)
    return np.linalg.qr(_responses(delays).T)[0].astype(np.complex64)


FROM_BASIS = _nested_basis().T.copy()
_TO_BASIS = FROM_BASIS.conj().T.copy()
PATHS = _responses(np.arange(PREFIX_SAMPLES + 1)).astype(np.complex64)
_ALIGN = PATHS.conj() * LONG_SPECTRUM / 2
_UP_TO = np.tri(len(CARRIERS), dtype=np.complex64)


class Channels(NamedTuple):
    """One row for each burst, scaled so that the subcarriers' mean gain is 1."""

    matched_filter: np.ndarray  # a spectrum times this is the sent one times the gains
    gains: np.ndarray
    noise: np.ndarray  # power on one subcarrier

    def select(self, which: np.ndarray) -> "Channels":
        return Channels(*[column[which] for column in self])

    def closeness(self, mcs: int) -> np.ndarray:
        """About 1 at the rate's threshold and below it; a tenth at 10 dB above it."""
        return np.fmin(1.5 * LATTICE_POWER[MCS[mcs].carrier_bits] * self.noise, 1)

    def for_decoding(self, mcs: int) -> tuple[np.ndarray, np.ndarray]:
        """The matched filter and the gains, with faded subcarriers raised as the SNR allows.

        Otherwise the decoder's coarse metrics round them to erasures, although they are clean.
        """
        weights = 1 / (np.fmax(self.closeness(mcs)[:, None], self.gains * (1 / _MAX_GAIN)) + TINY)
        return self.matched_filter * weights, self.gains * weights


def estimate_noise(header: np.ndarray) -> np.ndarray:
    """Power on one subcarrier: what the two training symbols differ by, unless SIGNAL shows more.

    An amplifier distorts both training symbols alike, so their difference hides that. SIGNAL is
    BPSK: each subcarrier should be plus or minus the channel, and what is left over is error.
    """
    first, second, signal = header[:, 0], header[:, 1], header[:, 2]
    noise, response = energy(first - second) / (2 * len(CARRIERS)), first + second
    matched = signal * (response.conj() / np.sqrt(energy(response) + TINY)[:, None])
    turn = np.sqrt(unwind(row_sums(matched * matched)))  # squaring takes the signs out
    fit = row_sums(np.abs((matched * turn[:, None]).real))
    # SIGNAL's own error counts once, and that of the mean of two training symbols half.
    distortion = (energy(signal) - fit * fit) / (1.5 * len(CARRIERS))
    return np.where(distortion > 2 * noise, distortion, noise)


def estimate_channels(header: np.ndarray, delay: np.ndarray) -> Channels:
    """Smooth the least-squares estimate as far as each burst's own delay spread allows.

    Basis vectors are kept up to the order that minimises the expected error (Mallows' Cp):
    two or three on a flat channel, all 52 if the channel needs them.
    """
    first, second = header[:, 0], header[:, 1]
    noise = estimate_noise(header)
    weights = ((first + second) * _ALIGN[delay]).dot(_TO_BASIS)
    # The mean of two symbols holds half the noise, so Cp's penalty would be 1. A little more
    # keeps chance peaks from adding dozens of vectors.
    order = (power(weights) - 1.2 * noise[:, None]).cumsum(axis=1).argmax(axis=1)
    response = (weights * _UP_TO[order]).dot(FROM_BASIS) * PATHS[delay]
    gains = power(response)
    scale = (len(CARRIERS) / (row_sums(gains) + TINY))[:, None]
    return Channels(response.conj() * scale, gains * scale, noise * scale[:, 0])


def estimate_snrs_db(received: np.ndarray, sent: np.ndarray, channels: Channels) -> list[float]:
    """Burst power over noise power in the sampled band, given what was sent.

    Fits a phase to each symbol and a gain to each subcarrier. What remains is noise, less the
    degrees of freedom that the fit used up.
    """
    bursts, symbols, carriers = received.shape
    unmodulated = received * sent.conj()
    turns = unwind(unmodulated @ channels.matched_filter[:, :, None]).reshape(bursts, 1, symbols)
    fitted = row_sums(power((turns @ unmodulated)[:, 0]) / power(sent).sum(axis=1))
    freedom = carriers + (symbols - 1) / 2
    snrs_db = []
    for total, fit in zip(
        energy(received.reshape(bursts, -1)).tolist(), fitted.tolist(), strict=True
    ):
        noise = (total - fit) / (symbols * carriers - freedom)
        signal = (fit - freedom * noise) / (symbols * FFT_SAMPLES)
        snr = signal / max(noise, signal / _MAX_SNR) if signal > _MIN_SNR * abs(noise) else _MIN_SNR
        snrs_db.append(10 * math.log10(snr))
    return snrs_db
