"""A medium without samples: air time, capture and loss, from curves measured on the PHY."""

import math
from bisect import bisect_left, insort
from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from mac import curves
from mac.ofdm import CRC_BYTES, burst_samples
from mac.radio import ACCESS_POINT, Answer, Heard, Listen, Reception, Request, Sent, Transmit
from sim_backend.channel import Channel

_start = itemgetter(0)


class _Burst(NamedTuple):
    start: int
    samples: int
    sender: int
    request: Transmit
    power: float
    snrs: list[float]  # on each station's link, as ratios


class LinkMedium:
    """Node 0 hears the stations, and they hear only node 0.

    With `ideal`, a lone burst always arrives, overlapping ones never do, and estimates are exact:
    the paper's assumptions.
    """

    def __init__(
        self, channel: Channel, rng: np.random.Generator, history_samples: int, ideal: bool = False
    ) -> None:
        self._channel = channel
        self._rng = rng
        self._history = history_samples
        self._ideal = ideal
        self._uplink: list[_Burst] = []
        self._downlink: list[_Burst] = []
        self._longest = 0
        self._snrs: tuple[int, list[float]] = (-1, [])

    def exchange(self, requests: Sequence[tuple[int, Request]]) -> list[Answer]:
        return [
            self._listen(node, request)
            if isinstance(request, Listen)
            else self._transmit(node, request)
            for node, request in requests
        ]

    def _transmit(self, node: int, request: Transmit) -> Sent:
        samples = burst_samples(len(request.payload) + CRC_BYTES, request.mcs)
        if self._channel.varies or self._snrs[0] != request.block:
            snrs = self._channel.snrs(np.array([request.block]), np.array([request.time]))
            self._snrs = request.block, snrs[0].tolist()
        bursts = self._downlink if node == ACCESS_POINT else self._uplink
        power = 10 ** (request.gain_db / 10)
        burst = _Burst(request.time, samples, node, request, power, self._snrs[1])
        insort(bursts, burst, key=_start)
        del bursts[: bisect_left(bursts, request.time - self._history, key=_start)]
        self._longest = max(self._longest, samples)
        return Sent(request.time)

    def _listen(self, node: int, window: Listen) -> Heard:
        bursts = self._uplink if node == ACCESS_POINT else self._downlink
        gain = self._channel.uplink_gain**2 if node == ACCESS_POINT else 1.0
        start, end = window.time, window.time + window.samples
        first = bisect_left(bursts, start - self._longest, key=_start)
        present = [
            (gain * burst.power * burst.snrs[(node or burst.sender) - 1], burst)
            for burst in bursts[first : bisect_left(bursts, end, key=_start)]
            if burst.start + burst.samples > start
        ]
        energy, receptions = 0.0, []
        for snr, burst in present:
            energy += snr * _overlap(burst, start, end)
            if start <= burst.start and burst.start + burst.samples <= end:
                interference = sum(
                    power
                    for power, other in present
                    if other is not burst
                    and _overlap(other, burst.start, burst.start + burst.samples)
                )
                if reception := self._receive(burst.request, snr, interference):
                    receptions.append(reception)
        return Heard(tuple(receptions), 1 + energy / window.samples)

    def _receive(self, burst: Transmit, snr: float, interference: float) -> Reception | None:
        sinr_db = 10 * math.log10(snr / (1 + interference) + 1e-12)
        if self._ideal:
            lost = interference > 0
        elif interference:
            lost = snr < interference or self._rng.random() < curves.capture_loss(sinr_db)
        else:
            loss = curves.loss(burst.mcs, len(burst.payload) + CRC_BYTES, sinr_db)
            lost = self._rng.random() < loss
        if lost:
            return None
        if not self._ideal:
            sinr_db += curves.snr_error_db(sinr_db) * self._rng.standard_normal()
        return Reception(burst.time, burst.mcs, burst.payload, sinr_db)


def _overlap(burst: _Burst, start: int, end: int) -> int:
    return max(0, min(end, burst.start + burst.samples) - max(start, burst.start))
