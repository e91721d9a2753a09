import subprocess
import sys

import pytest

import dmw
from dmw import WEIGHTS
from dmw.compare import findings
from dmw.compare.points import (
    AXES,
    COMPARED,
    DRAWN,
    FILLED,
    NETWORK,
    POINTS,
    SETTINGS,
    Point,
)


def compare(*arguments):
    command = [sys.executable, "-m", "dmw", "compare", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_policies_runs_differ_only_in_their_frames():
    for setting in SETTINGS:
        runs = [
            Point(setting, p).overrides(800) | {"policy.name": 0, "frames": 0} for p in COMPARED
        ]
        assert all(run == runs[0] for run in runs)
        assert setting.doppler_hz or not setting.method.fills_turnarounds
    run = Point(FILLED._replace(load_mbps=3), "dmw-rs").overrides(800)
    assert (run["traffic.per"], run["traffic.load"], run["mac.fill"]) == ("second", 250, True)


def test_a_policy_with_longer_frames_gets_about_the_same_air_time():
    def seconds(policy):
        keys = Point(FILLED, policy).overrides(200)
        return keys["frames"] * dmw.run(NETWORK, keys, save=False).summary["mean_frame_s"]

    assert 0.6 < seconds("dmw-rs") / seconds("tdma") < 1.6


def test_a_policy_that_does_not_carry_the_load_cannot_win_on_delay():
    def row(point):
        special = {"dmw-rs": (1, 0.01), "tdma": (12e6, 0.3), "q-csma": (11e6, 0.2)}
        goodput_bps, delay_s = special.get(point.policy, (10e6, 0.5))
        figures = {"goodput_bps": goodput_bps, "mean_delay_s": delay_s}
        return figures | {f"{key}_ci_{end}": None for key in figures for end in ("low", "high")}

    _, *lines = findings.winners({point: row(point) for point in POINTS})
    assert {tuple(line[2:]) for line in lines if line[1]} == {
        ("tdma 12 Mbit/s", "1e-06", "10", "12"),
        ("q-csma 200 ms", "-", "500", "300"),
    }


def test_one_command_writes_the_figures_and_the_table(tmp_path):
    done = compare("--frames", 10, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    table = (tmp_path / "out" / findings.TABLE).read_text()
    assert len(table.splitlines()) == 4 + sum(
        len(xs) for axis in AXES for xs in axis.values.values()
    )
    for axis in AXES:
        assert axis.label in table
        assert axis.label in done.stdout
    for axis in DRAWN:
        assert (tmp_path / "out" / f"choosing-{axis.name}.png").read_bytes()[1:4] == b"PNG"


def test_one_command_compares_the_weights(tmp_path):
    done = compare("--weights", "--frames", 12, "--out", tmp_path)
    assert [line.split()[0] for line in done.stdout.splitlines()[1:7]] == list(WEIGHTS), done.stderr
    assert (tmp_path / "weights.png").read_bytes()[1:4] == b"PNG"


@pytest.mark.parametrize("option", ["--frames", "--seeds", "--workers"])
def test_a_count_of_zero_is_refused_before_any_work(option, tmp_path):
    done = compare(option, 0, "--out", tmp_path / "out")
    assert done.returncode == 2
    assert option in done.stderr
    assert not (tmp_path / "out").exists()
