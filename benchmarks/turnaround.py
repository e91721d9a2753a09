"""The shortest turnaround with under 1% late bursts: `python -m benchmarks.turnaround`.

An access point and one station run on the virtual radio at full clock speed and 1 MS/s.
"""

import argparse

import psutil

import dmw
from benchmarks.table import print_header, print_row

TURNAROUNDS_MS = (5.0, 7.0, 10.0, 15.0)
LATE_SHARE = 0.01


def late_bursts(preset: str, turnaround_ms: float, frames: int) -> tuple[int, int]:
    """Late bursts, and all bursts."""
    overrides = {
        "stations": 1,
        "frames": frames,
        "timing.turnaround": turnaround_ms / 1e3,
        "radio.virtual.speed": 1.0,
        "traffic.kind": "saturated",  # so that every frame has a request and a full data burst
    }
    summary = dmw.run(preset, overrides, save=False).summary
    if not summary["packets"]["delivered"]:
        return 1, 1
    return summary["late_bursts"], summary["testbed"]["bursts"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=200)
    parser.add_argument("--ms", type=float, nargs="+", default=TURNAROUNDS_MS)
    arguments = parser.parse_args()
    print_header(["Front end", "Turnaround", "Bursts", "Late", "Under 1%", "CPU stolen"])
    for preset in ("virtual-uhd", "virtual-soapy"):
        for turnaround_ms in arguments.ms:
            psutil.cpu_times_percent()
            late, bursts = late_bursts(preset, turnaround_ms, arguments.frames)
            held = late < LATE_SHARE * bursts
            cells = preset, f"{turnaround_ms:g} ms", bursts, f"{late / bursts:.1%}"
            # A virtual machine's host may hold its cores back, which makes bursts late too.
            verdict = "yes" if held else "no", f"{psutil.cpu_times_percent().steal:.0f}%"
            print_row([*cells, *verdict])
            if held:
                break


if __name__ == "__main__":
    main()
