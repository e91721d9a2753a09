"""The paper's channel, which has one level of SNR for each rate."""

import numpy as np

from sim_backend.channel.fading.fader import CHUNK_BLOCKS, Fader, per_block
from sim_backend.channel.spec import ChannelSpec


def fader(spec: ChannelSpec) -> Fader:
    """In each frame, each station draws one of the levels."""
    probabilities = spec.level_probabilities
    edges = np.cumsum(probabilities, axis=1).T[:-1]
    amplitudes = 10 ** (np.array(spec.level_snr_db) / 20)

    def draw(rng: np.random.Generator) -> np.ndarray:
        uniform = rng.random((CHUNK_BLOCKS, len(probabilities)))
        level = np.zeros(uniform.shape, np.int8)
        for edge in edges:
            level += uniform >= edge
        return amplitudes.take(level)[..., None]

    return per_block(spec.seed, "levels", draw)
