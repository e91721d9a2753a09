"""The shared medium, as samples: bursts go through their links, add up, and meet noise."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mac.radio import ACCESS_POINT, Listen, RadioError, Transmit
from sim_backend.channel import Channel
from sim_backend.channel.interference import ForeignTransmitter
from sim_backend.media.distortion import distort, distorts
from sim_backend.media.knots import Knots
from sim_backend.media.noise import Noise
from sim_backend.media.propagation import Arrival, add_arrivals, rotation
from sim_backend.seeds import stream

MAX_WINDOW_SAMPLES = 1 << 25


class _Burst(NamedTuple):
    node: int
    request: Transmit
    samples: np.ndarray
    end: int  # after this, no node hears it


class _Window(NamedTuple):
    node: int
    begin: int
    end: int
    first: int  # its place in the output


class Air:
    """The access point hears the stations, and they hear only the access point.

    A window holds the bursts transmitted before the call, and fresh noise of power 1.
    """

    def __init__(self, channel: Channel, history_samples: int) -> None:
        self._channel = channel
        self._history_samples = history_samples
        self.noise = Noise(stream(channel.spec.seed, "noise"))
        self._foreign = ForeignTransmitter(channel.spec)
        self._phase_noise = stream(channel.spec.seed, "phase noise")
        self._delays = channel.delays.tolist()
        self._spread = max(self._delays) + channel.spec.echo_samples
        self._bursts: list[_Burst] = []
        self._forgotten_until: float = -math.inf
        self._knots = Knots(channel)

    def transmit(self, node: int, request: Transmit, samples: np.ndarray) -> None:
        self._check(node)
        if request.frequency_offset:
            samples = samples * rotation(np.array([request.frequency_offset]), len(samples))[0]
        if distorts(self._channel.spec):
            samples = distort(samples, self._channel.spec, self._phase_noise)
        end = request.time + len(samples) + self._spread
        self._bursts.append(_Burst(node, request, np.ascontiguousarray(samples, np.complex64), end))

    def listen(self, listens: Sequence[tuple[int, Listen]]) -> np.ndarray:
        """The windows, one behind the other."""
        uplink: list[_Window] = []
        downlink: list[_Window] = []
        total = 0
        for node, (time, samples) in listens:
            self._check(node)
            if not 0 <= samples <= MAX_WINDOW_SAMPLES:
                raise RadioError(
                    f"the longest window is {MAX_WINDOW_SAMPLES:,} samples; "
                    "shorten timing.turnaround"
                )
            if time < self._forgotten_until:
                raise RadioError(f"node {node} listens further back than history_samples allows")
            windows = uplink if node == ACCESS_POINT else downlink
            windows.append(_Window(node, time, time + samples, total))
            total += samples
        output = self.noise.take(total)
        for window in uplink + downlink:
            for begin, end in self._foreign.spans(window.begin, window.end):
                at = window.first + begin - window.begin  # its noise and ours are one, stronger
                output[at : at + end - begin] *= math.sqrt(1 + self._foreign.power)
        for windows in filter(None, (uplink, downlink)):
            begin = min([window.begin for window in windows])
            for burst in self._bursts:
                if burst.end > begin and (burst.node == ACCESS_POINT) == (windows is downlink):
                    self._add(burst, windows, output)
        return output

    def forget(self, earliest_listen: int) -> None:
        """Drop the bursts that ended more than the history before this time."""
        limit = earliest_listen - self._history_samples
        if old := [burst.end for burst in self._bursts if burst.end < limit]:
            self._forgotten_until = max(self._forgotten_until, *old)
            self._bursts = [burst for burst in self._bursts if burst.end >= limit]

    def _check(self, node: int) -> None:
        if not 0 <= node <= self._channel.stations:
            raise RadioError(f"there is no node {node}: the last is {self._channel.stations}")

    def _add(self, burst: _Burst, windows: list[_Window], output: np.ndarray) -> None:
        sent = burst.request.time
        arrivals: list[Arrival] = []
        for node, begin, end, first in windows:
            if begin < burst.end and end > sent:
                link = (burst.node or node) - 1  # the end that is not the access point
                arrivals.append((link, first, end - begin, sent + self._delays[link] - begin))
        if arrivals:
            uplink = burst.node != ACCESS_POINT
            links = self._knots.links(burst.request.block, sent, len(burst.samples), uplink)
            add_arrivals(burst.samples, sent, links, arrivals, output)
