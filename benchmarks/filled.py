"""The filled frame on `link`: 20 stations, 5 MS/s, a 10 ms turnaround and 1,500-byte packets."""

import argparse
import resource
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import accumulate
from statistics import fmean
from typing import Any

import dmw
from benchmarks.table import print_header, print_row

NETWORK = {
    "extends": "filled",
    "backend": "link",
    "stations": 20,
    "timing": {"turnaround": "10 ms"},
    "traffic": {"kind": "saturated"},
    "channel": {"fading": "none", "snr_db": 30},
}
POLICIES = ("dmw-rs", "dmw-ladder", "polled", "tdma")
PERIOD_S = 0.022  # about
SEEDS = range(1, 6)

Keys = dict[str, Any]


def summary(policy: str, keys: Keys, periods: int, seed: int = 1) -> dict[str, Any]:
    keys = {"policy.name": policy, "duration": periods * PERIOD_S, "seed": seed} | keys
    return dmw.run(NETWORK, keys, save=False).summary


def means(figures: Sequence[str], policy: str, keys: Keys, periods: int) -> list[float]:
    with ProcessPoolExecutor() as pool:
        runs = list(pool.map(partial(summary, policy, keys, periods), SEEDS))
    return [fmean(run[figure] for run in runs) for figure in figures]


def mean(figure: str, policy: str, keys: Keys, periods: int) -> float:
    return means([figure], policy, keys, periods)[0]


def goodput_and_fairness(policy: str, keys: Keys, periods: int) -> str:
    goodput_bps, fairness = means(["goodput_bps", "fairness"], policy, keys, periods)
    return f"{goodput_bps / 1e6:.2f} [{fairness:.2f}]"


def rayleigh(doppler_hz: float) -> Keys:
    return {"channel.fading": "rayleigh", "channel.snr_db": 10, "channel.doppler_hz": doppler_hz}


def poisson(mbps: float) -> Keys:
    return {"traffic.kind": "poisson", "traffic.per": "second", "traffic.load": mbps * 1e6 / 12_000}


def goodput(periods: int) -> None:
    cases: dict[str, Keys] = {
        "Strong links": {},
        "1 station": {"stations": 1},
        "60 stations": {"stations": 60},
        "Half downlink": {"traffic.direction": "both"},
        "5% of control bursts lost": {"impairments.feedback_loss": 0.05},
    }
    print_header(["Full queues, Mbit/s [fairness]", *POLICIES])
    for name, keys in cases.items():
        print_row([name, *(goodput_and_fairness(p, keys, periods // 3) for p in POLICIES)])
    for doppler_hz in (1, 3, 10, 30, 100):
        length = periods if doppler_hz == 1 else periods // 2
        row = (goodput_and_fairness(p, rayleigh(doppler_hz), length) for p in POLICIES)
        print_row([f"Rayleigh, 10 dB, {doppler_hz} Hz", *row])


def delay(periods: int) -> None:
    print_header(["Poisson traffic, mean delay in ms", *POLICIES])
    for mbps in (3, 9):
        row = (mean("mean_delay_s", policy, poisson(mbps), periods // 3) for policy in POLICIES)
        print_row([f"{mbps} Mbit/s", *(f"{each * 1e3:.1f}" for each in row)])


def short(periods: int) -> None:
    """Turnarounds of 3 and 5 ms. A run lasts as long as a third of `periods` would at 10 ms."""
    policies, length = ("dmw-rs", "polled", "tdma"), periods // 3
    at_3_ms, at_5_ms = ({"timing.turnaround": seconds} for seconds in (0.003, 0.005))
    cases = {
        "3 ms, strong links": at_3_ms,
        "3 ms, Rayleigh at 10 dB, 10 Hz": at_3_ms | rayleigh(10),
        "The same, 4% of the answers late": at_3_ms
        | rayleigh(10)
        | {"impairments.late_share": 0.04},
        "3 ms, 21 Hz": at_3_ms | rayleigh(21),
        "5 ms, 10 Hz": at_5_ms | rayleigh(10),
    }
    print_header(["Full queues, Mbit/s [fairness]", *policies])
    for name, keys in cases.items():
        print_row([name, *(goodput_and_fairness(p, keys, length) for p in policies)])
    delays_s = (mean("mean_delay_s", p, at_3_ms | poisson(1), length) for p in policies)
    print_row(["3 ms, 1 Mbit/s: mean delay, ms", *(f"{each * 1e3:.1f}" for each in delays_s)])


def echoes(periods: int) -> None:
    """How far goodput ever falls below that at a lower SNR, from 4 to 34 dB."""
    print_header(["Taps, dB", "Largest fall: the paper's frame", "The filled frame"])
    paper = {"mac.fill": False, "timing.turnaround": 2e-5, "traffic.packet_bytes": 100}
    for taps in ([0, 0], [0, -1, -3]):
        falls = []
        for frame in (paper, {}):
            keys = frame | {"stations": 4, "channel.tap_powers_db": taps}
            runs = (keys | {"channel.snr_db": snr_db} for snr_db in range(4, 35))
            curve = [summary("dmw-ladder", run, periods // 3)["goodput_bps"] for run in runs]
            falls.append(max(1 - a / b for a, b in zip(curve, accumulate(curve, max), strict=True)))
        print_row([taps, *(f"{fall:.1%}" for fall in falls)])


def loopback(periods: int) -> None:
    print_header(["dmw-rs, Rayleigh, 10 dB, Mbit/s", "link", "loopback"])
    for doppler_hz in (1, 10):
        runs = (rayleigh(doppler_hz) | {"backend": backend} for backend in ("link", "loopback"))
        row = (mean("goodput_bps", "dmw-rs", keys, periods // 2) for keys in runs)
        print_row([f"{doppler_hz} Hz", *(f"{each / 1e6:.2f}" for each in row)])


def speed(periods: int) -> None:
    print_header(["dmw-rs, Rayleigh, 3 Hz: seconds of air", "Times faster than that", "Peak MB"])
    for length in (periods // 3, 10 * periods // 3):
        with ProcessPoolExecutor(1) as fresh:  # a process's peak memory never falls
            print_row(fresh.submit(_timed, length).result())


def _timed(periods: int) -> list[str]:
    summary("dmw-rs", {}, 9)  # loads the modules
    began = time.process_time()
    result = summary("dmw-rs", rayleigh(3) | {"warmup": 0}, periods)
    air_s, cpu_s = result["air_seconds"], time.process_time() - began
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [f"{air_s:.0f}", f"{air_s / cpu_s:.1f}", f"{peak_mb:.0f}"]


PARTS = {part.__name__: part for part in (speed, goodput, delay, short, echoes, loopback)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--periods", type=int, default=600, help="of a run with fading at 1 Hz")
    arguments = parser.parse_args()
    for name in arguments.only:
        PARTS[name](arguments.periods)
        print()


if __name__ == "__main__":
    main()
