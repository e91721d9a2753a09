"""Goodput on `link` beside `loopback`, with echoes: `python -m benchmarks.echoes`."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean
from typing import Any

import dmw
from benchmarks.table import print_header, print_row

NETWORK = {"stations": 4, "policy.name": "tdma", "duration": 5}  # over `demo-filled`
CASES: dict[str, dict[str, Any]] = {
    "`tap_powers_db: [0, -3, -6, -9]`": {"channel.tap_powers_db": [0, -3, -6, -9]},
    "`tgn-d`": {"channel.profile": "tgn-d"},
    "`tgn-d`, 20 MS/s": {"channel.profile": "tgn-d", "phy.sample_rate": 20e6, "duration": 2},
    "`eva`": {"channel.profile": "eva"},
}


def goodput_mbps(keys: dict[str, Any]) -> float:
    return dmw.run("demo-filled", NETWORK | keys, save=False).summary["goodput_bps"] / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    seeds = range(1, parser.parse_args().seeds + 1)
    print_header(["Mbit/s", "`link`", "`loopback`", "`link` is off by", "For single seeds"])
    with ProcessPoolExecutor() as pool:
        for title, keys in CASES.items():
            link, loopback = (
                list(pool.map(goodput_mbps, [keys | {"backend": name, "seed": s} for s in seeds]))
                for name in ("link", "loopback")
            )
            each = [ours / theirs - 1 for ours, theirs in zip(link, loopback, strict=True)]
            means = f"{fmean(link):.2f}", f"{fmean(loopback):.2f}"
            off = f"{fmean(link) / fmean(loopback) - 1:+.1%}"
            print_row([title, *means, off, f"{min(each):+.1%} to {max(each):+.1%}"])


if __name__ == "__main__":
    main()
