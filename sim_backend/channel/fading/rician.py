"""Rician fading: a line of sight beside the scattered paths."""

import numpy as np

from sim_backend.channel.fading import rayleigh
from sim_backend.channel.fading.fader import Fader, Some
from sim_backend.channel.spec import ChannelSpec


def fader(spec: ChannelSpec) -> Fader:
    """Rayleigh fading, with a line of sight that has `k_factor` times the scatter's power."""
    scattered = rayleigh.fader(spec)
    if spec.tap_delays:  # a profile's first path may be a weak one
        return beside_line_of_sight(scattered, spec.k_factor, spec.path_amplitudes[0])
    return rician(scattered, spec.k_factor)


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
