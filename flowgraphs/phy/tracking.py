"""Follow the carrier's phase and the sample clock through a burst, by its pilots."""

from functools import lru_cache

import numpy as np

from flowgraphs.phy.arrays import TINY, peak, phasors, power, slices
from flowgraphs.phy.coding import LATTICE_POWER
from flowgraphs.phy.estimation import Channels
from flowgraphs.phy.grid import (
    CARRIERS,
    FFT_SAMPLES,
    LONG_SPECTRUM,
    PILOT_VALUES,
    PILOTS,
    SYMBOL_STARTS,
)
from mac.ofdm import MCS

_TIMES = (SYMBOL_STARTS - SYMBOL_STARTS[:2].mean()).astype(np.float32)  # since the channel estimate
_SLOPES = (2 * np.pi * CARRIERS / FFT_SAMPLES).astype(np.float32)  # radians per sample of timing

_FREQUENCY_SYMBOLS = 48  # too few for clock drift to cancel the pilots' sum
_FREQUENCIES = np.linspace(-0.01, 0.01, 65, dtype=np.float32)  # radians per sample
_FREQUENCY_FILTERS = phasors(-np.outer(_TIMES[:_FREQUENCY_SYMBOLS], _FREQUENCIES))

_DRIFTS = np.linspace(-120e-6, 120e-6, 49, dtype=np.float32)  # samples per sample
_DRIFT_PRIOR = np.square(_DRIFTS / 30e-6) / 2  # the standard allows each clock 20 ppm
_DRIFT_BLOCK = 4  # symbols over which the carrier's phase is taken to hold

_MAX_REACH = 12  # symbols either side in the phase average
_ONES = np.ones(4, np.complex64)


def align_signal(header: np.ndarray, channels: Channels) -> np.ndarray:
    """The SIGNAL symbol through the matched filter, turned by what its pilots say."""
    matched = header[:, 2] * channels.matched_filter
    # Four noisy pilots alone would do more harm than good; no turn at all is the prior.
    turn = matched[:, PILOTS] @ PILOT_VALUES[0] + 8 * channels.noise
    return (matched * (turn.conj() / (np.abs(turn) + TINY))[:, None])[:, None]


def track(spectra: np.ndarray, channels: Channels, mcs: int) -> np.ndarray:
    """Turn `spectra` back in place. Returns the carrier offset found, in radians per sample."""
    symbols = spectra.shape[1]
    training = (spectra[:, :2] @ (channels.matched_filter * LONG_SPECTRUM)[:, :, None])[:, :, 0]
    pilots = spectra[:, 2:, PILOTS] * PILOT_VALUES[: symbols - 2]
    pilots *= channels.matched_filter[:, None, PILOTS]

    early = np.concatenate([training, _sum_pilots(pilots[:, : _FREQUENCY_SYMBOLS - 2])], axis=1)
    frequency = peak(np.abs(early @ _FREQUENCY_FILTERS[: early.shape[1]]), _FREQUENCIES)
    carrier = phasors(-frequency[:, None] * _TIMES[:symbols])
    pilots *= carrier[:, 2:, None]

    drift = _estimate_drift(pilots, channels)
    clock = phasors((-drift[:, None] * _TIMES[:symbols])[:, :, None] * _SLOPES)
    pilots *= clock[:, 2:, PILOTS]

    # Average over many symbols near the rate's threshold, where the pilots are noisy, and over
    # few above it, so as to follow phase noise and Doppler.
    closeness = LATTICE_POWER[MCS[mcs].carrier_bits] * channels.noise
    reach = (_MAX_REACH * np.fmin(1.5 * closeness, 1)).astype(np.intp)
    turns = np.concatenate([training * carrier[:, :2], _sum_pilots(pilots)], axis=1)
    turns = _moving_sum(turns, reach)
    clock *= (carrier * turns.conj() / (np.abs(turns) + TINY))[:, :, None]
    spectra *= clock
    return frequency


def _sum_pilots(pilots: np.ndarray) -> np.ndarray:
    return (pilots.reshape(-1, len(_ONES)) @ _ONES).reshape(len(pilots), -1)


def _estimate_drift(pilots: np.ndarray, channels: Channels) -> np.ndarray:
    """The most probable offset between the two sample clocks, whatever the carrier's phase."""
    blocks = np.add.reduceat(pilots, np.arange(0, pilots.shape[1], _DRIFT_BLOCK), axis=1)
    fit = power(blocks.transpose(1, 0, 2) @ _drift_filters(blocks.shape[1])).sum(axis=0)
    noise = _DRIFT_BLOCK * channels.noise * channels.gains[:, PILOTS].sum(axis=1)
    return peak(fit - noise[:, None] * _DRIFT_PRIOR, _DRIFTS)


@lru_cache(maxsize=16)
def _drift_filters(blocks: int) -> np.ndarray:
    """filters[block, pilot, drift]"""
    times = _TIMES[2] + (_TIMES[3] - _TIMES[2]) * ((np.arange(blocks) + 0.5) * _DRIFT_BLOCK - 0.5)
    return phasors(-np.multiply.outer(np.outer(times, _SLOPES[PILOTS]), _DRIFTS))


def _moving_sum(values: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Each value plus its neighbours, as far to either side as its row's `reach`."""
    rows, count = values.shape
    totals = np.zeros((rows, count + 2 * _MAX_REACH + 1), np.complex64)
    totals[:, _MAX_REACH + 1 : -_MAX_REACH] = values
    totals = totals.cumsum(axis=1)
    centres = np.arange(_MAX_REACH, totals.size, totals.shape[1])
    return slices(totals, centres + reach + 1, count) - slices(totals, centres - reach, count)
