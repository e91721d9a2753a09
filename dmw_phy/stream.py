"""Receive a recording of any length in bounded memory."""

from collections.abc import Iterable, Iterator

import numpy as np

from dmw_phy.burst import Burst
from dmw_phy.receiver import Receiver
from mac.wire.ofdm import MAX_PSDU_BYTES, burst_samples

STEP_SAMPLES = 1 << 20
# Both are whole periods of the short training field, so that the detector gives a burst the same
# start in two overlapping windows, and exactly one of them reports it.
_LEAD_SAMPLES = 512
_OVERLAP_SAMPLES = burst_samples(MAX_PSDU_BYTES, 0) + 2 * _LEAD_SAMPLES
_SAME_BURST_SAMPLES = 16


def receive_stream(blocks: Iterable[np.ndarray | None]) -> Iterator[Burst]:
    """Every burst once, in order, with `start` counted from the first sample.

    None in place of a block asks for the bursts so far, without waiting for a window to fill.
    """
    receiver, early = Receiver(), set[int]()  # the starts that were given before their turn
    for first, window, partial in _windows(blocks):
        begin = _LEAD_SAMPLES if first else 0
        early = {start for start in early if start >= first}
        for burst in receiver.receive(window[None])[0]:
            start = first + burst.start
            near = range(start - _SAME_BURST_SAMPLES, start + _SAME_BURST_SAMPLES)
            mine = burst.start >= begin and (partial or burst.start < STEP_SAMPLES + _LEAD_SAMPLES)
            if mine and early.isdisjoint(near):
                if partial:
                    early.add(start)
                yield burst._replace(start=start)


def _windows(blocks: Iterable[np.ndarray | None]) -> Iterator[tuple[int, np.ndarray, bool]]:
    """Overlapping windows: the index of the first sample, the samples, and whether not full."""
    window = np.empty(STEP_SAMPLES + _OVERLAP_SAMPLES, np.complex64)
    first = filled = 0
    for block in blocks:
        if block is None:
            yield first, window[:filled], True
            continue
        while len(block):
            taken, block = block[: len(window) - filled], block[len(window) - filled :]
            window[filled : filled + len(taken)] = taken
            filled += len(taken)
            if filled == len(window):
                yield first, window, False
                window[:_OVERLAP_SAMPLES] = window[STEP_SAMPLES:]
                first, filled = first + STEP_SAMPLES, _OVERLAP_SAMPLES
    yield first, window[:filled], True
