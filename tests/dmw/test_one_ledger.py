"""A testbed's nodes and merge, on the `link` medium, give what the simulation gives."""

import csv
import json
from functools import partial

import pytest

import dmw
from dmw.config import build
from dmw.config.load import PRESETS
from dmw.results.journal import read_journal
from dmw.testbed.merge import merge_nodes
from mac.wire.frames import FRAME_MODULUS
from tests.dmw.link_testbed import run_testbed

# On the paper's ideal channel a station's own rate is the true one, and it hears every beacon.
NETWORK = {"backend": "link", "link.ideal": True, "stations": 3, "frames": 60}
NETWORK |= {"timing.turnaround": 0.001, "policy.initial_alpha": 5, "mac.max_rounds": 8}
PER_SECOND = {"traffic.per": "second", "traffic.load": 600}
TRAFFIC = {
    "poisson": {"traffic.load": 3},
    "constant": {"traffic.kind": "constant", "traffic.load": 2.5},
    "bursty": {"traffic.kind": "bursty", "traffic.mean_on": 3, "traffic.mean_off": 5},
    "saturated": {"traffic.kind": "saturated", "mac.buffer": 12},
    "overload": {"traffic.load": 9, "mac.buffer": 6},
    "steps": {"traffic.load": 1, "traffic.steps": [[30, 4]]},
    "poisson per second": PER_SECOND,
    "constant per second": PER_SECOND | {"traffic.kind": "constant"},
    "bursty per second": PER_SECOND
    | {"traffic.kind": "bursty", "traffic.mean_on": 0.01, "traffic.mean_off": 0.02},
    "saturated per second": {"traffic.per": "second", "traffic.kind": "saturated"},
    "overload per second": PER_SECOND | {"traffic.load": 100_000, "mac.buffer": 6},
    "capture": {"traffic.file": str(PRESETS / "samples" / "synthetic-traffic.pcap")},
}
# A testbed adds closing frames to its packet totals.
ITS_OWN = ("packets", "testbed", "wall_seconds", "malformed_messages")


def frames_of(folder):
    with (folder / "frames.csv").open() as file:
        return list(csv.DictReader(file))


def assert_same_figures(config, tmp_path, weights=True):
    """In the filled frame a station's own rate is a forecast, so the `weights` differ."""
    simulated = dmw.run(config, out=tmp_path / "simulated")
    (tmp_path / "merged").mkdir()
    merged = merge_nodes(run_testbed(config, tmp_path), tmp_path / "merged")
    assert simulated.summary["throughput"] > 0.2
    for key, value in simulated.summary.items():
        if key == "flows":
            assert merged.summary[key] == {name: pytest.approx(f) for name, f in value.items()}
        elif key == "weight_share" and value == 0:  # null, if no journal holds a weight
            assert not merged.summary[key]
        elif key not in ITS_OWN and (weights or key != "max_weight_share"):
            expected = pytest.approx(value) if isinstance(value, float) else value
            assert merged.summary[key] == expected, key
    blank = {} if weights else {"heaviest": None, "weights": None}
    for listed in (lambda result: frames_of(result.folder), lambda r: r.details["timeline"]):
        assert [row | blank for row in listed(merged)] == [row | blank for row in listed(simulated)]
    for key in ("offered", "dropped"):
        assert merged.summary["packets"][key] == simulated.summary["packets"][key]
    return merged.summary


@pytest.mark.parametrize("policy", ["dmw-rs", "max-weight", "tdma"])
@pytest.mark.parametrize("traffic", TRAFFIC)
def test_a_testbed_gives_the_simulations_figures(policy, traffic, tmp_path):
    config = dmw.load_config("paper", NETWORK | TRAFFIC[traffic] | {"policy.name": policy})
    summary = assert_same_figures(config, tmp_path)
    if policy == "max-weight" and traffic == "poisson per second":
        assert summary["max_weight_share"] == 1


@pytest.mark.parametrize("policy", ["dmw-rs", "tdma"])
@pytest.mark.parametrize("fill", [False, True])
@pytest.mark.parametrize("traffic", ["poisson", "poisson per second", "saturated"])
def test_the_same_holds_with_a_downlink_and_in_the_filled_frame(policy, fill, traffic, tmp_path):
    keys = {"policy.name": policy, "mac.fill": fill, "traffic.direction": "both", "frames": 30}
    config = dmw.load_config("paper", NETWORK | TRAFFIC[traffic] | keys)
    assert_same_figures(config, tmp_path, weights=not fill)


@pytest.mark.parametrize("fill", [False, True])
def test_and_with_flows_that_overtake_expire_and_replace(fill, tmp_path):
    flows = [
        {"name": "voice", "direction": "both", "packets_per_second": 300, "deadline": 0.002},
        {"name": "sensor", "stations": [1], "packets_per_second": 900, "newest_only": True},
        {"name": "bulk", "stations": [1, 2], "kind": "saturated", "start": 0.02, "stop": 0.1},
    ]
    keys = {"flows": flows, "mac.fill": fill, "mac.buffer": 20, "policy.weight": "exp-rule"}
    summary = assert_same_figures(dmw.load_config("paper", NETWORK | keys), tmp_path, not fill)
    assert min(summary["flows"][name]["dropped"] for name in ("voice", "sensor")) > 0


def test_a_station_that_first_joins_after_the_frame_number_has_wrapped_ends(tmp_path):
    first = FRAME_MODULUS + 100
    config = dmw.load_config("paper", NETWORK | {"frames": first + 10, "stations": 1})

    def resume_late(node):
        if node.role.machine.id == 0:
            node.role.machine.frame = first - 1

    _, station = run_testbed(config, tmp_path, resume_late)
    records = list(read_journal(station))
    assert records[-1]["status"] == "complete"
    offered_in = [record["frame"] for record in records if record["event"] == "offered"]
    assert 100 <= min(offered_in) <= max(offered_in) <= 110  # and none in later closing frames


def test_a_full_disk_leaves_no_half_row_in_a_merge(tmp_path, monkeypatch):
    folders = run_testbed(dmw.load_config("paper", NETWORK), tmp_path)
    (out := tmp_path / "merged").mkdir()
    real_open = type(out).open

    def open_on_a_full_disk(path, mode="r", *args, **keys):
        if path.name == "frames.csv" and mode == "a" and path.exists():
            with real_open(path, "a") as file:
                file.write("6,0.01")
            raise OSError(28, "No space left on device")
        return real_open(path, mode, *args, **keys)

    monkeypatch.setattr(type(out), "open", open_on_a_full_disk)
    with pytest.raises(dmw.RunError, match=r"frames\.csv: No space left"):
        merge_nodes(folders, out)
    assert [row["frame"] for row in frames_of(out)] == list("012345")
    assert json.loads((out / "summary.json").read_text())["status"] == "failed"


def test_a_station_that_misses_the_first_bursts_keeps_the_runs_time(tmp_path, monkeypatch):
    flow = {"name": "it", "packets_per_second": 400, "stop": 0.1}
    keys = {"stations": 1, "frames": None, "duration": 0.15, "capture.packets": True}
    config = dmw.load_config(NETWORK | keys | {"flows": [flow]})
    unsigned = build.settings
    monkeypatch.setattr(build, "settings", partial(as_on_radios, unsigned))
    missed = []

    def deaf_at_first(heard):
        missed.extend(heard.receptions)
        return heard if len(missed) > 3 else heard._replace(receptions=())

    merged = merge_nodes(run_testbed(config, tmp_path, spoil=deaf_at_first))
    simulated = dmw.run(config, save=False)
    assert sorted(merged.packets["arrived_s"]) == pytest.approx(
        sorted(simulated.packets["arrived_s"]), abs=2e-5
    )


def as_on_radios(make_settings, config, **others):
    return make_settings(config.model_copy(update={"backend": "radio"}), **others)
