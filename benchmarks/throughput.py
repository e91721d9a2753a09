"""The filled frame in real time: `python -m benchmarks.throughput`.

An access point and one station, both saturated, run on the virtual radio at full clock speed.
"""

import argparse

from benchmarks import realtime
from benchmarks.table import print_header, print_row
from dmw_phy.kernels import NUMPY

SHORT_S = 6.0
PACKET_S = 0.0004  # of received samples; each packet wakes two threads


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rates", type=float, nargs="+", default=(5, 10, 20), help="in MS/s")
    parser.add_argument("--ms", type=float, default=10, help="the turnaround")
    parser.add_argument("--seconds", type=float, default=60, help="at the first rate")
    parser.add_argument("--buffer", type=int, default=200, help="mac.buffer")
    parser.add_argument(
        "--front-ends", nargs="+", choices=realtime.PRESETS, default=realtime.PRESETS
    )
    parser.add_argument("--phys", nargs="+", choices=realtime.PHYS, default=realtime.PHYS)
    arguments = parser.parse_args()
    print("Cores and memory are of the nodes, then of their flowgraphs.\n")
    titles = ["MS/s", "Front end", "PHY", "Seconds", "Mbit/s", "Late", "Overflows", "Cores"]
    print_header([*titles, "Growth, MB", "CPU stolen"])
    for rate in arguments.rates:
        keys = {"phy.sample_rate": rate * 1e6, "timing.turnaround": arguments.ms / 1e3}
        keys |= {"radio.stream_args": f"spp={round(rate * 1e6 * PACKET_S)}"}
        keys |= {"mac.buffer": arguments.buffer}
        for name in arguments.front_ends:
            for phy in arguments.phys:
                long = rate == arguments.rates[0] and phy != NUMPY
                seconds = arguments.seconds if long else SHORT_S
                trial = realtime.run(realtime.PRESETS[name], True, phy, seconds, keys)
                print_row([f"{rate:g}", name, phy, f"{seconds:g}", *cells(trial)])


def cells(trial: realtime.Trial) -> list[object]:
    return [
        f"{trial.goodput_bps / 1e6:.1f}",
        f"{trial.late_share:.1%}",
        trial.overflows,
        f"{trial.node_cores:.2f}, {trial.flowgraph_cores:.2f}",
        f"{trial.node_growth_mb:.1f}, {trial.flowgraph_growth_mb:.1f}",
        f"{trial.stolen_share:.0%}",
    ]


if __name__ == "__main__":
    main()
