"""Sweep folders written from figures that a test chooses, without running anything."""

import dmw
from dmw.results.sweep import RUNS, Outcome, write_manifest, write_outcome

PACKETS = {"offered": 100, "delivered": 100, "dropped": 0}


def written_sweep(folder, points, keys=None):
    """`points` holds pairs: the varied keys' values, and for each seed its summary or its error."""
    (folder / RUNS).mkdir(parents=True)
    configs = [dmw.load_config(keys or {}, point).model_dump(mode="json") for point, _ in points]
    seeds = list(range(max(len(runs) for _, runs in points)))
    values = [point for point, _ in points]
    write_manifest(folder, {"name": "made", "seeds": seeds, "points": values, "configs": configs})
    for index, (_, runs) in enumerate(points):
        for seed, run in enumerate(runs):
            if isinstance(run, str):
                write_outcome(folder, Outcome(index, seed, error=run))
            else:
                write_outcome(folder, Outcome(index, seed, {"packets": PACKETS} | run))
    return dmw.load_sweep(folder)


def seeds(**figures):
    """A summary for each seed, from a list for each figure."""
    return [dict(zip(figures, each, strict=True)) for each in zip(*figures.values(), strict=True)]
