"""What a fader is. It maps K frames, their times and some links to [K, links, taps] complex gains.

`links` is a slice, or a column with one link for each time, which a fader with a Doppler takes.
A fader is a function of the frame number or of absolute time, never of how often it was asked.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from sim_backend.channel.spec import ChannelSpec
from sim_backend.seeds import stream

CHUNK_BLOCKS = 256

Some = slice | np.ndarray  # of the links
Fader = Callable[[np.ndarray, np.ndarray, Some], np.ndarray]


def steady(spec: ChannelSpec) -> Fader:
    """A gain of 1, always."""
    return lambda blocks, seconds, links: np.ones((len(blocks), len(spec.mean_snr_db), 1))[:, links]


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
