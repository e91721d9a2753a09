"""Turnarounds of a few milliseconds, on `link`."""

import pytest
import yaml
from pytest import approx

import dmw
from dmw.config.load import dump_config
from dmw.config.methods import setup_of

STEADY = {"extends": "filled", "backend": "link", "channel": {"fading": "none", "snr_db": 30}}
SHORT = STEADY | {"timing": {"turnaround": "3 ms"}}
FULL = {"traffic.kind": "saturated", "mac.buffer": 60}


def summary(base, keys):
    return dmw.run(base, keys, save=False).summary


@pytest.mark.parametrize(
    ("timing", "used_s", "said"),
    [
        ({}, 0.005, None),
        ({"turnaround": 0.002}, 0.002, None),
        ({"turnaround": 0.001}, 0.002, "was 2 ms, not the 1 ms of timing.turnaround: this frame"),
        ({"turnaround": 0.003, "min_gap": 0.004}, 0.004, "timing.min_gap stretches it"),
    ],
)
def test_the_turnaround_is_used_or_the_run_says_what_was(timing, used_s, said):
    keys = FULL | {"stations": 1, "frames": 20, "policy.name": "tdma"}
    result = dmw.run(STEADY | {"timing": timing}, keys, save=False)
    assert result.summary["turnaround_s"] == used_s
    assert result.summary["mean_frame_s"] == approx(2 * used_s + 0.00045, abs=0.00005)
    warnings = result.summary.get("warnings", [])
    assert [said in text for text in warnings] == ([True] if said else [])


@pytest.mark.parametrize(
    ("keys", "used_s"),
    [
        ({}, None),
        ({"backend": "link", "timing.turnaround": 0}, 32 / 5e6),
        ({"backend": "link", "policy.name": "dcf"}, None),
    ],
)
def test_the_turnaround_of_the_other_methods(keys, used_s):
    assert summary("paper", keys | {"frames": 5})["turnaround_s"] == used_s


def test_a_run_that_was_stored_with_a_stretched_turnaround_repeats_with_that():
    stored = yaml.safe_load(dump_config(dmw.load_config(SHORT, {"frames": 3})))
    assert summary(stored, {})["turnaround_s"] == 0.003
    del stored["impairments"]["late_share"]  # as before it was honoured
    assert summary(stored, {})["turnaround_s"] == 0.005


@pytest.mark.parametrize(
    ("keys", "used_s"),
    [({}, 0.005), ({"phy.sample_rate": 20e6}, 0.00125), ({"timing.turnaround": 0.003}, 0.003)],
)
def test_an_old_run_that_set_no_turnaround_follows_a_new_rate_or_turnaround(keys, used_s):
    stored = yaml.safe_load(dump_config(dmw.load_config(STEADY, {"frames": 3})))
    del stored["impairments"]["late_share"]
    assert summary(stored, keys)["turnaround_s"] == used_s


def test_full_queues_fill_the_air_and_late_answers_cost_little():
    keys = FULL | {"stations": 6, "duration": 2, "traffic.direction": "up"}
    punctual, late = (summary(SHORT, keys | {"impairments.late_share": x}) for x in (0, 0.04))
    assert punctual["goodput_bps"] > 0.77 * 13.5e6 and not punctual["late_bursts"]
    assert 0.88 < late["goodput_bps"] / punctual["goodput_bps"] < 0.97  # 0.92, give or take 0.015


def test_the_late_share_is_that_of_the_answers():
    """Only the access point sends: one control burst in each of 1,000 frames."""
    keys = {"stations": 1, "policy.name": "tdma", "frames": 1000, "channel.snr_db": -30}
    late = summary(SHORT, keys | {"impairments.late_share": 0.2, "traffic.load": 0})["late_bursts"]
    assert late == approx(200, abs=40)  # three standard deviations


@pytest.mark.parametrize("backend", ["model", "radio"])
def test_only_a_simulated_host_can_be_made_late(backend):
    config = dmw.load_config({"backend": backend, "impairments": {"late_share": 0.1}})
    (warning,) = setup_of(config).warnings()
    assert warning.startswith(f"impairments.late_share was not used on {backend}")


def test_a_late_control_burst_delays_a_downlink_by_one_period():
    def arrival(is_late):
        bench = dmw.Bench(SHORT, {"stations": 1, "policy.name": "tdma"})
        for _ in range(6):
            bench.step_period()
        bench.offer(1, [bytes(50)], downlink=True)
        if is_late:
            bench.delay("control")
        periods = 0
        while not bench.deliveries:
            bench.step_period()
            periods += 1
        return periods

    assert arrival(is_late=True) == arrival(is_late=False) + 1


@pytest.mark.parametrize("policy", ["dmw-rs", "polled", "tdma"])
def test_steady_sensors_are_served_without_asking_beside_a_full_queue(policy):
    sensors = {"name": "sensors", "stations": list(range(1, 13)), "kind": "constant"}
    sensors |= {"packet_bytes": 64, "packets_per_second": 50, "deadline": 0.025, "priority": 1000}
    flows = [sensors, {"name": "bulk", "stations": [13], "kind": "saturated", "start": 0.4}]
    keys = {"stations": 13, "duration": 1.2, "warmup": 0.5, "flows": flows, "mac.buffer": 40}
    figures = summary(SHORT, keys | {"policy.name": policy})["flows"]
    assert figures["sensors"]["deadline_miss"] < 0.02
    assert figures["bulk"]["goodput_bps"] > 6e6


@pytest.mark.parametrize("policy", ["polled", "tdma"])
@pytest.mark.parametrize(("count", "polls"), [(4, 1), (20, None)])
def test_a_new_flow_is_found_although_steady_ones_could_take_every_poll(policy, count, polls):
    sensors = {"name": "sensors", "stations": list(range(1, count + 1)), "kind": "constant"}
    sensors |= {"packet_bytes": 64, "packets_per_second": 100, "priority": 1000}
    bulk = {"name": "bulk", "stations": [count + 1], "kind": "saturated", "start": 0.4}
    new = {"name": "new", "stations": [count + 2], "kind": "saturated", "start": 0.8}
    keys = {"stations": count + 2, "duration": 1.4, "flows": [sensors, bulk, new]}
    keys |= {"policy.name": policy, "mac.polls": polls, "mac.buffer": 60}
    figures = summary(STEADY | {"timing": {"turnaround": "5 ms"}}, keys)["flows"]
    assert figures["new"]["goodput_bps"] > 200e3


def test_a_host_that_is_always_late_is_named_as_the_cause():
    warnings = summary(SHORT, FULL | {"duration": 0.2, "impairments.late_share": 1})["warnings"]
    assert "check impairments.late_share" in " ".join(warnings)
