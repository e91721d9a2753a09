"""What a real transmitter does to a burst: its mixer, its oscillator and its amplifier."""

import numpy as np

from sim_backend.channel import ChannelSpec

_RAPP_SMOOTHNESS = 2  # usual for a solid-state amplifier


def distorts(spec: ChannelSpec) -> bool:
    mixer = spec.iq_gain_db or spec.iq_phase_degrees
    return bool(mixer or spec.phase_noise_hz) or spec.amplifier_backoff_db is not None


def distort(samples: np.ndarray, spec: ChannelSpec, rng: np.random.Generator) -> np.ndarray:
    """The burst with the faults that `spec` asks for. It keeps its power, and so its SNR."""
    sent = samples
    if spec.iq_gain_db or spec.iq_phase_degrees:
        sent = imbalance(sent, spec.iq_gain_db, spec.iq_phase_degrees)
    if spec.phase_noise_hz:
        sent = sent * phase_noise(len(sent), spec.phase_noise_hz / spec.sample_rate, rng)
    if spec.amplifier_backoff_db is not None:
        sent = compress(sent, spec.amplifier_backoff_db)
    power = np.vdot(sent, sent).real
    scale = np.sqrt(np.vdot(samples, samples).real / power) if power else 1
    return (sent * scale).astype(np.complex64)


def imbalance(samples: np.ndarray, gain_db: float, phase_degrees: float) -> np.ndarray:
    """The Q branch is stronger than the I branch by this gain, and this far from a right angle."""
    quadrature = 1j * 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_degrees))
    return samples.real + samples.imag * np.complex64(quadrature)


def phase_noise(samples: int, linewidth: float, rng: np.random.Generator) -> np.ndarray:
    """A carrier whose phase walks at random. Its spectrum is `linewidth` cycles per sample wide,
    3 dB below the peak.
    """
    return np.exp(1j * np.cumsum(rng.normal(0, np.sqrt(2 * np.pi * linewidth), samples)))


def compress(samples: np.ndarray, backoff_db: float) -> np.ndarray:
    """Rapp's amplifier, which saturates at `backoff_db` above a power of 1."""
    drive = np.square(np.abs(samples)) * 10 ** (-backoff_db / 10)
    return samples / (1 + drive**_RAPP_SMOOTHNESS) ** (0.5 / _RAPP_SMOOTHNESS)
