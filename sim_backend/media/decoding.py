"""What multipath, fading and overlap do to a burst, without samples.

All come down to the SNR in white noise that has the same Chernoff bound on a coded bit's error.
"""

import math
from functools import cache

import numpy as np

from mac.common import curves
from mac.wire.ofdm import MCS

_CARRIERS = np.arange(-25, 26, 2) / 64  # every other one, in cycles per sample
BAND_SHARE = 52 / 64  # of the sampled band, which a burst fills
# By MCS. The bound's decay is 1, 2, 10 and 42 for the four modulations, and it has no cost. These
# come from benchmarks/link_fit.py, as the constants for capture do.
_DECAY = np.array((1.09, 1.33, 2.24, 2.68, 8.55, 12.0, 37.6, 42.5))
_COST_DB = np.array((0.29, 0.48, 0.35, 0.51, 0.53, 0.53, 0.38, 0.46))
_FULL_COST_FROM = 0.8  # of the mean SNR: a channel that is flatter pays only a part of the cost
# By bits on a subcarrier: how much of a change in the channel acts as noise. Fitted to the PHY.
_MISMATCH = {1: 0.0, 2: 0.0, 4: 0.55, 6: 0.65}
_TILTS = np.array([0.5, 1, 2, 4, 8, 16])[:, None]
_MOST_INTERFERENCE = 8  # times as much power from the others as from the strongest
CAPTURE_KNEE_DB, CAPTURE_WIDTH_DB = -3.28, 1.05


def responses(taps: np.ndarray) -> np.ndarray:
    """[..., subcarriers] from [..., taps]."""
    return taps @ _transform(taps.shape[-1])


def delayed(response: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """[bursts, subcarriers], with each burst later by its `samples`."""
    return response * np.exp(-2j * np.pi * samples[:, None] * _CARRIERS)


def effective_snr(snrs: np.ndarray, mcs: int | slice | np.ndarray) -> np.ndarray:
    """From the SNRs on [..., subcarriers], as ratios. Weak ones count for more.

    One link may be given with a slice of the MCS, and several links with an MCS each.

    >>> effective_snr(np.array([[4.0, 4.0], [1.0, 7.0]]), mcs=0).round(1).tolist()
    [4.0, 1.5]
    """
    return worth(snrs, _DECAY[mcs], _COST_DB[mcs])


def worth(snrs: np.ndarray, decay: np.ndarray, cost_db: np.ndarray) -> np.ndarray:
    """With a small `decay` it is the weakest along the last axis, and with a large one the mean.

    Echoes also cost the receiver some accuracy in its estimate of the channel.
    """
    scale, weakest = decay * BAND_SHARE, snrs.min(-1, keepdims=True)
    terms = np.exp((weakest - snrs) / scale[..., None])
    soft = weakest[..., 0] - scale * np.log(terms.sum(-1) / snrs.shape[-1])
    if snrs.shape[-1] == 1:
        return soft
    shortfall = 1 - soft * snrs.shape[-1] / (snrs.sum(-1) + 1e-30)
    return soft * 10 ** (-cost_db / 10 * np.minimum(shortfall / (1 - _FULL_COST_FROM), 1))


def aged(responses: np.ndarray, mcs: int) -> np.ndarray:
    """The SNRs through a burst, from the channel at its [moments, ..., subcarriers].

    The receiver measures the channel at the first moment, and then follows only its common phase.
    A change of amplitude moves a constellation's outer points across their borders.
    """
    first = responses[:1]
    turn = (responses * first.conj()).sum(-1, keepdims=True)
    followed = responses * np.exp(-1j * np.angle(turn))
    along = np.maximum((followed * first.conj()).real, 0) / (abs(first) + 1e-12)
    return along**2 / (1 + _MISMATCH[MCS[mcs].carrier_bits] * abs(followed - first) ** 2)


def capture(response: np.ndarray, qpsk: bool) -> tuple[int, float]:
    """Of rate-1/2 bursts that overlap, [bursts, subcarriers]: the likeliest, and its chance."""
    best, snr_db = capture_snr_db(response, qpsk)
    return best, 1 - curves.curve(snr_db, CAPTURE_KNEE_DB, CAPTURE_WIDTH_DB)


def capture_snr_db(response: np.ndarray, qpsk: bool) -> tuple[int, float]:
    """The likeliest of those bursts, and what its SNR is worth.

    They share a preamble, so the receiver takes their sum for the channel. Each burst then counts
    by its projection on that sum, and the others act as binary noise on the one that counts most.
    """
    powers = (response.real**2 + response.imag**2).sum(1)
    if powers.sum() > (1 + _MOST_INTERFERENCE) * powers.max():
        return 0, -math.inf
    total = response.sum(0)
    projections = response * total.conj()
    weights = projections.real
    if qpsk:  # the power is shared with the other axis, which leaks into this one
        weights = np.concatenate([weights, projections.imag]) * 0.5**0.5
    sums = weights[: len(response)].sum(1)
    if sums[best := int(sums.argmax())] <= 0:
        return 0, -math.inf
    tilts = _TILTS * (len(total) / sums[best])
    tilted = tilts[:, None] * weights
    factors = np.cosh(tilted.clip(-30, 30))
    factors[:, best] = np.exp(-tilted[:, best].clip(-30, 30))
    noise = tilts**2 * (abs(total) ** 2 * BAND_SHARE / 4)
    exponents = np.minimum(np.log(factors).sum(1) + noise, 30)
    bound = np.exp(exponents).sum(1).min() / len(total)
    return best, 10 * math.log10(max(-math.log(bound) * BAND_SHARE, 1e-9))


@cache
def _transform(taps: int) -> np.ndarray:
    return np.exp(-2j * np.pi * np.arange(taps)[:, None] * _CARRIERS)
