"""`dmw survey` on the virtual radio."""

import json
import signal
import subprocess
import sys
import time

import psutil
import pytest
import yaml
from pytest import approx

import dmw

pytestmark = pytest.mark.gnuradio
# A short rehearsal: a slowed clock holds any turnaround.
QUICK = "from dmw.testbed.node import advice; advice.ANSWERS = 5; from dmw.cli import main; main()"


def command(folder, preset, radio, *arguments, **keys):
    tuning = {"frequency_hz": 915e6, "tx_gain_db": 70, "rx_gain_db": 50}
    config = {"extends": [preset, "filled"], "radio": tuning | radio} | keys
    (folder / "lab.yaml").write_text(yaml.safe_dump(config))
    words = ["survey", folder / "lab.yaml", "--out", folder / "found.yaml"]
    return [sys.executable, "-c", QUICK, *words, "--set=radio.virtual.enabled=true", *arguments]


def survey(*arguments, **keys):
    return subprocess.run(command(*arguments, **keys), capture_output=True, text=True)


def test_a_bad_first_guess_becomes_a_testbed_that_works(tmp_path):
    """Station 1 is 58 dB over the noise, and clips. Station 2 has 23 dB. The guard is 200."""
    nodes = {0: {"epoch": 1.7e9}, 1: {"ppm": 12}, 2: {"ppm": -20}}
    nodes[2] |= {"uplink_loss_db": 125, "downlink_loss_db": 125}
    radio = {"args": f"type=b200,tunings={tmp_path / 'tunings'}", "nodes": {2: {"tx_gain_db": 68}}}
    radio["virtual"] = {"delay_samples": 333, "nodes": nodes}
    done = survey(tmp_path, "usrp-b2xx", radio, "--json")
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    first, last = (report["rounds"][n]["links"] for n in (0, -1))
    assert [link["over_noise_db"] for link in first] == approx([58, 58, 23, 21], abs=1)
    assert [link["offset_hz"] for link in last] == approx([-10980, 10980, 18300, -18300], abs=300)
    assert [link["clips"] for link in first] == [True, True, False, False]
    assert [(link["clips"], link["mcs"]) for link in last] == [(False, 7)] * 4
    delays = [report["settings"][f"radio.nodes.{n}.tx_delay_samples"] for n in range(3)]
    assert delays == approx([333] * 3, abs=2)

    # The devices themselves noted the carrier and the gain of every burst.
    bursts = [map(float, line.split()) for line in (tmp_path / "tunings").read_text().splitlines()]
    tunings = {(int(node), round(hz / 915 - 1e6), gain) for node, hz, gain in bursts}
    for node, (ppm, most_db) in enumerate([(0, 70), (12, 70), (-20, 68)]):
        assert {each[1] for each in tunings if each[0] == node} == {ppm}
        assert max(each[2] for each in tunings if each[0] == node) == most_db

    keys = {"duration": 0.5, "warmup": 0.3, "policy.name": "tdma", "radio.virtual.speed": 0.1}
    keys |= {"traffic.kind": "saturated", "traffic.direction": "both"}
    summary = dmw.run(tmp_path / "found.yaml", keys, save=False).summary
    assert summary["goodput_bps"] > 8e6 and summary["fairness"] > 0.9


def test_a_deaf_testbed_is_told_so_and_of_a_busy_channel(tmp_path):
    foreign = {"duty_cycle": 0.3, "power_db": 10, "burst": 0.0005}
    radio = {"rx_gain_db": 35, "virtual": {"loss_db": 200}}
    done = survey(tmp_path, "pluto", radio, stations=1, interference=foreign)
    assert done.returncode == 1 and not (tmp_path / "found.yaml").exists()
    assert "Node 0 hears nobody" in done.stderr and "Node 1 hears nobody" in done.stderr
    row = next(line.split() for line in done.stdout.splitlines() if "virtual ADALM" in line)
    assert float(row[-3]) == approx(-90 + 35, abs=0.3)
    # Windows that a burst only touches count too. Those are 120 bursts, so it varies by about 4.
    assert float(row[-1].removesuffix("%")) == approx(40, abs=20)
    assert "Others use the channel" in done.stdout


def test_a_device_that_refuses_its_settings_fails_as_in_a_run(tmp_path):
    done = survey(tmp_path, "pluto", {"nodes": {1: {"rx_gain_db": 99}}}, stations=1)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "dmw: node 1: radio.rx_gain_db is 99; the device has 0 to 73 dB" in done.stderr


@pytest.mark.parametrize(
    ("keys", "words"),
    [("backend=link", "has no radios"), ("radio.tx_gain_db=null", "transmits nothing until")],
)
def test_bad_input_is_refused_before_anything_opens(keys, words, tmp_path):
    done = survey(tmp_path, "pluto", {}, f"--set={keys}")
    assert done.returncode == 2 and words in done.stderr and "Round 1" not in done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_transmitter_outlives_a_survey(number, tmp_path):
    tunings = tmp_path / "tunings"
    radio = {"args": f"driver=plutosdr,tunings={tunings}", "virtual": {"speed": 0.02}}
    words = command(tmp_path, "pluto", radio, stations=1)
    with psutil.Popen(words, stderr=subprocess.PIPE, text=True) as process:
        while not (tunings.exists() and tunings.read_text()):
            assert process.poll() is None
            time.sleep(0.05)
        family = process.children(recursive=True)
        process.send_signal(number)
        assert "Traceback" not in process.stderr.read()
    _, alive = psutil.wait_procs(family, timeout=10)
    assert len(family) == 4 and all(each.status() == psutil.STATUS_ZOMBIE for each in alive)
    assert not (tmp_path / "found.yaml").exists()
