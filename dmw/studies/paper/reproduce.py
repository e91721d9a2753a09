"""Runs the paper's experiments, and writes their figures and tables."""

import json
from collections.abc import Sequence

from dmw.report.page import write_report
from dmw.report.sweep import CLAIMS
from dmw.report.text import markdown
from dmw.results.folder import FORMAT_VERSION, write_whole
from dmw.results.sweep import Sweep
from dmw.studies.paper.claims import Claim, check_claims, verdict
from dmw.studies.paper.figure import draw_figure_1
from dmw.studies.paper.points import POLICIES, REFERENCE, Point, Rows, by_point


def write_findings(sweep: Sweep) -> list[Claim]:
    """`sweep` ran `points.POINTS`, and none of them failed."""
    rows, folder = by_point(sweep), sweep.folder
    claims = check_claims(rows)
    draw_figure_1(rows, folder)
    listed = [claim._asdict() | {"verdict": verdict(claim.holds)} for claim in claims]
    document = {"format_version": FORMAT_VERSION, "claims": listed}
    write_whole(folder / CLAIMS, json.dumps(document, indent=2) + "\n")
    write_whole(folder / "claims.md", f"{_claims_table(claims)}\n{_reference_table(rows)}")
    write_report([folder])
    return claims


def _claims_table(claims: Sequence[Claim]) -> str:
    return markdown(
        ["The paper says", "Our test", "Our figure", "Verdict"],
        [[c.claim, c.test, c.ours, verdict(c.holds)] for c in claims],
    )


def _reference_table(rows: Rows) -> str:
    heads = [f"Mean queue, {label}" for label in POLICIES.values()]
    return markdown(
        ["N", "Load", *heads, "DMW-RS mini-slots", "DMW-RS share"],
        [
            [
                *(n, load),
                *(f"{rows[Point(load, name, n)]['mean_total_queue']:,.2f}" for name in POLICIES),
                f"{rows[Point(load, stations=n)]['mean_minislots']:.2f}",
                f"{rows[Point(load, stations=n)]['max_weight_share']:.3f}",
            ]
            for n, load in REFERENCE
        ],
    )
