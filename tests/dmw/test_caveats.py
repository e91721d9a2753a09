"""Figures that used to mislead, and the warnings that keep a run's means honest."""

import math
import re

import numpy as np
import pytest
from pytest import approx

import dmw
from dmw.config.flows import FlowConfig
from dmw.report import charts
from dmw.report.run import run_section
from dmw.results.caveats import Caveats
from dmw.results.growth import QueueGrowth
from dmw.results.measured import Measured
from dmw.results.starvation import Service, starved, worst_link_goodput_bps
from dmw.results.summary import readable
from sim_backend.ledger.chunks import PACKET, PAGE, Chunk

STEADY = {"backend": "link", "channel.fading": "none", "channel.snr_db": 30, "stations": 4}
FILLED = STEADY | {"extends": "filled", "policy.name": "max-weight", "duration": 1.5}
NEAR_FAR = {"traffic.kind": "saturated", "channel.snr_db": [25, 8], "policy.name": "max-weight"}


def run(*layers):
    return dmw.run(*layers, save=False)


def warned(result, words):
    return [text for text in result.summary.get("warnings", []) if words in text]


def test_a_flow_that_stops_early_has_the_goodput_at_which_it_drained():
    result = run(
        FILLED, {"flows": [{"name": "short", "kind": "saturated", "stop": 0.2}], "warmup": 0}
    )
    goodput_bps = result.summary["flows"]["short"]["goodput_bps"]
    assert 0.7 * 13.5e6 < goodput_bps < 13.5e6
    assert sum(row["goodput_bps"] for row in result.flows) == approx(goodput_bps)


@pytest.mark.parametrize("fill", [False, True])
def test_a_downlink_is_the_heaviest_only_if_it_is_that_one(fill):
    """TDMA serves a light downlink every other time, while the heavy one stays full."""
    flows = [
        {"name": "heavy", "stations": 1, "direction": "down", "kind": "saturated"},
        {
            "name": "light",
            "stations": 2,
            "direction": "down",
            "kind": "saturated",
            "newest_only": True,
        },
    ]
    keys = {"stations": 2, "policy.name": "tdma", "flows": flows, "frames": 200, "mac.fill": fill}
    summary = run(STEADY | keys).summary
    assert summary["max_weight_share"] == summary["weight_share"] == approx(0.5, abs=0.02)


@pytest.mark.parametrize(("backend", "fill"), [("model", False), ("link", False), ("link", True)])
def test_the_share_by_the_weight_in_use(backend, fill):
    keys = STEADY | NEAR_FAR | {"backend": backend, "mac.fill": fill, "frames": 200}
    summary = run(keys, {"policy.weight": "proportional-fair"}).summary
    assert summary["weight_share"] == 1 and summary["max_weight_share"] < 0.6
    labels = dict(readable(summary))
    assert "100.0%" in labels["Weight share"] and "Max-Weight share" not in labels
    # Under Q R the near half is heavier, and TDMA serves it half of the time.
    assert run(keys, {"policy.name": "tdma"}).summary["weight_share"] == approx(0.5, abs=0.26)


@pytest.mark.parametrize(("backend", "fill"), [("model", False), ("link", False), ("link", True)])
def test_starved_links_are_named_with_a_weight_that_serves_them(backend, fill):
    keys = STEADY | NEAR_FAR | {"backend": backend, "mac.fill": fill, "frames": 300}
    keys["traffic.packet_bytes"] = 1500 if fill else 100
    greedy, fair = run(keys), run(keys, {"policy.weight": "proportional-fair"})
    assert (greedy.summary["starved"], fair.summary["starved"]) == (["3 up", "4 up"], [])
    assert warned(greedy, "3 up, 4 up") == warned(greedy, "policy.weight=proportional-fair") != []
    assert "warnings" not in fair.summary
    assert [row["mean_snr_db"] for row in fair.stations] == approx([25, 25, 8, 8])
    if backend == "link":
        worst = min(row["goodput_bps"] for row in fair.flows)
        assert fair.summary["worst_link_goodput_bps"] == approx(worst)
        assert greedy.summary["worst_link_goodput_bps"] < worst / 5
        assert greedy.summary["oldest_queued_s"] == approx(greedy.summary["air_seconds"], rel=0.05)


def test_a_starved_flow_with_a_deadline_is_pointed_to_m_lwdf():
    flows = [
        {"name": "voice", "stations": 1, "packets_per_second": 100, "deadline": "50 ms"},
        {"name": "bulk", "stations": [2, 3], "kind": "saturated"},
    ]
    result = run(STEADY, {"flows": flows, "duration": 0.5, "policy.name": "max-weight"})
    assert result.summary["starved"] == ["1 up (voice)"] and warned(result, "=m-lwdf")


def test_a_packet_that_is_stuck_past_its_deadline_has_missed_it():
    """It is sent, so it cannot expire, and its uplink is too weak for it ever to arrive."""
    flows = [{"name": "one", "kind": "saturated", "deadline": "20 ms"}]
    keys = {"flows": flows, "mac.buffer": 1, "channel.uplink_gain_db": -50, "policy.name": "tdma"}
    figures = run(STEADY, keys | {"duration": 0.1}).summary["flows"]["one"]
    assert (figures["delivered"], figures["dropped"], figures["deadline_miss"]) == (0, 0, 1)


def service(delivered, unserved=math.inf, station=1, span_s=1.0, flow=None):
    return Service(station, "up", flow, span_s, delivered, unserved, packet_bytes=10)


@pytest.mark.parametrize(
    ("own", "is_starved"),
    [
        (service(52), True),  # the mean is 526
        (service(53), False),
        (service(20, unserved=179), False),  # a tenth of what it wanted, and a little more
        (service(20, unserved=181), True),
        (service(0, unserved=99), False),  # under ten packets may be chance
        (service(0, unserved=0), False),
        (service(11, span_s=0.2), False),  # it was on for a fifth of the time
    ],
)
def test_starved_is_under_a_tenth_of_a_fair_share(own, is_starved):
    assert starved([service(1000, station=2), own]) == [own] * is_starved


def test_the_worst_link_adds_its_flows_and_leaves_out_links_without_traffic():
    flow = FlowConfig(name="a", kind="saturated")
    services = [
        service(30),
        service(20, flow=flow),
        service(70, station=2),
        service(0, 0, station=3),
    ]
    assert worst_link_goodput_bps(services) == 8 * 50


def test_flows_in_turn_do_not_lift_a_link_above_the_phy_rate():
    services = [service(30)._replace(start_s=start_s) for start_s in (0, 1, 2)]
    assert worst_link_goodput_bps(services) == 8 * 30


@pytest.mark.parametrize("backend", ["model", "link"])
def test_links_that_get_nothing_are_starved_however_small_a_fair_share_is(backend):
    keys = STEADY | NEAR_FAR | {"backend": backend, "stations": 20, "frames": 30}
    assert {f"{n} up" for n in range(11, 21)} <= set(run(keys).summary["starved"])


def test_a_dead_link_is_told_by_its_snr():
    flows = [{"name": "a", "kind": "constant", "packets_per_second": 20}]
    keys = {"stations": 2, "channel.snr_db": [25, -20], "flows": flows, "duration": 0.3}
    result = run(STEADY, keys | {"policy.name": "tdma"})
    assert result.summary["starved"] == ["2 up (a)"] and warned(result, "at most -20 dB")


@pytest.mark.parametrize(("weight", "starved_links"), [("age", []), ("queue-rate", ["3 up (b)"])])
def test_updates_that_replace_each_other_starve_only_if_none_arrives_for_long(
    weight, starved_links
):
    flows = [
        {"name": "a", "stations": [1, 2], "kind": "saturated"},
        {"name": "b", "stations": 3, "kind": "saturated", "newest_only": True, "packet_bytes": 5},
    ]
    keys = {"flows": flows, "frames": 200, "policy.name": "max-weight", "policy.weight": weight}
    assert [n for n in run(STEADY, keys).summary["starved"] if "(b)" in n] == starved_links


def test_fairness_beside_goodput_counts_bytes():
    flows = [
        {"name": str(size), "stations": n, "kind": "saturated", "packet_bytes": size}
        for n, size in ((1, 100), (2, 300))
    ]
    summary = run(
        STEADY, {"stations": 2, "flows": flows, "frames": 40, "policy.name": "tdma"}
    ).summary
    assert (summary["fairness"], summary["goodput_fairness"]) == approx((1, 16 / 20))
    assert dict(readable(summary))["Fairness"].startswith("0.800")


def test_an_interrupted_run_does_not_claim_that_nothing_was_queued():
    def press_ctrl_c(done, total):
        raise KeyboardInterrupt

    with pytest.raises(dmw.Interrupted) as stop:
        dmw.run(STEADY | NEAR_FAR, save=False, progress=press_ctrl_c)
    summary = stop.value.result.summary
    assert summary["oldest_queued_s"] == approx(summary["air_seconds"], rel=0.1)


@pytest.mark.parametrize("backend", ["model", "link"])
def test_full_buffers_get_a_warning(backend):
    keys = {"backend": backend, "frames": 200, "policy.name": "tdma", "mac.buffer": 10}
    keys |= {"traffic.kind": "constant", "traffic.load": 20}
    assert warned(run(STEADY | keys), "dropped 75% of the packets")  # a frame carries 5


def test_runs_side_by_side_star_a_delay_that_leaves_out_starved_links(tmp_path):
    for weight in ("queue-rate", "proportional-fair"):
        keys = STEADY | NEAR_FAR | {"frames": 100, "policy.weight": weight}
        dmw.run(keys, out=tmp_path / weight)
    top = dmw.write_report(tmp_path).read_text().split("</article>")[0]
    delays = re.search(r"Mean delay \(ms\)</td><td>(.*?)</td><td>(.*?)</td>", top).groups()
    assert [cell.endswith("*") for cell in delays] == [False, True] and "3 up, 4 up" in top
    assert "3 up, starved" in (tmp_path / "queue-rate" / "report.html").read_text()


def rise(queues, delivered=100, **keys):
    growth, pages = QueueGrowth(dmw.load_config(keys)), np.zeros(len(queues), PAGE)
    pages["total_queue"], pages["start_s"] = queues, np.arange(len(queues))
    packets = np.zeros(delivered, PACKET)
    packets["arrived_s"] = len(queues) - 1
    growth.add(Chunk(pages, packets, *np.zeros((3, 1)), pages=pages))
    return growth.rise()


def test_growth_is_a_rise_beyond_chance_and_a_good_part_of_the_level():
    assert rise([10, 20, 26]) == (10, 26)
    assert rise([10, 20, 25]) is None  # 1.5 times the root of 100 packets
    assert rise([0, 5, 10], delivered=4) is None
    assert rise([700, 850, 1000]) is None and rise([690, 850, 1000])


def test_a_rise_that_has_drained_is_no_growth():
    keys = {"flows": [{"name": "a", "packets_per_second": 1, "stop": 3}]}
    assert rise([100, 200, 300, 300, 250, 199], **keys) is None
    assert rise([100, 200, 300, 300, 250, 200], **keys) == (100, 300)
    assert rise([10] * 6 + [300, 300, 10]) is None
    flows = [{"name": "a", "packets_per_second": 1}, {"name": "b", "kind": "saturated", "start": 3}]
    assert rise([100, 200, 300, 1300, 1100, 1000], stations=5, flows=flows) is None


def test_flows_that_come_and_go_have_bars_that_agree_with_the_headline(tmp_path, monkeypatch):
    """Station 1 sends 200 packets in the whole second, and station 2 sends 100 in a quarter."""
    flows = [
        {"name": "stay", "stations": 1, "packets_per_second": 200},
        {"name": "leave", "stations": 2, "packets_per_second": 400, "stop": 0.25},
    ]
    flows = [flow | {"kind": "constant", "packet_bytes": 100} for flow in flows]
    keys = {"stations": 2, "flows": flows, "duration": 1, "warmup": 0, "policy.name": "tdma"}
    result = run(STEADY, keys)
    monkeypatch.setattr(charts, "bars", lambda heights, *_: dict(heights))
    panel = run_section("", result, "")["panels"][0]
    assert panel.picture == approx({1: 0.16, 2: 0.08}, rel=0.02)
    assert sum(panel.picture.values()) == approx(result.summary["goodput_bps"] / 1e6)
    assert "Fairness 0.90" in panel.note and "while it was on" not in panel.note
    del result.details["station_bytes"]  # as an earlier dmw stored it
    assert "only while it was on" in run_section("", result, "")["panels"][0].note


def test_the_delays_say_how_many_packets_they_leave_out():
    result = run(STEADY | NEAR_FAR | {"frames": 100})
    result.summary["packets"] |= {"queued": 24, "offered": 3731}
    note = run_section("", result, "")["panels"][1].note
    assert note.endswith("still queued at the end: 24 of 3,731 packets.")


@pytest.mark.parametrize(("measured_s", "advice"), [(4.5, "6.6 s"), (4.99, "6.1 s")])
def test_the_length_that_is_advised_allows_for_a_stretched_warm_up(measured_s, advice):
    """Ten cycles take 5 s. Of 6 s, 5.4 s should have been left, so (5 + what was lost) / 0.9."""
    measured = Measured(dmw.load_config({"duration": 6, "channel": {"doppler_hz": 2}}))
    measured.tally.measured, measured.tally.air_seconds = True, 6.0
    measured.means.seconds, measured.means.delivered[0] = measured_s, 1
    (warning,) = Caveats(measured).warnings(complete=True)
    assert f"Run for {advice}" in warning and "saw 10 " not in warning


def test_a_saturated_flow_neither_looks_like_growth_nor_hides_it():
    flows = [{"name": "a", "packets_per_second": 1}, {"name": "b", "kind": "saturated", "start": 3}]
    keys = {"stations": 5, "flows": flows}
    assert rise([0, 0, 0, 1000, 1000, 1000], **keys) is None
    assert rise([0, 0, 0, 1000, 1030, 1060], **keys) == (1000, 1060)
    assert rise([100, 200, 300, 1300, 1300, 1300], **keys) == (100, 300)


@pytest.mark.parametrize(("load", "grows"), [(4, False), (5.6, True)])
@pytest.mark.parametrize("backend", ["model", "link"])
def test_a_load_beyond_capacity_gets_a_warning(backend, load, grows):
    keys = {"backend": backend, "frames": 900, "traffic.load": load, "policy.name": "dmw-split"}
    result = run("paper", keys | {"stations": 10, "warmup": 0.2})
    assert result.summary["queue_growth"] == bool(warned(result, "still growing")) == grows


@pytest.mark.parametrize("backend", ["model", "link"])
def test_a_run_needs_ten_cycles_of_its_doppler(backend):
    """A frame of TDMA lasts 1.08 ms, and the model reckons with 1.61 ms."""
    keys = {"backend": backend, "frames": 500, "policy.name": "tdma", "traffic.load": 0.5}
    (warning,) = warned(run(keys, {"channel.doppler_hz": 10}), "too short for its Doppler")
    assert "Run for 1.2 s" in warning
    assert not warned(run(keys, {"channel.doppler_hz": 25}), "Doppler")


def test_a_warm_up_that_takes_the_whole_run_is_told():
    keys = {"duration": 0.01, "warmup": 0.99, "policy.name": "tdma", "traffic.kind": "saturated"}
    assert warned(run(STEADY | keys), "the means include it")


@pytest.mark.parametrize(
    "preset", ["paper", "demo", "demo-filled", "voice-and-bulk", "snr-trace", "pcap-traffic"]
)
def test_ordinary_presets_give_no_warning(preset):
    keys = {} if dmw.load_config(preset).backend == "model" else {"backend": "link"}
    assert "warnings" not in run(preset, keys).summary


def test_a_larger_alpha_trades_throughput_for_fairness():
    """With rates of 5 and 3, a far link gets (3 / 5)**(1 / alpha) of a near one's throughput."""
    keys = STEADY | NEAR_FAR | {"backend": "model", "frames": 5000, "policy.weight": "alpha-fair"}
    for alpha in (0.5, 1, 4):
        near, _, far, _ = run(keys, {"policy.parameters.alpha": alpha}).stations
        assert far["throughput"] / near["throughput"] == approx(0.6 ** (1 / alpha), abs=0.02)
    with pytest.raises(dmw.InputError, match="from 0 to 8"):
        run(keys, {"policy.parameters.alpha": -1})
