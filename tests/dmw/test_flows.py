"""Flows: who sends what and when, deadlines, and the results for each."""

import csv
from collections import Counter

import numpy as np
import pytest

import dmw
from dmw.config.load import PRESETS, parse_overrides
from mac.common.queues import Flow, PacketQueue

GOOD = {"stations": 3, "channel": {"fading": "none", "snr_db": 30}, "warmup": 0}
GOOD |= {"policy": {"name": "max-weight"}, "capture": {"packets": True}, "frames": 150}
VOICE = {"name": "voice", "stations": [1], "kind": "constant", "packets_per_second": 200}
BULK = {"name": "bulk", "stations": [1], "kind": "saturated", "packet_bytes": 500}
both_frames = pytest.mark.parametrize("fill", [False, True])


def run(flows, fill=False, out=None, **keys):
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    return dmw.run(GOOD | {"flows": flows}, keys | {"mac.fill": fill}, out=out, save=bool(out))


def rows(result, flow):
    table = result.packets
    return {key: column[table["flow"] == flow] for key, column in table.items()}


def test_a_queue_serves_by_priority_then_deadline_then_in_turn():
    queue = PacketQueue(2, flows=[Flow(), Flow(), Flow(deadline=50), Flow(deadline=9), Flow(2.0)])
    for flow in [0, 1, 2, 3, 4] * 2:
        assert queue.offer(bytes([flow]), time=10 * queue.unsent, flow=flow)
    assert not queue.offer(b"one too many", flow=1)
    assert b"".join(queue.send(10)) == bytes([4, 4, 3, 2, 3, 2, 0, 1, 0, 1])


@both_frames
def test_each_flow_has_its_stations_direction_size_and_time(fill):
    late = {"name": "late", "stations": [2, 3], "direction": "both", "packet_bytes": 33}
    late |= {"kind": "constant", "packets_per_second": 500, "start": "50 ms", "stop": "150 ms"}
    result = run([VOICE, late], fill)
    packets, began_s = rows(result, "late"), result.frames["start_s"][0]
    assert Counter(zip(packets["station"], packets["direction"], strict=True)) == {
        (station, direction): 50 for station in (2, 3) for direction in ("up", "down")
    }
    assert set(packets["bytes"]) == {33} and set(packets["fate"]) == {"delivered"}
    assert 0.05 <= packets["arrived_s"].min() - began_s < 0.052
    assert 0.148 <= packets["arrived_s"].max() - began_s < 0.15
    assert np.diff(rows(result, "voice")["arrived_s"]) == pytest.approx(0.005, abs=1e-6)
    # The deliveries take some milliseconds longer than the 100 for which the flow is on.
    took_s = 4 * 50 * 33 * 8 / result.summary["flows"]["late"]["goodput_bps"]
    assert 0.1 <= took_s < 0.1 + 2 * 0.0106  # delays differ by up to two periods


@both_frames
@pytest.mark.parametrize("direction", ["up", "down"])
def test_a_bulk_flow_does_not_block_its_own_stations_voice(fill, direction):
    flows = [flow | {"direction": direction} for flow in (BULK, VOICE)]
    result = run(flows, fill, frames=80)
    bulk, voice = result.summary["flows"].values()
    assert voice["p99_delay_s"] < 3.5 * result.summary["mean_frame_s"] < bulk["p99_delay_s"]
    assert voice["dropped"] == 0 < voice["delivered"] < bulk["delivered"]


@both_frames
def test_packets_expire_and_count_as_dropped(fill):
    """Station 2 hears nothing, so all its packets expire."""
    flow = VOICE | {"stations": [1, 2], "deadline": "40 ms"}
    result = run([flow], fill, stations=2, channel__snr_db=[30, -30], frames=300)
    heard, deaf = result.flows
    assert (heard["deadline_miss"], deaf["deadline_miss"], deaf["delivered"]) == (0, 1, 0)
    together = deaf["dropped"] / (deaf["dropped"] + heard["delivered"])
    assert result.summary["flows"]["voice"]["deadline_miss"] == together > 0.4
    fates, totals = Counter(result.packets["fate"]), result.summary["packets"]
    assert fates == {
        "delivered": totals["delivered"],
        "expired": totals["dropped"],
        "queued": totals["queued"],
    }
    assert 8 <= result.stations[1]["queued"] <= 11  # 40 ms at 200 a second, and a frame
    assert np.isnan(result.packets["delivered_s"][result.packets["fate"] != "delivered"]).all()


def test_a_flow_that_keeps_only_its_newest_packet_stays_fresh():
    flood = VOICE | {"packets_per_second": 20_000}
    fresh, stale = (run([flood | {"newest_only": keep}]) for keep in (True, False))
    assert set(fresh.packets["fate"]) <= {"delivered", "replaced", "queued"}
    assert "overflow" in stale.packets["fate"]
    assert fresh.flows[0]["mean_age_s"] < 0.1 * stale.flows[0]["mean_age_s"]


def test_priority_multiplies_the_weight():
    flows = [BULK, BULK | {"name": "urgent", "stations": [2], "priority": 3}]
    assert [row["wins"] for row in run(flows, warmup=0.2, frames=50).stations] == [0, 40, 0]


def test_the_figures_are_those_of_the_packets(tmp_path):
    flow = {"name": '=web, "x"', "packets_per_second": 400, "deadline": "3 ms", "direction": "both"}
    result = run([flow], out=tmp_path / "run")
    packets, figures = result.packets, result.summary["flows"][flow["name"]]
    delays = (packets["delivered_s"] - packets["arrived_s"])[packets["fate"] == "delivered"]
    missed = (delays > 0.003).sum() + (packets["fate"] == "expired").sum()
    assert 0.05 < figures["deadline_miss"] == missed / (packets["fate"] != "queued").sum() < 0.95
    assert figures["mean_delay_s"] == pytest.approx(delays.mean(), rel=1e-4)
    for share in (50, 95, 99):
        exact = np.percentile(delays, share, method="inverted_cdf")
        assert figures[f"p{share}_delay_s"] == pytest.approx(exact, rel=0.006)
    assert set(packets["flow"]) == {flow["name"]}
    with (result.folder / "packets.csv").open() as file:
        assert next(csv.DictReader(file))["flow"] == "'" + flow["name"]  # no formula
    stored = dmw.load_result(result.folder)
    assert (stored.flows, stored.stations) == (result.flows, result.stations)
    assert "deadline 3 ms" in (result.folder / "report.html").read_text()
    unsaved = run([flow]).frames
    assert all(stored.frames[key] == pytest.approx(unsaved[key], abs=1e-7) for key in unsaved)


def test_the_packets_stop_at_the_cap(tmp_path, caplog):
    result = run([BULK], out=tmp_path / "run", capture__max_bytes=2000)
    assert 1940 < (result.folder / "packets.csv").stat().st_size <= 2000
    assert result.summary["packets"]["delivered"] > 10 * len(result.packets["fate"]) > 0
    assert "reached capture.max_bytes" in caplog.text


def test_a_flow_replays_a_capture():
    file = str(PRESETS / "samples" / "synthetic-traffic.pcap")
    packets = run([{"name": "call", "stations": [3], "file": file, "packet_bytes": 150}]).packets
    assert set(packets["station"]) == {3}
    assert packets["bytes"][:4].tolist() == [150, 50, 150, 50]  # its 200 bytes, split


def test_voice_keeps_its_deadlines_beside_bulk():
    flows = dmw.run("voice-and-bulk", {"frames": 300}, save=False).summary["flows"]
    assert flows["voice"]["deadline_miss"] < 0.01 and flows["voice"]["delivered"] > 1500
    assert flows["bulk"]["goodput_bps"] == pytest.approx(6.4e6, rel=0.15)


def test_a_sweep_varies_a_flow_and_keeps_its_tables(tmp_path):
    config = GOOD | {"flows": [VOICE], "frames": 60}
    sweep = dmw.sweep(
        config, {"flows.voice.packet_bytes": [50, 100]}, seeds=2, out=tmp_path, workers=1
    )
    small, large = (row["flows.voice.goodput_bps"] for row in sweep.rows)
    assert large == pytest.approx(2 * small, rel=0.1)
    packets = sweep.packets
    assert (packets["flows.voice.packet_bytes"] == packets["bytes"]).all()
    assert Counter(sweep.frames["seed"]) == {1: 120, 2: 120}
    assert "flows.voice.p99_delay_s_ci_high" in (tmp_path / "sweep.csv").read_text()


def test_flows_replace_a_presets_traffic():
    config = dmw.load_config("demo", parse_overrides(["flows=[{Name: a, Kind: saturated}]"]))
    assert (config.flows[0].name, config.traffic.load) == ("a", 2)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"backend": "model", "mac.fill": False}, "the model has no clock"),
        ({"stations": 4}, "flows.1.stations: there is no station 6"),
        ({"flows.voise.deadline": 1}, "no such flow; did you mean voice"),
        ({"flows.voice.dedline": 1}, "did you mean deadline"),
        ({"flows.bulk.packets_per_second": 5}, "no effect with kind saturated"),
        ({"flows.bulk.kind": "poisson"}, "needs packets_per_second"),
        ({"flows.bulk.stop": 1}, "stop must come after start"),
        ({"flows.bulk.name": "Voice"}, "another flow is called"),
        (
            {
                "flows.0.file": "absent.pcap",
                "flows.0.packets_per_second": None,
                "flows.0.kind": "poisson",
            },
            "flows.0.file",
        ),
        ({"traffic.load": 9}, "no effect beside flows"),
        ({"mac.fill": False}, "flows.1.packet_bytes: 5 packets of 1500"),
        ({"policy.weight": "mlwdf"}, "did you mean m-lwdf"),
        ({"policy.name": "age"}, "set policy.weight=age"),
    ],
)
def test_mistakes_are_named(keys, cause):
    with pytest.raises(dmw.InputError, match=cause):
        dmw.load_config("voice-and-bulk", keys)
