"""Speed and memory of the loopback backend, for the MAC's process and the flowgraph together."""

import argparse
from typing import Any, NamedTuple

import psutil

import dmw

# Preset, overrides, frames. The longest run also shows whether memory grows.
RUNS: list[tuple[str, dict[str, Any], int]] = [
    ("demo", {}, 1600),
    ("paper", {"backend": "loopback", "policy.initial_alpha": 10}, 400),
    ("demo", {"policy.name": "dmw-ladder"}, 400),
    ("demo", {"stations": 60}, 192),
    ("demo", {"stations": 200}, 96),
]
HEADER = (
    "Preset",
    "Policy",
    "Stations",
    "Frames",
    "Frames/s",
    "CPU ms a frame: MAC",
    "flowgraph",
    "Both, for each station",
    "MB after a tenth",
    "MB at the end",
)


class Usage(NamedTuple):
    frames: int
    mac_s: float
    flowgraph_s: float
    megabytes: float


def usage(frames: int) -> Usage:
    mac = psutil.Process()
    (flowgraph,) = mac.children()
    memory = sum(process.memory_info().rss for process in (mac, flowgraph))
    return Usage(frames, sum(mac.cpu_times()[:2]), sum(flowgraph.cpu_times()[:2]), memory / 1e6)


def measure(preset: str, overrides: dict[str, Any], frames: int) -> list[str]:
    log: list[Usage] = []
    summary = dmw.run(
        preset,
        overrides | {"frames": frames},
        save=False,
        progress=lambda done, _: log.append(usage(done)),
    ).summary
    early, last = next(entry for entry in log if entry.frames >= frames / 10), log[-1]
    mac_ms = 1e3 * (last.mac_s - early.mac_s) / (frames - early.frames)
    flowgraph_ms = 1e3 * (last.flowgraph_s - early.flowgraph_s) / (frames - early.frames)
    return [
        preset,
        summary["policy"],
        str(summary["stations"]),
        str(frames),
        f"{frames / summary['wall_seconds']:.0f}",
        f"{mac_ms:.1f}",
        f"{flowgraph_ms:.1f}",
        f"{(mac_ms + flowgraph_ms) / summary['stations']:.2f}",
        f"{early.megabytes:.0f}",
        f"{last.megabytes:.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=int, default=1, help="multiplies the frames of each run")
    scale = parser.parse_args().scale
    print("| " + " | ".join(HEADER) + " |\n|" + "---|" * len(HEADER))
    for preset, overrides, frames in RUNS:
        print("| " + " | ".join(measure(preset, overrides, frames * scale)) + " |", flush=True)


if __name__ == "__main__":
    main()
