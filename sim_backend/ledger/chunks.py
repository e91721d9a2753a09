"""What a backend hands back: a run's frames and packets, a stretch of time at once."""

from typing import NamedTuple

import numpy as np

# A stretch of time, whether or not it is a frame. A FRAME has these fields too.
PAGE = np.dtype([("start_s", float), ("duration_s", float), ("total_queue", int)])
FRAME = np.dtype(
    [
        ("frame", int),
        ("start_s", float),  # NaN where there is no clock
        ("duration_s", float),
        ("total_queue", int),  # when the frame began
        ("offered", int),
        ("dropped", int),
        ("rounds", int),
        ("minislots", int),
        ("winner", int),
        ("heaviest", int),  # 1 if no station had a larger queue times rate than the winner
        ("delivered", int),
    ]
)
_WHOSE = [("station", np.int32), ("downlink", bool), ("flow", np.int16), ("bytes", np.int32)]
PACKET = np.dtype(
    [
        *_WHOSE,
        ("delay_frames", int),
        ("arrived_s", float),  # NaN where there is no clock
        ("delay_s", float),
    ],
    align=True,
)
# Packets that were not delivered: so many at once, for the same reason.
LOSS = np.dtype([*_WHOSE, ("arrived_s", float), ("packets", int), ("fate", "U8")])


class Chunk(NamedTuple):
    """Consecutive pages. `offered`, `dropped` and `queue_sum` have an element for each station.

    A chunk without pages holds packets that count towards a run's totals alone.
    """

    frames: np.ndarray  # of FRAME: one for each page, or none if the access method has no frames
    packets: np.ndarray  # of PACKET: those delivered
    offered: np.ndarray
    dropped: np.ndarray
    queue_sum: np.ndarray  # over the pages
    losses: np.ndarray = np.zeros(0, LOSS)  # the model only counts its own
    pages: np.ndarray = np.zeros(0, PAGE)
    measured: bool = True  # False in the warm-up
    # Frames with a packet that the heaviest link by the policy's own weight won. None if unknown.
    won_by_weight: int | None = None
    snr_sum: np.ndarray | None = None  # for each station, as a ratio
    snr_count: np.ndarray | None = None
    waiting: np.ndarray | None = None  # of LOSS, in the last chunk: what was queued at the end
