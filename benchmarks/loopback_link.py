"""The `link` backend against `loopback` on the demo preset: mean and deviation over seeds."""

import argparse
import statistics

import dmw
from benchmarks.table import print_header, print_row

FIGURES = {
    "Mean total queue": ("mean_total_queue", 1.0, 1),
    "Mini-slots": ("mean_minislots", 1.0, 2),
    "Weight share": ("weight_share", 1.0, 3),
    "Max-Weight share": ("max_weight_share", 1.0, 3),
    "Throughput": ("throughput", 1.0, 2),
    "Goodput, Mbit/s": ("goodput_bps", 1e6, 3),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--frames", type=int, default=600)
    options = parser.parse_args()
    print_header(["Backend", *FIGURES])
    for backend in ("loopback", "link"):
        overrides = {"backend": backend, "frames": options.frames}
        summaries = [
            dmw.run("demo", overrides | {"seed": seed}, save=False).summary
            for seed in range(1, options.seeds + 1)
        ]
        cells = [f"`{backend}`"]
        for key, unit, digits in FIGURES.values():
            values = [summary[key] / unit for summary in summaries]
            mean, deviation = statistics.mean(values), statistics.stdev(values)
            cells.append(f"{mean:.{digits}f} ± {deviation:.{digits}f}")
        print_row(cells)


if __name__ == "__main__":
    main()
