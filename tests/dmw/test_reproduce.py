import copy
import json
import subprocess
import sys

import pytest

import dmw
from dmw.studies.paper.claims import check_claims
from dmw.studies.paper.points import Point, by_point


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory):
    """Runs too short for the claims about settled queues, but not for the rest."""
    out = tmp_path_factory.mktemp("paper")
    command = [sys.executable, "-m", "dmw", "reproduce", "--frames=5000", "--json", f"--out={out}"]
    return out, json.loads(subprocess.check_output([*command, "--workers=1"]))


def verdict(claims, words):
    (found,) = [claim["holds"] for claim in claims if words in claim["claim"]]
    return found


def test_figures_tables_and_page_are_written(reproduced):
    out, printed = reproduced
    for panel in "abc":
        assert (out / f"figure1{panel}.png").read_bytes().startswith(b"\x89PNG")
        assert (out / f"figure1{panel}.pdf").read_bytes().startswith(b"%PDF")
    page, tables = (out / "report.html").read_text(), (out / "claims.md").read_text()
    assert page.count("data:image/png") == 3
    refuted = sum(claim["holds"] is False for claim in printed["claims"])
    assert page.count("DOES NOT HOLD") == tables.count("DOES NOT HOLD") == refuted
    assert all(claim["ours"] in tables for claim in printed["claims"])


def test_the_clear_cut_verdicts_come_out_in_short_runs_too(reproduced):
    claims = reproduced[1]["claims"]
    assert verdict(claims, "throughput of 5") is True
    assert verdict(claims, "the paper's delta") is True
    assert verdict(claims, "N = 50 is unstable") is False
    assert verdict(claims, "N = 60 is unstable") is False


@pytest.mark.parametrize(
    ("words", "point", "metric", "value"),
    [
        ("throughput of 5", Point(6, "dmw-ab"), "throughput", 4.9),
        ("the paper's delta", Point(3), "mean_minislots", 5.0),
        ("DMW-RS's mean queue", Point(2), "mean_total_queue", 20),
        ("as b grows", Point(2, "dmw-ab", base=1024), "max_weight_share", 0.9),
        ("N = 50 is unstable", Point(1.8, stations=50), "drop_share", 0.02),
    ],
)
def test_a_verdict_follows_the_runs(reproduced, words, point, metric, value):
    rows = by_point(dmw.load_sweep(reproduced[0]))
    changed = copy.deepcopy(rows)
    changed[point][metric] = value
    before, after = ([c._asdict() for c in check_claims(r)] for r in (rows, changed))
    assert verdict(after, words) is not verdict(before, words)
