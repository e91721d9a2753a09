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
_SCALES = {"goodput_bps": 1e-6, "mean_delay_s": 1e3}


class Case(NamedTuple):
    source: str
    title: str
    keys: dict[str, Any]
    expected: float
    tolerance: float
    figure: str = "goodput_bps"

    def measure(self, seed: int) -> float:
        """Its figure, in Mbit/s or ms if it has a unit."""
        summary = dmw.run(NETWORK, self.keys | {"seed": seed}, save=False).summary
        return summary[self.figure] * _SCALES.get(self.figure, 1)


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
    title = f"10 stations, {load:,} packets/s: delay in ms"
    return Case("ns-3", title, keys, ms, 0.15, "mean_delay_s")


def _room(title: str, keys: dict[str, Any], mbps: float, fairness: float) -> list[Case]:
    """ns-3 was given dmw's SNR for each pair of nodes, and the same threshold of carrier sense.

    Its figures are means of three seeds.
    """
    keys = keys | {"stations": len(keys["channel.positions"]), "warmup": 0}
    return [
        Case("ns-3", title, keys, mbps, 0.06),
        Case("ns-3", f"{title}: fairness", keys, fairness, 0.06, "fairness"),
    ]


# ns-3 3.37 repeats an RTS without limit. For the cases with a limit, it was made to count a failed
# RTS as an attempt, as it does from 3.44.
_RTS, _NO_LIMIT = {"dcf.rts": True}, {"dcf.attempts": None}
_TWO, _FOUR = {"channel.hidden_groups": 2}, {"channel.hidden_groups": 4, "phy.mcs": 4}
_MINSTREL = {"phy.mcs": list(range(8))}  # ns-3's figures are means of three seeds
_NS3_SENSING = {"dcf.carrier_sense_db": 12}
_PAIR = {"channel.positions": [[70, 0], [-70, 0]], "phy.mcs": 0}
_WALLS = {
    "channel.path_loss": "tgax-enterprise",
    "channel.wall_spacing": 20,
    "channel.carrier_hz": 5.2e9,
    "channel.tx_power_dbm": 16,
}
_CIRCLE = [[18, 0], [13, 13], [0, 18], [-13, 13], [-18, 0], [-13, -13], [0, -18], [13, -13]]
_DESKS = [[3, 2], [-6, 5], [8, -7], [14, 3], [-15, -4], [2, 17], [-5, -19], [22, 6], [-21, 8]]
_DESKS += [[13, 14], [-14, -13], [7, -24]]
_RING = _WALLS | {"channel.positions": _CIRCLE, "phy.mcs": 4}
_FLOOR = _WALLS | {"channel.positions": _DESKS, "phy.mcs": 2}
CASES = [
    *_bianchi(6, {"phy.mcs": 0, "duration": 60}, (4.709, 4.345, 3.990, 3.782, 3.628, 3.507)),
    *_bianchi(54, {}, (29.83, 28.15, 26.29, 25.14, 24.26, 23.56)),
    *(_ns3("", n, {}, x, 0.03) for n, x in ((1, 30.49), (2, 30.83), (10, 28.04), (20, 26.01))),
    _ns3(", RTS", 20, _RTS, 25.98, 0.03),
    _ns3(", 200 bytes", 10, {"traffic.packet_bytes": 200}, 8.68, 0.03),
    _ns3(", 2 hidden groups", 10, _TWO, 9.21, 0.15),
    _ns3(", 2 hidden groups, RTS, no limit", 10, _TWO | _RTS | _NO_LIMIT, 24.91, 0.06),
    _ns3(", 2 hidden groups, RTS", 10, _TWO | _RTS, 21.73, 0.06),
    _ns3(", all hidden, 24 Mbit/s", 4, _FOUR, 3.38, 0.15),
    _ns3(", all hidden, 24 Mbit/s, RTS, no limit", 4, _FOUR | _RTS | _NO_LIMIT, 14.36, 0.06),
    _ns3(", all hidden, 24 Mbit/s, RTS", 4, _FOUR | _RTS, 13.78, 0.06),
    _delay(1000, 0.413),
    _delay(1800, 0.751),
    *(_ns3(", Minstrel", n, _MINSTREL, x, 0.2) for n, x in ((10, 26.09), (20, 22.53), (50, 13.90))),
    *_room("A hidden pair, RTS", _PAIR | _RTS, 4.94, 0.995),
    *_room("A floor", _FLOOR, 9.81, 0.581),
    *_room("A floor, sensing from 12 dB, RTS", _FLOOR | _NS3_SENSING | _RTS, 9.37, 0.460),
    *_room("A ring, sensing from 12 dB", _RING | _NS3_SENSING, 4.21, 0.990),
    *_room("A ring, RTS", _RING | _RTS, 16.05, 0.860),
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
