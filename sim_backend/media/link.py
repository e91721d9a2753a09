"""A medium without samples: air time, capture and loss, from curves measured on the PHY."""

from bisect import bisect_left, insort
from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from mac.common import curves
from mac.radio import ACCESS_POINT, Answer, Heard, Listen, Reception, Request, Sent, Transmit
from mac.wire.ofdm import CRC_BYTES, burst_samples
from sim_backend.channel import Channel
from sim_backend.channel.interference import ForeignTransmitter
from sim_backend.media import decoding
from sim_backend.media.quality import Links, Quality, Sending, chance_alone, decibels, loss_beside

_BPSK, _QPSK = 0, 2  # the MCS of each at rate 1/2
_start = itemgetter(0)


class _Burst(NamedTuple):
    start: int
    end: int
    sender: int
    request: Transmit
    # One entry for each station in the downlink; in the uplink only the sender's.
    taps: np.ndarray
    snrs: list[float]  # as ratios
    effective_snrs: list[list[float]]  # what they are worth after multipath, at a few moments


class _Contents(NamedTuple):
    """What lies in a window, whoever listens."""

    groups: list[list[_Burst]]  # of bursts that overlap
    shares: list[tuple[_Burst, int]]  # each burst, and how many of its samples are inside
    foreign: float  # the mean power of a foreign transmitter


def _samples(request: Transmit) -> int:
    return burst_samples(len(request.payload) + CRC_BYTES, request.mcs)


class LinkMedium:
    """Node 0 hears the stations, and they hear only node 0.

    With `ideal`, a lone burst always arrives, overlapping ones never do, and estimates are exact:
    the paper's assumptions.
    """

    def __init__(
        self, channel: Channel, rng: np.random.Generator, history_samples: int, ideal: bool = False
    ) -> None:
        self._channel = channel
        self._foreign = ForeignTransmitter(channel.spec)
        self._rng = rng
        self._history = history_samples
        self._ideal = ideal
        self._uplink: list[_Burst] = []
        self._downlink: list[_Burst] = []
        self._longest = 0
        self._links = Links(channel, ideal)
        self._last_window: Listen | None = None  # of a station, and what it held
        self._last = _Contents([], [], 0.0)

    def exchange(self, requests: Sequence[tuple[int, Request]]) -> list[Answer]:
        uplink = [
            self._sending(node, request)
            for node, request in requests
            if node != ACCESS_POINT and isinstance(request, Transmit)
        ]
        qualities = iter(self._links.qualities(uplink))
        return [
            self._listen(node, request)
            if isinstance(request, Listen)
            else self._transmit(node, request, next(qualities) if node != ACCESS_POINT else None)
            for node, request in requests
        ]

    def set_mean_snr_db(self, station: int, snr_db: float) -> None:
        """For the bursts that are sent from now on."""
        self._channel.set_mean_snr_db(station, snr_db)
        self._links.forget()

    def _sending(self, node: int, request: Transmit) -> Sending:
        gain = 10 ** (request.gain_db / 20) * (self._channel.uplink_gain if node else 1)
        return Sending(request.block, request.time, _samples(request), request.mcs, gain, node - 1)

    def _transmit(self, node: int, request: Transmit, quality: Quality | None) -> Sent:
        """The access point's bursts come without a `quality`, which is then that of all links."""
        bursts = self._downlink if node == ACCESS_POINT else self._uplink
        samples = _samples(request)
        quality = quality or self._links.quality(*self._sending(node, request)[:-1])
        burst = _Burst(request.time, request.time + samples, node, request, *quality)
        insort(bursts, burst, key=_start)
        del bursts[: bisect_left(bursts, request.time - self._history, key=_start)]
        self._longest, self._last_window = max(self._longest, samples), None
        return Sent(request.time)

    def _listen(self, node: int, window: Listen) -> Heard:
        if node == ACCESS_POINT:
            link, (groups, shares, foreign) = 0, self._within(window, self._uplink)
        else:  # all stations listen to the same control slot
            if window != self._last_window:
                self._last_window, self._last = window, self._within(window, self._downlink)
            link, (groups, shares, foreign) = node - 1, self._last
        start, end = window.time, window.time + window.samples
        energy, receptions = 0.0, []
        for burst, samples in shares:
            energy += burst.snrs[link] * samples
        for group in groups:
            found = self._alone(group[0], link) if len(group) == 1 else self._capture(group)
            if found and start <= found[0].start and found[0].end <= end:
                found = self._beside_foreign(*found) if foreign else found
                if found:
                    receptions.append(self._reception(*found))
        return Heard(tuple(receptions), 1 + foreign + energy / window.samples)

    def _within(self, window: Listen, bursts: list[_Burst]) -> _Contents:
        start, end = window.time, window.time + window.samples
        first, busy_until = bisect_left(bursts, start - self._longest, key=_start), start
        found = _Contents([], [], self._foreign.power * self._foreign.share(start, end))
        for burst in bursts[first : bisect_left(bursts, end, key=_start)]:
            if burst.end > start:
                found.shares.append((burst, min(end, burst.end) - max(start, burst.start)))
                if not found.groups or burst.start >= busy_until:
                    found.groups.append([])
                found.groups[-1].append(burst)
                busy_until = max(busy_until, burst.end)
        return found

    def _beside_foreign(self, burst: _Burst, snr: float) -> tuple[_Burst, float] | None:
        """The part of a burst that a foreign one overlaps must also be decoded, in more noise."""
        share, power = self._foreign.share(burst.start, burst.end), self._foreign.power
        if not share:
            return burst, snr
        psdu_bytes = len(burst.request.payload) + CRC_BYTES
        if self._rng.random() < loss_beside(burst.request.mcs, psdu_bytes, share, snr, power):
            return None
        return burst, snr / (1 + share * power)

    def _alone(self, burst: _Burst, link: int) -> tuple[_Burst, float] | None:
        """The burst and its SNR, if it is decoded."""
        if not self._ideal:
            psdu_bytes = len(burst.request.payload) + CRC_BYTES
            chance = chance_alone(burst.request.mcs, psdu_bytes, burst.effective_snrs[link])
            if self._rng.random() < 1 - chance:
                return None
        return burst, burst.snrs[link]

    def _capture(self, group: list[_Burst]) -> tuple[_Burst, float] | None:
        """Only requests overlap in this MAC, so other collisions are simply lost."""
        fastest = max(burst.request.mcs for burst in group)
        if self._ideal or group[0].sender == ACCESS_POINT or fastest not in (_BPSK, _QPSK):
            return None
        links = np.array([burst.sender - 1 for burst in group])
        starts = np.array([burst.start for burst in group])
        phases = np.exp(2j * np.pi * (self._channel.frequency_offsets[links] * starts % 1))
        taps = np.concatenate([burst.taps for burst in group]) * phases[:, None]
        # A station times its burst from a beacon that was delayed too.
        delays = starts - starts[0] + 2 * self._channel.delays[links]
        responses = decoding.delayed(decoding.responses(taps), delays)
        best, chance = decoding.capture(responses, qpsk=fastest == _QPSK)
        if self._rng.random() >= chance:
            return None
        snr = group[best].snrs[0]
        return group[best], snr / (1 + sum(burst.snrs[0] for burst in group) - snr)

    def _reception(self, burst: _Burst, snr: float) -> Reception:
        snr_db = decibels(snr)
        if not self._ideal:
            snr_db += curves.snr_error_db(snr_db) * self._rng.standard_normal()
        return Reception(burst.start, burst.request.mcs, burst.request.payload, snr_db)
