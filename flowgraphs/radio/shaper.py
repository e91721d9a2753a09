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
    leading_samples: int = 0  # zeros, during which a transmitter switches on

    def runs(self, requests: Sequence[Request], first: int = 0) -> list[list[tuple[int, Transmit]]]:
        """The bursts with their indices from `first`, grouped where too close to be sent apart."""
        bursts = [(i, r) for i, r in enumerate(requests, first) if isinstance(r, Transmit)]
        runs: list[list[tuple[int, Transmit]]] = []
        end, apart = 0, self._after_burst + self.join_samples + self.leading_samples
        for index, burst in sorted(bursts, key=lambda item: item[1].time):
            if not runs or burst.time >= end + apart:
                runs.append([])
            runs[-1].append((index, burst))
            end = end_of(burst)
        return runs

    def length(self, run: Sequence[Transmit]) -> int:
        return self.leading_samples + end_of(run[-1]) + self._after_burst - run[0].time

    def pieces(self, run: Sequence[Transmit]) -> Iterator[np.ndarray]:
        """The bursts and the zeros around them. Each is modulated only when it is asked for."""
        ends = [*(burst.time for burst in run[1:]), end_of(run[-1]) + self._after_burst]
        for burst, end in zip(run, ends, strict=True):
            samples = self._modulate(burst)[: end - burst.time]
            zeros = _zeros(end - burst.time - len(samples))
            if burst is run[0]:  # in one piece, so that the transmitter cannot run dry in it
                yield np.concatenate((_zeros(self.leading_samples), samples, zeros))
            else:
                yield from (samples, zeros) if len(zeros) else (samples,)

    def _modulate(self, burst: Transmit) -> np.ndarray:
        if not self.emulator:
            return sending.burst(burst, self.backoff_db, burst.frequency_offset, _FULL_SCALE)
        samples = sending.burst(burst, self.backoff_db, burst.frequency_offset)
        faded = self.emulator.send(burst, samples, self.backoff_db)
        return np.clip(faded.view(np.float32), -_FULL_SCALE, _FULL_SCALE).view(np.complex64)

    @property
    def _after_burst(self) -> int:
        return self.tail_samples + (self.emulator.spread_samples if self.emulator else 0)


def _zeros(count: int) -> np.ndarray:
    return np.zeros(count, np.complex64)
