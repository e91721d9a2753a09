"""The filled frame's spare time in whole runs: its keys, a user's rule, and what results say."""

from pathlib import Path

import pytest
import yaml
from pytest import approx

import dmw
from benchmarks.sharing import BUSY_AMONG_IDLE, FRESH, NETWORK, URGENT
from dmw.config.load import dump_config
from dmw.results.summary import headline
from dmw.testbed.merge import merge_nodes
from tests.dmw.link_testbed import run_testbed

STORED = Path(__file__).parents[1] / "stored"
SMALL = {"stations": 4, "duration": 1, "channel.fading": "none", "channel.snr_db": 25}
FULL = SMALL | {"traffic.kind": "saturated"}
NEVER_CONTENDS = dmw.POLICIES["dmw-ladder"].replace(name="shy", choose=lambda me, call, p: -1)

LOWEST_ID_FIRST = """
from dmw import POLICIES

def share(air, p):
    for link in air.uplinks[:1]:
        air.poll(link)
    for link in sorted(air.waiting, key=lambda link: link.station):
        air.give(link)

policy = POLICIES["polled"].replace(name="lowest-id-first", share=share)
"""


def run(keys, **objects):
    return dmw.run(NETWORK, keys, save=False, **objects)


@pytest.fixture
def own_rule(tmp_path):
    (tmp_path / "mine.py").write_text(LOWEST_ID_FIRST)
    return tmp_path / "mine.py"


@pytest.mark.parametrize("policy", ["dmw-rs", "polled"])
def test_an_urgent_flow_meets_its_deadlines_only_if_spare_time_follows_the_weights(policy):
    keys = URGENT | {"duration": 2, "warmup": 0.25, "policy.name": policy}
    flows = run(keys).summary["flows"]
    assert flows["urgent"]["deadline_miss"] == 0 and flows["bulk"]["goodput_bps"] > 6e6
    assert run(keys | {"mac.spare": "equal"}).summary["flows"]["urgent"]["deadline_miss"] > 0.005


def test_ages_follow_the_square_root_of_the_priority_and_nobody_is_locked_out():
    result = run(FRESH | {"duration": 3, "warmup": 0.6})
    ages = {name: flow["mean_age_s"] for name, flow in result.summary["flows"].items()}
    assert ages["priority"] / ages["others"] == approx(1 / 3, abs=0.07)
    assert max(row["mean_age_s"] for row in result.flows) < 1.5 * ages["others"]


@pytest.mark.parametrize(("policy", "seed"), [("tdma", 1), ("tdma", 2)])
def test_many_light_downlinks_wait_about_a_tenth_of_a_second(policy, seed):
    keys = SMALL | {"stations": 60, "policy.name": policy, "timing.turnaround": 0.01, "seed": seed}
    keys |= {"traffic.direction": "down", "traffic.per": "second", "traffic.load": 1250}
    keys |= {"traffic.packet_bytes": 200, "duration": 3, "warmup": 0.3}
    assert run(keys).summary["p99_delay_s"] < 0.14


@pytest.mark.parametrize("fill", [False, True])
def test_tdma_carries_as_much_down_as_up(fill):
    """In the paper's frame a downlink period is longer by its acknowledgement: 6,376 to 5,384."""
    keys = FULL | {"policy.name": "tdma", "mac.fill": fill}
    if not fill:
        keys |= {"timing.turnaround": 2e-5, "traffic.packet_bytes": 100, "duration": 0.2}
    up, down = (run(keys | {"traffic.direction": way}).summary for way in ("up", "down"))
    expected = 0.97 if fill else 5384 / 6376
    assert down["goodput_bps"] / up["goodput_bps"] == approx(expected, abs=0.04)


@pytest.mark.parametrize(
    ("keys", "most"),
    [
        (FULL | {"policy.name": "max-weight"}, "won"),
        (FULL | {"policy.name": "polled"}, "spare"),
        (SMALL | {"policy.name": "polled", "traffic.per": "second", "traffic.load": 40}, "polled"),
    ],
)
def test_the_summary_says_why_the_data_had_its_air(keys, most):
    summary = run(keys).summary
    assert sum(summary["data_shares"].values()) == approx(1)
    assert summary["data_shares"][most] > 0.85 and summary["data_shares"]["repeated"] == 0
    assert "warnings" not in summary
    assert (summary["max_weight_share"] is None) == (keys["policy.name"] == "polled")


def test_lost_bursts_show_as_repeats_and_the_report_has_the_shares(tmp_path):
    keys = FULL | {"policy.name": "tdma", "interference.duty_cycle": 0.05}
    result = dmw.run(NETWORK, keys, out=tmp_path)
    repeated = result.summary["data_shares"]["repeated"]
    assert 0.03 < repeated < 0.3
    assert f"{repeated:.1%}" in (tmp_path / "report.html").read_text()


def test_without_spare_time_only_the_winner_and_the_polls_send():
    keys = SMALL | {"traffic.per": "second", "traffic.load": 400, "policy.name": "max-weight"}
    assert run(keys | {"mac.spare": "none"}).summary["data_shares"]["spare"] == 0
    alone = run(keys | {"mac.spare": "none", "mac.polls": 0}).summary
    assert alone["data_shares"]["won"] == 1


def test_a_policy_that_never_finds_a_winner_gets_a_warning():
    (warning,) = run(FULL, policy=NEVER_CONTENDS).summary["warnings"]
    assert "shy used mini-slots and never found a winner" in warning and "`choose`" in warning
    undecided = dmw.POLICIES["max-weight"].replace(name="x", settle=lambda *_: dmw.NOBODY)
    keys = FULL | {"mac.fill": False, "traffic.packet_bytes": 100, "duration": 0.2}
    assert "never found a winner" in run(keys, policy=undecided).summary["warnings"][1]


@pytest.mark.parametrize("backend", ["link", pytest.param("loopback", marks=pytest.mark.gnuradio)])
def test_a_users_rule_decides(backend, own_rule):
    keys = FULL | {"policy.name": own_rule, "backend": backend, "duration": 0.5}
    first, *others = (row["delivered"] for row in run(keys).stations)
    assert first > 5 * sum(others)


@pytest.mark.parametrize("policy", ["polled", "tdma", "own"])
def test_a_testbeds_journals_give_the_same_shares_without_the_users_file(
    policy, own_rule, tmp_path
):
    keys = FULL | {"stations": 2, "duration": 0.3, "link.ideal": True, "traffic.direction": "both"}
    config = dmw.load_config(
        NETWORK, keys | {"policy.name": own_rule if policy == "own" else policy}
    )
    simulated, folders = dmw.run(config, save=False).summary, run_testbed(config, tmp_path)
    own_rule.unlink()
    merged = merge_nodes(folders).summary
    for key in ("data_shares", "air_time", "goodput_bps"):
        assert merged[key] == approx(simulated[key])
    assert "Why the data had its air" in dmw.write_report(folders, tmp_path / "r.html").read_text()


def test_a_run_stored_without_the_key_had_equal_shares():
    assert dmw.load_config(STORED / "v2" / "nodes" / "node-0" / "config.yaml").mac.spare == "equal"
    assert (
        dmw.load_config(STORED / "v1" / "run", {"mac.fill": True, "backend": "link"}).mac.spare
        is None
    )
    assert dmw.load_config({"version": 1, "mac": {"fill": True}}).mac.spare is None
    resolved = yaml.safe_load(dump_config(dmw.load_config("demo-filled")))
    assert dmw.load_config(resolved).mac.spare is None


@pytest.mark.parametrize(
    ("preset", "keys", "words"),
    [
        ("demo", {"policy.name": "polled"}, "needs the filled frame"),
        ("paper", {"policy.name": "polled"}, "backend=link"),
        ("demo", {"mac.spare": "equal"}, "no effect while mac.fill is false"),
        ("demo", {"mac.polls": 2}, "set mac.fill=true"),
        ("filled", {"mac.spare": "weights"}, "weight"),
        ("filled", {"mac.polls": -1}, "mac.polls"),
        ("filled", {"policy.name": "polled", "mac.spare": "none"}, "nobody would be served"),
    ],
)
def test_keys_that_cannot_work_are_refused(preset, keys, words):
    with pytest.raises(dmw.InputError, match=words):
        dmw.load_config(preset, keys)


def test_a_rule_that_never_polls_is_told_so(own_rule):
    own_rule.write_text(LOWEST_ID_FIRST.replace("air.poll(link)", "pass"))
    assert "air.poll" in run(FULL | {"policy.name": own_rule}).summary["warnings"][1]


def test_a_winner_from_the_warm_up_is_not_called_spare_time():
    def once(state, heard, reports, p):
        state.frames += 1
        return 1 if state.frames == 3 else dmw.NOBODY

    policy = dmw.POLICIES["max-weight"].replace(name="once", settle=once, state=("frames",))
    warning = run(FULL, policy=policy).summary["warnings"][0]
    assert "never found a winner after the warm-up" in warning and "spare time" not in warning


@pytest.mark.parametrize("weight", [lambda me: -1.0, lambda me: float("inf")])
def test_a_weight_off_the_scale_favours_neither_direction(weight):
    keys = FULL | {"policy.name": "polled", "traffic.direction": "both", "duration": 2}
    counts = [row["delivered"] for row in run(keys, weight=weight).flows]
    assert min(counts) > 0.6 * max(counts)


@pytest.mark.parametrize("policy", ["dmw-rs", "polled"])
def test_light_stations_cost_a_busy_one_few_polls(policy):
    keys = BUSY_AMONG_IDLE | {"policy.name": policy, "duration": 1.5, "warmup": 0.3}
    chosen, fewest = (run(keys | {"mac.polls": polls}).summary for polls in (None, 1))
    assert chosen["goodput_bps"] > 0.95 * fewest["goodput_bps"]


def test_far_calls_get_a_place_in_the_list_while_there_is_air_for_all():
    call = {"name": "call", "direction": "both", "kind": "constant", "packet_bytes": 160}
    call |= {"packets_per_second": 50, "deadline": "100 ms"}
    keys = SMALL | {"stations": 20, "channel.snr_db": [25, 6], "flows": [call], "duration": 1.5}
    assert run(keys | {"warmup": 0.3}).summary["flows"]["call"]["deadline_miss"] < 0.02


def test_the_summary_names_a_key_that_replaces_the_policys_rule():
    summary = run(FULL | {"policy.name": "polled", "mac.spare": "equal", "duration": 0.1}).summary
    assert headline(summary).startswith("polled (spare time: equal) on link")


def test_the_key_does_not_silently_replace_a_users_rule(own_rule):
    with pytest.raises(dmw.InputError, match="by its own rule"):
        dmw.load_config("filled", {"policy.name": own_rule, "mac.spare": "weight"})


def test_a_faulty_rule_ends_the_run_with_its_line(own_rule):
    own_rule.write_text(LOWEST_ID_FIRST.replace("air.poll(link)", "air.poll(link.station)"))
    with pytest.raises(dmw.RunError, match=r"mine.py, line 6: ValueError: 1 is none of the links"):
        run(FULL | {"policy.name": own_rule})
