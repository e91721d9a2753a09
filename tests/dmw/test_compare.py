import subprocess
import sys

import pytest

from dmw import WEIGHTS
from dmw.studies.compare import findings
from dmw.studies.compare.points import (
    AXES,
    COMPARED,
    DRAWN,
    FILLED,
    NETWORK,
    POINTS,
    SETTINGS,
    Point,
)

CALM = {"starved_links": 0, "queue_growth": 0}


def compare(*arguments, start=("-m", "dmw")):
    command = [sys.executable, *start, "compare", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_policies_runs_differ_in_nothing_else_and_see_ten_fades():
    for setting in SETTINGS:
        runs = [
            Point(setting, p).overrides(800) | {"policy.name": 0} for p in COMPARED[setting.method]
        ]
        assert all(run == runs[0] for run in runs) and "frames" not in runs[0]
        assert setting.doppler_hz or setting.method.name == "paper"
        assert not 0 < runs[0]["duration"] * (1 - NETWORK["warmup"]) * setting.doppler_hz < 10
    run = Point(FILLED._replace(load_mbps=3), "dmw-rs").overrides(400)
    assert (run["traffic.per"], run["traffic.load"], run["duration"]) == ("second", 250, 2.5)


@pytest.mark.parametrize(
    ("delivered", "trouble", "settled"),
    [
        (97, {}, True),
        (96, {}, False),
        (99, {"queue_growth": 0.5}, False),
        (99, {"starved_links": 1}, False),
    ],
)
def test_a_delay_counts_only_if_every_seed_has_settled(delivered, trouble, settled):
    row = {"mean_delay_s": 0.1, "queue_growth": 0, "starved_links": 0} | trouble
    runs = [{"packets": {"offered": 100, "delivered": count}} for count in (100, delivered)]
    assert findings.settled(row, runs) == settled


def test_the_table_has_intervals_fairness_and_ties_and_no_unsettled_delay():
    def row(point):
        special = {"dmw-rs": (3e6, 0.01), "tdma": (12e6, 0.3), "dmw-ladder": (11.5e6, 0.2)}
        special |= {"dcf": (8e6, 0.9), "RTS, 20 ms": (9e6, 0.4), "5 ms": (7e6, 0.1)}
        goodput_bps, delay_s = special.get(point.variant) or special.get(point.policy, (10e6, 0.5))
        figures = {"goodput_bps": goodput_bps, "mean_delay_s": delay_s}
        settled = point.policy != "dmw-rs" and point.variant != "5 ms"
        ends = {"low": 0.9, "high": 1.1}
        figures |= {f"{k}_ci_{end}": v * by for k, v in figures.items() for end, by in ends.items()}
        return figures | {"fairness": 0.5, "settled": settled, **CALM}

    filled, _ = findings.winners(findings.with_best_wifi({point: row(point) for point in POINTS}))
    assert {tuple(line[2:]) for line in filled[1:]} == {
        (
            "3.00 ± 0.30 [0.50]",
            "11.5 ± 1.2 [0.50]",
            "10.0 ± 1.0 [0.50]",
            "12.0 ± 1.2 [0.50]",
            "9.00 ± 0.90 [0.50]",
            "RTS, 20 ms",
            "tdma, dmw-ladder",
        ),
        ("-", "200 ± 20", "500 ± 50", "300 ± 30", "400 ± 40", "RTS, 20 ms", "dmw-ladder"),
    }


# Wi-Fi's six settings are half of the runs, and two show as well that the best is chosen.
WITH_FEWER_SETTINGS = """
from dmw.cli import main
from dmw.studies.compare.points import POINTS, WIFI_VARIANTS
for variant in WIFI_VARIANTS.keys() - {"5 ms", "RTS, 20 ms"}:
    del WIFI_VARIANTS[variant]
POINTS[:] = [point for point in POINTS if point.variant in ("", *WIFI_VARIANTS)]
main()
"""


def test_one_command_writes_the_figures_and_the_tables(tmp_path):
    options = "--frames", 10, "--seeds", 1, "--out", tmp_path / "out"
    done = compare(*options, start=("-c", WITH_FEWER_SETTINGS))
    assert done.returncode == 0, done.stderr
    table = (tmp_path / "out" / findings.TABLE).read_text()
    values = sum(len(xs) for axis in AXES for xs in axis.values.values())
    assert sum(line.startswith("|") for line in table.splitlines()) == 4 + values
    for axis in AXES:
        assert axis.label in table
        assert axis.label in done.stdout
    for name in (*(axis.name for axis in DRAWN), "fairness", "buffer"):
        assert (tmp_path / "out" / f"choosing-{name}.png").read_bytes()[1:4] == b"PNG"
    assert (
        "alpha 0.5" in done.stdout and "buffer 8" in (tmp_path / "out" / "studies.md").read_text()
    )


def test_one_command_compares_the_weights(tmp_path):
    done = compare("--weights", "--frames", 12, "--out", tmp_path)
    assert [line.split()[0] for line in done.stdout.splitlines()[1:7]] == list(WEIGHTS)[:6], (
        done.stderr
    )
    assert (tmp_path / "weights.png").read_bytes()[1:4] == b"PNG"


@pytest.mark.parametrize("option", ["--frames", "--seeds", "--workers"])
def test_a_count_of_zero_is_refused_before_any_work(option, tmp_path):
    done = compare(option, 0, "--out", tmp_path / "out")
    assert done.returncode == 2
    assert option in done.stderr
    assert not (tmp_path / "out").exists()
