"""Published multipath profiles, and how paths between samples become taps one sample apart.

TGn is from IEEE 802.11-03/940, EPA, EVA and ETU from 3GPP TS 36.101, and TDL from 3GPP TR 38.901.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

PREFIX_SAMPLES = 16  # the guard of an OFDM symbol, which all paths must fit
BAND = np.arange(-26, 27) / 64  # the subcarriers, in cycles per sample
_BEFORE, _AFTER = 3, 4  # taps around a path's own. All paths are later by the first


class Profile(NamedTuple):
    """If it `scales`, its delays are in units of the delay spread, and otherwise in ns."""

    delays: Sequence[float]
    powers_db: Sequence[float]
    scales: bool = False

    def delays_s(self, spread_s: float) -> list[float]:
        return [delay * (spread_s if self.scales else 1e-9) for delay in self.delays]


def tap_count(delays: Sequence[float]) -> int:
    """For paths with these delays, in samples."""
    return math.floor(max(delays)) + _BEFORE + 1 + _AFTER


def interpolation(delays: Sequence[float]) -> np.ndarray:
    """[paths, taps]: for each path, the few taps that act most like it on the subcarriers."""
    weights = np.zeros((len(delays), tap_count(delays)))
    for path, delay in enumerate(delays):
        near = math.floor(delay) + np.arange(_BEFORE + 1 + _AFTER)
        wanted = np.exp(-2j * np.pi * BAND * (delay + _BEFORE))
        responses = np.exp(-2j * np.pi * BAND[:, None] * near)
        weights[path, near] = np.linalg.lstsq(responses, wanted, rcond=None)[0].real
    return weights


def _clustered(delays_ns: Sequence[float], clusters: dict[int, Sequence[float]]) -> Profile:
    """Each cluster has powers from its first path on. Where clusters overlap, they add."""
    powers = np.zeros(len(delays_ns))
    for first, powers_db in clusters.items():
        powers[first : first + len(powers_db)] += 10 ** (np.array(powers_db) / 10)
    return Profile(delays_ns, (10 * np.log10(powers)).tolist())


PROFILES = {
    "tgn-b": _clustered(
        (0, 10, 20, 30, 40, 50, 60, 70, 80),
        {0: (0, -5.4, -10.8, -16.2, -21.7), 2: (-3.2, -6.3, -9.4, -12.5, -15.6, -18.7, -21.8)},
    ),
    "tgn-d": _clustered(
        (0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 110, 140, 170, 200, 240, 290, 340, 390),
        {0: (0, -0.9, -1.7, -2.6, -3.5, -4.3, -5.2, -6.1, -6.9, -7.8, -9.0, -11.1, -13.7, -16.3,
         -19.3, -23.2), 10: (-6.6, -9.5, -12.1, -14.7, -17.4, -21.9, -25.5), 14: (-18.8, -23.2,
         -25.2, -26.7)},
    ),
    "tgn-e": _clustered(
        (0, 10, 20, 30, 50, 80, 110, 140, 180, 230, 280, 330, 380, 430, 490, 560, 640, 730),
        {0: (-2.6, -3.0, -3.5, -3.9, -4.5, -5.6, -6.9, -8.2, -9.8, -11.7, -13.9, -16.1, -18.3,
         -20.5, -22.9), 4: (-1.8, -3.2, -4.5, -5.8, -7.1, -9.9, -10.3, -14.3, -14.7, -18.7, -19.9,
         -22.4), 8: (-7.9, -9.6, -14.2, -13.8, -18.6, -18.1, -22.8), 14: (-20.6, -20.5, -20.7,
         -24.6)},
    ),
    "epa": Profile(
        (0, 30, 70, 90, 110, 190, 410),
        (0, -1, -2, -3, -8, -17.2, -20.8),
    ),
    "eva": Profile(
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "etu": Profile(
        (0, 50, 120, 200, 230, 500, 1600, 2300, 5000),
        (-1, -1, -1, 0, 0, 0, -3, -5, -7),
    ),
    "tdl-a": Profile(
        (0, 0.3819, 0.4025, 0.5868, 0.461, 0.5375, 0.6708, 0.575, 0.7618, 1.5375, 1.8978, 2.2242,
         2.1718, 2.4942, 2.5119, 3.0582, 4.081, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586),
        (-13.4, 0, -2.2, -4, -6, -8.2, -9.9, -10.5, -7.5, -15.9, -6.6, -16.7, -12.4, -15.2, -10.8,
         -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7),
        scales=True,
    ),
    "tdl-b": Profile(
        (0, 0.1072, 0.2155, 0.2095, 0.287, 0.2986, 0.3752, 0.5055, 0.3681, 0.3697, 0.57, 0.5283,
         1.1021, 1.2756, 1.5474, 1.7842, 2.0169, 2.8294, 3.0219, 3.6187, 4.1067, 4.279, 4.7834),
        (0, -2.2, -4, -3.2, -9.8, -1.2, -3.4, -5.2, -7.6, -3, -8.9, -9, -4.8, -5.7, -7.5, -1.9,
         -7.6, -12.2, -9.8, -11.4, -14.9, -9.2, -11.3),
        scales=True,
    ),
    "tdl-c": Profile(
        (0, 0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.656, 0.6584, 0.7935, 0.8213, 0.9336,
         1.2285, 1.3083, 2.1704, 2.7105, 4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374, 7.0427,
         8.6523),
        (-4.4, -1.2, -3.5, -5.2, -2.5, 0, -2.2, -3.9, -7.4, -7.1, -10.7, -11.1, -5.1, -6.8, -8.7,
         -13.2, -13.9, -13.9, -15.8, -17.1, -16, -15.7, -21.6, -22.8),
        scales=True,
    ),
}  # fmt: skip
