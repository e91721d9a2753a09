import json
import os
import subprocess
import sys
from itertools import pairwise

import pytest

from dmw.config.load import load_config
from dmw.testbed.devices import probe
from mac.radio import Heard, Late, Listen, Reception, Sent, Transmit
from mac.wire.ofdm import burst_samples


def doctor(*arguments, **variables):
    command = [sys.executable, "-m", "dmw", "doctor", *arguments]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)


@pytest.mark.gnuradio
def test_a_complete_installation_passes():
    result = doctor("--json")
    assert result.returncode == 0
    assert [check["ok"] for check in json.loads(result.stdout)["checks"]] == [True] * 8
    assert json.loads(result.stdout)["checks"][-1]["found"].startswith("compiled")
    assert "passed loopback and UHD's transmit path" in result.stdout


def test_what_is_missing_comes_with_its_fix():
    result = doctor(DMW_GNURADIO_PYTHON="/bin/false", CXX="no-such-compiler")
    assert result.returncode == 1
    for packages in ("gnuradio", "python3-soapysdr", "uhd-soapysdr", "g++ libsoapysdr-dev"):
        assert any("apt-get" in line and packages in line for line in result.stdout.splitlines())


@pytest.mark.gnuradio
def test_a_device_is_measured(tmp_path):
    keys = [f"radio.virtual.air={tmp_path / 'air'}", "radio.tx_delay_samples=0"]
    keys += ["radio.virtual.speed=0.05", "traffic.packet_bytes=1"]
    # Ten bursts a candidate are enough here.
    script = "from dmw.testbed.devices import probe; probe.BURSTS = 10"
    script += "; from dmw.cli import main; main()"
    command = [sys.executable, "-c", script, "doctor", "virtual-uhd", "--json"]
    result = subprocess.run(command + [f"--set={key}" for key in keys], stdout=subprocess.PIPE)
    report = json.loads(result.stdout)
    assert report["tx_delay_samples"] == 40
    assert report["turnaround"] > report["trials"][-1]["turnaround"]
    assert report["device"]["tx_frequency_hz"] == 915e6


@pytest.mark.gnuradio
def test_a_device_that_deafens_itself_is_told_to_lower_its_gain(tmp_path):
    keys = [f"radio.virtual.air={tmp_path / 'air'}", "radio.virtual.leakage_loss_db=-20"]
    script = "from dmw.testbed.devices import probe; probe.BURSTS = 10"
    script += "; from dmw.cli import main; main()"
    command = [sys.executable, "-c", script, "doctor", "virtual-uhd"]
    command += [f"--set={key}" for key in [*keys, "radio.virtual.speed=0.05"]]
    assert "its own bursts clip" in subprocess.run(command, capture_output=True, text=True).stdout


class SlowHost:
    def __init__(self, reaction_samples, hears_itself):
        self._reaction, self._hears, self._now = reaction_samples, hears_itself, 0

    def status(self):
        return {"now": self._now, "late_after_answer": 0}

    def exchange(self, requests, extra_s):
        (_, burst), (_, window) = requests
        late = burst.time < self._now + self._reaction
        own = (Reception(burst.time, 0, burst.payload, 20.0),) * (self._hears and not late)
        fate, self._now = Late(self._now) if late else Sent(burst.time), sum(window)
        return [fate, Heard(own, 1.0)]


@pytest.mark.parametrize(
    ("reaction_samples", "hears_itself", "advice"),
    [(6000, True, (0.015, 40)), (6000, False, (0.03, None)), (300_000, True, (None, None))],
)
def test_the_advice_leaves_a_margin(reaction_samples, hears_itself, advice):
    radio = SlowHost(reaction_samples, hears_itself)
    assert probe.measure(radio, load_config("virtual-uhd"), 0, lambda trial: None) == advice


class SlowDecoder:
    """Answers at once, but for the time that it takes to decode each window."""

    def __init__(self, samples_per_sample):
        self._cost, self._now, self.air = samples_per_sample, 0, []

    def status(self):
        return {"now": self._now, "late_after_answer": 0}

    def exchange(self, requests, extra_s):
        bursts = [request for _, request in requests if isinstance(request, Transmit)]
        windows = [request for _, request in requests if isinstance(request, Listen)]
        fates = [Late(self._now) if b.time < self._now else Sent(b.time) for b in bursts]
        self.air += bursts
        for time, samples in sorted(windows):
            self._now = max(self._now, time + samples) + round(self._cost * samples)
        own = Reception(bursts[0].time, 0, bursts[0].payload, 20.0)
        return fates + [Heard((own,), 1.0)] * len(windows)


def test_the_filled_frame_is_measured_with_the_air_full():
    def advice(radio, *presets):
        config = load_config({"extends": ["virtual-uhd", *presets]}, {"radio.virtual.speed": 1})
        return probe.measure(radio, config, 0, lambda trial: None).turnaround_s

    assert advice(SlowDecoder(1.1)) == 0.01  # it idles for a turnaround after each burst
    assert advice(SlowDecoder(1.1), "filled") is None
    quick = SlowDecoder(0.1)
    assert advice(quick, "filled") == 0.005  # 1 ms holds, and the node needs 3 ms of its own
    edges = [(b.time, b.time + burst_samples(len(b.payload) + 4, b.mcs)) for b in quick.air]
    assert all(end < start for (_, end), (start, _) in pairwise(edges))
    assert sum(end - start for start, end in edges) > 0.7 * (edges[-1][1] - edges[0][0])
