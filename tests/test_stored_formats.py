"""Folders written in each format version must open in every later dmw. Never regenerate them."""

import csv
import json
import shutil
from pathlib import Path

import pytest
import yaml

import dmw
from dmw.testbed.merge import merge_nodes

V1 = Path(__file__).with_name("stored") / "v1"
WITH_WI_FI = V1.with_name("336725c")  # the release that added dcf, rooms and duration


def contains(whole, part):
    if isinstance(part, dict):
        return all(contains(whole[key], value) for key, value in part.items())
    return whole == (pytest.approx(part) if isinstance(part, float) else part)


@pytest.mark.parametrize("folder", ["run", "nodes/node-1"])
def test_a_stored_config_keeps_every_value(folder):
    path = V1 / folder / "config.yaml"
    assert contains(dmw.load_config(path).model_dump(), yaml.safe_load(path.read_text()))


def test_stored_results_open():
    run = dmw.load_result(V1 / "run")
    assert sum(row["offered"] for row in run.stations) == run.summary["packets"]["offered"] > 0
    assert [row["traffic.load"] for row in dmw.load_sweep(V1 / "sweep").rows] == [1, 2]
    packets = merge_nodes(sorted((V1 / "nodes").iterdir())).summary["packets"]
    assert packets["delivered"] == packets["offered"] > 0


def test_version_1_journals_give_the_figures_they_gave():
    result = merge_nodes(sorted((V1 / "nodes").iterdir()))
    released = {"mean_total_queue": 2.25, "throughput": 3.25, "mean_delay": 9 / 13}
    released |= {"goodput_bps": 57223.347, "mean_frame_s": 0.045436, "max_weight_share": 1}
    released["mean_delay_s"] = 0.0710566 - 776e-6  # packets arrive in the middle of the beacon
    assert {key: result.summary[key] for key in released} == pytest.approx(released)
    assert result.summary["decisions"]["right"] == 10
    assert result.details["timeline"][1]["rounds"][1]["requests"] == [(1, 0)]


def test_a_stray_node_folder_does_not_keep_the_others_from_a_report(tmp_path, caplog):
    for name in ("run", "nodes/node-1"):
        shutil.copytree(V1 / name, tmp_path / Path(name).name)
    assert "<svg" in dmw.write_report(tmp_path).read_text()
    assert "node-1 left out" in caplog.text


@pytest.mark.parametrize("name", ["run", "sweep", "nodes"])
def test_stored_results_give_a_report(name, tmp_path):
    page = dmw.write_report(shutil.copytree(V1 / name, tmp_path / name))
    assert "<svg" in page.read_text()
    assert ("on the virtual radio" in page.read_text()) == (name == "nodes")


@pytest.mark.parametrize(("version", "flow"), [("v2", "voice"), ("v3", "sensor")])
def test_journals_of_a_filled_run_with_flows_open(version, flow, tmp_path):
    nodes = shutil.copytree(V1.with_name(version) / "nodes", tmp_path / "nodes")
    summary = merge_nodes(sorted(nodes.iterdir())).summary
    stored = json.loads((V1.with_name(version) / "summary.json").read_text())
    for key in ("packets", "flows", "air_time", "decisions", "goodput_bps", "mean_delay_s"):
        assert contains(summary[key], stored[key])
    assert summary["flows"][flow]["delivered"] > 0
    assert "<svg" in dmw.write_report(nodes).read_text()


def test_a_policy_that_was_pickled_under_the_old_module_paths_runs():
    """It is dmw-ladder with the weight m-lwdf, under another name."""
    keys = {"stations": 2, "frames": 12, "mac.fill": True, "traffic.kind": "saturated"}
    stored = {"policy.name": V1.with_name("v2") / "pickled" / "policy.py"}
    built_in = {"policy.name": "dmw-ladder", "policy.weight": "m-lwdf"}
    theirs, ours = (dmw.run(keys, policy, save=False) for policy in (stored, built_in))
    assert theirs.summary["policy"] == "mine"
    assert theirs.stations == ours.stations


@pytest.mark.parametrize(("name", "policy"), [("dcf", "dcf"), ("filled", "dmw-rs")])
def test_runs_under_wi_fi_and_in_a_room_open_whole_and_repeat(name, policy, tmp_path):
    folder = shutil.copytree(WITH_WI_FI / name, tmp_path / name)
    stored = dmw.load_result(folder)
    assert stored.summary == json.loads((folder / "summary.json").read_text())
    assert sum(row["delivered"] for row in stored.stations) > 50
    assert f"{policy} on link" in dmw.write_report(folder).read_text().replace(" with m-lwdf", "")
    config = dmw.load_config(folder / "config.yaml")
    assert contains(config.model_dump(), yaml.safe_load((folder / "config.yaml").read_text()))
    assert stored.summary.keys() <= dmw.run(config, save=False).summary.keys()


def test_a_sweep_of_two_methods_keeps_its_columns_and_their_values(tmp_path):
    folder = shutil.copytree(WITH_WI_FI / "sweep", tmp_path / "sweep")
    with (folder / "sweep.csv").open() as file:
        stored = list(csv.DictReader(file))
    rows = dmw.load_sweep(folder).rows
    for theirs, ours in zip(stored, rows, strict=True):
        assert list(theirs) == list(ours)[: len(theirs)]
        assert theirs.pop("policy.name") == ours["policy.name"]
        assert contains(ours, {key: float(cell) if cell else None for key, cell in theirs.items()})
    assert "dcf" in dmw.write_report(folder).read_text()
