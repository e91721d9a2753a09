"""How good a link is for one burst, without samples. `link` and DCF both judge bursts by this."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mac.common import curves
from sim_backend.channel import Channel
from sim_backend.channel.links import ALL
from sim_backend.media import decoding

# For so many cycles of the Doppler frequency the channel holds still. A longer burst is judged at
# several moments.
STILL_CYCLES, _MOST_MOMENTS = 0.01, 9


class Quality(NamedTuple):
    """Each field has an entry for each link that was asked for. SNRs are ratios."""

    taps: np.ndarray
    snrs: list[float]
    effective_snrs: list[list[float]]  # what they are worth after multipath, at a few moments


class Sending(NamedTuple):
    """A burst on one link. `gain` is of the amplitude."""

    block: int
    time: int
    samples: int
    mcs: int
    gain: float
    link: int


class Links:
    """With `ideal`, multipath and fading within a burst cost nothing."""

    def __init__(self, channel: Channel, ideal: bool) -> None:
        self._channel, self._ideal = channel, ideal
        self._block = -1
        self._taps = np.zeros((0, 1), complex)  # of a channel that holds for that block

    def forget(self) -> None:
        """The channel has been changed."""
        self._block = -1

    def quality(
        self, block: int, time: int, samples: int, mcs: int, gain: float, links: slice = ALL
    ) -> Quality:
        course = self._course(block, time, samples, links) * gain
        taps = course[0]
        if taps.shape[1] == 1 == len(course) or (self._ideal and not self._channel.spec.tap_delays):
            snrs = (abs(taps) ** 2).sum(1).tolist()
            return Quality(taps, snrs, [[snr] for snr in snrs])
        responses = course if taps.shape[1] == 1 else decoding.responses(course)
        carriers = abs(responses) ** 2
        snrs = (carriers.sum((0, 2)) / (len(course) * carriers.shape[2])).tolist()
        if len(course) > 1:
            carriers = decoding.aged(responses, mcs)
        return Quality(taps, snrs, decoding.effective_snr(carriers, mcs).T.tolist())

    def qualities(self, bursts: Sequence[Sending]) -> list[Quality]:
        """Of bursts that each use one link. Most are judged together, which is far quicker."""
        channel, found = self._channel, {}
        if channel.by_doppler_alone and not self._ideal:
            still_for = STILL_CYCLES * channel.spec.sample_rate
            still = [b for b in bursts if channel.dopplers_hz[b.link] * b.samples <= still_for]
            found = dict(zip(still, self._together(still), strict=True)) if still else {}
        return [
            found.get(b) or self.quality(*b[:-1], links=slice(b.link, b.link + 1)) for b in bursts
        ]

    def _together(self, bursts: Sequence[Sending]) -> list[Quality]:
        _, times, _, mcs, gains, links = map(np.array, zip(*bursts, strict=True))
        taps = self._channel.taps_of_each(times, links) * gains[:, None]
        carriers = abs(taps if taps.shape[1] == 1 else decoding.responses(taps)) ** 2
        snrs = (carriers.sum(1) / carriers.shape[1]).tolist()
        effective = snrs if taps.shape[1] == 1 else decoding.effective_snr(carriers, mcs).tolist()
        return [Quality(taps[i : i + 1], [snrs[i]], [[effective[i]]]) for i in range(len(snrs))]

    def _course(self, block: int, time: int, samples: int, links: slice) -> np.ndarray:
        """[moments, links, taps]: the channel from a burst's start to its end."""
        channel = self._channel
        if not channel.varies:
            if self._block != block:
                self._block, self._taps = block, channel.taps(block, time)
            return self._taps[None, links]
        cycles = max(channel.dopplers_hz[links]) * samples / channel.spec.sample_rate
        if cycles <= STILL_CYCLES or self._ideal:
            return channel.taps_along(block, np.array([time]), links)
        moments = min(math.ceil(cycles / STILL_CYCLES) + 1, _MOST_MOMENTS)
        return channel.taps_along(
            block, time + np.arange(moments) * (samples / (moments - 1)), links
        )


def chance_alone(mcs: int, psdu_bytes: int, effective_snrs: Sequence[float]) -> float:
    """That a burst is decoded. Each moment stands for its share of the burst."""
    if len(effective_snrs) == 1:
        return _chance(mcs, psdu_bytes, effective_snrs[0])
    chance = 1.0
    for snr in effective_snrs:
        chance *= _chance(mcs, psdu_bytes, snr) ** (1 / len(effective_snrs))
    return chance


@lru_cache(maxsize=1024)  # a channel without fading asks for the same few
def _chance(mcs: int, psdu_bytes: int, snr: float) -> float:
    return 1 - curves.loss(mcs, psdu_bytes, decibels(snr))


def loss_beside(mcs: int, psdu_bytes: int, share: float, snr: float, power: float) -> float:
    """The chance that so much more noise on a share of a burst spoils one that would have arrived.

    What the usual noise does is in `chance_alone`, and must not count twice.
    """
    size = math.ceil(share * psdu_bytes)
    alone = _chance(mcs, size, snr)
    return 1 - _chance(mcs, size, snr / (1 + power)) / alone if alone else 1.0


def decibels(ratio: float) -> float:
    return 10 * math.log10(ratio + 1e-12)
