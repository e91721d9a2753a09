"""From transmit requests to the samples that a device is given."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flowgraphs import sending
from mac.ofdm import CRC_BYTES, burst_samples
from mac.radio import Request, Transmit

_FULL_SCALE = 0.999  # bladeRF's 12-bit samples wrap at 1.0


@dataclass(frozen=True)
class Shaper:
    backoff_db: float
    tail_samples: int  # a USRP stops with the last samples still in its filters
    join_samples: int  # a bladeRF is busy until the end of the buffer in which a burst ends

    def runs(self, requests: Sequence[Request]) -> list[list[tuple[int, Transmit]]]:
        """The bursts with their indices, grouped where they are too close to be sent apart."""
        bursts = [(i, burst) for i, burst in enumerate(requests) if isinstance(burst, Transmit)]
        runs: list[list[tuple[int, Transmit]]] = []
        end = 0
        for index, burst in sorted(bursts, key=lambda item: item[1].time):
            if not runs or burst.time >= end + self.tail_samples + self.join_samples:
                runs.append([])
            runs[-1].append((index, burst))
            end = burst.time + burst_samples(len(burst.payload) + CRC_BYTES, burst.mcs)
        return runs

    def burst(self, request: Transmit) -> np.ndarray:
        samples = sending.burst(request) * np.float32(10 ** (-self.backoff_db / 20))
        if request.frequency_offset:
            samples *= np.exp(2j * np.pi * request.frequency_offset * np.arange(len(samples)))
        return samples

    def join(self, parts: list[tuple[int, np.ndarray]]) -> tuple[int, np.ndarray]:
        """One (time, samples) for several, with zeros between and after them."""
        start, end = parts[0][0], parts[-1][0] + len(parts[-1][1])
        joined = np.zeros(end - start + self.tail_samples, np.complex64)
        for time, samples in parts:
            joined[time - start : time - start + len(samples)] = samples
        values = joined.view(np.float32)
        np.clip(values, -_FULL_SCALE, _FULL_SCALE, out=values)
        return start, joined
