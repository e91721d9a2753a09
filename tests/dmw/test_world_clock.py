"""Traffic in seconds follows from the seed and the flow, whatever the MAC does."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import dmw
from dmw.config.load import PRESETS
from dmw.config.schema import Config

STEADY = {"channel.fading": "none", "channel.snr_db": 30, "capture.packets": True}
ONE_ON_WI_FI = STEADY | {"policy.name": "dcf", "stations": 1, "traffic.per": "second"}
CAPTURE = str(PRESETS / "samples" / "synthetic-traffic.pcap")
SOURCES = [
    {"kind": "poisson", "packets_per_second": 300},
    {"kind": "constant", "packets_per_second": 2000},
    {"kind": "bursty", "packets_per_second": 300, "mean_on": 0.002, "mean_off": 0.018},
    {"file": CAPTURE},
]
FLOWS = st.builds(
    lambda source, rules: {"name": "it", "direction": "both", "packet_bytes": 100} | source | rules,
    st.sampled_from(SOURCES),
    st.sampled_from(
        [{}, {"start": 0.03, "stop": 0.11}, {"deadline": 0.004}, {"newest_only": True}]
    ),
)
TIMINGS = st.fixed_dictionaries(
    {
        "timing.turnaround": st.floats(1e-4, 0.03),
        "timing.guard_samples": st.integers(16, 100),
        "mac.fill": st.booleans(),
    }
)
FEW = settings(max_examples=12, deadline=None, derandomize=True)


def arrivals_of(result, flow="it"):
    packets = result.packets
    columns = (
        packets[key].tolist() for key in ("flow", "station", "direction", "arrived_s", "bytes")
    )
    return sorted(row[1:] for row in zip(*columns, strict=True) if row[0] == flow)


@FEW
@given(FLOWS, TIMINGS, st.integers(1, 30), st.integers(0, 1000))
def test_every_method_meets_the_same_arrivals(flow, timing, buffer, seed):
    network = STEADY | {"stations": 2, "duration": 0.15, "seed": seed, "flows": [flow]}
    on_wi_fi = arrivals_of(dmw.run(network, {"policy.name": "dcf"}, save=False))
    assert on_wi_fi
    for policy in ("dmw-rs", "tdma"):
        keys = timing | {"policy.name": policy, "mac.buffer": buffer}
        assert arrivals_of(dmw.run(network, keys, save=False)) == on_wi_fi


@FEW
@given(
    FLOWS, TIMINGS, st.sampled_from([{}, {"channel.fading": "rayleigh", "channel.doppler_hz": 9}])
)
def test_timing_does_not_matter_to_wi_fi(flow, timing, channel):
    flows = [flow, {"name": "bulk", "kind": "saturated", "stations": [1]}]
    network = (
        STEADY | channel | {"policy.name": "dcf", "stations": 2, "duration": 0.15, "flows": flows}
    )
    one, other = (dmw.run(network, keys, save=False) for keys in ({}, timing))
    assert one.summary | {"wall_seconds": 0} == other.summary | {"wall_seconds": 0}
    assert (one.flows, one.stations) == (other.flows, other.stations)


def test_wi_fi_lays_out_no_frame_for_a_config_in_seconds(monkeypatch):
    monkeypatch.delattr(Config, "requirements")
    assert dmw.run(ONE_ON_WI_FI, {"duration": 1}, save=False).summary["packets"]["delivered"]


def test_a_flow_keeps_its_packets_beside_other_flows_and_stations():
    ours = {"name": "it", "packets_per_second": 200, "stations": [2]}
    other = {"name": "other", "packets_per_second": 500}
    alone, beside = (
        arrivals_of(dmw.run(STEADY | {"duration": 0.1}, keys, save=False))
        for keys in ({"stations": 2, "flows": [ours]}, {"stations": 3, "flows": [other, ours]})
    )
    assert alone == beside != []


def test_a_packet_that_finds_room_is_not_dropped():
    keys = {"traffic.kind": "constant", "traffic.load": 300, "mac.buffer": 1, "duration": 1}
    result = dmw.run(ONE_ON_WI_FI | {"timing.turnaround": 0.01}, keys, save=False)
    assert (result.summary["packets"]["offered"], result.summary["packets"]["dropped"]) == (300, 0)


def test_a_packet_that_has_expired_leaves_room_for_the_next():
    flow = {"name": "it", "kind": "constant", "packets_per_second": 500, "deadline": 0.001}
    keys = {"stations": 1, "duration": 0.2, "mac.buffer": 1, "timing.turnaround": 0.01}
    deaf = dmw.run(STEADY | keys | {"channel.snr_db": -20, "flows": [flow]}, save=False)
    assert set(deaf.packets["fate"]) <= {"expired", "queued"} and len(deaf.packets["fate"]) == 100


@pytest.mark.parametrize("fill", [False, True])
def test_times_count_from_the_start_of_the_run(fill):
    flow = {"name": "it", "kind": "constant", "packets_per_second": 1000, "start": 0.1, "stop": 0.2}
    keys = {"stations": 1, "duration": 0.3, "mac.fill": fill, "timing.turnaround": 0.01}
    result = dmw.run(STEADY | keys | {"flows": [flow]}, save=False)
    arrived_s = result.packets["arrived_s"]
    assert (arrived_s.min(), arrived_s.max()) == approx((0.1005, 0.1995), abs=0.0005)
    assert result.frames["start_s"][0] == 0


@pytest.mark.gnuradio
@pytest.mark.parametrize("preset", ["demo", "virtual-soapy"])
def test_flowgraphs_meet_the_arrivals_of_link(preset):
    flow = {"name": "it", "packets_per_second": 60, "direction": "both", "stop": 0.4}
    keys = {"stations": 2, "duration": 0.5, "capture.packets": True, "flows": [flow]}
    theirs = arrivals_of(dmw.run(preset, keys, save=False))
    ours = arrivals_of(dmw.run(keys, {"policy.name": "dcf"}, save=False))
    assert theirs == [(*who, approx(time_s, abs=3e-5), size) for *who, time_s, size in ours]


def test_of_a_flood_of_updates_only_the_newest_waits():
    flow = {"name": "it", "kind": "constant", "packets_per_second": 100_000, "newest_only": True}
    keys = {"stations": 1, "duration": 0.01, "channel.snr_db": -20, "flows": [flow]}
    fates = dmw.run(STEADY | keys, save=False).packets["fate"].tolist()
    assert (fates.count("replaced"), fates.count("queued")) == (999, 1)


@pytest.mark.parametrize(
    "keys",
    [
        {"backend": "model", "policy": {"name": "dcf"}},
        {"backend": "model", "mac": {"fill": True}},
        {"traffic": {"packet_bytes": 3000}},
    ],
)
def test_a_config_that_is_made_directly_is_checked_against_its_method(keys):
    with pytest.raises(ValueError, match=r"model|3000"):
        Config(**keys)
