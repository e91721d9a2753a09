import json
import os
import subprocess
import sys
from itertools import pairwise

import pytest

from dmw.config.load import load_config
from dmw.testbed.node import advice
from dmw.testbed.node.host import Node
from dmw.testbed.node.rehearsal import Trial
from mac.common.machine import Machine
from mac.radio import Heard, Late, Listen, Reception, Sent, Transmit
from mac.wire.ofdm import burst_samples
from tests.dmw.link_testbed import COUNTERS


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


def measure(tmp_path, *arguments):
    """The doctor, with a few answers for each trial, on a clock so slow that they are in time."""
    script = "from dmw.testbed.node import advice; advice.ANSWERS = 5; advice.RUNGS = (4, 5, 20)"
    script += "; from dmw.cli import main; main()"
    (config := tmp_path / "filled.yaml").write_text("extends: [virtual-uhd, filled]")
    keys = [f"radio.virtual.air={tmp_path / 'air'}", "radio.virtual.speed=0.05"]
    command = [sys.executable, "-c", script, "doctor", config, *(f"--set={key}" for key in keys)]
    return subprocess.run([*command, *arguments], stdout=subprocess.PIPE, text=True).stdout


@pytest.mark.gnuradio
def test_a_device_is_measured(tmp_path):
    report = json.loads(measure(tmp_path, "--json", "--set=radio.tx_delay_samples=0"))
    assert report["tx_delay_samples"] == 40
    assert {"turnaround": report["turnaround"], "bursts": 5, "late": 0} in report["trials"]
    assert (report["late_share"], report["overflows"]) == (0, 0)
    assert report["device"]["tx_frequency_hz"] == 915e6


@pytest.mark.gnuradio
def test_a_device_that_deafens_itself_is_told_to_lower_its_gain(tmp_path):
    printed = measure(tmp_path, "--set=radio.virtual.leakage_loss_db=-20")
    assert "its own bursts clip" in printed
    assert "impairments.late_share: 0" in printed


class SlowHost:
    """A radio whose host needs `reaction` samples for an answer, and now and then `stall` more."""

    def __init__(self, reaction, hears_itself=True, stall=0, every=1):
        self.ready, self.air, self.heard, self.ahead = {"takes_ahead": True}, [], [], []
        self._reaction, self._hears, self._stall, self._every = reaction, hears_itself, stall, every
        self._now = self._batches = 0

    def status(self):
        return {"now": self._now, "recording": None} | dict.fromkeys(COUNTERS, 0)

    def send_ahead(self, bursts):
        self.ahead = bursts

    def exchange(self, requests, extra_s, meanwhile=lambda windows: None):
        assert requests[: len(self.ahead)] == self.ahead
        self.ahead, self._batches = [], self._batches + 1
        self._now += self._reaction + (0 if self._batches % self._every else self._stall)
        bursts = [request for _, request in requests if isinstance(request, Transmit)]
        windows = [request for _, request in requests if isinstance(request, Listen)]
        fates = [Late(self._now) if b.time < self._now else Sent(b.time) for b in bursts]
        self.air += sorted(burst for burst in bursts if burst.time >= self._now)
        self._now = max([self._now, *(time + samples for time, samples in windows)])
        heard = [self._hear(*window) for window in windows]
        meanwhile([])
        for window, answer in zip(windows[:-1], heard, strict=False):
            if answer.receptions:
                meanwhile([(window, answer)])
        return fates + heard

    def _hear(self, time, samples):
        inside = [b for b in self.air[-50:] if time <= b.time and end_of(b) <= time + samples]
        self.heard += inside
        own = tuple(Reception(*burst[:3], 20.0) for burst in inside)
        return Heard(own if self._hears else (), 1.0)


def end_of(burst):
    return burst.time + burst_samples(len(burst.payload) + 4, burst.mcs)


def advise(radio, monkeypatch, presets=("filled",), node=0, answers=10, **keys):
    monkeypatch.setattr(advice, "ANSWERS", answers)
    monkeypatch.setattr("dmw.testbed.node.host._STATUS_S", float("inf"))
    config = load_config({"extends": ["virtual-uhd", *presets]}, keys)
    trials = []
    return advice.measure(radio, config, node, trials.append), trials


@pytest.mark.parametrize("node", [0, 2])
@pytest.mark.parametrize(("presets", "advised_s"), [(["filled"], 0.0035), ([], 0.0165)])
def test_the_advice_is_the_first_step_beyond_the_hosts_answer_time(
    presets, advised_s, node, monkeypatch
):
    """16,200 samples are 3.24 ms at the filled frame's 5 MS/s, and 16.2 ms at the paper's 1."""
    given, _ = advise(SlowHost(16_200), monkeypatch, presets, node)
    assert given[:3] == (advised_s, 0, 40)


def test_a_device_that_does_not_hear_itself_gets_a_margin_for_decoding(monkeypatch):
    given, _ = advise(SlowHost(16_200, hears_itself=False), monkeypatch)
    assert given[:3] == (0.0055, 0, None)  # 1.5 times 3.5 ms, rounded up


def test_the_late_share_is_that_of_the_answers_and_a_long_stall_counts_once(monkeypatch):
    radio = SlowHost(8000, stall=200_000, every=100)
    given, trials = advise(radio, monkeypatch, answers=100, stations=1)
    assert (given.turnaround_s, given.late_share, trials) == (0.002, 0.01, [Trial(0.002, 100, 1)])


def test_a_config_that_asks_for_less_is_told_its_own_late_share(monkeypatch):
    radio = SlowHost(8000, stall=4000, every=5)
    given, _ = advise(radio, monkeypatch, **{"timing.turnaround": 0.002})
    assert (given.turnaround_s, given.configured) == (0.0025, Trial(0.002, 10, 2))


@pytest.mark.parametrize(("needs_s", "advised_s"), [(0, 0.001), (0.0171, 0.0175), (0.11, None)])
def test_the_search_ends_on_a_step_or_gives_up(needs_s, advised_s):
    held = advice.shortest_held(lambda tried_s: Trial(tried_s, 400, 4 + (tried_s < needs_s)))
    assert (held and held.turnaround_s) == advised_s


@pytest.mark.parametrize("node", [0, 1])
def test_a_rehearsed_node_fills_the_air_and_decides_as_it_did_without_previews(node, monkeypatch):
    """The script comes from a simulation, which neither previews nor sends ahead."""
    batches = {"script": [], "node": []}

    def note(name, function):
        def noted(*arguments):
            requests = function(*arguments)
            if arguments[0].id == node if name == "script" else True:
                batches[name].append(requests)
            return requests

        return noted

    monkeypatch.setattr(Machine, "step", note("script", Machine.step))
    monkeypatch.setattr(Node, "_step", note("node", Node._step))
    radio = SlowHost(0)
    advise(radio, monkeypatch, node=node, answers=40, stations=5)
    assert len(batches["node"]) >= 50 and batches["node"] == batches["script"]
    assert all(burst.payload[0] == 0 for burst in radio.air)  # which no testbed takes for its own
    assert all(end_of(one) < other.time for one, other in pairwise(radio.air))
    last = radio.air[-100:]
    assert sum(end_of(b) - b.time for b in last) > 0.8 * (end_of(last[-1]) - last[0].time)
    assert len(radio.heard) > len(radio.air) / 5


@pytest.mark.parametrize(
    ("keys", "advised"),
    [
        ({}, ["turnaround"]),
        ({"phy.sample_rate": 2e6}, ["turnaround", "min_gap"]),  # 10,000 samples take 5 ms
        ({"timing.min_gap": 0.004}, ["turnaround", "min_gap"]),
        ({"mac.fill": False, "traffic.packet_bytes": 100}, ["turnaround"]),
    ],
)
def test_the_advice_names_the_least_gap_where_that_would_stretch_it(keys, advised):
    config = load_config({"extends": ["virtual-uhd", "filled"]}, keys)
    assert advice.timing_keys(config, 0.003) == dict.fromkeys(advised, 0.003)
