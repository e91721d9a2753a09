"""Seeded random, cut-off and extreme input for the kernels. .ci/check-kernels adds sanitizers.

Usage: python -m tests.dmw_phy.fuzz ROUNDS [SEED]
"""

import sys

import numpy as np

from dmw_phy import Receiver, kernels, modulate, with_crc
from dmw_phy.trials import white_noise
from mac.radio import Listen, Transmit
from mac.wire.ofdm import burst_samples
from sim_backend.channel import Channel, ChannelSpec
from sim_backend.media.air import Air

EXTREMES = [0, 1e-44, 1e-30, 1e-12, 1, 1e11, 9e11, 1e20, 3e38, np.inf, -np.inf, np.nan]


def random_burst(rng):
    size = rng.choice([0, 1, 4091, *rng.integers(200, size=20)])
    psdu = with_crc(rng.bytes(size))
    return psdu, modulate(psdu, rng.integers(8), rng.integers(1, 128), 0, rng.uniform(-0.04, 0.04))


def damage(window, rng):
    """One fault, or none. The result is a new array, so that reading past its ends is caught."""
    first, last = np.sort(rng.integers(len(window) + 1, size=2))
    match rng.integers(10):
        case 0:
            window = window[first:]
        case 1:
            window = window[:last]
        case 2:
            window = window[rng.integers(20) : len(window) - rng.integers(20)]
        case 3:
            window[first:last] = rng.choice(EXTREMES)
        case 4:
            window[first:last] *= rng.choice(EXTREMES)
        case 5:
            window = window * rng.choice(EXTREMES) + rng.choice(EXTREMES[:8])
        case 6:
            window[first:last] = np.frombuffer(rng.bytes(8 * (last - first)), np.complex64)
        case 7:
            window = window + white_noise(window.shape, rng) * 10 ** rng.uniform(-2, 0.5)
        case 8:  # a SIGNAL field that promises something else
            window[320:400] = modulate(bytes(rng.integers(1, 300)), rng.integers(8))[320:400][
                : len(window[320:400])
            ]
    return np.array(window, np.complex64)


def fuzz_receiver(receiver, rng):
    """Returns how many bursts passed the CRC, and how many failed it."""
    psdus, parts = zip(*[random_burst(rng) for _ in range(rng.integers(1, 4))], strict=True)
    window = np.concatenate([np.pad(part, (0, rng.choice([0, 0, 7, 300]))) for part in parts])
    for _ in range(rng.integers(1, 4)):
        window = damage(window, rng)
    cuts = np.sort(rng.integers(len(window) + 1, size=rng.choice([0, 0, 3])))
    lengths = np.diff([0, *cuts, len(window)]).tolist()
    found, powers = receiver.listen(window, lengths)
    for bursts, power, length in zip(found, powers, lengths, strict=True):
        assert 0 <= power < np.inf
        for burst in bursts:
            assert 0 <= burst.start <= length - burst_samples(len(burst.psdu), burst.mcs)
            assert -20 <= burst.snr_db <= 60.001 and np.isfinite(burst.frequency_offset)
            assert not burst.crc_ok or burst.psdu in psdus or burst.psdu == with_crc(b"")
    passed = [burst.crc_ok for bursts in found for burst in bursts]
    return np.array([passed.count(True), passed.count(False)])


def fuzz_transmitter(rng):
    psdu, mcs = rng.bytes(rng.choice([1, 4095, rng.integers(1, 300)])), rng.integers(8)
    gain_db, offset = rng.choice([0, -1000, 1000, np.nan]), rng.choice(EXTREMES)
    assert len(modulate(psdu, mcs, 127, gain_db, offset)) == burst_samples(len(psdu), mcs)


def fuzz_air(rng):
    spec = ChannelSpec(
        mean_snr_db=rng.uniform(-100, 100, 3).tolist(),
        seed=rng.integers(100),
        fading=rng.choice(["none", "rayleigh"]),
        doppler_hz=rng.choice([0, 20, 3000, 1e6]),
        tap_powers_db=[0.0] * rng.choice([1, 2, 16]),
        max_frequency_offset_hz=rng.choice([0, 1e4, 1e30]),
        max_delay_samples=rng.choice([0, 5, 3000]),
    )
    air, epoch = Air(Channel(spec), 10**6), int(rng.choice([0, -5000, 2**62]))
    for node in rng.integers(4, size=3).tolist():
        samples = damage(white_noise((rng.choice([1, 128, rng.integers(1, 600)]),), rng), rng)
        air.transmit(node, Transmit(epoch + int(rng.integers(1000)), 0, b""), samples)
    for node, time, samples in rng.integers([4, 1500, 900], size=(4, 3)).tolist():
        assert len(air.listen([(node, Listen(epoch + time - 300, samples))])) == samples


def fuzz(rounds, seed=1):
    rng, receiver = np.random.default_rng(seed), Receiver(on_points=len)
    counts = np.zeros(2, int)
    with np.errstate(all="ignore"):
        for _ in range(rounds):
            counts += fuzz_receiver(receiver, rng)
            fuzz_transmitter(rng)
            fuzz_air(rng)
    return counts


if __name__ == "__main__":
    if not kernels.library():
        sys.exit("the kernels were not built")
    passed, failed = fuzz(*map(int, sys.argv[1:]))
    print(f"{kernels.in_use().name}: {sys.argv[1]} rounds, {passed} good CRCs and {failed} bad")
