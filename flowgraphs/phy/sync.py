"""Find preambles in windows of samples, with their timing, carrier offset and DC offset."""

from typing import NamedTuple

import numpy as np

from flowgraphs.phy.arrays import TINY, energy, phasors, power, slices
from flowgraphs.phy.grid import (
    FFT_SAMPLES,
    LONG_TRAINING,
    PREFIX_SAMPLES,
    SHORT_PERIOD,
    SYMBOL_STARTS,
    TO_SPECTRUM,
    TRAINING_SAMPLES,
)
from mac.ofdm import burst_samples

SHORTEST_BURST = burst_samples(1, 7)

_PERIODS = 9  # whole periods inside a short training field, however it is aligned
_MIN_PERIODICITY = 0.22  # noise reaches it once in 20,000 samples, a burst at -3 dB nearly always
_MIN_MATCH = 0.22  # share of the energy that the long training field explains; noise gives 0.1
_SEARCH = 56  # samples, either side of where the short training field seems to start

_AVERAGE = np.full(SHORT_PERIOD, 1 / SHORT_PERIOD, np.complex64)
_WITHOUT_MEAN = np.eye(SHORT_PERIOD, dtype=np.complex64) - _AVERAGE
_TICKS = np.arange(TRAINING_SAMPLES + 2 * _SEARCH, dtype=np.float32)
_MATCHED_FILTER = np.array(
    [np.pad(LONG_TRAINING.conj(), (lag, 2 * _SEARCH - lag)) for lag in range(2 * _SEARCH + 1)]
).T.copy()
# Weighs the paths that fall inside the prefix. The taper keeps a lone path away from both ends,
# where clock drift would push it out.
_TAPER = 1 - 0.4 * np.square((np.arange(PREFIX_SAMPLES + 1, dtype=np.float32) - 7) / 9)
_PREFIX_FILTER = np.array(
    [
        np.pad(_TAPER, (lag, 2 * _SEARCH - PREFIX_SAMPLES - lag))
        for lag in range(2 * _SEARCH - PREFIX_SAMPLES + 1)
    ]
).T.copy()


class Preambles(NamedTuple):
    """One entry for each preamble. Positions count through all the windows, end to end."""

    origin: np.ndarray  # where a path of no delay would start, so that the prefix covers the rest
    delay: np.ndarray  # of the strongest path, in samples after the origin
    frequency: np.ndarray  # radians per sample
    dc: np.ndarray
    scale: np.ndarray  # brings the burst to about unit power

    def select(self, which: np.ndarray) -> "Preambles":
        return Preambles(*[column[which] for column in self])

    def spectra(self, windows: np.ndarray, first: int, stop: int) -> np.ndarray:
        """spectra[preamble, symbol, subcarrier], without the DC and carrier offsets."""
        starts, frequency = SYMBOL_STARTS[first:stop], self.frequency[:, None]
        samples = slices(windows, self.origin[:, None] + starts, FFT_SAMPLES)
        samples -= self.dc[:, None, None]
        samples *= (phasors(-frequency * _TICKS[:FFT_SAMPLES]) * self.scale[:, None])[:, None]
        spectra = samples.reshape(-1, FFT_SAMPLES) @ TO_SPECTRUM
        spectra = spectra.reshape(len(samples), len(starts), -1)
        spectra *= phasors(-frequency * starts % (2 * np.pi))[:, :, None]
        return spectra


def find_preambles(windows: np.ndarray) -> Preambles | None:
    """The preambles that leave room for a burst in their window, in order."""
    length = windows.shape[1]
    window, guess, frequency = _find_short_training(windows)
    if not len(window):
        return None
    first = window * length
    origin, delay, match = _find_long_training(windows, first + guess, frequency)
    start = origin + delay - first
    found = (match > _MIN_MATCH) & (start >= 0) & (start + SHORTEST_BURST <= length)
    if not found.any():
        return None
    origin, delay, frequency = origin[found], delay[found], frequency[found]
    dc = _estimate_dc(windows, origin, frequency)
    long = slices(windows, origin + SYMBOL_STARTS[0], 2 * FFT_SAMPLES) - dc[:, None]
    scale = np.sqrt(2 * FFT_SAMPLES / (energy(long) + TINY))
    turn = (long[:, FFT_SAMPLES:] * long[:, :FFT_SAMPLES].conj()).sum(axis=1)
    error = np.angle(turn * phasors(-FFT_SAMPLES * frequency)) / FFT_SAMPLES
    # The long field's estimate is the better one at low SNR, and as good at high SNR.
    return Preambles(origin, delay, frequency + 0.75 * error, dc, scale)


def _find_short_training(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Window, rough start and rough carrier offset wherever the samples repeat every 16.

    Taking each period's own mean out removes DC and leaves the repetition exact.
    """
    count, length = windows.shape
    places = (length - SHORTEST_BURST + _SEARCH) // SHORT_PERIOD + 1
    periods = places + _PERIODS - 1
    blocks = windows[:, : periods * SHORT_PERIOD].reshape(-1, SHORT_PERIOD) @ _WITHOUT_MEAN
    products = blocks.conj()
    products[:-1] *= blocks[1:]
    turns = _sum_of_eight((products @ _AVERAGE).reshape(count, periods))[:, :places]
    energies = energy(blocks).reshape(count, periods)
    energies = _sum_of_eight(energies)[:, :places] + energies[:, _PERIODS - 1 :]
    reach = _PERIODS - 1
    periodicity = np.zeros((count, places + 2 * reach), np.float32)
    periodicity[:, reach:-reach] = np.abs(turns) * SHORT_PERIOD / (energies + TINY)
    high = np.flatnonzero(periodicity > _MIN_PERIODICITY)
    highest = high[slices(periodicity, high - reach, 2 * reach + 1).argmax(axis=1) == reach]
    window, place = np.divmod(highest - reach, periodicity.shape[1])
    return window, place * SHORT_PERIOD, np.angle(turns[window, place]) / SHORT_PERIOD


def _sum_of_eight(values: np.ndarray) -> np.ndarray:
    """A moving sum. A cumulative one would lose a weak burst in the rounding of a strong one."""
    for step in (1, 2, 4):
        values = values[:, step:] + values[:, :-step]
    return values


def _find_long_training(
    windows: np.ndarray, guess: np.ndarray, frequency: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Origin, delay and quality of the match, from the power delay profile near each guess."""
    samples = slices(windows, guess + (TRAINING_SAMPLES - _SEARCH), len(_TICKS))
    samples -= samples.sum(axis=1, keepdims=True) / len(_TICKS)
    samples *= phasors(-frequency[:, None] * _TICKS)
    profile = power(samples @ _MATCHED_FILTER)
    covered = profile @ _PREFIX_FILTER
    lag, rows = covered.argmax(axis=1), np.arange(len(guess))
    delay = slices(profile, rows * profile.shape[1] + lag, len(_TAPER)).argmax(axis=1)
    matched = slices(samples, rows * len(_TICKS) + lag + delay, TRAINING_SAMPLES)
    match = covered[rows, lag] / (TRAINING_SAMPLES * energy(matched) + TINY)
    return guess - _SEARCH + lag, delay, match


def _estimate_dc(windows: np.ndarray, origin: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    """DC, from the short training field, each period of which sums to zero at its own carrier.

    The window's mean would not do: a carrier offset can put a data subcarrier on DC.
    """
    short = slices(windows, origin + PREFIX_SAMPLES, _PERIODS * SHORT_PERIOD)
    mean_period = short.reshape(-1, _PERIODS, SHORT_PERIOD).sum(axis=1) / _PERIODS
    carrier = phasors(-frequency[:, None] * _TICKS[:SHORT_PERIOD])
    return ((mean_period * carrier) @ _AVERAGE) / (carrier @ _AVERAGE)
