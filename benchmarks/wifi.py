"""Holds `dcf` to Bianchi's model and to ns-3: `python -m benchmarks.wifi`.

It exits with 1 if a figure is outside its tolerance. Nothing in dmw is fitted to these figures.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean
from typing import Any, NamedTuple

import dmw
from benchmarks.table import print_header, print_row

NETWORK = {
    "policy.name": "dcf",
    "phy.sample_rate": 20e6,
    "phy.mcs": 7,
    "channel.fading": "none",
    "channel.snr_db": 35,
    "traffic.kind": "saturated",
    "traffic.packet_bytes": 1500,
    "duration": 10,
}


class Case(NamedTuple):
    source: str
    title: str
    keys: dict[str, Any]
    expected: float
    tolerance: float
    is_delay: bool = False  # in ms; otherwise it is the goodput in Mbit/s

    def measure(self, seed: int) -> float:
        summary = dmw.run({}, NETWORK | self.keys | {"seed": seed}, save=False).summary
        return summary["mean_delay_s"] * 1e3 if self.is_delay else summary["goodput_bps"] / 1e6


def _bianchi(mbps: int, keys: dict[str, Any], row: tuple[float, ...]) -> list[Case]:
    """As tabulated in ns-3's wifi-bianchi.cc, with a DIFS after a collision."""
    keys = keys | {"dcf.attempts": None}
    return [
        Case("Bianchi", f"{n} stations, {mbps} Mbit/s", keys | {"stations": n}, expected, 0.015)
        for n, expected in zip((5, 10, 20, 30, 40, 50), row, strict=True)
    ]


def _ns3(title: str, stations: int, keys: dict[str, Any], mbps: float, tolerance: float) -> Case:
    """ns-3 3.37: uplink, every link at 35 dB, a fixed rate, 7 attempts, no beacons."""
    title = f"{stations} station{'s' * (stations > 1)}{title}"
    return Case("ns-3", title, keys | {"stations": stations}, mbps, tolerance)


def _delay(load: int, ms: float) -> Case:
    keys = {
        "stations": 10,
        "traffic.kind": "poisson",
        "traffic.per": "second",
        "traffic.load": load,
    }
    return Case("ns-3", f"10 stations, {load:,} packets/s: delay in ms", keys, ms, 0.15, True)


_RTS = {"dcf.rts": True}
_TWO, _FOUR = {"channel.hidden_groups": 2}, {"channel.hidden_groups": 4, "phy.mcs": 4}
CASES = [
    *_bianchi(6, {"phy.mcs": 0, "duration": 60}, (4.709, 4.345, 3.990, 3.782, 3.628, 3.507)),
    *_bianchi(54, {}, (29.83, 28.15, 26.29, 25.14, 24.26, 23.56)),
    *(_ns3("", n, {}, x, 0.03) for n, x in ((1, 30.49), (2, 30.83), (10, 28.04), (20, 26.01))),
    _ns3(", RTS", 20, _RTS, 26.04, 0.03),
    _ns3(", 200 bytes", 10, {"traffic.packet_bytes": 200}, 8.68, 0.03),
    _ns3(", 2 hidden groups", 10, _TWO, 9.21, 0.15),
    _ns3(", 2 hidden groups, RTS", 10, _TWO | _RTS, 24.91, 0.06),
    _ns3(", all hidden, 24 Mbit/s", 4, _FOUR, 3.38, 0.15),
    _ns3(", all hidden, 24 Mbit/s, RTS", 4, _FOUR | _RTS, 14.36, 0.06),
    _delay(1000, 0.413),
    _delay(1800, 0.751),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds, misses = range(1, parser.parse_args().seeds + 1), 0
    print_header(["Source", "Case, in Mbit/s unless said", "There", "dmw", "Off by", "Allowed"])
    with ProcessPoolExecutor() as pool:
        runs = [[pool.submit(case.measure, seed) for seed in seeds] for case in CASES]
        for case, futures in zip(CASES, runs, strict=True):
            found = fmean(future.result() for future in futures)
            error = found / case.expected - 1
            misses += (missed := abs(error) > case.tolerance)
            verdict = f"{case.tolerance * 100:g}%" + " MISSED" * missed
            print_row([*case[:2], f"{case.expected:g}", f"{found:.4g}", f"{error:+.1%}", verdict])
    raise SystemExit(misses > 0)


if __name__ == "__main__":
    main()
