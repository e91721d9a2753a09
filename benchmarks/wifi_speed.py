"""The speed and memory of `dcf`, beside `link`'s filled frame: `python -m benchmarks.wifi_speed`.

Where ns-3 3.37 delivered 1,600 packets a CPU second with 20 saturated stations at 54 Mbit/s, the
filled frame of the earlier commit delivered 2,500. That ratio carries ns-3's speed to this machine.
"""

import json
import subprocess
import sys
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks import earlier
from benchmarks.table import print_header, print_row
from benchmarks.wifi import NETWORK

NS3_OVER_LINK = 1600 / 2500
ROUNDS = 3
FILLED = {"extends": "demo-filled", "backend": "link", "frames": 300}  # 20 saturated stations
_RUN = """
import json, resource, sys, time, dmw
keys = json.loads(sys.argv[1])
dmw.run(keys | ({"frames": 2} if "frames" in keys else {"duration": 0.001}), save=False)
began = time.process_time()
packets = dmw.run(keys, save=False).summary["packets"]["delivered"]
print(packets / (time.process_time() - began), resource.getrusage(0).ru_maxrss / 1024)
"""


def measure(keys: dict[str, Any], folder: Path = earlier.ROOT) -> tuple[float, float]:
    """In a process of its own: packets for each CPU second, and the peak memory in MiB."""
    output = subprocess.check_output([sys.executable, "-c", _RUN, json.dumps(keys)], cwd=folder)
    speed, memory = map(float, output.split())
    return speed, memory


def main() -> None:
    with earlier.checked_out(earlier.RELEASE) as folder:
        cases = {
            f"Filled frame at {earlier.RELEASE}": (FILLED, folder),
            "dcf, 20 stations, 10 s": (NETWORK | {"stations": 20}, earlier.ROOT),
            "dcf, 20 stations, 40 s": (NETWORK | {"stations": 20, "duration": 40}, earlier.ROOT),
            "dcf, 200 stations, 10 s": (NETWORK | {"stations": 200}, earlier.ROOT),
        }
        rounds = [[measure(*case) for case in cases.values()] for _ in range(ROUNDS)]
    print_header(["Run", "Packets a CPU second", "Times the first", "Times ns-3", "Memory (MiB)"])
    for place, title in enumerate(cases):
        speed, memory = map(median, zip(*(each[place] for each in rounds), strict=True))
        ratio = median(each[place][0] / each[0][0] for each in rounds)
        beside_ns3 = f"{ratio / NS3_OVER_LINK:.1f}" if "20 stations" in title else ""
        print_row([title, f"{speed:,.0f}", f"{ratio:.2f}", beside_ns3, f"{memory:.0f}"])


if __name__ == "__main__":
    main()
