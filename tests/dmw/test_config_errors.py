"""A bad config is refused with its file, its key and the fix."""

import contextlib
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dmw
from dmw.config.load import parse_overrides

LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(9)
)
BAD = {
    "unknown": ("frames: 5\nstatons: 3", "line 2: statons", "did you mean stations?"),
    "misplaced": ("load: 3", "line 1: load", "did you mean traffic.load?"),
    "repeated": ("seed: 1\nframes: 5\nSeed: 2", "line 3: seed", "repeats line 1"),
    "repeated dotted": ("mac.buffer: 1\nmac:\n  buffer: 2", "line 3: mac.buffer", "repeats line 1"),
    "type": ("stations: many", "stations", "whole number"),
    "fraction": ("stations: 2.5", "stations", "whole number"),
    "boolean": ("stations: yes", "stations", "whole number"),
    "clock": ("frames: 1:30", "frames", "whole number"),
    "quoted": ("stations: '20'", "stations", "remove the quotes"),
    "comma": ("traffic:\n  load: 3,5", "line 2: traffic.load", "decimal point"),
    "percent": ("impairments: {feedback_loss: 5%}", "feedback_loss", "0.05"),
    "nan": ("traffic: {load: .nan}", "traffic.load", "finite"),
    "blank": ("frames:", "frames", "no value"),
    "unit": ("timing: {turnaround: 5 MHz}", "timing.turnaround", "5 ms"),
    "choice": ("backend: uhd", "backend", "'loopback'"),
    "section": ("policy: tdma", "policy", "set its keys: name"),
    "policy": ("policy: {name: dmw_rs}", "policy.name", "did you mean dmw-rs?"),
    "probabilities": (
        "channel: {fading: rates, probabilities: [[0.5, 0.1, 0.1, 0.1, 0.1]]}",
        "channel.probabilities",
        "sum to 0.9; make them sum to 1",
    ),
    "base": ("policy:\n  bases: [1, 2]", "line 2: policy.bases", "use one above 1"),
    "huge": (f"policy: {{idle_threshold: {10**400}}}", "policy.idle_threshold", "1000000"),
    "burst": ("traffic: {packet_bytes: 1500}", "traffic.packet_bytes", "use at most 814"),
    "slot": ("timing: {data_slot: 10 us}", "traffic.packet_bytes", "raise timing.data_slot"),
    "shares": ("stations: 1\ntraffic: {shares: [0, 1]}", "traffic.shares", "fewer groups"),
    "version": ("version: 99", "version", "upgrade dmw"),
    "ignored": ("traffic: {mean_on: 5}", "traffic.mean_on", "set traffic.kind=bursty"),
    "ignored by preset": ("extends: paper\nchannel: {snr_db: 3}", "channel.snr_db", "is rates"),
    "ignored by file": ("extends: pcap-traffic\ntraffic: {load: 3}", "load", "traffic.speed"),
    "column alone": ("channel: {column: SNR}", "channel.column", "set channel.file"),
    "trace and rates": ("extends: paper\nchannel: {file: x.csv}", "channel.file", "none"),
    "trace on air": ("backend: radio\nchannel: {file: x.csv}", "channel.file", "backend=link"),
    "no trace": ("channel: {file: x.csv}", "channel.file", "x.csv: No such file"),
    "no capture": ("traffic: {file: my.yaml}", "traffic.file", "not a pcap"),
    "pcap of model": ("backend: model\ncapture: {pcap: true}", "capture.pcap", "backend=link"),
    "empty": ("", "empty", "key: value"),
    "list": ("- 1", "not a config", "key: value"),
    "tab": ("traffic:\n\tload: 1", "line 2", "tab"),
    "syntax": ("seed: [1\nframes: 2", "line 2", "from line 1"),
    "documents": ("seed: 1\n---\nseed: 2", "line 2", "one config"),
    "code": ("seed: !!python/object/apply:os.getpid []", "line 1", "not valid YAML"),
    "code page": ("radio: {args: café}".encode("cp1252"), "line 1", "save the file as UTF-8"),
    "workbook": (b"PK\x03\x04...", "workbook", "export"),
    "binary": (bytes(range(256)), "not a text file", ""),
    "extends nothing": ("extends: papr", "extends", "did you mean paper?"),
    "extends itself": ("extends: my.yaml", "extends", "loop"),
    "size": ("#" * 1_000_001, "limit of 1,000,000 bytes", ""),
    "depth": ("a: " + "[" * 100_000, "limit of 20 levels", ""),
    "aliases": (LAUGHS, "limit of 100,000 values", "aliases"),
    "long aliases": (f"a: &a {'x' * 500_000}\nb: [{'*a, ' * 999}]", "limit of 100,000", ""),
    "digits": (f"seed: {'1' * 900_000}x", "seed", "whole number"),
    "cycle": ("a: &a [*a]", "contains itself", ""),
    "stations": ("stations: 10001", "stations", "10000"),
    "queues": ("backend: model\nstations: 9999\nmac: {buffer: 1e6}", "buffer", "at most 10001"),
    "taps": ("stations: 9999\nchannel: {tap_powers_db: [0, 0, 0, 0, 0]}", "tap_", "40,000"),
}


def write(folder, case):
    content, *parts = BAD[case]
    path = folder / "my.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path, [str(path), *parts]


@pytest.mark.parametrize("case", BAD)
def test_the_message_names_file_key_and_fix(tmp_path, case):
    path, parts = write(tmp_path, case)
    with pytest.raises(dmw.InputError) as refusal:
        dmw.load_config(path)
    assert [part for part in parts if part not in str(refusal.value)] == []
    assert len(str(refusal.value)) < 600


@pytest.mark.parametrize("case", ["unknown", "repeated", "probabilities", "no trace"])
def test_the_command_exits_with_2_and_leaves_nothing(tmp_path, case):
    path, parts = write(tmp_path, case)
    command = [sys.executable, "-m", "dmw", "run", path, "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (2, "", [path])
    assert all(part in done.stderr for part in parts)
    assert len(done.stderr.splitlines()) == 1


def test_every_bad_key_is_reported_with_where_it_was_set(tmp_path):
    path, _ = write(tmp_path, "type")
    with pytest.raises(dmw.InputError) as refusal:
        dmw.load_config(path, {"seed": -1})
    first, second = str(refusal.value).splitlines()
    assert first.startswith(f"{path}, line 1: stations: ")
    assert second.startswith(f"{path} with --set: seed: ")


@pytest.mark.parametrize(
    ("assignments", "reason"),
    [(["frames"], "KEY=VALUE"), (["seed=1", "SEED=2"], "twice"), (["seed=[1"], "not valid YAML")],
)
def test_bad_set_arguments(assignments, reason):
    with pytest.raises(dmw.InputError, match=reason):
        parse_overrides(assignments)


def dotted(values, prefix=""):
    for key, value in values.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")


ODD = ["", "~", "[]", "{}", "[[]]", "-1", "0", "1e999", "9" * 400, "x", "~x", "{1: 2}", "!!bool x"]
ODD += ["[1, x]", "true", "1e-999", '"\\0"', "1e99 GB", "!!set {a}", "!!binary eA==", "[{a: 1}]"]


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(list(dotted(dmw.Config().model_dump()))), st.sampled_from(ODD))
def test_an_odd_value_loads_or_is_refused(key, text):
    with contextlib.suppress(dmw.InputError):
        assert isinstance(dmw.load_config({}, parse_overrides([f"{key}={text}"])), dmw.Config)


@pytest.mark.parametrize(
    "overrides",
    [
        {"traffic.load": 1e9, "traffic.steps": [[0, 1e9]], "traffic.kind": "bursty"},
        {"traffic.load": 1e9, "traffic.per": "second", "traffic.kind": "constant"},
        {"channel.snr_db": -100, "channel.distance": 1e6, "channel.uplink_gain_db": -100},
        {"channel.snr_db": 100, "channel.distance": 1e-3, "channel.doppler_hz": 1e6},
        {"phy.sample_rate": 1e9, "timing.turnaround": 1, "mac.buffer": 1},
    ],
)
def test_values_at_their_limits_run(overrides):
    base = {"stations": 2, "frames": 5, "mac.max_rounds": 4}
    summary = dmw.run(base, overrides, save=False).summary
    assert (summary["status"], summary["frames"]) == ("complete", 5)
    assert min(summary["packets"].values()) >= 0
