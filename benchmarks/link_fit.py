"""Fits `link`'s rules for echoes and for capture to the PHY: `python -m benchmarks.link_fit`.

Bursts go through random channels as samples, and the receiver tries to decode them. The table
gives the likeliest constants for `sim_backend/media/decoding.py`, and how often the rule there and
the fitted one foretell a loss. Run it after a change to the receiver.
"""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import minimize

from benchmarks.table import print_header, print_row
from dmw_phy import Receiver, modulate, with_crc
from mac.common import curves
from mac.wire.ofdm import MCS
from sim_backend.channel import Channel, ChannelSpec
from sim_backend.channel.profiles import PROFILES
from sim_backend.media import decoding
from sim_backend.media.quality import decibels

MARGIN = 48  # samples around a burst
REQUEST_BYTES = 11


def echo_channels(rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Without end: the taps of one link, with a power of 1 on the subcarriers."""
    specs: list[dict[str, Any]] = [
        {"tap_powers_db": each} for each in ([0, -8], [0, -3, -6, -9], [0] * 8)
    ]
    for name, rate_hz in (("tgn-d", 20e6), ("tgn-d", 5e6), ("eva", 5e6)):
        delays = [delay * rate_hz for delay in PROFILES[name].delays_s(0)]
        specs.append({"tap_powers_db": PROFILES[name].powers_db, "tap_delays": delays})
    seed = int(rng.integers(2**31))
    channels = [Channel(ChannelSpec([0.0], fading="rayleigh", seed=seed, **s)) for s in specs]
    for block in range(2**31):
        taps = channels[block % len(channels)].taps(block, 0)[0]
        yield taps / np.sqrt(np.mean(abs(decoding.responses(taps)) ** 2))


def decodes(receiver: Receiver, signal: np.ndarray, rng: np.random.Generator) -> bool:
    window = np.pad(signal, MARGIN)
    window = window + rng.standard_normal(2 * len(window)).view(complex) * 0.5**0.5
    return any(burst.crc_ok for burst in receiver.receive(window[None])[0])


def likelihood(lost: np.ndarray, chances: list[float]) -> float:
    bounded = np.clip(chances, 1e-3, 1 - 1e-3)
    return float(lost @ np.log(bounded) + (1 - lost) @ np.log1p(-bounded))


def fit_echoes(mcs: int, trials: int, rng: np.random.Generator) -> list[str]:
    """With long bursts, which carry the goodput, at SNRs that the rule puts near the knee."""
    receiver, channels = Receiver(), echo_channels(rng)
    sizes, carriers, lost = rng.choice([1500, 4095], trials).tolist(), [], np.zeros(trials)
    gains = np.geomspace(0.5, 2000, 400)
    for trial, size in enumerate(sizes):
        taps, wanted_db = next(channels), curves.threshold_db(mcs, size, 0.5) + rng.uniform(-1, 1.5)
        snrs = np.outer(gains, abs(decoding.responses(taps)) ** 2)
        best = abs(10 * np.log10(decoding.effective_snr(snrs, mcs)) - wanted_db).argmin()
        burst = modulate(with_crc(rng.bytes(size - 4)), mcs)
        lost[trial] = not decodes(receiver, np.convolve(burst, taps * gains[best] ** 0.5), rng)
        carriers.append(snrs[best])

    def foretold(snrs: np.ndarray) -> list[float]:
        pairs = zip(sizes, snrs.tolist(), strict=True)
        return [curves.loss(mcs, size, decibels(snr)) for size, snr in pairs]

    def fitted(shape: np.ndarray) -> list[float]:
        return foretold(decoding.worth(np.array(carriers), np.exp(shape[0]), shape[1]))

    start = [0.5 * mcs + 0.1, 0.2]
    shape = minimize(lambda x: -likelihood(lost, fitted(x)), start, method="Nelder-Mead").x
    rules = foretold(decoding.effective_snr(np.array(carriers), mcs)), fitted(shape)
    shares = lost.mean(), *map(np.mean, rules)
    constants = f"decay {np.exp(shape[0]):.3g}, cost {shape[1]:.2f} dB"
    return [f"Echoes, MCS {mcs}", constants, *(f"{share:.1%}" for share in shares)]


def fit_capture(trials: int, rng: np.random.Generator) -> list[str]:
    """Two to five requests overlap, with and without delays and echoes."""
    receiver, channels = Receiver(), echo_channels(rng)
    snrs_db, lost = [], np.zeros(trials)
    for trial in range(trials):
        mcs, signal, responses = int(rng.choice([0, 2])), np.zeros(1000, complex), []
        echoes, spread = rng.random(2) < 0.5
        for _ in range(rng.choice([2, 2, 3, 4, 5])):
            taps = next(channels) if echoes else np.exp(2j * np.pi * rng.random(1))
            taps = np.pad(taps, (2 * rng.integers(3) * spread, 0)) * 10 ** (rng.uniform(2, 12) / 20)
            psdu = with_crc(rng.bytes(REQUEST_BYTES))
            arrival = np.convolve(modulate(psdu, mcs, int(rng.integers(1, 128))), taps)
            signal[: len(arrival)] += arrival
            responses.append(decoding.responses(taps))
        lost[trial] = not decodes(receiver, signal, rng)
        snrs_db.append(decoding.capture_snr_db(np.array(responses), qpsk=mcs == 2)[1])

    def foretold(knee_db: float, width_db: float) -> list[float]:
        return [curves.curve(snr_db, knee_db, width_db) for snr_db in snrs_db]

    today = decoding.CAPTURE_KNEE_DB, decoding.CAPTURE_WIDTH_DB
    best = minimize(
        lambda shape: -likelihood(lost, foretold(*shape)), today, method="Nelder-Mead"
    ).x
    shares = lost.mean(), np.mean(foretold(*today)), np.mean(foretold(*best))
    fitted = f"knee {best[0]:.2f} dB, width {best[1]:.2f} dB"
    return ["Capture", fitted, *(f"{share:.1%}" for share in shares)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    trials, rng = parser.parse_args().trials, np.random.default_rng(1)
    print_header(["Rule", "Fitted", "The PHY loses", "The rule says", "The fit says"])
    for mcs in range(len(MCS)):
        print_row(fit_echoes(mcs, trials, rng))
    print_row(fit_capture(8 * trials, rng))


if __name__ == "__main__":
    main()
