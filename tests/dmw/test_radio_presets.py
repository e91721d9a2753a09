"""Every radio preset works in both frames, and its settings follow the sample rate."""

import json
import re

import pytest

import dmw
from benchmarks.presets import GAINS_DB, rehearsal
from dmw.config import build
from dmw.config.device_settings import cautions, resolved
from dmw.config.load import dump_config, load_config
from dmw.config.radio import pairs
from dmw.errors import InputError
from dmw.testbed.devices import probe
from dmw.testbed.devices.device import open_node
from dmw.testbed.devices.virtual import own_air
from dmw.testbed.node.host import check_node

# At 5 MS/s, 16.384 ms are 20 blocks of a Pluto, and 16.352 ms are 40 of a bladeRF.
CASES = [(preset, filled, 0.011) for preset in GAINS_DB for filled in (False, True)]
CASES += [("pluto", True, 0.016384), ("bladerf", True, 0.016352)]


def config(preset, filled=True, **keys):
    return load_config({"extends": [preset, "filled"][: 1 + filled]}, rehearsal(preset) | keys)


@pytest.mark.gnuradio
@pytest.mark.parametrize(("preset", "filled", "turnaround_s"), CASES)
def test_a_preset_carries_traffic_both_ways(preset, filled, turnaround_s, tmp_path):
    keys = {"timing.turnaround": turnaround_s, "duration": 0.4, "radio.virtual.speed": 0.2}
    keys |= {"policy.name": "tdma", "mac.buffer": 40 if filled else 5}
    keys |= {"radio.virtual.air": str(tmp_path / "air")}
    received = dict.fromkeys(range(3), 0)

    def watch(status):
        received[status["node"]] += status["down_bps" if status["node"] else "up_bps"] or 0

    result = dmw.run(config(preset, filled, **keys), out=tmp_path / "run", watch=watch)
    summary, testbed = result.summary, result.summary["testbed"]
    assert testbed["acknowledged_but_lost"] == testbed["corrupted"] == 0
    assert all(received.values())
    lines = (tmp_path / "run" / "status.jsonl").read_text().splitlines()
    assert {(s["node"], s["state"]) for s in map(json.loads, lines)} >= {
        (0, "running"), (1, "locked"), (2, "locked"), (0, "stopped"),
    }  # fmt: skip
    if filled:  # a pause that is too short for the block leaves a hundredth of 13.5 Mbit/s
        assert summary["goodput_bps"] > 4e6


@pytest.mark.parametrize(
    ("preset", "keys", "around"),
    [
        ("usrp-n2xx", {}, (0, 0)),
        ("usrp-b2xx", {}, (64, 2000)),
        ("bladerf", {}, (2048 + 64, 0)),
        ("bladerf", {"radio.stream_args": "buflen=3072"}, (4096 + 64, 0)),
        ("pluto", {}, (4096 + 64, 0)),
        ("pluto", {"radio.nodes.2.args": "timestamp_every=8192"}, (8192 + 64, 0)),
        ("pluto", {"radio.nodes.1.lead_in": "0.1 ms"}, (4096 + 64, 500)),
        ("pluto", {"backend": "link"}, (0, 0)),
    ],
)
def test_the_pause_covers_the_device_that_needs_most(preset, keys, around):
    timing = build.settings(config(preset, **keys, **{"timing.turnaround": 0.02})).timing
    assert timing.pause == 400 + sum(around)
    assert timing.quiet_window(1000) == (1000 + around[0], 400)
    assert 0 <= timing.gap + timing.pause - 100_000 < 80


@pytest.mark.parametrize(
    ("preset", "rate_hz", "key", "value"),
    [
        ("bladerf", 2e6, "bandwidth_hz", 2.5e6),
        ("pluto", 5e6, "bandwidth_hz", 6.25e6),
        ("usrp-n2xx", 1e6, "lo_offset_hz", 2e6),
        ("usrp-x3xx", 5e6, "lo_offset_hz", 10e6),
        ("usrp-x3xx", 20e6, "lo_offset_hz", 11.875e6),  # the signal ends at the filter's 20 MHz
        ("usrp-x3xx", 25e6, "lo_offset_hz", 0),
        ("usrp-b2xx", 5e6, "bandwidth_hz", 6.25e6),
        ("usrp-b2xx", 5.76e6, "tx_delay_samples", 92),
        ("usrp-b2xx", 11.52e6, "tx_delay_samples", 120),
        ("usrp-x3xx", 5e6, "tx_delay_samples", 45),
        ("usrp-b2xx", 1e6, "stream_args", "spp=400"),
        ("usrp-b2xx", 20e6, "stream_args", "spp=2040"),
    ],
)
def test_settings_follow_the_sample_rate_also_from_a_stored_config(
    preset, rate_hz, key, value, tmp_path
):
    (tmp_path / "stored.yaml").write_text(dump_config(config(preset)))
    changed = load_config(tmp_path / "stored.yaml", {"phy.sample_rate": rate_hz})
    check_node(changed, 0)
    assert getattr(resolved(changed.radio.device(0), rate_hz), key) == value


def test_a_nodes_own_args_keep_the_base_ones_or_replace_them():
    radio = config("usrp-b2xx", **{"radio.nodes.1.args": "serial=7, num_send_frames=32"}).radio
    assert pairs(resolved(radio.device(1), 5e6).args) == {
        "serial": "7", "num_send_frames": "32", "num_recv_frames": "512",
    }  # fmt: skip


@pytest.mark.parametrize("own", [{"driver": "uhd", "args": "type=b200"}, {"args": "driver=lime"}])
def test_a_node_of_another_family_does_not_inherit_the_base_args(own):
    device = resolved(config("pluto", **{"radio.nodes.1": own}).radio.device(1), 5e6)
    assert (device.args, device.block_samples, device.tx_delay_samples) == (own["args"], 0, 0)


@pytest.mark.parametrize(
    ("preset", "keys", "reason"),
    [
        ("pluto", {"radio.bandwidth_hz": "3 MHz"}, "radio.bandwidth_hz: .*4.06 MHz wide.*6.25 MHz"),
        ("usrp-n2xx", {"radio.lo_offset_hz": "-2 MHz"}, "radio.lo_offset_hz: .*set it to auto"),
        ("usrp-n2xx", {"radio.nodes.0.bandwidth_hz": 6e6}, "nodes.0.bandwidth_hz: .*10 MHz from"),
        ("pluto", {"phy.sample_rate": 10e6}, "at most 2.9 ms.* direct=1,timestamp_every=16384"),
        ("pluto", {"radio.tx_delay_samples": "hackrf"}, "tx_delay_samples: .*preset's name"),
        ("pluto", {"radio.block_samples": -1}, "radio.block_samples: .*or write auto"),
        ("pluto", {"radio.bandwidth_hz": "wide"}, "radio.bandwidth_hz: 'wide' is not understood"),
        ("pluto", {"radio.base_args": "timestamp_every=4k"}, "timestamp_every=4k .* whole number"),
        ("pluto", {"radio.virtual.device": "hackrf"}, "radio.virtual.device: .*'pluto'"),
        (
            "pluto",
            {"mac.fill": False, "traffic.packet_bytes": 9, "timing.turnaround": 1e-4},
            "busy",
        ),
    ],
)
def test_a_setting_that_cannot_work_is_refused_with_its_fix(preset, keys, reason):
    with pytest.raises(InputError, match=reason):
        check_node(config(preset, **keys), 0)


@pytest.mark.parametrize(
    ("preset", "keys", "words"),
    [
        ("usrp-b2xx", {}, None),
        ("usrp-b2xx", {"radio.rx_antenna": "TX/RX"}, "switches the receiver to RX2"),
        ("pluto", {"radio.frequency_hz": 2.45e9}, "98 kHz .* follows 62 kHz.* above 3.9 MS/s"),
        ("pluto", {"radio.frequency_hz": 2.45e9, "phy.sample_rate": 5e6}, None),
        ("pluto", {"radio.frequency_hz": 2.45e9, "radio.clock_source": "external"}, None),
    ],
)
def test_what_would_fail_only_on_the_air_gets_a_warning(preset, keys, words):
    chosen = config(preset, filled=False, **keys)
    said = cautions(chosen.radio.device(0), chosen.phy.sample_rate)
    assert re.search(words, " ".join(said)) if words else said == []


@pytest.mark.gnuradio
def test_a_virtual_device_has_its_delay_and_distorts():
    """Its image is 20 log10 |0.00576 + 0.00873j| = 39.6 dB below a burst, which caps the SNR."""
    keys = {"radio.tx_delay_samples": 0, "phy.sample_rate": 5.76e6, "radio.rx_gain_db": 0}
    chosen = config("usrp-b2xx", **keys, **{"radio.virtual.leakage_loss_db": 50})
    with own_air(chosen) as (chosen, _), open_node(chosen, 0) as radio:
        delay_samples, snr_db = probe.echo(radio, chosen, 0)
    assert delay_samples == 92 and 35 < snr_db < 40.5  # 68 dB without distortion


@pytest.mark.gnuradio
def test_a_device_that_hears_itself_faintly_is_measured():
    chosen = config("usrp-b2xx", **{"radio.virtual.leakage_loss_db": 113})
    with own_air(chosen) as (chosen, _), open_node(chosen, 0) as radio:
        assert probe.echo(radio, chosen, 0) == pytest.approx((0, 5), abs=1)
