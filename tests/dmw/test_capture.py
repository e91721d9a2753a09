"""capture.pcap, read back by tshark with the dissector."""

import csv
import json
import os
import resource
import shutil
import subprocess
import sys
import time
from types import SimpleNamespace

import dpkt
import pytest

import dmw
from dmw.results.capture import DISSECTOR
from dmw.results.capture.pcapng import Burst, Writer
from dmw.results.capture.sniffer import Sniffer, _sender
from dmw.traces.pcap import read_packets
from mac.radio import Heard, Late, Listen, Reception, Sent, Transmit
from mac.settings import Settings
from mac.wire import frames
from mac.wire.formats import Acknowledgement, Grant, Piece, Plan, Report
from sim_backend.engine import Step

DMW = [sys.executable, "-m", "dmw"]
needs_tshark = pytest.mark.skipif(
    not (shutil.which("tshark") or os.environ.get("CI")), reason="tshark is not installed"
)


def dissect(path, *fields, home=None):
    """A row for each record. With `home`, the dissector has to be installed there."""
    names = [name if name.startswith(("frame.", "_ws.")) else f"dmw.{name}" for name in fields]
    command = ["tshark", "-n", "-r", path, "-T", "fields", *(f"-e{name}" for name in names)]
    script = [] if home else ["-X", f"lua_script:{DISSECTOR}"]
    env = os.environ | {"HOME": str(home or path.parent)}
    done = subprocess.run([*command, *script], capture_output=True, text=True, env=env, check=True)
    return [dict(zip(fields, line.split("\t"), strict=True)) for line in done.stdout.splitlines()]


def count_records(path):
    with path.open("rb") as file:
        return len(list(dpkt.pcapng.Reader(file)))


@needs_tshark
@pytest.mark.parametrize("backend", ["link", pytest.param("loopback", marks=pytest.mark.gnuradio)])
def test_a_capture_holds_the_run(tmp_path, backend):
    config = {"backend": backend, "stations": 3, "frames": 30, "capture.pcap": True}
    config |= {"channel": {"fading": "none", "snr_db": [25, 25, 12]}, "policy.initial_alpha": 2}
    result = dmw.run(config, out=tmp_path)
    fields = "kind frame round station packets mcs snr_db receivers sample frame.time_epoch"
    records = dissect(tmp_path / "frames.pcapng", *fields.split(), "_ws.expert")
    assert len(records) == result.details["pcap_capture"]["bursts"]
    times = [float(record["frame.time_epoch"]) for record in records]
    assert times == sorted(times) == pytest.approx([int(r["sample"]) / 5e6 for r in records])
    assert not any(record["_ws.expert"] for record in records)
    with (tmp_path / "frames.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows[1:]:
        own = [record for record in records if record["frame"] == row["frame"]]
        control, data = ([r for r in own if r["kind"] == kind] for kind in "14")
        since_s = float(control[0]["frame.time_epoch"]) - times[0]
        assert since_s == pytest.approx(float(row["start_s"]))
        assert len(control) == int(row["rounds"]) + bool(row["winner"])
        assert {record["receivers"] for record in control} == {"3"}
        assert [(r["station"], r["packets"]) for r in data if r["snr_db"]] == (
            [(row["winner"], row["delivered"])] if int(row["delivered"]) else []
        )
    data = [record for record in records if record["kind"] == "4" and record["snr_db"]]
    for record in data:
        strong = record["station"] != "3"
        assert float(record["snr_db"]) == pytest.approx(25 if strong else 12, abs=2.5)
        assert (record["mcs"] == "5") == strong
    assert {record["station"] for record in data} == {"1", "2", "3"}
    assert any(r["kind"] == "3" and r["receivers"] == "0" and not r["snr_db"] for r in records)


@needs_tshark
def test_the_installed_dissector_reads_every_field(tmp_path):
    control = frames.Control(7, 65_535, 3, 60, 16, 12.5, 1.5, 9, 2**32 - 2, 4, 77, -3.5)
    bursts = [
        control,
        control._replace(downlink=True, closing=True),
        frames.Request(7, 1, 300, 2.25),
        frames.Data(7, 2, 5, 2**31, (b"ab", b"", b"c")),
        frames.Ack(7, 3, 5, 99, 11.0),
    ]
    payloads = [frames.encode(burst) for burst in bursts]
    broken = [payload[:cut] for payload in payloads for cut in (0, 3, 5, 8, -1)] + [b"\xff" * 40]
    path = tmp_path / "a.pcapng"
    Writer(path, 10**6).write([(0, Burst(2**40, 7, payload, 0)) for payload in payloads + broken])
    env = os.environ | {"HOME": str(tmp_path)}
    subprocess.run([*DMW, "dissector", "--install"], env=env, check=True, capture_output=True)

    fields = frames.Control._fields[:12]
    names = [*fields, "closing", "station", "report", "sequence", "packet", "sample"]
    records = dissect(path, *names, "_ws.col.Info", "_ws.lua.error", home=tmp_path)
    for record in records[:2]:
        assert [float(record[name]) for name in fields] == list(control[:12])
    assert [record["closing"] for record in records[:2]] == ["0", "1"]
    assert "data to 9" in records[1]["_ws.col.Info"]
    request, data, ack = records[2:5]
    assert (request["station"], request["report"], request["sample"]) == ("300", "2.25", str(2**40))
    assert (data["station"], data["sequence"], data["packet"]) == ("5", str(2**31), "6162,63")
    assert (ack["ack_sequence"], ack["ack_snr_db"]) == ("99", "11")
    assert len(records) == len(payloads + broken)
    assert not any(record["_ws.lua.error"] for record in records)
    assert all(r["_ws.col.Info"].startswith(("Malformed", "Not a", "Empty")) for r in records[5:])


def dissect_payloads(tmp_path, payloads, names):
    """For each payload, the fields that it has."""
    path = tmp_path / "a.pcapng"
    Writer(path, 10**6).write([(0, Burst(0, 0, payload, 0)) for payload in payloads])
    records = dissect(path, *names, "_ws.lua.error")
    return [{name: value for name, value in record.items() if value} for record in records]


NONE = frames.NO_SEQUENCE
ACKS = Acknowledgement(4, 77, -3.5), Acknowledgement(5, NONE, None)
GRANTS = Grant(300, False, True, 65_535), Grant(2, True, False, 24)
PIECES = Piece(0, 1400, True, b"ab"), Piece(2047, 0, False, b"c")
FILLED = {
    frames.Control(7, 9, 3, 60, 16, 12.5, 1.5, plan=Plan(513, (0x105, 0, 1), ACKS, GRANTS)): (
        "kind=6 round=3 stations=60 slots=16 level=12.5 step=1.5 period=513 receipt=0105,0000,0001 "
        "ack=4,5 ack_sequence=77 ack_snr_db=-3.5 none=1 grant=300,2 grant_downlink=0,1 "
        "grant_second_gap=1,0 grant_symbols=65535,24"
    ),
    frames.Request(7, 9, 300, 2.25, 40_000): "kind=7 station=300 report=2.25 need=40000",
    frames.Pieces(7, 9, 5, 2**31, PIECES, Report(12, True, 99, (20, -1.5, 18, 3), (3, 1, 0))): (
        "kind=8 station=5 sequence=2147483648 need=12 wants_ack=1 expected=99 forecast_db=20 "
        "forecast_error_db=-1.5 usual_db=18 spread_db=3 receipt=03,01,00 pieces=2 place=0,2047 "
        "last=1,0 offset=1400,0 piece=6162,63"
    ),
    frames.Pieces(7, 9, 5, 0, (), Report(0, False, NONE, (0, 0, 0, 0))): (
        "kind=8 station=5 sequence=0 need=0 wants_ack=0 none=1 forecast_db=0 forecast_error_db=0 "
        "usual_db=0 spread_db=0 pieces=0"
    ),
    frames.Pieces(7, 9, 6, 8, PIECES[:1]): (
        "kind=9 station=6 sequence=8 pieces=1 place=0 last=1 offset=1400 piece=6162"
    ),
}
# As version 0.1.0 encoded them.
RELEASED = {
    "110007000903003c001040290000000000003fc0000000090000000b00040000004df9": (
        "kind=1 round=3 stations=60 slots=16 level=12.5 step=1.5 grant=9 "
        "grant_sequence=11 ack=4 ack_sequence=77 ack_snr_db=-3.5"
    ),
    "120007000903003c001040290000000000003fc000000009ffffffff00040000004df9": (
        "kind=2 round=3 stations=60 slots=16 level=12.5 step=1.5 grant=9 "
        "none=1 ack=4 ack_sequence=77 ack_snr_db=-3.5"
    ),
    "1300070009012c40100000": "kind=3 station=300 report=2.25",
    "140007000900050000000800026162000163": "kind=4 station=5 sequence=8 packets=2 packet=6162,63",
    "15000700090005ffffffff16": "kind=5 station=5 none=1 ack_snr_db=11",
}


@needs_tshark
def test_the_filled_frames_bursts_and_the_released_ones_field_by_field(tmp_path):
    payloads = [*map(frames.encode, FILLED), *map(bytes.fromhex, RELEASED)]
    expected = [
        dict(pair.split("=") for pair in f"network=7 frame=9 {fields}".split())
        for fields in (*FILLED.values(), *RELEASED.values())
    ]
    names = {name for fields in expected for name in fields}
    assert dissect_payloads(tmp_path, payloads, names) == expected


@needs_tshark
def test_the_bursts_that_carry_a_weight_or_say_that_packets_wait(tmp_path):
    report = Report(7, True, 3, (1.0, 2.0, 3.0, 4.0), (1, 0, 3), weight=0.01)
    bursts = (
        frames.Request(7, 9, 5, 2.25, need=40, weight=1000.0),
        frames.Request(7, 9, 5, 2.25, need=40, weight=0.0),
        frames.Pieces(7, 9, 5, 8, (Piece(0, 0, True, b"ab"),), report, mean=2.5),
        frames.Ack(7, 9, 5, 8, None, has_packets=True),
    )
    names = ["kind", "need", "weight", "mean", "piece"]
    assert dissect_payloads(tmp_path, list(map(frames.encode, bursts)), names) == [
        {"kind": "12", "need": "40", "weight": "1000"},
        {"kind": "12", "need": "40", "weight": "0"},
        {"kind": "13", "need": "7", "weight": "0.01", "mean": "2.5", "piece": "6162"},
        {"kind": "14"},
    ]


@needs_tshark
def test_the_clock_in_front_of_a_control_burst(tmp_path):
    payload = frames.encode(frames.Control(7, 9, clock=150_000))
    (fields,) = dissect_payloads(tmp_path, [payload], ["clock_s", "frame"])
    assert (float(fields["clock_s"]), fields["frame"]) == (pytest.approx(1.5), "9")


@needs_tshark
def test_the_numbers_in_front_of_a_control_burst(tmp_path):
    payload = frames.encode(frames.Control(7, 9, mean=2.5, signature=0xA1B2C3D4))
    assert dissect_payloads(tmp_path, [payload], ["signature", "mean", "frame"]) == [
        {"signature": "0xa1b2c3d4", "mean": "2.5", "frame": "9"}
    ]


@needs_tshark
def test_a_cut_off_burst_is_malformed_exactly_where_a_node_refuses_it(tmp_path):
    whole = [frames.encode(burst) + b"\0" for burst in FILLED]
    cuts = [payload[:cut] for payload in whole for cut in range(1, len(payload) + 1)]
    records = dissect_payloads(tmp_path, cuts, ["_ws.col.Info"])
    assert not any("_ws.lua.error" in record for record in records)
    refused = [record["_ws.col.Info"].startswith(("Malformed", "Not a")) for record in records]
    assert refused == [frames.decode(payload) is None for payload in cuts]


@needs_tshark
def test_a_capture_holds_a_filled_run(tmp_path):
    keys = {"backend": "link", "stations": 2, "frames": 6, "traffic.direction": "both"}
    dmw.run("demo-filled", keys | {"capture.pcap": True, "policy.name": "dmw-ladder"}, out=tmp_path)
    records = dissect(tmp_path / "frames.pcapng", "kind", "sender", "receivers", "_ws.expert")
    assert not any(record["_ws.expert"] for record in records)
    decoded = {(r["kind"], r["sender"] == "0") for r in records if r["receivers"] != "0"}
    assert decoded == {("6", True), ("12", False), ("13", False), ("9", True)}


def test_a_node_names_the_sender_of_filled_data_that_it_overhears():
    senders = [_sender(frames.encode(burst), receiver=2) for burst in FILLED]
    assert senders == [0, 300, 5, 5, 0]


def test_a_single_node_records_what_it_sent_and_decoded():
    written = []
    writer = SimpleNamespace(stopped=None, write=written.extend)
    sniffer = Sniffer(writer, Settings.default(2), 1e6, on_radio=True)
    beacon, request = frames.encode(frames.Control(1, 0)), frames.encode(frames.Request(1, 0, 2))
    start = 1_700_000_000 * 10**6

    def heard(at, payload, snr_db):
        return Heard((Reception(at, 0, payload, snr_db),), 1.0)

    for answers, requests in (
        ([heard(start, beacon, 9.0)], [Transmit(start + 5000, 0, request), Listen(start, 1)]),
        ([Sent(start + 5000), heard(start + 1, beacon, 9.0)], [Transmit(start + 9000, 0, request)]),
        ([Late(start + 9500), heard(start + 5002, request, 40.0)], [Listen(start + 9600, 1)]),
        ([heard(100, beacon, 8.0)], [Listen(900, 1)]),  # the radio was opened again
    ):
        sniffer.watch(Step(SimpleNamespace(id=2), answers, requests))
    sniffer.flush()
    assert [(b.time, b.sender, b.snr_db) for _, b in written] == [
        (start, 0, {2: 9.0}),
        (start + 5000, 2, {}),
        (100, 0, {2: 8.0}),
    ]
    assert written[1][0] - written[0][0] == 5_000_000
    assert [ns / 1e9 for ns, _ in written] == pytest.approx([time.time()] * 3, abs=600)


def test_the_capture_stops_at_its_cap_and_the_run_goes_on(tmp_path, caplog):
    overrides = {"frames": 30, "capture": {"pcap": True, "max_bytes": "5 kB"}}
    result = dmw.run("snr-trace", overrides, out=tmp_path)
    path = tmp_path / "frames.pcapng"
    assert result.summary["status"] == "complete"
    assert 4300 < path.stat().st_size <= 5000
    assert f"ends after {count_records(path)} bursts: it reached capture.max_bytes" in caplog.text


def endless_run(folder, **options):
    settings = ["--set=frames=1e9", "--set=stations=2", "--set=capture.pcap=true"]
    command = [*DMW, "run", "snr-trace", *settings, "--out", folder]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options)


def whole_frames(folder):
    text = (folder / "frames.csv").read_text()
    assert text.endswith("\n") and len({line.count(",") for line in text.splitlines()}) == 1
    return text.count("\n") - 1


def test_a_write_that_fails_half_way_leaves_everything_readable(tmp_path):
    def limit_files():  # fails a write as a full disk does, and needs no privilege
        resource.setrlimit(resource.RLIMIT_FSIZE, (80_001, 80_001))

    process = endless_run(tmp_path, preexec_fn=limit_files)
    message = process.communicate()[1]
    assert process.returncode == 1 and "Traceback" not in message
    assert f"{tmp_path / 'frames.pcapng'}: File too large" in message
    assert not read_packets(tmp_path / "frames.pcapng").notes
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["status"], summary["frames"]) == ("failed", whole_frames(tmp_path))


def test_a_killed_run_leaves_what_it_wrote_readable(tmp_path):
    path = tmp_path / "frames.pcapng"
    with endless_run(tmp_path) as process:
        while process.poll() is None and not (path.exists() and path.stat().st_size > 50_000):
            time.sleep(0.02)
        process.kill()
    assert len(read_packets(path).sizes) > 100
    assert whole_frames(tmp_path) >= 16
    assert dmw.load_config(tmp_path).capture.pcap
