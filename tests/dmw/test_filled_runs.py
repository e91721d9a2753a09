"""Whole runs of the filled frame on `link`, in short. benchmarks/filled.py has longer ones."""

import pytest

import dmw
from benchmarks.filled import NETWORK, poisson, rayleigh, summary
from dmw.config.load import dump_config
from tests.test_tutorial import FILES

TOP_BPS = 13.5e6
ALL_MCS, PAPERS_MCS = list(range(8)), [0, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("policy", "keys", "share"),
    [
        ("dmw-rs", {}, 0.87),
        ("dmw-ladder", {}, 0.76),
        ("tdma", {}, 0.88),
        ("dmw-rs", {"stations": 1}, 0.90),
        ("dmw-rs", {"stations": 60, "mac.buffer": 100}, 0.87),
        ("dmw-rs", {"traffic.direction": "both", "warmup": 0.4}, 0.88),
    ],
)
def test_full_queues_fill_the_air(policy, keys, share):
    result = summary(policy, keys, periods=75)
    assert result["goodput_bps"] / TOP_BPS == pytest.approx(share, abs=0.02)
    air = result["air_time"]
    assert sum(air.values()) == pytest.approx(1)
    assert 0.92 < result["goodput_bps"] / TOP_BPS / air["data"] < 0.96  # preambles and headers


def test_a_radios_preset_with_the_layer_carries_megabits():
    config = {"extends": ["usrp-b2xx", "filled"], "backend": "link", "frames": 40}
    keys = {"traffic.kind": "saturated", "channel.fading": "none", "channel.snr_db": 30}
    keys["timing.turnaround"] = 0.02
    assert dmw.run(config, keys, save=False).summary["goodput_bps"] == pytest.approx(
        11.9e6, rel=0.03
    )


def test_slow_fading_pays_for_contention():
    """Over seeds, each goodput has a standard deviation of about 5%."""
    ours, tdma = (summary(p, rayleigh(1), 300)["goodput_bps"] for p in ("dmw-rs", "tdma"))
    assert (ours, tdma) == pytest.approx((7.8e6, 4.3e6), rel=0.15)


def test_fast_fading_falls_back_on_a_rate_that_works():
    """A rate chosen from the last SNR alone would give about half of this."""
    assert summary("tdma", rayleigh(30), 200)["goodput_bps"] == pytest.approx(2.5e6, rel=0.15)


@pytest.mark.parametrize(("mbps", "delay_s"), [(3, 0.044), (9, 0.065)])
def test_spare_time_keeps_light_traffic_quick(mbps, delay_s):
    assert summary("dmw-rs", poisson(mbps), 150)["mean_delay_s"] == pytest.approx(delay_s, rel=0.15)


@pytest.mark.parametrize("direction", ["up", "down"])
@pytest.mark.parametrize("fill", [False, True])
def test_more_snr_costs_nothing_where_echoes_spoil_a_rate(fill, direction):
    keys = {"backend": "link", "stations": 2, "policy.name": "dmw-ladder", "mac.fill": fill}
    keys |= {
        "channel.fading": "none",
        "channel.tap_powers_db": [0, 0],
        "frames": 300,
        "warmup": 0.2,
    }
    keys |= {"traffic.kind": "saturated", "traffic.direction": direction}
    keys |= {"traffic.packet_bytes": 1500} if fill else {}
    weak, strong = (
        dmw.run("demo", keys | {"channel.snr_db": snr_db}, save=False).summary["goodput_bps"]
        for snr_db in (13, 14.5)
    )
    assert strong > 0.93 * weak > 0.4e6


def test_a_weak_uplink_is_learnt():
    keys = {"stations": 2, "channel.uplink_gain_db": -20}
    # At 10 dB the best is MCS 4, with 6 Mbit/s.
    assert summary("tdma", keys | {"warmup": 0.3}, 100)["goodput_bps"] == pytest.approx(
        5.4e6, rel=0.04
    )


@pytest.mark.parametrize(
    "code",
    [
        dict(FILES)["fair.py"],
        "from mac import POLICIES\n"
        "policy = POLICIES['dmw-rs'].replace(weight=lambda q, r, m, p: q * (0, 1, 3, 5, 7, 9)[r])",
    ],
)
def test_a_policy_written_for_the_papers_frame_runs_unchanged(code, tmp_path):
    (tmp_path / "mine.py").write_text(code)
    result = summary(str(tmp_path / "mine.py"), {"stations": 4}, 80)
    assert result["goodput_bps"] > 11.5e6
    assert result["fairness"] > 0.5  # over two stations' worth; a dozen random winners give 0.7


@pytest.mark.parametrize("preset", ["paper", "demo", "snr-trace", "pcap-traffic"])
def test_the_key_alone_is_enough(preset):
    keys = {"mac.fill": True, "backend": "link", "frames": 30}
    packets = dmw.run(preset, keys, save=False).summary["packets"]
    assert packets["delivered"] > 0.7 * packets["offered"] > 0


def test_the_frame_chooses_the_default_mcs_also_in_a_stored_config(tmp_path):
    filled = dmw.load_config(dmw.load_config("demo"), {"mac.fill": True})
    (tmp_path / "stored.yaml").write_text(dump_config(filled))
    assert filled.phy.mcs == dmw.load_config(tmp_path / "stored.yaml").phy.mcs == ALL_MCS
    assert dmw.load_config(filled, {"mac.fill": False}).phy.mcs == PAPERS_MCS
    for given in ([0, 4], PAPERS_MCS):
        assert dmw.load_config("demo-filled", {"phy.mcs": given}).phy.mcs == given
    assert dmw.load_config({"phy": {"mcs": [1, 2, 3, 4, 5]}}, {"mac.fill": True}).phy.mcs[0] == 1


def test_later_layers_of_extends_go_over_earlier_ones():
    assert dmw.load_config({"extends": ["usrp-b2xx", "filled"]}).phy.sample_rate == 5e6
    backwards = dmw.load_config({"extends": ["filled", "usrp-b2xx"]})
    assert (backwards.phy.sample_rate, backwards.mac.fill) == (1e6, True)
    for bad in ([], ["demo", 3], [["demo"]]):
        with pytest.raises(dmw.InputError, match="extends: name presets or files"):
            dmw.load_config({"extends": bad})


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"backend": "model"}, "mac.fill: the model has only the paper's frame"),
        ({"traffic.packet_bytes": 2305}, "at most 2304"),
        ({"timing.turnaround": 1}, "a gap has at most"),
        ({"timing.turnaround": 0, "timing.min_gap": "0.1 ms"}, "a gap needs at least"),
        ({"timing.data_slot": "0.2 ms"}, "too short"),
    ],
)
def test_what_cannot_work_is_refused(keys, cause):
    with pytest.raises(dmw.InputError, match=cause):
        dmw.load_config(NETWORK, keys)
