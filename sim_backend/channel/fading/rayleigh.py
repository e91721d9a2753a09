"""Rayleigh fading: scattered paths, and no line of sight."""

import numpy as np

from sim_backend.channel.fading.fader import CHUNK_BLOCKS, Fader, Some, per_block
from sim_backend.channel.spec import ChannelSpec
from sim_backend.seeds import stream

SINUSOIDS = 32


def fader(spec: ChannelSpec) -> Fader:
    """Fading at the spec's Doppler. Without one, it is drawn anew for each frame."""
    stations, taps = len(spec.mean_snr_db), len(spec.tap_powers_db)
    if spec.doppler_hz > 0:
        dopplers_hz = spec.dopplers_hz or [spec.doppler_hz] * stations
        return doppler_rayleigh(spec.seed, stations, taps, np.array(dopplers_hz))
    return block_rayleigh(spec.seed, stations, taps)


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
