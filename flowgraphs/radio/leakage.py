"""Takes the leakage of our transmitters' oscillators out of a window.

A transmitter is on for all that it was handed, zeros included, and its oscillator then leaks a
tone at the carrier. On a strong link that tone lies far above the noise. It would make an idle
mini-slot look busy, and would hide a request.

Over a few samples, a tone near the carrier is nearly a polynomial. So this subtracts the best
cubic from each block of 32 samples. That takes 20 dB off a tone at the largest carrier offset that
the receiver can follow, and 60 dB at a third of it. Noise and bursts lose an eighth of their power.
"""

from collections import deque

import numpy as np

from dmw_phy import Burst, Receiver

BLOCK_SAMPLES, DEGREE = 32, 3
KEPT = 1 - (DEGREE + 1) / BLOCK_SAMPLES  # of the power of white noise
MOST_EDGES = 3  # blocks of a window in which a transmitter switches on or off
EDGE_RATIO = 2.0  # such a block has at least so many times the energy of the others
HIDES_A_BURST = 1.1  # a tone that adds so much to a window's power may have kept it from decoding
QUIET_WINDOWS, NEARLY_QUIET = (
    16,
    1.25,
)  # a window with so little more power holds no tone to speak of

_cubics, _ = np.linalg.qr(np.vander(np.linspace(-1, 1, BLOCK_SAMPLES), DEGREE + 1))
_WITHOUT_CUBICS = (np.eye(BLOCK_SAMPLES) - _cubics @ _cubics.T).astype(np.complex64)


class SecondLook:
    """Measures the windows in which nothing was decoded again, and looks behind any tone."""

    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._powers: deque[float] = deque(maxlen=QUIET_WINDOWS)  # of the last such windows

    def take(
        self, samples: np.ndarray, bursts: list[Burst], power: float
    ) -> tuple[list[Burst], float]:
        """Given the bursts and the power that the receiver found, return the better ones."""
        # Most are plainly quiet. The filter would add a tenth to a short turnaround.
        if power > NEARLY_QUIET * min(self._powers, default=0.0):
            cleaned, clean_power = without_leakage(samples)
            if power > HIDES_A_BURST * clean_power:
                (found,), _ = self._receiver.listen(cleaned, [len(cleaned)])
                bursts = found or bursts
            power = clean_power
        self._powers.append(power)
        return bursts, power


def without_leakage(samples: np.ndarray) -> tuple[np.ndarray, float]:
    """Give the window without the tones, and the mean power of all else in it."""
    count = len(samples) // BLOCK_SAMPLES
    if count <= MOST_EDGES:
        return samples, float(samples.var())
    blocks = samples[: count * BLOCK_SAMPLES].reshape(count, -1) @ _WITHOUT_CUBICS
    values = blocks.view(np.float32)
    energies = np.einsum("ij,ij->i", values, values)
    # An edge is no polynomial, and leaves a click. A burst is longer than any three of those.
    usual = np.sort(energies)[-MOST_EDGES - 1]
    edges = energies > EDGE_RATIO * usual
    blocks[edges], energies[edges] = 0, usual
    cleaned = np.zeros(len(samples), np.complex64)
    cleaned[: blocks.size] = blocks.ravel()
    return cleaned, float(energies.mean()) / (KEPT * BLOCK_SAMPLES)
