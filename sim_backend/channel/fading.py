"""Faders. Each maps K frames, their times and some links to [K, links, taps] complex gains.

`links` is a slice, or a column with one link for each time, which a fader with a Doppler takes.
A fader is a function of the frame number or of absolute time, never of how often it was asked.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from sim_backend.seeds import stream

CHUNK_BLOCKS = 256
SINUSOIDS = 32

Some = slice | np.ndarray  # of the links
Fader = Callable[[np.ndarray, np.ndarray, Some], np.ndarray]


def per_block(seed: int, name: str, draw: Callable[[np.random.Generator], np.ndarray]) -> Fader:
    """Independent draws for each frame, in any order. `draw` makes CHUNK_BLOCKS of them."""

    @lru_cache(maxsize=2)
    def chunk(index: int) -> np.ndarray:
        return draw(stream(seed, name, index))

    def fade(blocks: np.ndarray, seconds: np.ndarray, links: Some) -> np.ndarray:
        chunks, rows = np.divmod(blocks, CHUNK_BLOCKS)
        if chunks[0] == chunks[-1]:
            return chunk(int(chunks[0]))[rows, links]
        parts = [chunk(int(c))[rows[chunks == c], links] for c in np.unique(chunks)]
        return np.concatenate(parts)

    return fade


def block_rayleigh(seed: int, stations: int, taps: int) -> Fader:
    """Complex Gaussian gains of mean power 1 that hold for a frame."""

    def draw(rng: np.random.Generator) -> np.ndarray:
        pairs = rng.standard_normal((CHUNK_BLOCKS, stations, taps, 2)) * np.sqrt(0.5)
        return pairs.view(np.complex128)[..., 0]

    return per_block(seed, "fading", draw)


def doppler_rayleigh(seed: int, stations: int, taps: int, doppler_hz: float | np.ndarray) -> Fader:
    """Clarke's model as a sum of sinusoids: power 1, autocorrelation J0(2 pi f_d tau).

    One angle of arrival is drawn from each of equal sectors, so that a single link has the right
    spectrum and no two links share a frequency. `doppler_hz` may have one for each station.
    """
    rng = stream(seed, "fading")
    shape = (stations, taps, SINUSOIDS)
    angles = np.pi * (np.arange(SINUSOIDS) + rng.random(shape)) / SINUSOIDS
    frequencies_hz = np.reshape(doppler_hz, (-1, 1, 1)) * np.cos(angles)
    phases = rng.random(shape)

    def fade(blocks: np.ndarray, seconds: np.ndarray, links: Some) -> np.ndarray:
        cycles = seconds[:, None, None, None] * frequencies_hz[links] + phases[links]
        # Reduced in double precision; the sines are then much faster in single.
        radians = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
        return (np.cos(radians).sum(-1) + 1j * np.sin(radians).sum(-1)) / np.sqrt(SINUSOIDS)

    return fade


def rician(scattered: Fader, k_factor: float) -> Fader:
    """Turn the first tap into a line of sight plus scatter, keeping its mean power."""

    def fade(blocks: np.ndarray, seconds: np.ndarray, links: Some) -> np.ndarray:
        gains = scattered(blocks, seconds, links).copy()
        gains[..., 0] = (np.sqrt(k_factor) + gains[..., 0]) / np.sqrt(k_factor + 1)
        return gains

    return fade


def beside_line_of_sight(scattered: Fader, k_factor: float, first_amplitude: float) -> Fader:
    """Rician with K over all the paths. The line of sight joins the first, of that amplitude."""

    def fade(blocks: np.ndarray, seconds: np.ndarray, links: Some) -> np.ndarray:
        gains = scattered(blocks, seconds, links).copy()
        gains[..., 0] += np.sqrt(k_factor) / first_amplitude
        return gains / np.sqrt(k_factor + 1)

    return fade


def levels(seed: int, level_snr_db: list[float], probabilities: list[list[float]]) -> Fader:
    """The paper's channel: each frame, each station draws one of a few SNRs."""
    edges = np.cumsum(probabilities, axis=1).T[:-1]
    amplitudes = 10 ** (np.array(level_snr_db) / 20)

    def draw(rng: np.random.Generator) -> np.ndarray:
        uniform = rng.random((CHUNK_BLOCKS, len(probabilities)))
        level = np.zeros(uniform.shape, np.int8)
        for edge in edges:
            level += uniform >= edge
        return amplitudes.take(level)[..., None]

    return per_block(seed, "levels", draw)
