"""The speed of `link` beside an earlier commit: `python -m benchmarks.link_speed`."""

import json
import subprocess
import sys
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks import earlier
from benchmarks.table import print_header, print_row

ROUNDS = 5
BESIDE = "336725c"
_FILLED = {  # written out, because a preset may differ between the commits
    "extends": "filled",
    "backend": "link",
    "stations": 20,
    "timing": {"turnaround": "10 ms"},
    "traffic": {"kind": "saturated"},
    "channel": {"snr_db": [20, 18], "doppler_hz": 1, "tap_powers_db": [0, -8]},
}
_LIGHT = {"kind": "poisson", "per": "second", "load": 250}
CASES: dict[str, dict[str, Any]] = {
    "20 saturated stations": _FILLED | {"duration": 5},
    "200 that share 250 packets a second": _FILLED
    | {"stations": 200, "duration": 3, "traffic": _LIGHT},
}
_RUN = """
import json, sys, time, dmw
keys = json.loads(sys.argv[1])
dmw.run(keys | {"duration": 0.1}, save=False)
began = time.process_time()
air_s = dmw.run(keys, save=False).frames["duration_s"].sum()
print(air_s / (time.process_time() - began))
"""


def speed(keys: dict[str, Any], folder: Path) -> float:
    """Seconds of air for each CPU second, in a process of its own."""
    return float(
        subprocess.check_output([sys.executable, "-c", _RUN, json.dumps(keys)], cwd=folder)
    )


def main() -> None:
    print_header(["Seconds of air in a CPU second", BESIDE, "This", "Ratio", "Its range"])
    with earlier.checked_out(BESIDE) as folder:
        for title, keys in CASES.items():
            pairs = [(speed(keys, folder), speed(keys, earlier.ROOT)) for _ in range(ROUNDS)]
            ratios = [now / then for then, now in pairs]
            figures = (f"{median(each):.2f}" for each in (*zip(*pairs, strict=True), ratios))
            print_row([title, *figures, f"{min(ratios):.2f} to {max(ratios):.2f}"])


if __name__ == "__main__":
    main()
