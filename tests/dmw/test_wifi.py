"""Runs of `policy.name: dcf`: its figures, its books, its window and what it refuses."""

import json
from collections import Counter

import numpy as np
import pytest

import dmw
from benchmarks.wifi import CASES, NETWORK
from dmw.errors import InputError, RunError
from dmw.results.summary import advice, headline, readable

LIGHT = {"traffic.kind": "poisson", "traffic.per": "second", "traffic.load": 500}
FADING = {"channel.fading": "rayleigh", "channel.snr_db": 14, "channel.doppler_hz": 20}
ALL_RATES = {"phy.mcs": list(range(8))}


def run(keys, **arguments):
    keys = NETWORK | {"stations": 5, "duration": 1} | keys
    return dmw.run({}, keys, **{"save": False} | arguments)


@pytest.mark.parametrize(
    "title",
    [
        "10 stations, 6 Mbit/s",
        "20 stations, 54 Mbit/s",
        "20 stations, RTS",
        "10 stations, 2 hidden groups",
        "10 stations, 2 hidden groups, RTS",
        "10 stations, 1,000 packets/s: delay in ms",
        "A floor, sensing from 12 dB, RTS",
        "A floor, sensing from 12 dB, RTS: fairness",
    ],
)
def test_it_agrees_with_bianchi_and_ns3(title):
    """At half of the benchmark's length, seeds differ by under a third of each tolerance."""
    case = next(case for case in CASES if case.title == title)
    case = case._replace(keys=case.keys | {"duration": case.keys.get("duration", 10) / 2})
    assert case.measure(seed=1) == pytest.approx(case.expected, rel=case.tolerance)


@pytest.mark.parametrize(
    ("keys", "exchange_us", "packets"),
    [
        ({}, 34 + 67.5 + 248 + 16 + 28, 1),
        ({"traffic.direction": "down", "mac.buffer": 1}, 34 + 67.5 + 248 + 16 + 28, 1),
        ({"dcf.edca": True}, 43 + 67.5 + 248 + 16 + 28, 1),
        ({"dcf.aggregate": "2 ms"}, 34 + 67.5 + 1848 + 16 + 32, 8),
        ({"phy.sample_rate": 5e6}, 106 + 157.5 + 992 + 64 + 112, 1),
        ({"phy.mcs": list(range(8)), "dcf.rate_control": "snr"}, 34 + 67.5 + 248 + 16 + 28, 1),
    ],
)
def test_one_station_carries_what_its_exchange_allows(keys, exchange_us, packets):
    summary = run({"stations": 1} | keys).summary
    assert summary["goodput_bps"] == pytest.approx(packets * 12_000 / exchange_us * 1e6, rel=0.008)


@pytest.mark.parametrize("rts", [False, True])
@pytest.mark.parametrize("aggregate", [0, 0.004])
def test_every_packet_has_one_fate_and_each_link_keeps_its_order(rts, aggregate):
    keys = LIGHT | FADING | {"traffic.direction": "both", "channel.hidden_groups": 2, "phy.mcs": 5}
    keys |= {"dcf.attempts": 2, "dcf.rts": rts, "dcf.aggregate": aggregate, "traffic.load": 1500}
    result = run(keys | {"capture.packets": True, "channel.uplink_gain_db": 3})
    packets, counts = result.packets, result.summary["packets"]
    fates = Counter(packets["fate"].tolist())
    assert fates["attempts"] + fates["overflow"] == counts["dropped"]
    assert fates["attempts"] == 0 if aggregate else fates["attempts"] > 50
    assert (fates["delivered"], fates["queued"]) == (counts["delivered"], counts["queued"])
    assert counts["duplicates"] == 0
    for station, direction in ((1, "up"), (5, "down")):
        own = (packets["station"] == station) & (packets["direction"] == direction)
        assert (np.diff(packets["arrived_s"][own & (packets["fate"] == "delivered")]) >= 0).all()
    warned = any("ran out of attempts" in words for words in advice(result.summary))
    assert warned == (not aggregate)


def test_it_meets_the_fading_and_the_packets_that_another_policy_does():
    keys = LIGHT | FADING | ALL_RATES | {"mac.fill": True, "channel.doppler_hz": 0.05}
    keys |= {"capture.packets": True, "channel.snr_db": 25}
    wifi, tdma = run(keys), run(keys | {"policy.name": "tdma"})
    snrs_db = [[row["mean_snr_db"] for row in each.stations] for each in (wifi, tdma)]
    assert np.std(snrs_db[0]) > 2 and snrs_db[0] == pytest.approx(snrs_db[1], abs=0.1)
    arrivals = [np.sort(each.packets["arrived_s"]) for each in (wifi, tdma)]
    assert np.diff(arrivals[0][:400]) == pytest.approx(np.diff(arrivals[1][:400]), abs=3e-7)


def test_edca_protects_voice_beside_bulk():
    voice = {"name": "voice", "stations": [1, 2], "packets_per_second": 100, "packet_bytes": 160}
    flows = [
        voice | {"deadline": "5 ms", "direction": "both"},
        {"name": "bulk", "kind": "saturated"},
    ]
    keys = {"flows": flows, "traffic.kind": "poisson", "stations": 10}
    plain, edca = (run(keys | {"dcf.edca": on}).summary["flows"]["voice"] for on in (False, True))
    assert edca["deadline_miss"] < 0.02 and plain["deadline_miss"] > 0.2
    assert plain["dropped"] > 20  # they expire in the queue


@pytest.mark.parametrize(("power_db", "faded"), [(20, False), (18, True)])
def test_a_loud_foreign_transmitter_is_sensed_and_a_weaker_one_only_spoils_frames(power_db, faded):
    keys = {"stations": 1, "channel.snr_db": 22, "interference.duty_cycle": 0.5}
    summary = run(keys | {"interference.power_db": power_db, "interference.burst": 0.01}).summary
    attempts = summary["attempts"]
    assert 8e6 < summary["goodput_bps"] < 19e6
    assert (attempts["faded"] > 0.1 * attempts["made"]) == faded


def test_a_flow_that_starts_later_and_stops_is_on_for_that_time():
    flows = [{"name": "bulk", "kind": "saturated", "start": 0.2033, "stop": 0.5, "stations": [1]}]
    result = run({"flows": flows, "traffic.kind": "poisson", "capture.packets": True})
    assert result.packets["delivered_s"].min() == pytest.approx(0.2033 + 282e-6, abs=1e-6)
    assert 0.48 < result.packets["arrived_s"].max() < 0.5


def test_figures_that_need_frames_are_null_in_the_folder_the_sweep_and_the_report(tmp_path):
    result = dmw.run(
        "paper", {"backend": "link", "policy.name": "dcf", "frames": 300}, out=tmp_path / "a"
    )
    summary = json.loads((tmp_path / "a" / "summary.json").read_text())
    needs_frames = "frames throughput mean_delay mean_minislots max_weight_share mean_frame_s"
    assert [summary[key] for key in needs_frames.split()] == [None] * 6
    assert dmw.load_result(tmp_path / "a").stations == result.stations
    assert len(result.frames["frame"]) == 0 and "frames" not in headline(summary)
    assert sum(summary["air_time"].values()) == pytest.approx(1) and "Attempts" in dict(
        readable(summary)
    )
    assert any("traffic.per=second" in words for words in advice(summary))
    assert summary["packets"]["offered"] == pytest.approx(300 * 4, rel=0.1)
    assert dmw.run(tmp_path / "a", save=False).summary["packets"] == summary["packets"]
    other = dmw.run(tmp_path / "a", {"policy.name": "tdma"}, out=tmp_path / "b")
    page = dmw.write_report([tmp_path / "a", other.folder], tmp_path / "both.html").read_text()
    assert "Frames that were lost" in page and "Time (s)" in page
    vary = {"policy.name": ["tdma", "dcf"]}
    rows = dmw.sweep(tmp_path / "b", vary, seeds=2, out=tmp_path / "sweep", workers=1).rows
    assert [row["throughput"] is None for row in rows] == [False, True]
    assert all(row["goodput_bps"] for row in rows)


@pytest.mark.parametrize(
    ("source", "keys", "mcs"),
    [
        ("paper", {}, list(range(8))),
        (dmw.load_config("demo"), {}, list(range(8))),
        ("demo-filled", {"phy.mcs": 3}, [3]),
        ({"phy": {"mcs": [0, 1, 2, 3, 4]}}, {"traffic.packet_bytes": 2304}, [0, 1, 2, 3, 4]),
    ],
)
def test_the_name_alone_switches_from_either_frame(source, keys, mcs):
    assert dmw.load_config(source, keys | {"policy.name": "dcf", "backend": "link"}).phy.mcs == mcs


def test_a_window_of_ones_own_is_used_and_kept(tmp_path):
    path = tmp_path / "fixed.py"
    path.write_text("parameters = {'slots': 1}\ndef window(me):\n    return me.p.slots\n")
    keys = {"stations": 1, "policy.window": path, "policy.parameters.slots": 101}
    summary = run(keys, save=True, out=tmp_path / "run").summary
    assert summary["goodput_bps"] == pytest.approx(12e9 / (326 + 9 * 50.5), rel=0.03)
    assert "dcf with fixed.py" in headline(summary)
    path.unlink()
    assert dmw.run(tmp_path / "run", save=False).summary["packets"] == summary["packets"]
    as_object = run({"stations": 1, "policy.window": lambda me: 101}).summary
    assert as_object["packets"] == summary["packets"]


@pytest.mark.parametrize(
    ("text", "keys", "error", "reason"),
    [
        ("def window(me):\n    return -1", {}, RunError, "line 1: `window` returned -1"),
        ("def window(me):\n    return 1 / 0", {}, RunError, "line 2: ZeroDivisionError"),
        ("def window():\n    return 1", {}, InputError, r"must define a function `window\(me\)`"),
        ("window = abs", {"policy.parameters.x": 1}, InputError, "parameters.x: .*declares none"),
        ("window = abs\nparameters = {'x': 'y'}", {}, InputError, "has a bad parameter"),
    ],
)
def test_a_mistake_in_a_window_is_named(text, keys, error, reason, tmp_path):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(error, match=reason):
        run(keys | {"policy.window": tmp_path / "mine.py"})


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"backend": "model"}, "only on link: the model has no clock"),
        ({"backend": "loopback"}, "only on link: it needs an answer within 16 us"),
        ({"backend": "radio"}, "only on link"),
        ({"stations": 2008}, "at most 2007"),
        ({"traffic.packet_bytes": 2305}, "at most 2304"),
        ({"capture.pcap": True}, "use capture.packets"),
        ({"impairments.feedback_loss": 0.1}, "no feedback"),
        ({"dcf.attempts": 0}, "dcf.attempts"),
        ({"dcf.carrier_sense_db": -82}, "dcf.carrier_sense_db"),
        ({"policy.window": "queue"}, "name a FILE.py"),
        ({"policy.name": "dfc", "mac.fill": True}, "dcf"),
    ],
)
def test_what_it_cannot_do_is_refused(keys, reason):
    with pytest.raises(InputError, match=reason):
        run(keys)


def test_it_has_no_nodes_for_a_bench_or_for_real_data():
    with pytest.raises(InputError, match="baseline for runs and sweeps"):
        dmw.Bench("filled", {"policy.name": "dcf"})
    with pytest.raises(InputError, match="baseline for runs and sweeps"):
        dmw.connect("ip", {"policy.name": "dcf", "backend": "link"}).__enter__()


def test_a_saturated_flow_of_the_newest_only_always_has_a_fresh_packet():
    flows = [{"name": "fresh", "kind": "saturated", "newest_only": True}]
    figures = run({"stations": 1, "flows": flows, "traffic.kind": "poisson"}).summary["flows"][
        "fresh"
    ]
    assert figures["goodput_bps"] == pytest.approx(30.5e6, rel=0.01)
    assert figures["mean_delay_s"] == pytest.approx(248e-6, abs=1e-6)


def test_a_delay_in_frames_is_not_drawn_for_it(tmp_path):
    folders = [run(LIGHT, save=True, out=tmp_path / "wifi").folder]
    folders.append(dmw.run("paper", {"frames": 50, "backend": "model"}, out=tmp_path / "m").folder)
    with pytest.raises(InputError, match="has no frames"):
        dmw.plot(folders, "delay")
    assert (
        "wifi cannot be drawn beside" in dmw.write_report(folders, tmp_path / "a.html").read_text()
    )


def test_a_missing_window_is_refused_under_another_policy_too():
    with pytest.raises(InputError, match=r"policy\.window: .*No such file"):
        dmw.load_config("paper", {"policy.window": "absent.py"})
