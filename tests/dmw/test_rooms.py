"""Positions, velocities and profiles in a config, on every backend that has a channel."""

import json

import numpy as np
import pytest

import dmw
from dmw.config import build
from dmw.config.load import dump_config, parse_overrides
from dmw.errors import InputError
from dmw.testbed.node import emulation
from sim_backend.channel import Channel, ChannelSpec

PLACES = {
    "stations": 2,
    "channel.positions": [[10, 0], ["0 m", "-0.1 km"]],
    "channel.fading": "none",
}


def channel(source, keys):
    return build.scenario(dmw.load_config(source, keys)).channel


@pytest.mark.parametrize("keys", [{"backend": "model"}, {}, {"policy.name": "dcf"}])
def test_positions_give_each_station_its_snr(keys):
    """15 dBm, less 46.77 dB for the first metre at 5.2 GHz, over -100.01 dBm of noise."""
    result = dmw.run({}, PLACES | {"frames": 50} | keys, save=False)
    assert [row["mean_snr_db"] for row in result.stations] == pytest.approx([38.24, 8.24], abs=0.01)


def test_doppler_goes_by_group_and_by_speed():
    assert channel({}, {"stations": 3, "channel.doppler_hz": [1, "2 kHz"]}).dopplers_hz == [
        1,
        1,
        2e3,
    ]
    assert dmw.load_config({}, {"channel.doppler_hz": "3 Hz"}).channel.doppler_hz == 3
    walking = channel("office", {"stations": 4, "channel.velocity": [0, "3.6 km/h"]})
    assert walking.dopplers_hz == pytest.approx([1, 1, 17.35, 17.35], abs=0.01)


def test_a_room_is_stored_and_a_later_layer_replaces_it(tmp_path):
    for config in (dmw.load_config("office"), dmw.load_config("demo", PLACES)):
        (tmp_path / "stored.yaml").write_text(dump_config(config))
        assert dmw.load_config(tmp_path / "stored.yaml") == config
    disc = dmw.load_config(config, parse_overrides(["channel.positions={disc: 30 m}"]))
    assert disc.channel.positions.disc == 30
    plain = dmw.load_config("office", {"channel.positions": None, "channel.snr_db": 9})
    assert dmw.load_config("office", {"channel.fading": "rates"}).channel.positions is None
    assert (plain.channel.velocity, plain.channel.snr_db) == ([0], [9])


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"channel.profile": "etu"}, r"after 5 us.* lasts 3.2 us.* to 3.2 MS/s or less"),
        ({"channel.profile": "eva", "phy.sample_rate": 20e6}, "to 6.37 MS/s or less"),
        ({"channel.profile": "tdl-a", "channel.delay_spread": "1 us"}, "to 1.65 MS/s or less"),
        ({"channel.delay_spread": "30 ns"}, "choose one of the tdl"),
        ({"channel.tap_powers_db": [0, -3]}, "no effect while channel.profile is tgn-d"),
        ({"channel.snr_db": 20}, "no effect while channel.positions is set"),
        ({"channel.hidden_groups": 2}, "no effect while channel.positions is set"),
        ({"channel.positions": [[1, 2]]}, "lists 1 of the 16 stations"),
        ({"channel.positions": [1, 2]}, "channel.positions.0"),
        ({"channel.positions": {"disk": 3}}, "write {disc: 30 m}"),
        ({"channel.positions.disc": "3 ft"}, "write it like 30 or 30 m"),
        ({"channel.doppler_hz": [1, -1]}, "channel.doppler_hz"),
        ({"channel.positions": None, "channel.velocity": 1}, "positions is not set"),
    ],
)
def test_what_cannot_work_is_refused_with_its_fix(keys, reason):
    with pytest.raises(InputError, match=reason):
        dmw.load_config("office", keys)


def test_the_sample_rate_that_a_refusal_names_fits_and_the_guard_grows():
    config = dmw.load_config("office", {"channel.profile": "etu", "phy.sample_rate": 3.2e6})
    assert config.requirements().guard == 2 * (16 + 8)


def test_an_emulating_station_is_sent_the_whole_room():
    keys = {"backend": "radio", "radio.emulate_channel": True}
    sent = json.loads(json.dumps(emulation.settings(dmw.load_config("office", keys), node=16)))
    there = Channel(ChannelSpec(**sent["emulation"]["channel"]))
    assert np.array_equal(there.taps(0, 5e6), Channel(channel("office", {})).taps(0, 5e6))


def test_walls_hide_stations_from_each_other_under_dcf():
    keys = {"policy.name": "dcf", "duration": 0.01, "stations": 2, "channel.shadowing_db": 0}
    keys |= {"channel.positions": [[-30, 0], [30, 0]]}
    shares = [
        dmw.run("office", keys | {"channel.wall_spacing": spacing}, save=False).summary[
            "hidden_share"
        ]
        for spacing in (None, 20)
    ]
    assert shares == [0, 1]


def test_the_report_draws_each_station_with_its_snr_and_goodput(tmp_path):
    keys = PLACES | {"mac.fill": True, "duration": 1, "traffic.kind": "saturated"}
    result = dmw.run({}, keys | {"policy.name": "tdma"}, out=tmp_path)
    plan = (
        (tmp_path / "report.html").read_text().partition("Floor plan")[2].partition("</figure>")[0]
    )
    assert "1: 38 dB" in plan and "2: 8 dB" in plan
    assert f">{result.flows[1]['goodput_bps'] / 1e6:.2g}<" in plan


@pytest.mark.gnuradio
@pytest.mark.parametrize("profile", ["tgn-d", "eva"])
def test_link_agrees_with_loopback_in_a_room(profile):
    """Single seeds differ by about 3%, so the mean of three by under 2%."""
    keys = {"stations": 4, "duration": 2, "channel.profile": profile, "policy.name": "tdma"}
    keys |= {"traffic.kind": "saturated", "channel.velocity": [0, 0.05]}

    def goodput_bps(backend, seed):
        result = dmw.run("office", keys | {"backend": backend, "seed": seed}, save=False)
        return result.summary["goodput_bps"]

    link, loopback = (
        np.mean([goodput_bps(b, seed) for seed in (1, 2, 3)]) for b in ("link", "loopback")
    )
    assert link == pytest.approx(loopback, rel=0.05) and link > 4e6
