"""`dmw reproduce`."""

import json
from typing import Annotated

import typer

from dmw.commands import sweep as shared
from dmw.commands.options import JsonOption
from dmw.errors import InputError
from dmw.support import diskfull, terminal

MIN_FRAMES = 1000


def reproduce(
    out: shared.ResumableOutOption = None,
    seeds: shared.SeedsOption = 1,
    frames: Annotated[
        int | None, typer.Option(metavar="N", help="Frames a run. Default: the paper's 200,000.")
    ] = None,
    workers: shared.WorkersOption = None,
    scheduler: shared.SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Draw the paper's Figure 1 from our own runs, and test each of its claims."""
    from dmw.studies.paper.claims import verdict
    from dmw.studies.paper.points import FRAMES, POINTS
    from dmw.sweeps.run import sweep

    if frames is not None and frames < MIN_FRAMES:
        raise InputError(f"--frames {frames}: use at least {MIN_FRAMES:,}")
    points = [point.overrides(frames or FRAMES) for point in POINTS]
    with terminal.progress("paper", "runs") as update:
        result = sweep(
            "paper",
            points,
            seeds=seeds,
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=update,
        )
    shared.raise_failures(result)

    from dmw.report.page import REPORT
    from dmw.studies.paper.reproduce import write_findings

    with diskfull.as_run_error():
        claims, folder = write_findings(result), result.folder
    if as_json:
        listed = [claim._asdict() for claim in claims]
        print(json.dumps({"folder": str(folder), "claims": listed, "rows": result.rows}, indent=2))
        return
    terminal.print_pairs(
        f"The paper's claims, at {frames or FRAMES:,} frames a run",
        [line for c in claims for line in ((verdict(c.holds), c.claim), ("", f"  {c.ours}"))],
    )
    files = [
        ("Figure 1", f"{folder / 'figure1a'}.png and .pdf, and likewise 1b and 1c"),
        ("Tables", f"{folder / 'claims.md'}, with the test behind each verdict"),
        ("Report", str(folder / REPORT)),
    ]
    terminal.print_pairs("\nResults", files)
