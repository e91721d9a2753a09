"""Under any policy, equal links with equal traffic get equal service in the long run."""

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import dmw

POLICIES = [
    (name, fill)
    for name, policy in dmw.POLICIES.items()
    for fill in (False, True)
    if not policy.model_only and (fill or not policy.filled_only)
]


def deliveries(policy, fill, stations, direction, snr_db, seed):
    """By direction, for each station. Queues are short, because q-csma's holder stays Q frames."""
    keys = {"policy.name": policy, "mac.fill": fill, "stations": stations, "seed": seed}
    keys |= {"channel.fading": "none", "channel.snr_db": snr_db, "traffic.direction": direction}
    keys |= {"traffic.kind": "saturated", "policy.initial_alpha": 10, "frames": 100 * stations}
    keys |= {"traffic.packet_bytes": 2000, "mac.buffer": 5} if fill else {"mac.buffer": 5}
    rows = dmw.run(keys, save=False).flows
    ways = ("up", "down") if direction == "both" else (direction,)
    return {way: [row["delivered"] for row in rows if row["direction"] == way] for way in ways}


@pytest.mark.parametrize(("policy", "fill"), POLICIES)
@given(
    stations=st.integers(2, 4),
    direction=st.sampled_from(["both", "down", "up"]),
    snr_db=st.floats(5, 25),
    seed=st.integers(1, 1000),
)
@settings(max_examples=4, derandomize=True, deadline=None, phases=[Phase.generate])
def test_no_link_gets_under_half_of_an_equal_share(policy, fill, stations, direction, snr_db, seed):
    for counts in deliveries(policy, fill, stations, direction, snr_db, seed).values():
        assert min(counts) > 0.5 * sum(counts) / stations


@pytest.mark.parametrize("policy", ["dmw-rs", "dmw-ladder", "max-weight", "tdma"])
def test_strong_downlinks_share_the_papers_frame_evenly(policy):
    (counts,) = deliveries(policy, False, 4, "down", snr_db=20, seed=1).values()
    assert max(counts) - min(counts) <= 2 * 5  # two bursts


@pytest.mark.parametrize("policy", ["dmw-rs", "polled", "tdma"])
def test_more_links_than_a_control_burst_can_list_wait_about_equally_long(policy):
    keys = {"policy.name": policy, "mac.fill": True, "stations": 40, "duration": 2.5, "warmup": 0.3}
    keys |= {"channel.fading": "none", "channel.snr_db": 25, "traffic.direction": "both"}
    keys |= {"traffic.kind": "constant", "traffic.per": "second", "traffic.load": 4000}
    rows = dmw.run(keys, save=False).flows
    for way in ("up", "down"):
        delays_s = [row["mean_delay_s"] for row in rows if row["direction"] == way]
        assert max(delays_s) < 1.5 * min(delays_s)


def test_a_first_report_from_a_deep_fade_locks_no_station_out():
    """At 60 Hz an SNR is stale by the time that it is reported, and may be 20 dB too low."""
    keys = {"stations": 8, "policy.name": "max-weight", "traffic.kind": "saturated", "duration": 4}
    keys |= {"channel.snr_db": 20, "channel.doppler_hz": 60, "timing.turnaround": 0.001}
    counts = [row["delivered"] for row in dmw.run(keys, {"mac.buffer": 30}, save=False).flows]
    assert min(counts) > 0.3 * sum(counts) / 8
