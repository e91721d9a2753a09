"""The receivers' noise, as samples."""

import math

import numpy as np

from dmw_phy import kernels

_LANES = 16  # the kernel draws this many samples at a time
_MAX_SPARE_SAMPLES = 1 << 20


class Noise:
    """Complex Gaussian samples of power 1. None is used twice, and `prepare` changes none."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._library = rng, kernels.library()
        self._generators = rng.integers(1 << 32, size=(4, _LANES), dtype=np.uint32)  # the kernel's
        self._spare = np.zeros(0, np.complex64)
        self._taken = self._most_taken = 0

    def take(self, samples: int) -> np.ndarray:
        self._fill(samples)
        taken, self._spare = self._spare[:samples], self._spare[samples:]
        self._taken += samples
        return taken

    def prepare(self) -> None:
        """Draw ahead for the next batch. It frees the GIL, so another core can do it."""
        self._most_taken = max(self._taken, self._most_taken * 15 // 16)
        self._taken = 0
        if self._most_taken <= _MAX_SPARE_SAMPLES and len(self._spare) < self._most_taken:
            self._fill(self._most_taken * 3 // 2)

    def _fill(self, samples: int) -> None:
        if (kept := len(self._spare)) < samples:
            spare = np.empty(kept + math.ceil((samples - kept) / _LANES) * _LANES, np.complex64)
            spare[:kept] = self._spare
            self._draw(spare[kept:])
            self._spare = spare

    def _draw(self, samples: np.ndarray) -> None:
        if self._library:
            addresses = map(kernels.address, (self._generators, samples))
            self._library.dmw_draw_noise(*addresses, len(samples))
        else:
            parts = samples.view(np.float32)
            self._rng.standard_normal(dtype=np.float32, out=parts)
            parts *= np.float32(math.sqrt(0.5))
