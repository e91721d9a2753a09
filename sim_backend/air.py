"""The shared medium, as samples: bursts go through their links, add up, and meet noise."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mac.radio import ACCESS_POINT, Listen, RadioError, Transmit
from sim_backend.channel import Channel
from sim_backend.seeds import stream

MAX_WINDOW_SAMPLES = 1 << 25
_KNOT_CYCLES = 0.02  # of the Doppler frequency between exact taps; the error is below -50 dB
_MAX_KNOT_SAMPLES = 4096
_ROTATION_BLOCK = 32
_MAX_SPARE_SAMPLES = 1 << 20


class _Burst(NamedTuple):
    node: int
    request: Transmit
    samples: np.ndarray
    end: int  # after this, no node hears it


class Noise:
    """Complex Gaussian samples of power 1. None is used twice, and `prepare` changes none."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._spare = np.zeros(0, np.complex64)
        self._taken = 0

    def take(self, samples: int) -> np.ndarray:
        self._fill(samples)
        taken, self._spare = self._spare[:samples], self._spare[samples:]
        self._taken += samples
        return taken

    def prepare(self) -> None:
        """Draw ahead as many as were just taken. It frees the GIL, so another core can do it."""
        if len(self._spare) < self._taken <= _MAX_SPARE_SAMPLES:
            self._fill(len(self._spare) + self._taken + self._taken // 4)
        self._taken = 0

    def _fill(self, samples: int) -> None:
        if (kept := len(self._spare)) < samples:
            spare = np.empty(samples, np.complex64)
            spare[:kept] = self._spare
            parts = spare[kept:].view(np.float32)
            self._rng.standard_normal(dtype=np.float32, out=parts)
            parts *= np.float32(math.sqrt(0.5))
            self._spare = spare


class Air:
    """The access point hears the stations, and they hear only the access point.

    A window holds the bursts transmitted before the call, and fresh noise of power 1.
    """

    def __init__(self, channel: Channel, history_samples: int) -> None:
        self._channel = channel
        self._history_samples = history_samples
        self.noise = Noise(stream(channel.spec.seed, "noise"))
        self._spread = int(channel.delays.max()) + len(channel.spec.tap_powers_db) - 1
        self._bursts: list[_Burst] = []
        self._forgotten_until: float = -math.inf
        self._taps = lru_cache(maxsize=8)(channel.taps)
        knots_per_sample = channel.spec.doppler_hz / channel.spec.sample_rate / _KNOT_CYCLES
        self._knot_samples = math.ceil(1 / max(knots_per_sample, 1 / _MAX_KNOT_SAMPLES))
        self._ramp = (np.arange(self._knot_samples) / self._knot_samples).astype(np.complex64)

    def transmit(self, node: int, request: Transmit, samples: np.ndarray) -> None:
        self._check(node)
        end = request.time + len(samples) + self._spread
        if request.frequency_offset:
            samples = samples * _rotation(np.array([request.frequency_offset]), len(samples))[0]
        self._bursts.append(_Burst(node, request, samples, end))

    def listen(self, listens: Sequence[tuple[int, Listen]]) -> np.ndarray:
        """The windows, one behind the other."""
        edges = [0, *itertools.accumulate(listen.samples for _, listen in listens)]
        if any(listen.samples > MAX_WINDOW_SAMPLES for _, listen in listens):
            raise RadioError(
                f"the longest window is {MAX_WINDOW_SAMPLES:,} samples; shorten timing.turnaround"
            )
        output = self.noise.take(edges[-1])
        windows: dict[bool, list[tuple[int, int, np.ndarray]]] = defaultdict(list)
        for (node, listen), first, last in zip(listens, edges, edges[1:], strict=False):
            self._check(node)
            if listen.time < self._forgotten_until:
                raise RadioError(f"node {node} listens further back than history_samples allows")
            windows[node == ACCESS_POINT].append((node, listen.time, output[first:last]))
        for uplink, group in windows.items():
            begin = min(time for _, time, _ in group)
            end = max(time + len(window) for _, time, window in group)
            for burst in self._bursts:
                audible = uplink != (burst.node == ACCESS_POINT)
                if audible and burst.end > begin and burst.request.time < end:
                    self._add(burst, group)
        return output

    def forget(self, earliest_listen: int) -> None:
        """Drop the bursts that ended more than the history before this time."""
        limit = earliest_listen - self._history_samples
        if old := [burst.end for burst in self._bursts if burst.end < limit]:
            self._forgotten_until = max(self._forgotten_until, *old)
            self._bursts = [burst for burst in self._bursts if burst.end >= limit]

    def _check(self, node: int) -> None:
        if node > self._channel.stations:
            raise RadioError(f"there is no node {node}: the last is {self._channel.stations}")

    def _add(self, burst: _Burst, windows: list[tuple[int, int, np.ndarray]]) -> None:
        sent = burst.request.time
        windows = [w for w in windows if w[1] < burst.end and w[1] + len(w[2]) > sent]
        if not windows:
            return
        if burst.node == ACCESS_POINT:
            links = np.array([node - 1 for node, _, _ in windows])
        else:
            links = np.array([burst.node - 1])
        arrivals = zip(
            self._through(burst, links), self._channel.delays[links].tolist(), strict=True
        )
        for (_, time, window), (arrival, delay) in zip(windows, itertools.cycle(arrivals)):
            at = sent + delay - time
            first, last = max(at, 0), min(at + len(arrival), len(window))
            if first < last:
                window[first:last] += arrival[first - at : last - at]

    def _through(self, burst: _Burst, links: np.ndarray) -> np.ndarray:
        """[links, samples]: the burst at the far end of each link, apart from the delay."""
        channel = self._channel
        taps = len(channel.spec.tap_powers_db)
        length = len(burst.samples) + taps - 1
        echoes = np.zeros((taps, length), np.complex64)
        for lag in range(taps):
            echoes[lag, lag : lag + len(burst.samples)] = burst.samples
        downlink = burst.node == ACCESS_POINT
        offsets = channel.frequency_offsets[links] * (-1 if downlink else 1)
        # The oscillators run on between bursts.
        scale = np.exp(2j * np.pi * (offsets * burst.request.time % 1))[:, None]
        if not downlink:
            scale *= channel.uplink_gain
        if channel.varies:
            arrivals = self._fade_along(burst.request, echoes, links, scale)
        else:
            arrivals = _mix(self._taps(burst.request.block, 0)[links] * scale, echoes)
        if offsets.any():
            arrivals *= _rotation(offsets, length)
        return arrivals

    def _fade_along(
        self, request: Transmit, echoes: np.ndarray, links: np.ndarray, scale: np.ndarray
    ) -> np.ndarray:
        """Taps are exact at evenly spaced knots, and move in straight lines between them."""
        step, length, pieces = self._knot_samples, echoes.shape[1], []
        for knot in range(request.time - request.time % step, request.time + length, step):
            before = self._taps(request.block, knot)[links] * scale
            after = self._taps(request.block, knot + step)[links] * scale
            first = max(knot - request.time, 0)
            piece = echoes[:, first : knot + step - request.time]
            ramped = piece * self._ramp[request.time + first - knot :][: piece.shape[1]]
            taps = np.concatenate([before, after - before], axis=1)
            pieces.append(_mix(taps, np.concatenate([piece, ramped])))
        return np.concatenate(pieces, axis=1) if len(pieces) > 1 else pieces[0]


def _mix(taps: np.ndarray, echoes: np.ndarray) -> np.ndarray:
    return np.dot(taps.astype(np.complex64), echoes)


def _rotation(cycles_per_sample: np.ndarray, length: int) -> np.ndarray:
    """[offsets, length]: exp(2 pi j f n), as a product of two short tables."""
    turn = 2j * np.pi * cycles_per_sample[:, None]
    fine = np.exp(turn * np.arange(_ROTATION_BLOCK)).astype(np.complex64)
    coarse = np.exp(turn * np.arange(0, length, _ROTATION_BLOCK)).astype(np.complex64)
    return (coarse[:, :, None] * fine[:, None, :]).reshape(len(turn), -1)[:, :length]
