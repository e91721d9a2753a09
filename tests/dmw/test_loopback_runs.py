"""Whole runs through GNU Radio."""

import json
import statistics
import subprocess
import sys
from collections import Counter

import pytest
import sigmf

import dmw
from dmw.errors import InputError
from mac.wire import frames

pytestmark = pytest.mark.gnuradio

PATIENT = {"flowgraph.timeout": 60}


def summary(preset, overrides):
    result = dmw.run(preset, PATIENT | overrides, save=False).summary
    packets = result["packets"]
    assert (packets["duplicates"], result["late_bursts"]) == (0, 0)
    return result


def test_the_papers_figures_come_out_of_samples():
    result = summary("paper", {"backend": "loopback", "traffic.load": 4, "frames": 1500})
    assert result["mean_total_queue"] == pytest.approx(39.8, rel=0.15)
    assert 2.6 <= result["mean_minislots"] <= 3.3
    assert result["max_weight_share"] >= 0.85
    assert result["decisions"]["wrong"] < 0.01 * result["decisions"]["minislots"]
    assert result["malformed_messages"] == 0


def test_link_agrees_with_loopback_within_the_spread_between_seeds():
    size = {"frames": 480}
    loopback = summary("demo", size)
    links = [summary("demo", size | {"backend": "link", "seed": seed}) for seed in range(1, 7)]
    for key in ("mean_total_queue", "mean_minislots", "max_weight_share", "goodput_bps"):
        values = [link[key] for link in links]
        assert abs(loopback[key] - statistics.mean(values)) < 3 * statistics.stdev(values), key


def test_one_seed_gives_one_result():
    first, again, other = (
        summary("demo", {"frames": 24, "seed": seed}) | {"wall_seconds": 0, "seed": 0}
        for seed in (5, 5, 6)
    )
    assert first == again != other


@pytest.mark.parametrize(
    "overrides",
    [
        {"stations": 1},
        {"stations": 2, "traffic.load": 9, "mac.buffer": 10},
        {"stations": 60, "frames": 24},
        {"stations": 3, "traffic.packet_bytes": 1, "mac.buffer": 10_000},
        {"stations": 3, "traffic.packet_bytes": 800, "timing.turnaround": "5 ms"},
        {"stations": 5, "impairments.feedback_loss": 0.05},
    ],
    ids=str,
)
def test_packets_arrive_in_unusual_networks(overrides):
    result = summary("demo", {"frames": 40} | overrides)
    assert result["packets"]["delivered"] > result["frames"]


def test_an_idle_network_and_a_lone_packet():
    quiet = {"stations": 1, "frames": 30, "channel.fading": "none", "traffic.load": 0}
    assert summary("demo", quiet)["packets"]["offered"] == 0
    pulse = {
        "traffic.load": 1,
        "traffic.kind": "constant",
        "traffic.steps": [[0, 0], [5, 1], [6, 0]],
    }
    lone = summary("demo", quiet | pulse)
    assert lone["packets"]["offered"] == lone["packets"]["delivered"] == 1


def decode(folder):
    command = [sys.executable, "-m", "dmw", "phy", "decode", "--json"]
    return json.loads(subprocess.check_output([*command, folder / "access-point.sigmf-meta"]))


def test_the_recording_gives_the_runs_frames_back(tmp_path):
    overrides = {"frames": 40, "stations": 5, "capture.iq": True, "channel.fading": "none"}
    result = dmw.run("demo", PATIENT | overrides, out=tmp_path)
    recording = sigmf.fromfile(str(tmp_path / "access-point.sigmf-meta"))
    recording.validate()
    good = [burst for burst in decode(tmp_path) if burst["crc_ok"]]
    notes = [note for note in recording.get_annotations() if note["core:label"] != "bad CRC"]
    assert [(b["start"], b["mcs"]) for b in good] == [
        (note["core:sample_start"], note["dmw:mcs"]) for note in notes
    ]
    bursts = [frames.decode(bytes.fromhex(burst["psdu"])[:-4]) for burst in good]
    assert {b.frame for b in bursts if isinstance(b, frames.Control)} >= set(range(40))
    packets = Counter()
    for burst in bursts:
        if isinstance(burst, frames.Data) and burst.frame < 40:
            packets[burst.station] += len(burst.packets)
    assert packets == Counter({row["station"]: row["delivered"] for row in result.stations})


def test_the_cap_ends_the_recording_and_not_the_run(tmp_path, caplog):
    overrides = {"frames": 20, "stations": 2, "capture.iq": True, "capture.max_bytes": "200 kB"}
    assert dmw.run("demo", PATIENT | overrides, out=tmp_path).summary["status"] == "complete"
    assert 150_000 < sum(path.stat().st_size for path in tmp_path.glob("*.sigmf-*")) <= 200_000
    assert "capture.max_bytes" in caplog.text


def test_a_recording_needs_a_folder():
    with pytest.raises(InputError, match=r"capture\.iq"):
        dmw.run("demo", {"capture.iq": True}, save=False)
