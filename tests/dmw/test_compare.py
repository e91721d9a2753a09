import subprocess
import sys

import pytest

from dmw.compare import findings
from dmw.compare.points import AXES, COMPARED, DRAWN, POINTS, Point, Setting


def compare(*arguments):
    command = [sys.executable, "-m", "dmw", "compare", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def test_every_policy_is_offered_the_same_packets_per_second():
    for setting in {point.setting for point in POINTS}:
        runs = [Point(setting, policy, False).overrides(1000) for policy in COMPARED]
        assert len({(run["traffic.per"], run["traffic.load"]) for run in runs}) == 1
    assert Setting(turnaround_s=0.02).offered_per_s() < Setting().offered_per_s()


def test_a_policy_that_does_not_carry_the_load_cannot_win_on_delay():
    def row(point):
        goodput_bps, delay_s = {"aloha": (1, 0.01), "tdma": (9e6, 0.3), "q-csma": (8e6, 0.2)}.get(
            point.policy, (7e6, 0.5)
        )
        figures = {"goodput_bps": goodput_bps, "mean_delay_s": delay_s}
        return figures | {f"{key}_ci_{end}": None for key in figures for end in ("low", "high")}

    _, *lines = findings.winners({point: row(point) for point in POINTS})
    assert {tuple(line[2:]) for line in lines} == {
        ("tdma 9.00", "q-csma 8.00", "q-csma 0.200", "tdma 0.300")
    }


def test_one_command_writes_the_figures_and_the_table(tmp_path):
    done = compare("--frames", 10, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    table = (tmp_path / "out" / findings.TABLE).read_text()
    assert len(table.splitlines()) == 2 + sum(len(axis.values) for axis in AXES)
    for axis in AXES:
        assert axis.label in table
        assert axis.label in done.stdout
    for axis in DRAWN:
        assert (tmp_path / "out" / f"choosing-{axis.name}.png").read_bytes()[1:4] == b"PNG"


@pytest.mark.parametrize("option", ["--frames", "--seeds", "--workers"])
def test_a_count_of_zero_is_refused_before_any_work(option, tmp_path):
    done = compare(option, 0, "--out", tmp_path / "out")
    assert done.returncode == 2
    assert option in done.stderr
    assert not (tmp_path / "out").exists()
