"""From probes to links, and from links to settings. No radio is opened."""

import itertools
import shutil
from contextlib import nullcontext
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from dmw.config.load import PRESETS, load_config
from dmw.errors import InputError
from dmw.testbed.node.rehearsal import Trial
from dmw.testbed.node.sounding import Channel, Probe, Sounder
from dmw.testbed.survey import rounds, troubles, written
from dmw.testbed.survey.delays import choose_delays
from dmw.testbed.survey.gains import are_settled, choose_gains
from dmw.testbed.survey.links import Delay, Link, Sounding, link_of, round_trip
from dmw.testbed.survey.setting import Setting, values
from dmw.testbed.survey.turnaround import choose_turnaround
from mac.radio import Heard, Late, Listen, Sent

TUNED = {"radio.frequency_hz": 915e6, "radio.tx_gain_db": 70, "radio.rx_gain_db": 40}
LAB = load_config({"extends": ["usrp-b2xx", "filled"]}, TUNED | {"radio.tx_delay_samples": 10})
BOTH_WAYS = [(0, 1), (1, 0), (0, 2), (2, 0)]


def sounding(levels_dbfs, noise_dbfs=-60, tx_db=70, rx_db=40, delays=None, busy=0.0):
    device = {"tx_gain_db": tx_db, "rx_gain_db": rx_db}
    device |= {"tx_gains_db": [0, 89.75], "rx_gains_db": [0, 76]}
    links = {
        pair: Link(level, level - noise_dbfs, min(level - noise_dbfs, 36), 0)
        for pair, level in levels_dbfs.items()
    }
    return Sounding([device] * 3, [Channel(noise_dbfs, busy)] * 3, links, delays or {})


def probe(sent=0, arrived=0, gain_db=0, power_dbfs=0.0, snr_db=20.0):
    return Probe(1, sent, gain_db, arrived, power_dbfs, snr_db, 500.0)


def test_the_level_of_a_clipping_link_comes_from_its_lowered_probes():
    probes = [probe(power_dbfs=2, snr_db=4), probe(0, 0, -15, -4), probe(0, 0, -30, -18)]
    link = link_of(probes, -70)
    assert link == approx((12, 82, 4, 500), abs=0.001) and link.clips


def test_the_noise_is_taken_out_of_a_weak_level():
    assert link_of([probe(power_dbfs=-56.99)], -60).over_noise_db == approx(0, abs=0.01)


def test_a_round_trip_is_found_between_clocks_that_drift_and_are_far_apart():
    """The station's clock is 40 ppm fast, and the access point's counts from 1970."""
    epoch = 8_500_000_000_000_000

    def station(time):
        return round(777 + time * (1 + 40e-6))

    down = [probe(epoch + t, station(t + 90)) for t in range(0, 2_000_000, 100_000)]
    up = [probe(station(t), epoch + t + 130) for t in range(3_000_000, 4_000_000, 100_000)]
    up[4] = up[4]._replace(arrived=up[4].arrived + 5000)  # a bladeRF sent it late
    assert round_trip(down, up) == (220, approx(1, abs=1))


def test_a_near_station_is_lowered_and_the_access_point_still_reaches_the_far_one():
    found = sounding({(0, 1): 0, (1, 0): 0, (0, 2): -40, (2, 0): -40})
    gains = choose_gains(LAB, found)
    # Station 1 is 60 dB over the noise. At 35 dB it has -25 dBFS, so node 0 needs no change.
    assert [each.value for each in gains] == [70, 40, 45, 15, 70, 55]
    assert not are_settled(gains, found)


def test_a_gain_that_was_lowered_too_far_rises_again_to_the_configs():
    gains = choose_gains(LAB, sounding(dict.fromkeys(BOTH_WAYS, -50), tx_db=50))
    assert [each.value for each in gains] == [70, 45] * 3  # -50 + 20 + 5 is -25 dBFS


@pytest.mark.parametrize(
    ("levels", "noise_dbfs", "rx_db"),
    [
        ({}, -90, 75),  # it searches
        ({}, -5, 0),
        (dict.fromkeys(BOTH_WAYS, -57), -60, 65),  # the noise stays at -35 dBFS
        (dict.fromkeys(BOTH_WAYS, -30) | {(0, 0): 20}, -60, 45),  # its own bursts do not count
    ],
)
def test_the_limits_of_the_receive_gain(levels, noise_dbfs, rx_db):
    assert choose_gains(LAB, sounding(levels, noise_dbfs))[1].value == rx_db


@given(
    st.dictionaries(st.sampled_from([*BOTH_WAYS, (0, 0), (1, 1)]), st.floats(-120, 40)),
    st.floats(-150, 3),
    st.floats(0, 70),
)
@settings(derandomize=True, deadline=None)
def test_no_transmit_gain_is_above_the_configs_or_outside_the_device(levels, noise_dbfs, tx_db):
    gains = [each.value for each in choose_gains(LAB, sounding(levels, noise_dbfs, tx_db))]
    assert all(0 <= tx <= 70 for tx in gains[::2]) and all(0 <= rx <= 76 for rx in gains[1::2])


@pytest.mark.parametrize(
    ("delays", "found"),
    [
        ({0: Delay(80, 0), 1: Delay(200, 3), 2: Delay(300, 1)}, [90, 130, 230, 35]),
        ({1: Delay(200, 0), 2: Delay(300, 0)}, [110, 110, 210, 32]),  # it does not hear itself
        ({1: Delay(-30, 0), 2: Delay(0, 0)}, [0, 0, 20, 42]),  # the guard covers what is left
        ({1: Delay(200, 0)}, [110, 110, 200]),  # station 2 keeps the config's guard
        ({0: Delay(80, 0)}, []),
        ({1: Delay(200, 5000), 2: Delay(200, 0)}, [110, 110, 110, 400]),  # no guard is longer
    ],
)
def test_the_delays_add_up_to_each_round_trip(delays, found):
    """The config takes out 10 samples at each end."""
    assert [each.value for each in choose_delays(LAB, sounding({}, delays=delays))] == found


def test_the_guard_has_room_for_an_emulated_channel():
    config = load_config(LAB, {"radio.emulate_channel": True, "channel.max_delay_samples": 60})
    found = choose_delays(config, sounding({}, delays={1: Delay(0, 3), 2: Delay(0, 0)}))
    assert load_config(config, values(found)).timing.guard_samples == 2 * (60 + 1) + 3


class Hosts:
    def __init__(self, needs_s):
        self._needs_s = needs_s

    def ask(self, task, turnaround_s=None, **arguments):
        if task == "prepare":
            self._tried_s = turnaround_s
            return [True] * 3
        late = [0, 5 * (self._tried_s < self._needs_s), 0]
        return [Trial(self._tried_s, 400, each) for each in late]


@pytest.mark.parametrize(
    ("needs_s", "own_dbfs", "found"),
    [
        (0.001, -20, ["9.5 ms", 200]),  # two pauses of 2,464 samples, and so on, are a tenth of it
        (0.0181, -20, ["18.5 ms", 209]),  # 185 ms at 13.5 Mbit/s are 208.1 packets
        (0.001, -55, ["9.5 ms", 200]),
        (0.012, -55, ["18 ms", 203]),  # nothing was decoded, so it is half as long again
        (0.2, -20, []),
    ],
)
def test_the_turnaround_suits_the_slowest_host_and_the_frame(needs_s, own_dbfs, found):
    heard = sounding({(n, n): own_dbfs for n in range(3)})
    chosen = choose_turnaround(LAB, Hosts(needs_s), heard, lambda trial: None)
    assert [each.value for each in chosen] == found


@pytest.mark.parametrize(
    ("heard", "words"),
    [
        (BOTH_WAYS, []),
        (
            [(0, 1), (1, 0), (2, 2)],
            ["Node 2 hears nobody. Check the antennas", "0 does not hear node 2"],
        ),
        ([(0, 1), (1, 0), (2, 0)], ["Node 2 hears nobody. Check its receive antenna"]),
        ([(0, 1), (1, 0), (0, 2)], ["Check the transmit antenna or cable of node 2"]),
        ([(0, 1), (1, 0), (1, 2), (2, 1)], ["carriers are more than 125 kHz apart"]),
    ],
)
def test_a_node_that_hears_nobody_is_named_with_the_likely_cause(heard, words):
    failures = troubles.unheard(LAB, sounding(dict.fromkeys(heard, -30)))
    assert all(each in failure for each, failure in zip(words, failures, strict=True))


@pytest.mark.parametrize(
    ("link", "words"),
    [
        (Link(-50, 10, 10, 0), "8 dB too weak for MCS 7"),
        (Link(-2, 58, 15, 0), "clip by 7 dB"),
        (Link(-20, 40, 15, 0), "25 dB below what the level allows"),
        (Link(-30, 30, 30, -110e3), "110 kHz off, and the receiver follows 125 kHz"),
    ],
)
def test_what_no_setting_cures_is_told_with_its_size(link, words):
    heard = sounding(dict.fromkeys(BOTH_WAYS, -30))
    heard.links[2, 0] = link
    (warning,) = troubles.warnings(LAB, heard)
    assert warning.startswith("From node 2 to node 0") and words in warning


def test_the_written_config_keeps_the_overrides_and_opens_from_anywhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("out").mkdir()
    Path("my #1: lab.yaml").write_text("extends: usrp-b2xx\nradio: {nodes: {1: {args: serial=7}}}")
    overrides = TUNED | {"radio.nodes.2": {"args": "a: #b\nc"}, "Timing.Turnaround": "9 ms"}
    overrides["traffic.file"] = "call.pcap"
    shutil.copy(PRESETS / "samples" / "synthetic-traffic.pcap", "call.pcap")
    found = [
        Setting("radio.nodes.1.rx_gain_db", 7.0, "why"),
        Setting("timing.turnaround", "4 ms", ""),
    ]
    out = Path("out/found.yaml")
    out.write_text(written.config_text("my #1: lab.yaml", overrides, found, out))
    wanted = load_config("my #1: lab.yaml", overrides | values(found))
    monkeypatch.chdir("/")
    assert load_config(tmp_path / out) == wanted
    assert "radio.nodes.1.rx_gain_db: 7  # why" in (tmp_path / out).read_text()


@pytest.mark.parametrize(("name", "words"), [("there", "exists"), ("no/folder", "No such file")])
def test_a_file_that_cannot_be_written_is_refused_first(name, words, tmp_path):
    (tmp_path / "there").write_text("mine")
    with pytest.raises(InputError, match=words):
        written.check_out(tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def rewritten(source, overrides):
    """Load what a survey of `source` writes into another folder."""
    out = Path("out/found.yaml")
    out.parent.mkdir()
    found = [Setting("radio.nodes.1.tx_gain_db", 7, "why")]
    out.write_text(written.config_text(source, overrides, found, out))
    return load_config(out)


def test_a_whole_section_from_set_gives_way_to_what_was_found(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text("def weight(me):\n    return me.rate\n")
    nodes = {1: {"tx_gain_db": 30, "args": "serial=7"}}
    config = rewritten("virtual-uhd", {"radio.nodes": nodes, "policy": {"weight": "mine.py"}})
    assert (config.radio.device(1).tx_gain_db, config.radio.device(1).args) == (7, "serial=7")
    assert Path(config.policy.weight).samefile("mine.py")


@pytest.mark.parametrize(("source", "stations"), [("virtual-uhd", 2), ("here/lab.yaml", 3)])
def test_it_extends_what_was_surveyed_and_no_namesake(source, stations, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder, count in (("virtual-uhd", 4), ("here", 3)):
        Path(folder).mkdir()
        Path(folder, "base.yaml").write_text(f"{{extends: virtual-uhd, stations: {count}}}")
    Path("virtual-uhd/config.yaml").write_text("extends: base.yaml")
    Path("here/lab.yaml").symlink_to("../virtual-uhd/config.yaml")
    assert rewritten(source, {}).stations == stations


def test_gains_that_never_settle_are_told(monkeypatch):
    fades = itertools.cycle(sounding(dict.fromkeys(BOTH_WAYS, level)) for level in (-10, -40))
    monkeypatch.setattr(rounds, "assembled", nullcontext)
    monkeypatch.setattr(rounds, "_sound", lambda crew, keys: next(fades))
    assert "had not settled after 5 rounds" in rounds.survey(LAB, print).warnings[-1]


class Idle:
    """A radio that hears nothing."""

    def __init__(self, sent, lost):
        self._sent, self._heard = sent, Heard((), 1e-6, lost=lost)

    def status(self):
        return {"now": 0}

    def exchange(self, requests, patience_s):
        return [self._heard if isinstance(each, Listen) else self._sent for _, each in requests]


@pytest.mark.parametrize(
    ("sent", "lost", "is_slow"),
    [(Sent(0), False, False), (Late(0), False, True), (Sent(0), True, True)],
)
def test_a_host_that_misses_probes_or_samples_has_fallen_behind(sent, lost, is_slow):
    assert Sounder(Idle(sent, lost), LAB, 1).sound() == ([], is_slow)


def test_a_slow_host_is_named_first_but_only_if_its_link_is_missing():
    heard = sounding(dict.fromkeys(BOTH_WAYS[:2], -30))._replace(slow=[1, 2])
    assert next(troubles.unheard(LAB, heard)).startswith("The host of node 2 was too slow")
