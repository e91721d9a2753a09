"""dmw-split and dmw-ladder in whole runs. With one seed, policies meet the same traffic."""

import pytest

import dmw

SATURATED = {"traffic.kind": "saturated"}
both = pytest.mark.parametrize("policy", ["dmw-split", "dmw-ladder"])


def run(policy, overrides):
    return dmw.run("paper", {"policy.name": policy, "frames": 40_000} | overrides, save=False)


def queue_ratio(summary, overrides):
    return summary["mean_total_queue"] / run("max-weight", overrides).summary["mean_total_queue"]


@pytest.mark.parametrize("load", [1, 3, 4.8, 6])
def test_the_split_is_max_weight_in_fewer_mini_slots_than_dmw_rs(load):
    overrides = {"traffic.load": load}
    split = run("dmw-split", overrides).summary
    assert split["max_weight_share"] > 0.9999
    assert queue_ratio(split, overrides) == pytest.approx(1, abs=0.02)
    assert split["mean_minislots"] < min(run("dmw-rs", overrides).summary["mean_minislots"], 2.7)


@pytest.mark.parametrize(
    "start", [{}, SATURATED, SATURATED | {"stations": 500, "mac.buffer": 10_000}], ids=str
)
def test_the_split_needs_at_most_30_mini_slots_from_a_cold_start(start):
    for seed in range(5):
        result = run("dmw-split", start | {"frames": 20, "warmup": 0, "seed": seed})
        assert result.details["minislots"][-1][0] <= 30


@pytest.mark.parametrize(
    ("stations", "load", "frames", "most"),
    [
        (20, 2, 20_000, 1.05),
        (20, 4.5, 100_000, 1.05),
        (20, 4.8, 200_000, 1.12),
        (60, 4.8, 60_000, 1.12),
        (500, 4.5, 8_000, 1.05),
    ],
)
def test_the_ladder_is_close_to_max_weight_in_about_one_round(stations, load, frames, most):
    overrides = {"stations": stations, "traffic.load": load, "frames": frames}
    ladder = run("dmw-ladder", overrides).summary
    assert ladder["mean_rounds"] <= 1.1
    assert queue_ratio(ladder, overrides) <= most


@pytest.mark.parametrize(
    ("backend", "stations", "frames", "rival", "factor"),
    [
        ("link", 20, 200, "dmw-rs", 2.5),
        ("link", 60, 200, "max-weight", 1),
        pytest.param("loopback", 20, 80, "dmw-rs", 2.5, marks=pytest.mark.gnuradio),
    ],
)
def test_the_ladder_has_more_goodput_on_a_slow_host(backend, stations, frames, rival, factor):
    overrides = SATURATED | {"backend": backend, "stations": stations, "frames": frames}
    overrides["timing.turnaround"] = 0.005
    ours, theirs = (run(name, overrides).summary["goodput_bps"] for name in ("dmw-ladder", rival))
    assert ours > factor * theirs


@both
@pytest.mark.parametrize("request_snr_db", [10, None])
def test_far_stations_are_served_despite_capture_and_lost_feedback(policy, request_snr_db):
    overrides = {"backend": "link", "frames": 600, "stations": 10, "traffic.load": 2}
    overrides |= {"channel.fading": "rayleigh", "channel.snr_db": [30, 10]}
    overrides |= {"mac.request_snr_db": request_snr_db, "impairments.feedback_loss": 0.05}
    result = run(policy, overrides)
    assert result.summary["packets"]["dropped"] == result.summary["packets"]["duplicates"] == 0
    assert all(row["delivered"] > 0.85 * row["offered"] for row in result.stations)
