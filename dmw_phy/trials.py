"""Random bursts through known impairments, for calibration, benchmarks and tests."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dmw_phy.burst import Burst
from dmw_phy.fields import with_crc
from dmw_phy.receiver import Receiver
from dmw_phy.transmitter import modulate
from mac.wire.ofdm import CRC_BYTES, burst_samples

MAX_FREQUENCY_OFFSET = 0.025  # cycles per sample
_MARGIN_SAMPLES = 200
_ECHO_SAMPLES = 16
_SINC_REACH = 16


class Trial(NamedTuple):
    """Windows of one burst each, with the truth about them."""

    windows: np.ndarray
    psdus: list[bytes]
    starts: np.ndarray
    frequency_offsets: np.ndarray

    def decoded(self, received: list[list[Burst]]) -> list[Burst | None]:
        """For each window, the burst that was sent, if it came through."""
        return [
            next((burst for burst in bursts if burst.crc_ok and burst.psdu == psdu), None)
            for bursts, psdu in zip(received, self.psdus, strict=True)
        ]

    def loss_at(self, receiver: Receiver, snr_db: float, rng: np.random.Generator) -> float:
        """The share of bursts lost in fresh noise."""
        received = receiver.receive(with_noise(self.windows, snr_db, rng))
        return self.decoded(received).count(None) / len(self.psdus)


@dataclass(frozen=True)
class Conditions:
    """Every burst also gets a random payload, start, phase and offset."""

    mcs: int
    psdu_bytes: int
    delay_spread_samples: float = 0.0  # decay of Rayleigh echoes, scaled to a gain of 1
    clock_ppm: float = 0.0
    between_samples: bool = True  # or starts fall on whole samples

    def draw(self, count: int, rng: np.random.Generator) -> Trial:
        """`count` windows without noise, in which the burst has power 1."""
        length = burst_samples(self.psdu_bytes, self.mcs) + 2 * _MARGIN_SAMPLES
        psdus = [with_crc(rng.bytes(self.psdu_bytes - CRC_BYTES)) for _ in range(count)]
        starts = rng.uniform(_SINC_REACH, _MARGIN_SAMPLES, count)
        starts = starts if self.between_samples else starts.round()
        offsets = rng.uniform(-MAX_FREQUENCY_OFFSET, MAX_FREQUENCY_OFFSET, count)
        windows = np.zeros((count, length), np.complex64)
        for window, psdu, start, offset in zip(windows, psdus, starts, offsets, strict=True):
            burst = modulate(psdu, self.mcs, int(rng.integers(1, 128)))
            echoed = np.convolve(burst, self._echoes(rng))
            window[int(start) : int(start) + len(echoed)] = echoed
            window[:] = _resample(window, start % 1, self.clock_ppm)
            window *= np.sqrt(len(burst) / np.vdot(window, window).real)
            window *= np.exp(2j * np.pi * (offset * np.arange(length) + rng.random()))
        return Trial(windows, psdus, starts, offsets)

    def _echoes(self, rng: np.random.Generator) -> np.ndarray:
        if not self.delay_spread_samples:
            return np.ones(1, np.complex64)
        decay = np.exp(-np.arange(_ECHO_SAMPLES) / self.delay_spread_samples / 2)
        return white_noise(decay.shape, rng) * decay


def white_noise(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Complex Gaussian samples of power 1."""
    parts = rng.standard_normal((*shape, 2), np.float32) * np.float32(0.5**0.5)
    return parts.view(np.complex64)[..., 0]


def with_noise(windows: np.ndarray, snr_db: float, rng: np.random.Generator) -> np.ndarray:
    return windows + white_noise(windows.shape, rng) * np.float32(10 ** (-snr_db / 20))


def snr_for_loss_db(loss_at: Callable[[float], float], loss: float, from_db: float) -> float:
    """Climb from `from_db`, in half decibels, to where `loss_at` falls through `loss`."""
    snr_db, before = from_db, loss_at(from_db)
    while before <= loss:
        snr_db -= 1
        before = loss_at(snr_db)
    while (after := loss_at(snr_db + 0.5)) > loss:
        snr_db, before = snr_db + 0.5, after
        if snr_db > from_db + 30:
            return float("inf")
    return snr_db + 0.5 * (before - loss) / (before - after)


def _resample(samples: np.ndarray, delay: float, clock_ppm: float) -> np.ndarray:
    """As a receiver sees them that samples `delay` early, on a clock slow by `clock_ppm`."""
    step = int(0.002e6 / abs(clock_ppm)) if clock_ppm else len(samples)  # 0.002 samples of drift
    padded = np.pad(samples, _MARGIN_SAMPLES)
    pieces = []
    for first in range(0, len(samples), step):
        whole, fraction = divmod(first * (1 + clock_ppm * 1e-6) - delay, 1)
        lags = np.arange(-_SINC_REACH, _SINC_REACH + 1) - fraction
        taps = np.sinc(lags) * np.cos(np.pi * lags / (2 * _SINC_REACH + 2)) ** 2
        begin = _MARGIN_SAMPLES + int(whole) - _SINC_REACH
        piece = padded[begin : begin + step + 2 * _SINC_REACH]
        pieces.append(np.correlate(piece.real, taps) + 1j * np.correlate(piece.imag, taps))
    return np.concatenate(pieces)[: len(samples)]
