"""Find preambles in windows of samples, with their timing, carrier offset and DC offset."""

from typing import NamedTuple

import numpy as np

from dmw_phy.arrays import TINY, energy, phasors, power, row_sums, slices
from dmw_phy.grid import (
    FFT_SAMPLES,
    LONG_TRAINING,
    PREFIX_SAMPLES,
    SHORT_PERIOD,
    SYMBOL_STARTS,
    TO_SPECTRUM,
    TRAINING_SAMPLES,
)
from mac.wire.ofdm import burst_samples

SHORTEST_BURST = burst_samples(1, 7)

_PERIODS = 9  # whole periods inside a short training field, however it is aligned
_MIN_PERIODICITY = 0.22  # noise reaches it once in 20,000 samples, a burst at -3 dB nearly always
_MIN_MATCH = 0.22  # share of the energy that the long training field explains; noise gives 0.1
_SEARCH = 48  # samples, either side of where the short training field seems to start

_BACKWARD = -np.arange(TRAINING_SAMPLES + 2 * _SEARCH, dtype=np.float32)
_MATCHED_FILTER = np.array(
    [np.pad(LONG_TRAINING.conj(), (lag, 2 * _SEARCH - lag)) for lag in range(2 * _SEARCH + 1)]
).T.copy()
# Weighs the paths that fall inside the prefix. The taper keeps a lone path away from both ends,
# where clock drift would push it out; a steeper one would give up weak, late echoes.
TAPER = 1 - 0.05 * np.square((np.arange(PREFIX_SAMPLES + 1, dtype=np.float32) - 7) / 9)
_PREFIX_FILTER = np.array(
    [
        np.pad(TAPER, (lag, 2 * _SEARCH - PREFIX_SAMPLES - lag))
        for lag in range(2 * _SEARCH - PREFIX_SAMPLES + 1)
    ]
).T.copy()


class Preambles(NamedTuple):
    """One entry for each preamble. Positions count through all the windows, end to end."""

    origin: np.ndarray  # where a path of no delay would start, so that the prefix covers the rest
    delay: np.ndarray  # of the strongest path, in samples after the origin
    frequency: np.ndarray  # radians per sample
    dc: np.ndarray

    def select(self, which: np.ndarray) -> "Preambles":
        return Preambles(*[column[which] for column in self])

    def spectra(self, windows: np.ndarray, first: int, stop: int) -> np.ndarray:
        """spectra[preamble, symbol, subcarrier], without the DC and carrier offsets."""
        starts, frequency = SYMBOL_STARTS[first:stop], self.frequency[:, None]
        samples = slices(windows, self.origin[:, None] + starts, FFT_SAMPLES)
        samples -= self.dc[:, None, None]
        samples *= phasors(frequency * _BACKWARD[:FFT_SAMPLES])[:, None]
        spectra = samples.reshape(-1, FFT_SAMPLES).dot(TO_SPECTRUM)
        # In double precision, since the phase grows to thousands of radians.
        spectra *= np.exp(frequency * (starts * -1j)).astype(np.complex64).reshape(-1, 1)
        return spectra.reshape(len(samples), len(starts), -1)


def find_preambles(windows: np.ndarray) -> Preambles | None:
    """The preambles that leave room for a burst in their window, in order."""
    length = windows.shape[1]
    window, guess, frequency = _find_short_training(windows)
    if not len(window):
        return None
    first = window * length
    carrier = phasors(frequency[:, None] * _BACKWARD)
    origin, delay, match = _find_long_training(windows, first + guess, carrier)
    start = origin + delay - first
    (found,) = ((match > _MIN_MATCH) & (start >= 0) & (start <= length - SHORTEST_BURST)).nonzero()
    if not len(found):
        return None
    origin, carrier = origin[found], carrier[found]
    training = slices(windows, origin + PREFIX_SAMPLES, 2 * TRAINING_SAMPLES - PREFIX_SAMPLES)
    dc = _estimate_dc(training[:, : _PERIODS * SHORT_PERIOD], carrier[:, :SHORT_PERIOD])
    long = training[:, -2 * FFT_SAMPLES :] - dc[:, None]
    turn = row_sums(long[:, FFT_SAMPLES:] * long[:, :FFT_SAMPLES].conj()) * carrier[:, FFT_SAMPLES]
    # The long field's estimate is the better one at low SNR, and as good at high SNR.
    frequency = frequency[found] + np.arctan2(turn.imag, turn.real) * (0.75 / FFT_SAMPLES)
    return Preambles(origin, delay[found], frequency, dc)


def _find_short_training(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Window, rough start and rough carrier offset wherever the samples repeat every 16.

    Taking each period's own mean out removes DC and leaves the repetition exact.
    """
    count, length = windows.shape
    places = (length - SHORTEST_BURST + _SEARCH) // SHORT_PERIOD + 1
    reach = _PERIODS - 1
    blocks = windows[:, : (places + reach) * SHORT_PERIOD].copy().reshape(-1, SHORT_PERIOD)
    blocks -= (row_sums(blocks) * (1 / SHORT_PERIOD))[:, None]
    products = blocks.conj()
    products[:-1] *= blocks[1:]
    turns = _sum_of_eight(row_sums(products)).reshape(count, -1)[:, :places]
    energies = energy(blocks)
    energies = (
        _sum_of_eight(energies).reshape(count, -1)[:, :places]
        + (energies.reshape(count, -1)[:, reach:])
    )
    periodicity = np.zeros((count, places + 2 * reach), np.float32)
    periodicity[:, reach:-reach] = np.abs(turns) / (energies + TINY)
    (high,) = (periodicity.ravel()[reach:] > _MIN_PERIODICITY).nonzero()
    highest = high[slices(periodicity, high, 2 * reach + 1).argmax(axis=1) == reach]
    window, place = np.divmod(highest, periodicity.shape[1])
    turn = turns[window, place]
    return window, place * SHORT_PERIOD, np.arctan2(turn.imag, turn.real) * (1 / SHORT_PERIOD)


def _sum_of_eight(values: np.ndarray) -> np.ndarray:
    """Each value plus the next seven. A running total would drown weak bursts in its rounding."""
    values = values.copy()
    for step in (1, 2, 4):
        values[:-step] = values[:-step] + values[step:]
    return values


def _find_long_training(
    windows: np.ndarray, guess: np.ndarray, carrier: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Origin, delay and quality of the match, from the power delay profile near each guess."""
    earliest, span = guess - _SEARCH, len(_BACKWARD)
    samples = slices(windows, earliest + TRAINING_SAMPLES, span)
    samples -= (row_sums(samples) * (1 / span))[:, None]
    samples *= carrier
    profile = power(samples.dot(_MATCHED_FILTER))
    covered = profile.dot(_PREFIX_FILTER)
    lag, rows = covered.argmax(axis=1), np.arange(len(guess))
    delay = slices(profile, rows * profile.shape[1] + lag, len(TAPER)).argmax(axis=1)
    matched = slices(samples, rows * span + lag + delay, TRAINING_SAMPLES)
    return earliest + lag, delay, covered[rows, lag] / (TRAINING_SAMPLES * energy(matched) + TINY)


def _estimate_dc(short: np.ndarray, carrier: np.ndarray) -> np.ndarray:
    """DC, from the short training field, each period of which sums to zero at its own carrier.

    The window's mean would not do: a carrier offset can put a data subcarrier on DC.
    """
    sums = short.reshape(-1, _PERIODS, SHORT_PERIOD) @ carrier[:, :, None]
    return row_sums(sums[:, :, 0]) / (_PERIODS * row_sums(carrier))
