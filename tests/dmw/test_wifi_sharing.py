"""Under `dcf` no station starves, rate control survives a crowd, and stale packets cost little."""

import cmath

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import dmw
from benchmarks.wifi import CASES, NETWORK
from dmw.studies.compare import points

SNR = {"phy.mcs": list(range(8)), "dcf.rate_control": "snr"}


def run(keys):
    return dmw.run(NETWORK, keys, save=False)


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(
    metres=st.floats(1, 105),  # at the last, a link has 1.6 dB
    angle=st.floats(0, 2 * cmath.pi),
    rts=st.booleans(),
    sensing_db=st.sampled_from([None, 12]),
)
@example(metres=60, angle=cmath.pi, rts=True, sensing_db=None)
@example(metres=70, angle=cmath.pi, rts=True, sensing_db=None)
def test_two_like_stations_share_the_air(metres, angle, rts, sensing_db):
    """A hidden one can keep the air for tens of packets, so their counts differ by chance."""
    other = cmath.rect(metres, angle)
    keys = {"stations": 2, "channel.positions": [[metres, 0], [other.real, other.imag]]}
    keys |= {"dcf.rts": rts, "dcf.carrier_sense_db": sensing_db, "phy.mcs": 0}
    result = run(keys | {"traffic.packet_bytes": 200, "duration": 0.6})
    fewer, more = sorted(row["delivered"] for row in result.stations)
    assert fewer > max(more / 2, 100)


@pytest.mark.parametrize(
    ("keys", "best_mcs"),
    [
        ({"stations": 1, "channel.snr_db": 2.8}, 2),
        ({"stations": 5, "channel.snr_db": 11.7}, 5),
        ({"stations": 50}, 7),
        ({"stations": 50, "channel.snr_db": 12.1, "dcf.rts": True}, 5),
        ({"stations": 10, "channel.hidden_groups": 2}, 7),
    ],
)
def test_snr_carries_nearly_what_the_best_fixed_rate_does(keys, best_mcs):
    keys = keys | {"duration": 1.5}
    fixed, chosen = (run(keys | rates).summary for rates in ({"phy.mcs": best_mcs}, SNR))
    assert chosen["goodput_bps"] > 0.95 * fixed["goodput_bps"]


def test_the_margin_of_the_other_policies_does_not_touch_snr():
    keys = SNR | {"stations": 1, "channel.snr_db": 13, "duration": 0.05}
    packets = [run(keys | {"phy.margin_db": db}).summary["packets"] for db in (0, 6)]
    assert packets[0] == packets[1]


def test_minstrel_in_a_crowd_is_near_that_of_ns3():
    case = next(case for case in CASES if case.title == "50 stations, Minstrel")
    assert case.measure(seed=1) == pytest.approx(case.expected, rel=case.tolerance)


def saturated(keys, **flow):
    flows = [{"name": "bulk", "kind": "saturated"} | flow]
    return run({"stations": 10, "duration": 0.2, "flows": flows} | keys).summary


@pytest.mark.parametrize("direction", ["up", "down", "both"])
@pytest.mark.parametrize("aggregate", [0, "4 ms"])
def test_a_short_deadline_leaves_a_flow_saturated_with_few_packets(direction, aggregate):
    """With whole buffers, 10 queues would be offered 200,000 packets, and deliver 500."""
    keys = {"dcf.aggregate": aggregate}
    plain, short = (saturated(keys, direction=direction, deadline=d) for d in (None, "2 ms"))
    assert short["goodput_bps"] == pytest.approx(plain["goodput_bps"], rel=0.01)
    assert short["packets"]["offered"] < 2500


@pytest.mark.parametrize(("deadline", "each"), [("10 ms", 9), ("1 s", 200)])
def test_a_saturated_queue_holds_its_share_of_what_a_deadline_can_carry(deadline, each):
    """A packet takes 228 us, so 10 ms carry 44, and each of five stations' share is 8.8."""
    keys = {"duration": 1e-4, "warmup": 0}
    summary = saturated(keys, deadline=deadline, stations=[1, 2, 3, 4, 5])
    assert summary["packets"]["offered"] == 5 * each


def test_the_aggregates_of_the_comparison_are_legal():
    """802.11 allows 5.484 ms at 20 MS/s."""
    for network in (points.FILLED, points.PAPERS):
        for variant in points.WIFI_VARIANTS:
            keys = points.Point(network, points.WIFI, variant).overrides(points.FRAMES)
            config = dmw.load_config(points.NETWORK, keys)
            assert config.dcf.aggregate * config.phy.sample_rate <= 5.484e-3 * 20e6


@pytest.mark.parametrize(("deadline", "warns"), [("10 ms", True), ("1 s", False), (None, False)])
def test_a_flow_whose_queues_are_kept_short_gets_a_warning(deadline, warns):
    summary = saturated({"duration": 0.02}, deadline=deadline, stations=[1, 2])
    assert ("did not fill their buffers" in str(summary.get("warnings"))) == warns


@pytest.mark.parametrize(("rate", "legal_ms"), [(5e6, 21.936), (20e6, 5.484), (40e6, 5.484)])
def test_an_aggregate_that_is_longer_than_the_standard_allows_gets_a_warning(rate, legal_ms):
    for ms in (legal_ms, legal_ms + 0.1):
        keys = {"duration": 0.05, "phy.sample_rate": rate, "dcf.aggregate": ms / 1e3}
        warnings = str(saturated(keys, stations=[1]).get("warnings"))
        assert (f"no aggregate longer than {legal_ms} ms" in warnings) == (ms > legal_ms)


def test_queues_that_grew_beside_a_flow_with_short_queues_and_then_drained_get_no_warning():
    steady = {"name": "steady", "stations": [1], "kind": "poisson", "packets_per_second": 1000}
    burst = {"name": "burst", "stations": [2, 3, 4], "kind": "saturated", "deadline": "2 ms"}
    keys = {"stations": 4, "duration": 0.6, "warmup": 0, "flows": [steady, burst | {"stop": 0.3}]}
    result = dmw.run(NETWORK, keys, save=False)
    assert result.summary["packets"]["queued"] < 10
    assert result.summary["mean_total_queue"] > 20
    assert "still growing" not in str(result.summary["warnings"])
