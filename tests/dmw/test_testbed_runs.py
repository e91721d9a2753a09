"""Whole testbeds of `dmw node` processes on the virtual radio's slowed clock."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from itertools import pairwise

import psutil
import pytest

from dmw.config import build
from dmw.config.load import load_config
from dmw.errors import InputError
from dmw.results.folder import load_result
from dmw.results.journal import read_journal
from dmw.testbed.merge import merge_nodes
from mac.wire.frames import SEQUENCE_MODULUS, Control
from sim_backend.virtual_radio import force_overflow

pytestmark = pytest.mark.gnuradio
DMW = [sys.executable, "-m", "dmw"]
PRESETS = ["virtual-uhd", "virtual-soapy"]

# Packets that a slot cuts, and a queue that a few periods empty.
FILLED = {"phy.sample_rate": 2e6, "mac.buffer": 40, "timing.turnaround": 0.01}
FILLED |= {"traffic.kind": "saturated", "traffic.direction": "both"}


def filled(preset, folder):
    path = folder / "filled.yaml"
    path.write_text(f"extends: [{preset}, filled]")
    return path


def sets(keys):
    return [f"--set={key}={value}" for key, value in keys.items()]


def records(folder, event):
    return [record for record in read_journal(folder) if record["event"] == event]


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def processes():
    started = []

    def start(*arguments):
        started.append(psutil.Popen([*DMW, *map(str, arguments)], stdout=subprocess.DEVNULL))
        return started[-1]

    try:
        yield start
    finally:
        for process in started:
            if process.poll() is None:
                process.kill()
            process.wait()


def assert_inside_slots(folder, air_log):
    timing = build.settings(load_config(folder)).timing
    slots = []
    for record in records(folder / "nodes" / "node-0", "period"):
        period, start = timing.after(Control(*record["control"])), record["time"]
        edges = [period.uplink, *range(period.minislots, period.end, timing.minislot)]
        edges = edges[: len(record["heard"]) + 2]
        slots += [(start + a, start + b) for a, b in pairwise(edges)]
    uplink = stations_bursts(air_log, 1e6)
    assert len(uplink) > 30
    for _, start, end in uplink:
        assert any(a <= start and end <= b for a, b in slots)


def stations_bursts(air_log, rate_hz):
    """(station, start, end) on the access point's clock, by the air's own record."""
    bursts = [line.split() for line in air_log.read_text().splitlines()]
    _, first_tick, _, first_s = next(burst for burst in bursts if burst[0] == "0")
    found = []
    for node, _, samples, start_s in bursts:
        start = int(first_tick) + round((float(start_s) - float(first_s)) * rate_hz)
        found += [(int(node), start, start + int(samples))] * (node != "0")
    return found


def assert_inside_grants(folder, air_log):
    """A device sends neighbouring bursts as one, so each lies in a row of its sender's slots."""
    config, access_point = load_config(folder), folder / "nodes" / "node-0"
    timing = build.settings(config).timing
    slots = {1: [], 2: []}
    for record in records(access_point, "period"):
        first = record["time"] + timing.period(0).minislots
        for station in slots:  # with the rest of the mini-slots, which a joined burst crosses
            slots[station].append((first, first + len(record["heard"]) * timing.minislot))
    for record in records(access_point, "slots"):
        for offset, samples, _, station, downlink, _ in record["slots"]:
            start, horizon = record["time"] + offset, record["time"]
            slots[station] += [(start, start + samples)] * (not downlink)
    rows = {station: [(0, 0)] for station in slots}
    for station, row in rows.items():
        for start, end in sorted(slots[station]):
            joins = start - row[-1][1] < config.radio.join_samples + config.radio.tail_samples
            row.append((row.pop()[0] if joins else start, end))
    bursts = [b for b in stations_bursts(air_log, config.phy.sample_rate) if b[1] < horizon]
    assert len(bursts) > 30
    for station, start, end in bursts:
        assert any(a <= start and end <= b for a, b in rows[station])
        assert any(a <= start < b for a, b in slots[station])
        assert any(a < end <= b for a, b in slots[station])


def assert_in_order_and_once(folder, least):
    """Each source's sequence numbers count up by one, but for a jump where it was killed."""
    by_source = {}
    for record in records(folder, "delivered"):
        by_source.setdefault(record["source"], []).append(record["sequence"])
    jumps = {}
    for source, numbers in by_source.items():
        assert len(set(numbers)) == len(numbers) >= least
        jumps[source] = sum((b - a) % SEQUENCE_MODULUS != 1 for a, b in pairwise(numbers))
    return jumps


def test_the_filled_frame_carries_both_directions_inside_its_grants(tmp_path):
    out, air_log = tmp_path / "run", tmp_path / "air.log"
    keys = FILLED | {"frames": 12, "radio.args": f"log={air_log}"}
    keys |= {"radio.nodes.2.driver": "soapy"}  # so that one run has both front ends
    command = [*DMW, "run", filled("virtual-uhd", tmp_path), *sets(keys), "--out", out, "--json"]
    summary = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    assert summary["status"] == "complete"
    assert summary["testbed"]["acknowledged_but_lost"] == summary["testbed"]["corrupted"] == 0
    jumps = [assert_in_order_and_once(out / "nodes" / f"node-{node}", 10) for node in range(3)]
    assert jumps == [{1: 0, 2: 0}, {0: 0}, {0: 0}]
    assert_inside_grants(out, air_log)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_rehearsal_delivers_everything_inside_its_slots(preset, tmp_path):
    out, air_log = tmp_path / "run", tmp_path / "air.log"
    keys = {"frames": 30, "timing.turnaround": 0.008, "radio.args": f"log={air_log}"}
    keys |= {"capture.iq": "true", "capture.pcap": "true"}
    command = [*DMW, "run", preset, *sets(keys), "--out", out, "--json"]
    summary = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    packets = summary["packets"]
    assert (summary["status"], summary["frames"]) == ("complete", 30)
    assert packets["delivered"] >= 0.99 * packets["offered"] > 50
    assert packets["duplicates"] == 0
    assert summary["testbed"]["acknowledged_but_lost"] == summary["testbed"]["corrupted"] == 0
    assert summary["decisions"]["wrong"] <= summary["late_bursts"] + summary["testbed"]["overflows"]
    assert_inside_slots(out, air_log)

    nodes = sorted((out / "nodes").glob("node-?"))
    assert merge_nodes(nodes).summary == load_result(out).summary
    assert "locked  SNR 2" in (out / "nodes" / "node-1.log").read_text()
    assert (nodes[1] / "frames.pcapng").stat().st_size > 5000
    recording = json.loads((nodes[0] / "access-point.sigmf-meta").read_text())
    assert {"sent", "received"} <= {burst["core:label"] for burst in recording["annotations"]}
    check_that_the_merge_notices_faults(nodes, tmp_path, packets)


def check_that_the_merge_notices_faults(nodes, tmp_path, packets):
    partial = merge_nodes(nodes[:2]).summary
    assert partial["testbed"]["missing_stations"] == [2]
    assert partial["mean_delay"] is None
    assert partial["packets"]["delivered"] == packets["delivered"]
    with pytest.raises(InputError, match="access point"):
        merge_nodes(nodes[1:])

    # A station's folder may also hold an unfinished earlier run, with another access point.
    reused = shutil.copytree(nodes[1], tmp_path / "reused")
    earlier = [
        {"event": "started", "wall": 1.0},
        {"event": "began", "wall": 2.0, "frame": 3, "rate": 5},
        {"event": "offered", "frame": 3, "sequence": 1, "crcs": [0], "dropped": 0},
        {"event": "acknowledged", "sequence": 1, "count": 1},
    ]
    lines = [*map(json.dumps, earlier), (reused / "journal.jsonl").read_text()]
    (reused / "journal.jsonl").write_text("\n".join(lines))
    assert merge_nodes([nodes[0], reused, nodes[2]]).summary == merge_nodes(nodes).summary

    copy = shutil.copytree(nodes[0], tmp_path / "copy")
    with pytest.raises(InputError, match="both node 0"):
        merge_nodes([copy, *nodes])
    lines = (copy / "journal.jsonl").read_text().splitlines()
    lost, twice, changed = [i for i, line in enumerate(lines) if '"delivered"' in line][:3]
    lines[lost] = lines[lost][:20]
    lines[twice] += "\n" + lines[twice]
    lines[changed] = json.dumps(json.loads(lines[changed]) | {"crc": -1})
    (copy / "journal.jsonl").write_text("\n".join(lines))
    summary = merge_nodes([copy, *nodes[1:]]).summary
    assert summary["packets"]["duplicates"] == 1
    assert summary["testbed"]["acknowledged_but_lost"] == summary["testbed"]["corrupted"] == 1


@pytest.mark.parametrize("fill", [False, True], ids=["paper", "filled"])
@pytest.mark.parametrize("preset", PRESETS)
def test_traffic_resumes_after_every_fault(preset, fill, tmp_path):
    air, speed = tmp_path / "air", 0.2
    keys = sets({"frames": 100_000, "radio.virtual.air": air, "radio.virtual.speed": speed})
    if fill:
        preset, keys = filled(preset, tmp_path), keys + sets(FILLED)
    folders = [tmp_path / f"node-{node}" for node in range(3)]

    def flows(*stations):
        events = ["acknowledged", "delivered"] if fill else ["acknowledged"]
        watched = [(folders[station], event) for station in stations or (1, 2) for event in events]
        before = {each: len(records(*each)) for each in watched}
        wait_until(lambda: all(len(records(*each)) >= count + 2 for each, count in before.items()))

    def reopened(node, times):
        wait_until(lambda: len(records(folders[node], "radio_opened")) == times)

    with processes() as start:

        def node(number):
            return start("node", preset, "--id", number, "--out", folders[number], *keys)

        # One station is there before the access point, and one joins later.
        nodes = {1: node(1)}
        reopened(1, 1)
        nodes[0] = node(0)
        flows(1)
        nodes[2] = node(2)
        flows()
        for number in (1, 0):
            nodes[number].kill()
            nodes[number].wait()
            nodes[number] = node(number)
            reopened(number, 2)
            flows()
        for number, times in ((0, 3), (2, 2)):
            (flowgraph,) = nodes[number].children()
            flowgraph.kill()
            reopened(number, times)
            flows()
        for number in (0, 1):
            force_overflow(air, number)
        flows()
        for stalled in (nodes[0], nodes[2].children()[0]):
            stalled.suspend()
            time.sleep(0.2 / speed)
            stalled.resume()
            flows()
        for number in (2, 1, 0):
            nodes[number].terminate()
            nodes[number].wait()

    result = merge_nodes(folders)
    packets, testbed = result.summary["packets"], result.summary["testbed"]
    assert packets["duplicates"] == testbed["acknowledged_but_lost"] == testbed["corrupted"] == 0
    assert packets["delivered"] > 40 and packets["queued"] >= 0
    assert testbed["missing_stations"] == []
    assert testbed["flowgraph_restarts"] >= 2
    assert result.summary["late_bursts"] >= 1
    assert [node["starts"] for node in result.details["nodes"]] == [2, 2, 1]
    assert all(node["overflows"] >= 1 for node in result.details["nodes"])
    if fill:  # station 1 and the access point were each killed once, with their queues
        jumps = [assert_in_order_and_once(folder, 10) for folder in folders]
        assert jumps == [{1: 1, 2: 0}, {0: 1}, {0: 1}]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_ended_run_leaves_no_process_and_no_air(number, tmp_path):
    out = tmp_path / "run"
    with processes() as start:
        run = start("run", "virtual-soapy", "--set=stations=1", "--out", out)
        wait_until(lambda: len(records(out / "nodes" / "node-0", "began")) > 3)
        family = run.children(recursive=True)
        assert len(family) == 4
        run.send_signal(number)
        run.wait()

    def gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(lambda: all(map(gone, family)))
    assert not os.path.exists(load_config(out / "nodes").radio.virtual.air)
    if number == signal.SIGINT:
        summary = load_result(out).summary
        assert summary["status"] == "interrupted" and summary["frames"] >= 3
