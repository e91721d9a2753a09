"""A channel's taps along a burst, in the form that `propagation` takes."""

import math
from functools import lru_cache

import numpy as np

from sim_backend.channel import Channel
from sim_backend.media.propagation import Links

_KNOT_CYCLES = 0.02  # of the Doppler frequency between exact taps; the error is below -50 dB
_MAX_KNOT_SAMPLES = 4096
_KNOTS_TOGETHER = 8  # the channel gives several about as quickly as one


class Knots:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._echo_samples = channel.spec.echo_samples
        knots_per_sample = channel.spec.doppler_hz / channel.spec.sample_rate / _KNOT_CYCLES
        self._knot_samples = math.ceil(1 / max(knots_per_sample, 1 / _MAX_KNOT_SAMPLES))
        self._knots = lru_cache(maxsize=4)(self._find_knots)

    def links(self, block: int, time: int, samples: int, uplink: bool) -> Links:
        """The channel while a burst lasts, in its direction."""
        channel, length = self._channel, samples + self._echo_samples
        if channel.varies:
            step = self._knot_samples
            first, last = time // step, (time + length - 1) // step + 1
            groups = range(first // _KNOTS_TOGETHER, last // _KNOTS_TOGETHER + 1)
            knots = np.concatenate([self._knots(block, group) for group in groups])
            knots = knots[first % _KNOTS_TOGETHER :][: last - first + 1]
            first_knot = first * step - time
        else:
            knots, first_knot, step = self._knots(block, 0), 0, length
        if not uplink:
            return Links(knots, first_knot, step, -channel.frequency_offsets)
        knots = knots * np.float32(channel.uplink_gain)
        return Links(knots, first_knot, step, channel.frequency_offsets)

    def _find_knots(self, block: int, group: int) -> np.ndarray:
        """[knot, link, tap]. A channel that holds for the frame needs only two, which are equal."""
        if self._channel.varies:
            times = (np.arange(_KNOTS_TOGETHER) + group * _KNOTS_TOGETHER) * float(
                self._knot_samples
            )
        else:
            times = np.zeros(2)
        return self._channel.taps_along(block, times).astype(np.complex64)
