"""Recordings played in a loop: of SNR, and of packet arrivals."""

from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np


class Track(TypedDict):
    """A recording, and the stations that play it. Tracks take the stations in order of id."""

    times: Any  # ascending, from 0 to below `period`, in the run's frames or seconds
    values: Any
    period: float
    starts: list[float]  # for each of its stations: where in the recording it begins


class Levels:
    """Each value holds until the next.

    >>> track = Track(times=[0, 1, 2], values=[5, 6, 7], period=3, starts=[0, 2])
    >>> Levels([track]).at(np.arange(4)).T.tolist()
    [[5, 6, 7, 5], [7, 5, 6, 7]]
    """

    def __init__(self, tracks: Sequence[Track]) -> None:
        self._tracks = [
            (np.array(t["times"]), np.array(t["values"]), t["period"], np.array(t["starts"]))
            for t in tracks
        ]

    def at(self, now: np.ndarray) -> np.ndarray:
        """[times, stations]"""
        parts = [
            values[times.searchsorted((now[:, None] + starts) % period, "right") - 1]
            for times, values, period, starts in self._tracks
        ]
        return np.concatenate(parts, axis=1)


class Arrivals:
    """A track's values are sizes. One above `packet_bytes` arrives as several packets at once."""

    def __init__(self, tracks: Sequence[Track], packet_bytes: int, repeat: bool) -> None:
        self._tracks = tracks
        self._repeat = repeat
        self._pieces = [np.append(0, np.cumsum(-(-t["values"] // packet_bytes))) for t in tracks]
        self._time = 0.0

    def draw(self, spans: np.ndarray) -> np.ndarray:
        """[spans, stations] packet counts, for the next spans of time."""
        edges = np.cumsum(np.append(self._time, spans))
        self._time = edges[-1]
        totals = []
        for track, pieces in zip(self._tracks, self._pieces, strict=True):
            laps, at = self._position(track, edges[:, None], np.array(track["starts"]))
            totals.append(laps * pieces[-1] + pieces[at])
        return np.diff(np.concatenate(totals, axis=1), axis=0)

    def _position(self, track: Track, now: np.ndarray, start: Any) -> tuple[np.ndarray, np.ndarray]:
        """Whole laps, and records of the current lap, that lie before `now`."""
        laps, within = np.divmod(now + start, track["period"])
        if not self._repeat:
            over = now >= track["period"]
            laps, within = np.where(over, 1, laps), np.where(over, start, within)
        return laps.astype(np.int64), track["times"].searchsorted(within)
