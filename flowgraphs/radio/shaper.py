"""From transmit requests to the samples that a device is given."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from flowgraphs import sending
from flowgraphs.radio.emulator import Emulator
from mac.radio import Request, Transmit
from mac.wire.ofdm import CRC_BYTES, burst_samples

_FULL_SCALE = 0.999  # bladeRF's 12-bit samples wrap at 1.0


def end_of(burst: Transmit) -> int:
    return burst.time + burst_samples(len(burst.payload) + CRC_BYTES, burst.mcs)


@dataclass(frozen=True)
class Shaper:
    backoff_db: float
    tail_samples: int  # a USRP stops with the last samples still in its filters
    join_samples: int  # a bladeRF is busy until the end of the buffer in which a burst ends
    emulator: Emulator | None = None

    def runs(self, requests: Sequence[Request]) -> list[list[tuple[int, Transmit]]]:
        """The bursts with their indices, grouped where they are too close to be sent apart."""
        bursts = [(i, burst) for i, burst in enumerate(requests) if isinstance(burst, Transmit)]
        runs: list[list[tuple[int, Transmit]]] = []
        end = 0
        for index, burst in sorted(bursts, key=lambda item: item[1].time):
            if not runs or burst.time >= end + self._after_burst + self.join_samples:
                runs.append([])
            runs[-1].append((index, burst))
            end = end_of(burst)
        return runs

    def length(self, run: Sequence[Transmit]) -> int:
        return end_of(run[-1]) + self._after_burst - run[0].time

    def pieces(self, run: Sequence[Transmit]) -> Iterator[np.ndarray]:
        """Each burst with the zeros that follow it, modulated only when it is asked for."""
        ends = [*(burst.time for burst in run[1:]), run[0].time + self.length(run)]
        for burst, end in zip(run, ends, strict=True):
            samples = sending.burst(burst, self.backoff_db, burst.frequency_offset)
            if self.emulator:
                samples = self.emulator.send(burst, samples, self.backoff_db)[: end - burst.time]
            zeros = np.zeros(max(end - burst.time - len(samples), 0), np.complex64)
            piece = np.concatenate((samples, zeros))
            values = piece.view(np.float32)
            if reaches(values, _FULL_SCALE):  # rare, and looking is quicker than clipping
                np.clip(values, -_FULL_SCALE, _FULL_SCALE, out=values)
            yield piece

    @property
    def _after_burst(self) -> int:
        return self.tail_samples + (self.emulator.spread_samples if self.emulator else 0)


def reaches(samples: np.ndarray, level: float) -> bool:
    """Whether I or Q goes beyond this level, up or down."""
    values = samples.view(np.float32)
    return bool(values.max() > level or values.min() < -level)
