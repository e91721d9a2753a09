"""How soon a node answers what it heard: `python -m benchmarks.answer_time`.

An access point and one station, both saturated, run the filled frame through gr-uhd at
full clock speed. The virtual radio notes when it is given each burst. The *answer time* runs from
the last sample of a node's window to that hand-over. An earlier commit runs in turn with this one,
on this one's virtual radio.
"""

import argparse
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from bisect import bisect_left
from collections import defaultdict
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import psutil

from benchmarks import earlier
from benchmarks.table import print_header, print_row
from dmw.results.journal import read_journal
from sim_backend import virtual_radio

PACKET_S = 0.0004
CONFIG = """
extends: [virtual-uhd, filled]
stations: 1
traffic: {kind: saturated, direction: both}
radio: {tx_delay_samples: 0, virtual: {speed: 1, delay_samples: 0}}
"""


class Trial(NamedTuple):
    answers_s: dict[int, list[float]]  # by node
    late_share: float
    stolen_share: float


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", default=earlier.RELEASE, metavar="COMMIT")
    parser.add_argument("--ms", type=float, nargs="+", default=[10, 5], help="turnarounds")
    parser.add_argument("--rate", type=float, default=5, help="in MS/s")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--frames", type=int, default=80)
    arguments = parser.parse_args()
    trials = defaultdict(list)
    with earlier.checked_out(arguments.beside) as old:
        for source in virtual_radio.SOURCE.parent.glob("*.[ch]pp"):
            shutil.copy(source, old / source.relative_to(earlier.ROOT))
        for _ in range(arguments.runs):  # in turn, so that a busy spell falls on both
            for ms in arguments.ms:
                for name, tree in ((arguments.beside, old), ("this", earlier.ROOT)):
                    trials[ms, name].append(
                        run(tree, arguments.rate * 1e6, ms / 1e3, arguments.frames)
                    )
    titles = ["Turnaround", "Commit", "Access point, ms", "Station, ms", "Both, ms"]
    print_header([*titles, "Late", "CPU stolen"])
    for (ms, name), runs in trials.items():
        by_node = [[s for run in runs for s in run.answers_s[node]] for node in (0, 1)]
        medians = [f"{1e3 * median(times):.2f}" for times in (*by_node, by_node[0] + by_node[1])]
        shares = fmean(run.late_share for run in runs), fmean(run.stolen_share for run in runs)
        print_row([f"{ms:g} ms", name, *medians, *(f"{share:.1%}" for share in shares)])


def run(tree: Path, rate_hz: float, turnaround_s: float, frames: int) -> Trial:
    with tempfile.TemporaryDirectory(prefix="dmw-") as scratch:
        config, out, log = (Path(scratch, name) for name in ("config.yaml", "run", "handovers"))
        config.write_text(CONFIG)
        keys = (
            f"phy.sample_rate={rate_hz}",
            f"radio.stream_args=spp={round(PACKET_S * rate_hz)}",
            f"mac.buffer={round(40e-6 * rate_hz)}",
            f"timing.turnaround={turnaround_s}",
            f"frames={frames}",
            f"radio.args=handovers={log}",
        )
        command = [sys.executable, "-m", "dmw", "run", str(config), "--json", f"--out={out}"]
        psutil.cpu_times_percent()
        done = subprocess.run(
            [*command, *(f"--set={key}" for key in keys)],
            cwd=tree,
            env=os.environ | {"PYTHONPATH": str(tree)},
            capture_output=True,
        )
        stolen_share = psutil.cpu_times_percent().steal / 100
        if done.returncode:
            sys.exit(done.stderr.decode())
        summary = json.loads(done.stdout)
        late_share = summary["late_bursts"] / summary["testbed"]["bursts"]
        return Trial(answer_times(out, log, rate_hz), late_share, stolen_share)


def answer_times(run: Path, log: Path, rate_hz: float) -> dict[int, list[float]]:
    """A control burst that was too late to be handed over counts as infinitely late."""
    timing = json.loads((run / "details.json").read_text())["schedule"]["filled"]["timing"]
    span_s = (timing["gap"] + timing["minislot"]) / rate_hz  # from a window to its answer's slot
    lines = [line.split() for line in log.read_text().splitlines()]
    controls = {int(tick): (float(air), float(at)) for node, tick, air, at in lines if node == "0"}
    replies = [(float(air), float(at)) for node, _, air, at in lines if node == "1"]
    times: dict[int, list[float]] = {0: [], 1: []}
    for record in read_journal(run / "nodes" / "node-0"):
        if record["event"] != "period":
            continue
        if (control := controls.get(record["time"] + timing["guard"])) is None:
            times[0].append(math.inf)
            continue
        slot_s = control[0] - timing["guard"] / rate_hz
        times[0].append(control[1] - (slot_s - span_s))
        heard_s = slot_s + timing["control"] / rate_hz
        first = bisect_left(replies, (heard_s + span_s,))
        if first < len(replies) and replies[first][0] < heard_s + 2 * span_s:
            times[1].append(replies[first][1] - heard_s)
    return times


if __name__ == "__main__":
    main()
