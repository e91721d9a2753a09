"""The model against a loop written for the paper's run alone, and how it scales."""

import math
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numba
import numpy as np

import dmw

REPEATS = 3
CHANCES = np.cumsum([[0.15, 0.2, 0.2, 0.15, 0.3], [0.25, 0.25, 0.15, 0.1, 0.25]], axis=1)


@numba.njit
def single_purpose(rng: np.random.Generator, frames: int) -> float:
    """DMW-RS with 20 stations at load 4. Measures only the mean total queue."""
    queue, rate = np.zeros(20, np.int64), np.zeros(20, np.int64)
    log_bases, c = np.log(np.array([1.1, 1.2, 2.0])), math.log(20 / 19)
    alpha, queue_sum = 1000.0, 0
    for _ in range(frames):
        for i in range(20):
            draw, rate[i] = rng.random(), 1
            for edge in CHANCES[i // 10, :4]:
                rate[i] += draw >= edge
        total, winner, base, collisions, idles = queue.sum(), -1, 2, 0, 0
        queue_sum += total
        while total:
            senders = 0
            for i in range(20):
                if queue[i]:
                    x = c * math.exp(min((queue[i] * rate[i] - alpha) * log_bases[base], 50.0))
                    if rng.random() < -math.expm1(-x):
                        senders, winner = senders + 1, i
            if senders == 1:
                break
            collisions, idles = (collisions + 1, 0) if senders else (0, idles + 1)
            alpha = min(max(alpha + (2 if senders else -2), 0.0), 1000.0)
            base = min(max(base - (collisions > 7) + (idles > 7), 0), 2)
        for i in range(20):
            queue[i] = min(200, max(0, queue[i] + rng.poisson(0.2) - rate[i] * (i == winner)))
    return queue_sum / frames


def model(**keys: Any) -> dict[str, Any]:
    return dmw.run("paper", keys, save=False).summary


def peak_megabytes(frames: int) -> float:
    model(frames=frames)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    print("| Frames | Peak memory, MB |\n|---|---|")
    for frames in (100_000, 10_000_000):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            print(f"| {frames:,} | {fresh.submit(peak_megabytes, frames).result():.0f} |")

    single_purpose(np.random.default_rng(0), 1)
    plain_s, model_s = [], []
    for _ in range(REPEATS):
        began = time.perf_counter()
        queue = single_purpose(np.random.default_rng(1), 200_000)
        plain_s.append(time.perf_counter() - began)
        summary = model()
        model_s.append(summary["wall_seconds"])
    plain, ours = statistics.median(plain_s), statistics.median(model_s)
    print("\n| 200,000 frames | Seconds | Ratio | Mean total queue |\n|---|---|---|---|")
    print(f"| Single-purpose numba loop | {plain:.2f} | 1.00 | {queue:.1f} |")
    print(f"| `model` | {ours:.2f} | {ours / plain:.2f} | {summary['mean_total_queue']:.1f} |")

    print("\n| Stations | ns per station and frame |\n|---|---|")
    for stations in (20, 200, 2000):
        seconds = model(stations=stations, frames=20_000)["wall_seconds"]
        print(f"| {stations:,} | {seconds / stations / 20_000 * 1e9:.0f} |")


if __name__ == "__main__":
    main()
