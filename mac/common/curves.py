"""How the PHY performs in white noise, from the measurements of `dmw phy calibrate`.

SNR is mean burst power over noise power in the whole sampled band. Each loss curve is

    loss = 1 - exp(-exp((knee_db - snr_db) / width_db)),

with knee and width interpolated between the measured lengths on a logarithmic scale.
"""

import json
import math
from bisect import bisect
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

CURVES_FILE = Path(__file__).with_name("curves.json")
VERSION = 1


def loss(mcs: int, psdu_bytes: int, snr_db: float) -> float:
    """Chance that a burst is not decoded."""
    knee_db, width_db = _shape(mcs, psdu_bytes)
    return curve(snr_db, knee_db, width_db)


def threshold_db(mcs: int, psdu_bytes: int, loss: float = 0.01) -> float:
    """The SNR at which a burst is lost with the given chance."""
    knee_db, width_db = _shape(mcs, psdu_bytes)
    return knee_db - width_db * math.log(-math.log1p(-loss))


def snr_error_db(snr_db: float) -> float:
    """Standard deviation of the receiver's SNR estimate on a 40-byte burst at MCS 0."""
    table = _measurements()["snr_error"]
    return _interpolate(snr_db, table["snr_db"], table["error_db"])


def curve(snr_db: float, knee_db: float, width_db: float) -> float:
    """The shape that all loss curves share."""
    excess = (knee_db - snr_db) / width_db
    return 1.0 if excess > 4 else -math.expm1(-math.exp(excess))


@cache
def _shape(mcs: int, psdu_bytes: int) -> tuple[float, float]:
    table = _measurements()["loss"]
    lengths = [math.log(length) for length in table["psdu_bytes"]]
    length = math.log(max(psdu_bytes, 1))
    return (
        _interpolate(length, lengths, table["knee_db"][mcs]),
        _interpolate(length, lengths, table["width_db"][mcs]),
    )


@cache
def _measurements() -> dict[str, Any]:
    measurements = json.loads(CURVES_FILE.read_text(encoding="utf-8"))
    if measurements.get("version") != VERSION:
        raise ValueError(f"{CURVES_FILE} is not version {VERSION}: run `dmw phy calibrate`")
    return measurements


def _interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Like numpy.interp, which takes ten times as long for one value."""
    right = bisect(xs, x)
    if right == 0:
        return ys[0]
    if right == len(xs):
        return ys[-1]
    share = (x - xs[right - 1]) / (xs[right] - xs[right - 1])
    return ys[right - 1] + share * (ys[right] - ys[right - 1])
