"""A run that goes wrong says why, and a station notices that its config differs."""

import queue
import shutil
from pathlib import Path

import numpy as np
import pytest

import dmw
from dmw.config import build
from dmw.config.load import PRESETS
from dmw.results.diagnosis import diagnose
from dmw.results.journal import Journal, read_journal
from dmw.results.summary import readable
from dmw.support import terminal
from dmw.testbed.node.station import StationRole
from mac.radio import Heard, Reception
from mac.wire import frames

SMALL = {"backend": "link", "stations": 3, "frames": 40}


def test_a_run_on_links_that_are_too_weak_says_so_and_a_sound_one_says_nothing(tmp_path):
    result = dmw.run("demo", SMALL | {"channel.snr_db": -20}, out=tmp_path / "weak")
    nothing, cause = result.summary["warnings"]
    assert nothing == "Nothing was delivered." and "channel.snr_db" in cause
    assert "channel.snr_db" in (result.folder / "report.html").read_text().split("<details")[0]
    assert "warnings" not in dmw.run("demo", SMALL | {"channel.doppler_hz": 0}, save=False).summary
    assert "warnings" not in dmw.run("demo", SMALL | {"traffic.load": 0}, save=False).summary


def test_minislots_that_are_always_busy_name_the_margin():
    keys = {"interference": {"duty_cycle": 0.3, "burst": 2e-5, "power_db": 3}, "frames": 5}
    warnings = dmw.run("demo", SMALL | keys | {"mac.busy_margin_db": 0.1}, save=False).summary
    assert "mac.busy_margin_db" in warnings["warnings"][-1]


@pytest.mark.parametrize(
    ("late", "testbed", "words"),
    [
        (11, {}, "11% of the bursts were late. Raise timing.turnaround"),
        (10, {"clipped_windows": 11}, "clipped in 11 windows. Lower radio.rx_gain_db"),
        (0, {"clipped_windows": 10, "unlocked_stations": [1, 3]}, "Station 1, 3 never locked"),
        (0, {}, "The access point decoded no data"),
    ],
)
def test_each_cause_on_radios_names_its_key(late, testbed, words):
    testbed = {"bursts": 100, "clipped_windows": 0, "unlocked_stations": []} | testbed
    summary = {"frames": 9, "backend": "radio", "late_bursts": late, "decisions": None}
    _, cause = diagnose(summary | {"testbed": testbed, "packets": {"offered": 5, "delivered": 0}})
    assert words in cause


@pytest.mark.gnuradio
def test_a_testbed_whose_station_hears_nothing_says_so(tmp_path):
    keys = {"stations": 1, "frames": 3, "policy.name": "tdma", "radio.virtual.loss_db": 200}
    nothing, *causes = dmw.run("virtual-soapy", keys, save=False).summary["warnings"]
    assert nothing == "Nothing was delivered."
    assert any("Station 1 never locked" in cause for cause in causes)


def hears_a_beacon(folder, own, theirs=None):
    """A station with the keys `own`, which searches and finds an access point with `theirs`."""
    rng = np.random.default_rng(1)
    settings = build.settings(dmw.load_config("virtual-soapy", theirs))
    leader = settings.method.access_point(settings, rng)
    beacon, *_ = leader.step([Heard((), 1.0) for _ in leader.start(0)])
    role = StationRole(dmw.load_config("virtual-soapy", own), Journal(folder), 1, rng, True)
    said = []
    role.say = said.append
    role.machine.start(0)
    role.machine.step([Heard((Reception(100, 0, beacon.payload, 20.0),), 100.0)])
    try:
        role.record()
        role.record()
    finally:
        role.journal.close()
    return role.machine.sync.locked, said


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"policy.name": "dmw-split"}, "policy.name"),
        ({"policy.weight": "m-lwdf"}, "policy.weight"),
        ({"policy.weight": "exp-rule"}, "policy.weight"),
        ({"timing.turnaround": 0.0333}, "in timing"),
        ({"traffic.packet_bytes": 333}, "the packet size"),
        ({"mac.fill": True}, "mac.fill"),
    ],
)
@pytest.mark.parametrize("at_the_station", [True, False])
def test_a_station_stops_when_its_config_differs(keys, words, at_the_station, tmp_path):
    with pytest.raises(dmw.InputError, match=f"station 1 differs from the access.*{words}"):
        hears_a_beacon(tmp_path, *((keys, None) if at_the_station else (None, keys)))
    assert words in list(read_journal(tmp_path))[-1]["text"]


def test_other_parameters_only_warn_and_a_hosts_own_keys_do_not_count(tmp_path):
    locked, (said,) = hears_a_beacon(tmp_path, {"policy.delta": 7})
    assert locked and "the policy's parameters" in said
    own = {"seed": 9, "traffic.load": 0.1, "radio.tx_gain_db": 3, "frames": 7}
    assert hears_a_beacon(tmp_path, own) == (True, [])
    assert hears_a_beacon(tmp_path, {"mac.network": 9, "policy.name": "tdma"}) == (False, [])


def test_a_signature_goes_in_front_of_a_mean_and_only_of_a_control_burst():
    control = frames.Control(1, 2, mean=0.5, signature=0xA1B2C3D4)
    payload = frames.encode(control)
    assert payload[:6] == bytes.fromhex("1b a1b2c3d4 1a")
    assert (frames.decode(payload), frames.peek(payload)) == (control, (1, 2))
    assert frames.decode(payload[:5] * 900 + payload[5:]) is None
    assert frames.decode(payload[:5] + frames.encode(frames.Request(1, 2, 3))) is None


def test_the_summary_says_that_the_channel_was_emulated_only_on_radios():
    summary = dmw.run("demo", SMALL | {"radio.emulate_channel": True}, save=False).summary
    assert "emulated_channel" not in summary and "Interference" not in dict(readable(summary))


def test_what_loopback_cannot_hold_is_refused_before_there_is_a_folder(tmp_path):
    with pytest.raises(dmw.InputError, match=r"timing\.turnaround.*loopback holds at most"):
        dmw.run("demo", {"timing.turnaround": 1, "phy.sample_rate": 2e7}, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_long_first_frame_shows_life_without_an_estimate(monkeypatch):
    lines = queue.Queue()
    monkeypatch.setattr(terminal, "FIRST_LINE_S", 0.01)
    monkeypatch.setattr(terminal, "print", lambda line, **_: lines.put(line), raising=False)
    with terminal.progress("demo", "frames") as update:
        update(0, 10**6)
        assert lines.get(timeout=60) == "demo: 0 of 1,000,000 frames"


def test_a_node_reads_only_the_captures_that_it_sends(tmp_path):
    capture = Path(shutil.copy(PRESETS / "samples" / "synthetic-traffic.pcap", tmp_path))
    flows = [{"name": "web", "stations": [2], "file": str(capture)}]
    config = dmw.load_config("virtual-soapy", {"flows": flows, "stations": 2})
    assert [len(build.traffic(config, node)[0].tracks) for node in range(3)] == [0, 0, 1]


def test_only_a_run_starts_nodes_on_other_hosts():
    keys = {"radio.nodes.1.host": "lab"}
    with pytest.raises(dmw.InputError, match="only `dmw run`"), dmw.connect("virtual-soapy", keys):
        pass


@pytest.mark.parametrize(
    ("quiet_share", "words"),
    [(0.44, "our own nodes are the likely cause"), (0.45, "listens while all are silent")],
)
def test_busy_minislots_on_radios_are_not_blamed_on_others_first(quiet_share, words):
    testbed = {"bursts": 100, "clipped_windows": 0, "unlocked_stations": []}
    idle = {"idle": 1, "success": 0, "collision": 9}
    summary = {"frames": 9, "late_bursts": 0, "testbed": testbed, "interference": quiet_share}
    summary |= {"decisions": {"by_truth": {"idle": idle}}, "mean_minislots": 0}
    (cause,) = diagnose(summary | {"packets": {"offered": 5, "delivered": 5}})
    assert cause.startswith("90% of the mini-slots") and words in cause
