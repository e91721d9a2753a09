"""How soon a node answers what it heard, stage by stage: `python -m benchmarks.answer_time`.

An access point and one station, both saturated, run the filled frame on the virtual radio at full
clock speed. Further stations are in the config, with full downlinks, but are switched off. The
virtual radio notes when it is given each burst. The *answer time* runs from the last sample of a
node's windows to that hand-over. An earlier commit runs in turn with this one, on this one's
virtual radio.
"""

import argparse
import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from bisect import bisect_left
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

import numpy as np
import psutil

from benchmarks import earlier
from benchmarks.table import print_header, print_row
from dmw.results.journal import read_journal
from sim_backend import virtual_radio

NODES = ("Access point", "Station")
# Each stage ends at a mark of `benchmarks.marks`. Some begin on another thread, so they wait.
STAGES = {
    "fed": "The samples reach Python",
    "decoded": "Decoding",
    "received": "ZeroMQ to the MAC",
    "unpacked": "Unpacking",
    "decided": "The state machine",
    "sent": "Journal and packing",
    "read": "ZeroMQ to the flowgraph",
    "modulated": "Unpacking and modulating",
    "handed over": "To the device",
}
ON_ONE_THREAD = ("decoded", "unpacked", "decided", "sent", "modulated")
SETTLED = 20  # answers, by when the queues are full and the rates have been found

Answer = dict[str, float]  # the seconds that each stage took


class Mark(NamedTuple):
    wall_s: float
    name: str
    cpu_s: float = 0.0
    detail: Any = None


class Trial(NamedTuple):
    answers: list[list[Answer]]  # by node
    late_share: float  # of the bursts
    late_answers: float  # the share of the answers whose first burst was late
    goodput_bps: float
    stolen_share: float


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", default="336725c", metavar="COMMIT", help="or '' for none")
    parser.add_argument("--ms", type=float, nargs="+", default=[3], help="turnarounds")
    parser.add_argument("--stations", type=int, nargs="+", default=[1, 20])
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=4)
    parser.add_argument("--preset", default="virtual-uhd")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--cpu", action="store_true", help="CPU time, for a host that is busy")
    arguments = parser.parse_args()
    trials = defaultdict(list)
    with ExitStack() as stack:
        trees = {"this": earlier.ROOT}
        if arguments.beside:
            trees[arguments.beside] = old = stack.enter_context(
                earlier.checked_out(arguments.beside)
            )
            shared = virtual_radio.SOURCE.parent.glob("*.[ch]pp")
            for source in (*shared, Path(__file__).with_name("marks.py")):
                shutil.copy(source, old / source.relative_to(earlier.ROOT))
        cases = list(itertools.product(arguments.ms, arguments.stations, trees))
        for _ in range(arguments.runs):  # in turn, so that a busy spell falls on all
            for ms, stations, name in cases:
                keys = [f"timing.turnaround={ms} ms", f"timing.min_gap={ms} ms"]
                keys += [f"stations={stations}", f"duration={arguments.seconds}", *arguments.set]
                trial = run(trees[name], arguments.preset, keys, arguments.cpu)
                trials[f"{ms:g} ms, {stations}, {name}"].append(trial)
    _print_runs(trials)
    for node, title in enumerate(NODES):
        print(f"\n{title}: medians in ms\n")
        _print_stages(
            {case: [a for run in runs for a in run.answers[node]] for case, runs in trials.items()}
        )


def _print_runs(trials: dict[str, list[Trial]]) -> None:
    print_header(
        [
            "Turnaround, stations, commit",
            "Late bursts",
            "Each run",
            "Late answers",
            "Mbit/s",
            "CPU stolen",
        ]
    )
    for case, runs in trials.items():
        late = f"{fmean(run.late_share for run in runs):.1%}"
        each = " ".join(f"{run.late_share:.1%}" for run in runs)
        answers = f"{fmean(run.late_answers for run in runs):.1%}"
        goodput = f"{fmean(run.goodput_bps for run in runs) / 1e6:.1f}"
        print_row(
            [case, late, each, answers, goodput, f"{fmean(run.stolen_share for run in runs):.1%}"]
        )


def _print_stages(answers: dict[str, list[Answer]]) -> None:
    """Only of the answers of which some burst was in time, so an overrun host looks too good."""
    answers = {case: each for case, each in answers.items() if each}
    print_header(["Stage", *answers])
    for stage, title in STAGES.items():
        if all(stage in each[0] for each in answers.values()):
            medians = (median(answer[stage] for answer in each) for each in answers.values())
            print_row([title, *(f"{1e3 * seconds:.2f}" for seconds in medians)])
    totals = [[sum(answer.values()) for answer in each] for each in answers.values()]
    for title, share in (("In all", 0.5), ("In all, 99th percentile", 0.99)):
        print_row([title, *(f"{1e3 * np.quantile(each, share):.2f}" for each in totals)])


def run(tree: Path, preset: str, keys: list[str], cpu: bool = False) -> Trial:
    """Run nodes 0 and 1 with the code in `tree`."""
    with tempfile.TemporaryDirectory(prefix="dmw-") as scratch:
        home = Path(scratch)
        radio = {
            "args": f"handovers={home / 'handovers'}",
            "stream_args": "spp=1000",
            "tx_delay_samples": 0,
            "virtual": {"speed": 1, "delay_samples": 0, "air": str(home / "air")},
        }
        traffic = {"kind": "saturated", "direction": "both"}
        config = {"extends": [preset, "filled"], "traffic": traffic, "radio": radio}
        (home / "config.yaml").write_text(json.dumps(config))
        stolen_share = _run_nodes(tree, home, keys)
        journals = [list(read_journal(home / f"node-{node}")) for node in (0, 1)]
        counters = [[r for r in journal if r["event"] == "counters"][-1] for journal in journals]
        late_share = sum(c["late_bursts"] for c in counters) / sum(c["bursts"] for c in counters)
        size = sum(r["size"] for journal in journals for r in journal if r["event"] == "delivered")
        seconds = [r["time_s"] for r in journals[0] if r["event"] == "began"][-1]
        answers = [_answers(home, node, cpu)[SETTLED:] for node in (0, 1)]
        return Trial(answers, late_share, _late_answers(home), 8 * size / seconds, stolen_share)


def _run_nodes(tree: Path, home: Path, keys: list[str]) -> float:
    """Returns the share of the CPU time that other virtual machines took."""

    def start(node: int) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-m", "benchmarks.marks", str(home / f"marks-{node}"), "dmw"]
        command += ["node", str(home / "config.yaml"), f"--id={node}", f"--out={home}/node-{node}"]
        command += [f"--set={key}" for key in keys]
        variables = os.environ | {"PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"}
        return subprocess.Popen(command, cwd=tree, env=variables, stdout=log, stderr=log)

    def is_ready() -> bool:
        return any(record["event"] == "radio_opened" for record in read_journal(home / "node-1"))

    with (home / "log").open("wb") as log, start(1) as station:
        try:
            while station.poll() is None and not is_ready():
                time.sleep(0.1)
            psutil.cpu_times_percent()
            if station.poll() or start(0).wait():
                sys.exit((home / "log").read_text())
            return psutil.cpu_times_percent().steal / 100
        finally:
            station.terminate()


def _late_answers(home: Path) -> float:
    paths = home.glob("marks-*-flowgraph.json")
    fates = [detail for path in paths for *_, detail in json.loads(path.read_text())]
    return fates.count("Late") / (fates.count("Late") + fates.count("Sent"))


def _answers(home: Path, node: int, cpu: bool) -> list[Answer]:
    """Follow each batch's reply through the marks, until a burst is handed over."""
    lines = [line.split() for line in (home / "handovers").read_text().splitlines()]
    rows = np.array([line[1:] for line in lines if line[0] == str(node)], dtype=object)
    if not len(rows):
        return []
    ticks, on_air_s, given_s = rows[:, 0].astype(int), *rows[:, 1:].astype(float).T
    marks = [Mark(wall_s, "handed over") for wall_s in given_s]
    for path in home.glob(f"marks-{node}-*.json"):
        marks += [Mark(wall_s, name, *rest) for name, wall_s, *rest in json.loads(path.read_text())]
    marks.sort(key=lambda mark: mark.wall_s)
    replies = [at for at, mark in enumerate(marks) if mark.detail == "answers"]
    asked = [at for at, mark in enumerate(marks) if mark.name == "asked"]
    answers = []
    for reply, next_reply in itertools.pairwise(replies):
        last_sample = marks[asked[bisect_left(asked, reply) - 1]].detail
        chain = _chain(marks, reply, next_reply, cpu)
        if chain and last_sample:
            heard_s = np.interp(last_sample - ticks[0], ticks - ticks[0], on_air_s)
            steps = list(itertools.pairwise([Mark(float(heard_s), "heard"), *chain]))
            if cpu:
                times = {b.name: b.cpu_s - a.cpu_s for a, b in steps if b.name in ON_ONE_THREAD}
            else:
                times = {b.name: b.wall_s - a.wall_s for a, b in steps}
            answers.append(times)
    return answers


def _chain(marks: list[Mark], reply: int, end: int, cpu: bool) -> list[Mark] | None:
    """The mark of each stage around one reply. None if the node had nothing to send."""

    def find(name: str, places: range) -> int:
        return next(at for at in places if marks[at].name == name)

    try:
        unpacked = find("unpacked", range(reply, end))
        decided = find("decided", range(unpacked, end))
        read = find("read", range(decided, end))
        modulated = find("modulated", range(read, end))
        places = [find("fed", range(reply, 0, -1)), reply]
        places += [find("received", range(unpacked, 0, -1)), unpacked, decided]
        places += [find("sent", range(decided, end)), read, modulated]
        if not cpu:  # on a slowed clock, the hand-overs have another time scale
            places.append(find("handed over", range(modulated, end)))
    except StopIteration:
        return None
    return [marks[at] for at in places]


if __name__ == "__main__":
    main()
