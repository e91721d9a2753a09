"""Follow the carrier's phase and the sample clock through a burst, by its pilots."""

from functools import lru_cache

import numpy as np

from dmw_phy.arrays import TINY, phasors, power, row_sums, slices, unwind
from dmw_phy.coding import LATTICE_POWER
from dmw_phy.estimation import Channels
from dmw_phy.grid import (
    CARRIERS,
    FFT_SAMPLES,
    LONG_SPECTRUM,
    PILOT_VALUES,
    PILOTS,
    SYMBOL_STARTS,
)
from mac.wire.ofdm import MCS

_TIMES = (SYMBOL_STARTS - SYMBOL_STARTS[:2].mean()).astype(np.float32)  # since the channel estimate
_SLOPES = (2 * np.pi * CARRIERS / FFT_SAMPLES).astype(np.float32)  # radians per sample of timing

_LONG_PATTERN, _PILOT_PATTERN = LONG_SPECTRUM[:, None], PILOT_VALUES[0, :, None]
_POLARITY = np.concatenate([np.ones(2, np.complex64), PILOT_VALUES[:, 0]])

_FREQUENCY_SYMBOLS = 48  # too few for clock drift to cancel the pilots' sum
_FREQUENCIES = np.linspace(-0.01, 0.01, 201, dtype=np.float32)  # radians per sample
_FREQUENCY_FILTERS = phasors(-np.outer(_TIMES[:_FREQUENCY_SYMBOLS], _FREQUENCIES))

_DRIFTS = np.linspace(-120e-6, 120e-6, 49, dtype=np.float32)  # samples per sample
_DRIFT_PRIOR = np.square(_DRIFTS / 30e-6) / 2  # the standard allows each clock 20 ppm
_HARMLESS_SYMBOLS = 24  # of BPSK: 40 ppm turns the outer subcarriers by 0.2 rad in that time
_DRIFT_BLOCK = 4  # symbols over which the carrier's phase is taken to hold

_REACHES = np.array([12, 4, 1, 0])  # symbols either side in the phase average


def align_signal(header: np.ndarray, channels: Channels) -> np.ndarray:
    """The SIGNAL symbol through the matched filter, turned by what its pilots say."""
    matched = header[:, 2] * channels.matched_filter
    # Four noisy pilots alone would do more harm than good; no turn at all is the prior.
    turn = matched[:, PILOTS].dot(PILOT_VALUES[0]) + 8 * channels.noise
    return (matched * unwind(turn)[:, None])[:, None]


def track(spectra: np.ndarray, channels: Channels, mcs: int) -> np.ndarray:
    """Turn `spectra` back in place. Returns the carrier offset found, in radians per sample."""
    symbols = spectra.shape[1]
    turns = _known_turns(spectra, channels)
    early = turns[:, :_FREQUENCY_SYMBOLS]
    best = np.abs(early.dot(_FREQUENCY_FILTERS[: early.shape[1]])).argmax(axis=1)
    frequency = _FREQUENCIES[best]
    carrier = phasors(-frequency[:, None] * _TIMES[:symbols])

    if symbols * LATTICE_POWER[MCS[mcs].carrier_bits] ** 0.5 > _HARMLESS_SYMBOLS:
        pilots = spectra[:, 2:, PILOTS] * PILOT_VALUES[: symbols - 2] * carrier[:, 2:, None]
        drift = _estimate_drift(pilots * channels.matched_filter[:, None, PILOTS], channels)
        spectra *= phasors((-drift[:, None] * _TIMES[:symbols])[:, :, None] * _SLOPES)
        turns = _known_turns(spectra, channels)

    spectra *= (carrier * _follow_phase(turns * carrier, channels.noise))[:, :, None]
    return frequency


def _known_turns(spectra: np.ndarray, channels: Channels) -> np.ndarray:
    """turns[burst, symbol]: the phase, weighted, that training symbols and pilots show."""
    matched_filter = channels.matched_filter[:, :, None]
    turns = spectra[:, :, PILOTS] @ (matched_filter[:, PILOTS] * _PILOT_PATTERN)
    turns[:, :2] = spectra[:, :2] @ (matched_filter * _LONG_PATTERN)
    return turns[:, :, 0] * _POLARITY[: spectra.shape[1]]


def _estimate_drift(pilots: np.ndarray, channels: Channels) -> np.ndarray:
    """The most probable offset between the two sample clocks, whatever the carrier's phase."""
    blocks = np.add.reduceat(pilots, np.arange(0, pilots.shape[1], _DRIFT_BLOCK), axis=1)
    fit = power(blocks.transpose(1, 0, 2) @ _drift_filters(blocks.shape[1])).sum(axis=0)
    noise = _DRIFT_BLOCK * channels.noise * row_sums(channels.gains[:, PILOTS])
    scores = fit - noise[:, None] * _DRIFT_PRIOR
    # Between the grid's points, by a parabola through the best three.
    best = scores[:, 1:-1].argmax(axis=1)
    left, middle, right = slices(scores, best + np.arange(0, scores.size, len(_DRIFTS)), 3).T
    rise, fall = np.abs(middle - left), np.abs(middle - right)
    return _DRIFTS[best + 1] + (rise - fall) / (rise + fall + TINY) * (_DRIFTS[1] - _DRIFTS[0]) / 2


@lru_cache(maxsize=16)
def _drift_filters(blocks: int) -> np.ndarray:
    """filters[block, pilot, drift]"""
    times = _TIMES[2] + (_TIMES[3] - _TIMES[2]) * ((np.arange(blocks) + 0.5) * _DRIFT_BLOCK - 0.5)
    return phasors(-np.multiply.outer(np.outer(times, _SLOPES[PILOTS]), _DRIFTS).astype(np.float32))


def _follow_phase(turns: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The phasors that undo each symbol's phase, from an average over its neighbours.

    A long average beats noise, and a short one follows phase noise and Doppler. Each burst gets
    the reach that fits its turns best, less what fitting the noise explains (Mallows' Cp).
    """
    bursts, symbols = turns.shape
    totals = np.zeros((bursts, symbols + 1), np.complex64)
    totals[:, 1:] = turns.cumsum(axis=1)
    centres = np.arange(symbols)
    first = np.maximum(centres - _REACHES[:, None], 0)
    stop = np.minimum(centres + _REACHES[:, None] + 1, symbols)
    candidates = unwind(totals[:, stop] - totals[:, first])  # [burst, reach, symbol]
    fit = (candidates @ turns[:, :, None]).real[:, :, 0]
    # Cp's penalty would be half of this. More keeps chance from choosing a short reach.
    penalty = noise[:, None] * (symbols / (2 * _REACHES + 1))
    return candidates[np.arange(bursts), (fit - penalty).argmax(axis=1)]
