"""Whole runs on the backends that need no GNU Radio."""

import csv
import json
import signal
import subprocess
import sys
import time

import pytest

import dmw
from dmw.backends.simulated import open_simulation
from mac import POLICIES
from mac.wire import frames
from mac.wire.ofdm import CRC_BYTES, MAX_PSDU_BYTES

DMW = [sys.executable, "-m", "dmw"]
LINK = {"backend": "link", "frames": 300, "policy.initial_alpha": 10}


def link(overrides, preset="paper"):
    return dmw.run(preset, LINK | overrides, save=False)


def command(*args, cwd):
    return subprocess.run([*DMW, *args], cwd=cwd, capture_output=True, text=True)


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_five_percent_feedback_loss_costs_little():
    clean, lossy = (
        link({"frames": 3000, "impairments.feedback_loss": loss}).summary for loss in (0, 0.05)
    )
    assert 1.05 < lossy["mean_total_queue"] / clean["mean_total_queue"] < 1.25
    assert lossy["max_weight_share"] > 0.8
    assert lossy["packets"]["duplicates"] == lossy["packets"]["dropped"] == 0
    littles_law = lossy["throughput"] * lossy["mean_delay"]
    assert lossy["mean_total_queue"] == pytest.approx(littles_law, rel=0.02)


@pytest.mark.parametrize("policy", ["dmw-rs", "dmw-ladder"])
def test_what_is_counted_as_queued_is_in_the_stations_queues(policy):
    keys = {"policy.name": policy, "impairments.feedback_loss": 0.05, "mac.buffer": 4}
    with open_simulation(dmw.load_config("paper", LINK | keys), None) as simulation:
        chunks = [*simulation.chunks(), simulation.ledger.close_rest()]
    offered, dropped = sum(c.offered.sum() for c in chunks), sum(c.dropped.sum() for c in chunks)
    delivered = sum(len(chunk.packets) for chunk in chunks)
    access_point, *stations = simulation.engine.machines
    expected = access_point.inbox.expected
    queued = sum(s.queue.next_ticket - expected.get(s.id, s.queue.sequence) for s in stations)
    assert offered == delivered + dropped + queued
    assert min(delivered, dropped, queued) > 0


def test_help_imports_nothing_heavy():
    script = "import sys, dmw.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"matplotlib", "numba", "pydantic", "scipy", "zmq"} & set(loaded)


@pytest.mark.parametrize("stations", [1, 2, 60])
def test_few_and_many_stations(stations):
    summary = link({"stations": stations, "traffic.load": 2}).summary
    assert summary["packets"]["dropped"] == summary["late_bursts"] == 0
    assert summary["packets"]["delivered"] > 0.9 * summary["packets"]["offered"] > 400


@pytest.mark.parametrize("backend", ["model", "link"])
def test_no_load(backend):
    summary = link({"backend": backend, "traffic.load": 0, "frames": 20}).summary
    assert summary["throughput"] == summary["mean_total_queue"] == 0
    assert summary["mean_delay"] is summary["mean_minislots"] is summary["max_weight_share"] is None


@pytest.mark.parametrize("backend", ["model", "link"])
def test_overload_fills_a_buffer_of_10000(backend):
    overrides = {"backend": backend, "stations": 3, "mac.buffer": 10_000, "traffic.load": 3000}
    summary = link(overrides | {"policy.initial_alpha": None, "policy.delta": 500}).summary
    assert 29_990 <= summary["packets"]["queued"] <= 30_000
    assert summary["packets"]["dropped"] > 800_000
    assert summary["throughput"] > 3


@pytest.mark.parametrize(("packets", "mcs"), [(1, 0), (2, 2), (3, 3), (4, 4), (5, 5)])
def test_the_smallest_and_largest_packet_at_each_rate(packets, mcs):
    largest = (MAX_PSDU_BYTES - CRC_BYTES - frames.data_bytes(packets, 0)) // packets
    network = {"stations": 2, "frames": 30, "traffic.kind": "saturated", "channel.fading": "none"}
    network |= {"channel.snr_db": 30, "phy.rates": [packets], "phy.mcs": [mcs]}
    for size in (1, largest):
        assert link(network | {"traffic.packet_bytes": size}).summary["throughput"] == packets
    with pytest.raises(dmw.InputError, match=f"at most {largest}"):
        link(network | {"traffic.packet_bytes": largest + 1})


@pytest.mark.parametrize("backend", ["model", "link"])
def test_one_seed_gives_one_result(backend):
    first, again, other = (
        link({"backend": backend, "seed": seed, "frames": 100}, "demo") for seed in (1, 1, 2)
    )
    assert (first.stations, first.details) == (again.stations, again.details)
    assert first.stations != other.stations


@pytest.mark.parametrize("policy", POLICIES)
def test_the_name_alone_switches_policy(policy):
    if POLICIES[policy].model_only:
        with pytest.raises(dmw.InputError, match="only on the model"):
            link({"policy.name": policy})
    elif POLICIES[policy].filled_only:
        with pytest.raises(dmw.InputError, match="needs the filled frame"):
            link({"policy.name": policy})
    else:
        summary = link({"policy.name": policy, "frames": 100}, "demo").summary
        assert (summary["policy"], summary["late_bursts"]) == (policy, 0)
        assert summary["throughput"] > 0.5


def test_polling_pays_for_its_air_time():
    few, many = (link({"policy.name": "max-weight", "stations": n, "frames": 50}) for n in (5, 40))
    assert (few.summary["mean_minislots"], many.summary["mean_minislots"]) == (5, 40)
    assert many.summary["mean_frame_s"] > 3 * few.summary["mean_frame_s"]


def test_traffic_per_second_and_by_group():
    traffic = {"traffic.per": "second", "traffic.load": 600, "traffic.kind": "constant"}
    result = link(traffic | {"stations": 4, "traffic.shares": [3, 1], "frames": 600})
    assert result.summary["goodput_bps"] == pytest.approx(600 * 800, rel=0.02)
    offered = [station["offered"] for station in result.stations]
    assert offered == pytest.approx([3 * offered[3]] * 2 + [offered[3]] * 2, abs=3)


def test_decisions_are_compared_with_the_truth():
    near_far = {"channel.fading": "none", "channel.snr_db": [30, 10], "mac.request_snr_db": None}
    captured = link(near_far).summary["decisions"]
    assert captured["captured"] == captured["by_truth"]["collision"]["success"] > 30
    ideal = link(near_far | {"link.ideal": True}).summary["decisions"]
    assert ideal["right"] == ideal["minislots"]
    numb = link({"mac.busy_margin_db": 30, "frames": 20}).summary["decisions"]
    assert numb["wrong"] >= numb["by_truth"]["collision"]["idle"] > 0


@pytest.mark.parametrize("backend", ["model", "link"])
def test_a_run_writes_a_folder_that_adds_up_and_runs_again(backend, tmp_path):
    args = ["run", "paper", "--set", f"backend={backend}", "--set", "frames=200", "--out", "a"]
    done = command(*args, "--set", "mac.buffer=3", "--json", cwd=tmp_path)
    summary, folder = json.loads(done.stdout), tmp_path / "a"
    assert summary == dmw.load_result(folder).summary | {"folder": "a"}
    assert (summary["format_version"], summary["status"]) == (1, "complete")
    per_frame, per_station = rows(folder / "frames.csv"), rows(folder / "stations.csv")
    assert (len(per_frame), len(per_station)) == (200, 20)
    for key in ("offered", "delivered", "dropped"):
        sums = {sum(int(row[key]) for row in table) for table in (per_frame, per_station)}
        assert sums == {summary["packets"][key]} != {0}
    again = dmw.run(folder / "config.yaml", save=False)
    assert again.stations == dmw.load_result(folder).stations

    before = (folder / "summary.json").read_bytes()
    refused = command(*args, cwd=tmp_path)
    assert (refused.returncode, (folder / "summary.json").read_bytes()) == (2, before)
    assert "never overwritten" in refused.stderr


def test_runs_without_out_get_folders_of_their_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = {dmw.run("paper", LINK | {"frames": 2}).folder for _ in range(3)}
    assert len(folders) == 3


def test_a_result_from_a_newer_version_is_refused(tmp_path):
    (tmp_path / "summary.json").write_text('{"format_version": 99}')
    with pytest.raises(dmw.InputError, match="upgrade dmw"):
        dmw.load_result(tmp_path)


def test_ctrl_c_keeps_the_frames_so_far(tmp_path):
    args = ["run", "paper", "--set", "backend=link", "--out", str(tmp_path), "--json"]
    with subprocess.Popen([*DMW, *args], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        while not (tmp_path / "frames.csv").exists() and run.poll() is None:
            time.sleep(0.05)
        run.send_signal(signal.SIGINT)
        output, errors = run.communicate()
    summary = json.loads(output)
    assert (run.returncode, summary["status"]) == (130, "interrupted")
    assert summary["frames"] == len(rows(tmp_path / "frames.csv")) > 0
    assert b"Traceback" not in errors
