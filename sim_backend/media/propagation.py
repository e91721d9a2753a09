"""A burst's way through its links into the windows that hear it, by a kernel or else by numpy."""

from array import array
from itertools import chain
from typing import NamedTuple

import numpy as np

from dmw_phy import kernels
from dmw_phy.kernels import address

# The link; where the window starts in the output; its length; and where in it the burst starts.
Arrival = tuple[int, int, int, int]


class Links(NamedTuple):
    """Taps are exact at evenly spaced knots, and move in straight lines between them."""

    knots: np.ndarray  # complex64 [knot, link, tap], up to one past the end of the last echo
    first_knot: int  # samples from the burst's start, so 0 or less
    knot_samples: int
    frequency_offsets: np.ndarray  # for each link, in cycles per sample


def add_arrivals(
    burst: np.ndarray, time: int, links: Links, arrivals: list[Arrival], output: np.ndarray
) -> None:
    """The oscillators run on between bursts, so `time` gives their phase."""
    if library := kernels.library():
        library.dmw_add_arrivals(
            address(burst),
            len(burst),
            time,
            links.knots.tobytes(),
            *links.knots.shape[1:],
            links.first_knot,
            links.knot_samples,
            links.frequency_offsets.tobytes(),
            array("q", chain.from_iterable(arrivals)).tobytes(),
            len(arrivals),
            address(output),
        )
        return
    used = [link for link, *_ in arrivals]
    offsets = links.frequency_offsets[used]
    phases = np.exp(2j * np.pi * (offsets * time % 1)).astype(np.complex64)
    received = _fade(burst, links.knots[:, used] * phases[:, None], links)
    if offsets.any():
        received *= rotation(offsets, received.shape[1])
    for samples, (_, first, length, at) in zip(received, arrivals, strict=True):
        begin, end = max(at, 0), min(at + len(samples), length)
        if begin < end:
            output[first + begin : first + end] += samples[begin - at : end - at]


def _fade(burst: np.ndarray, knots: np.ndarray, links: Links) -> np.ndarray:
    """[link, sample]: the sum of the echoes."""
    taps = knots.shape[2]
    echoes = np.zeros((taps, len(burst) + taps - 1), np.complex64)
    for lag in range(taps):
        echoes[lag, lag : lag + len(burst)] = burst
    pieces = []
    for index, knot in enumerate(range(links.first_knot, echoes.shape[1], links.knot_samples)):
        first = max(knot, 0)
        piece = echoes[:, first : knot + links.knot_samples]
        ramp = (np.arange(piece.shape[1], dtype=np.float32) + (first - knot)) / links.knot_samples
        weights = np.hstack([knots[index], knots[index + 1] - knots[index]])
        pieces.append(weights.dot(np.vstack([piece, piece * ramp.astype(np.float32)])))
    return np.hstack(pieces)


def rotation(cycles_per_sample: np.ndarray, length: int) -> np.ndarray:
    """[offsets, length]: exp(2 pi j f n), as a product of two short tables."""
    turn, block = 2j * np.pi * cycles_per_sample[:, None], 32
    fine = np.exp(turn * np.arange(block)).astype(np.complex64)
    coarse = np.exp(turn * np.arange(0, length, block)).astype(np.complex64)
    return (coarse[:, :, None] * fine[:, None, :]).reshape(len(turn), -1)[:, :length]
