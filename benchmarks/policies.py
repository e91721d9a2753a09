"""dmw-split and dmw-ladder against their targets, then unchanged across very different networks."""

import argparse
from collections.abc import Iterator
from statistics import mean, stdev
from typing import Any

import dmw
from benchmarks.table import print_header, print_row
from dmw.errors import RunError
from dmw.results.folder import Result

SPLIT, LADDER, RS, MAX_WEIGHT = "dmw-split", "dmw-ladder", "dmw-rs", "max-weight"
LOADS = (1, 2, 3, 4, 4.5, 4.8, 5, 6)
SATURATED = {"traffic.kind": "saturated"}
SLOW_HOST = SATURATED | {"timing.turnaround": 0.005}
RAYLEIGH = {"channel.fading": "rayleigh", "traffic.load": 3}
NEAR_FAR = RAYLEIGH | {"channel.snr_db": [30, 10], "backend": "link", "frames": 1000}
NETWORKS: dict[str, dict[str, Any]] = {
    "2 stations": {"stations": 2, "traffic.load": 3},
    "500 stations": {"stations": 500, "frames": 8000},
    "Buffer 20, overload": {"mac.buffer": 20, "traffic.load": 6},
    "Buffer 10,000, overload": {"mac.buffer": 10_000, "traffic.load": 6},
    "One rate": {
        **{"phy.rates": [1], "phy.mcs": [0], "channel.probabilities": [[1]]},
        "traffic.load": 0.9,
    },
    "Rates 1, 4 and 16": {
        **{"phy.rates": [1, 4, 16], "phy.mcs": [0, 3, 7], "traffic.load": 12},
        "channel.probabilities": [[0.5, 0.3, 0.2]],
    },
    "Bursty traffic": {"traffic.kind": "bursty"},
    "Traffic 1 : 10": {"traffic.shares": [1, 10]},
    "Slow fading, 2 Hz": RAYLEIGH | {"channel.doppler_hz": 2},
    "Load 0.5, 4.7, 0.5": {"traffic.load": 0.5, "traffic.steps": [[10_000, 4.7], [20_000, 0.5]]},
    "5% feedback loss": {"impairments.feedback_loss": 0.05},
    "At most 8 rounds": {"mac.max_rounds": 8},
    "Near and far, on link": NEAR_FAR,
    "The same at full power": NEAR_FAR | {"mac.request_snr_db": None},
}

Target = tuple[str, str, bool]  # what is asked, what was measured, and whether it is met


def run(policy: str, overrides: dict[str, Any]) -> Result:
    return dmw.run("paper", overrides | {"policy.name": policy}, save=False)


def at_load(policy: str, load: float, frames: int, **others: int) -> dict[str, Any]:
    """Near capacity the queue wanders slowly, so that run is longer."""
    frames *= 4 if load == 4.8 else 1
    return run(policy, {"traffic.load": load, "frames": frames, **others}).summary


def excess(ours: dict[str, Any], ideal: dict[str, Any]) -> float:
    """With one seed, every policy meets the same arrivals and channels."""
    return ours["mean_total_queue"] / ideal["mean_total_queue"] - 1


def split_targets(frames: int) -> Iterator[Target]:
    split, rs, ideal = (
        [at_load(name, x, frames) for x in LOADS] for name in (SPLIT, RS, MAX_WEIGHT)
    )
    share = min(s["max_weight_share"] for s in split)
    yield "Share 1.000 at loads 1 to 6", f"{share:.4f} at least", share >= 0.9995
    gaps = zip(map(abs, map(excess, split, ideal)), LOADS, strict=True)
    worst, load = max(gap for gap in gaps if gap[1] != 5)  # at capacity a queue never settles
    queues = [at_load(MAX_WEIGHT, load, frames, seed=s)["mean_total_queue"] for s in range(2, 8)]
    noise = stdev(queues) / mean(queues)
    figure = f"within {worst:.1%} (load {load:g}, where the s.d. between seeds is {noise:.1%})"
    yield "Mean queue as Max-Weight's, within noise", figure, worst < 2 * noise
    ours, theirs = ([s["mean_minislots"] for s in runs] for runs in (split, rs))
    pairs = list(zip(LOADS, ours, theirs, strict=True))
    listed = ", ".join(f"{a:.2f} / {b:.2f} at {load:g}" for load, a, b in pairs)
    yield "No more mini-slots than DMW-RS", listed, all(a <= b for _, a, b in pairs)
    stable = [a for load, a, _ in pairs if load <= 4.8]
    span = f"{min(stable):.2f} to {max(stable):.2f}"
    yield "At most 2.9 mini-slots at loads 1 to 4.8", span, max(stable) <= 2.9
    yield "The aim: 2.5", span, max(stable) <= 2.5
    cold = max(
        run(SPLIT, start | {"frames": 20, "warmup": 0, "seed": seed}).details["minislots"][-1][0]
        for start in ({}, SATURATED, SATURATED | {"stations": 500, "mac.buffer": 10_000})
        for seed in range(10)
    )
    yield "At most 30 mini-slots from a cold start", f"{cold:g}, the worst of 30 starts", cold <= 30


def ladder_targets(frames: int) -> Iterator[Target]:
    for n in (20, 60):
        ladder, ideal = (
            [at_load(name, x, frames, stations=n) for x in LOADS if x <= 4.8]
            for name in (LADDER, MAX_WEIGHT)
        )
        rounds = max(s["mean_rounds"] for s in ladder)
        *lower, top = map(excess, ladder, ideal)
        yield f"N = {n}: at most 1.10 rounds", f"{rounds:.3f} at most", rounds <= 1.1
        yield f"N = {n}: queue within 5% up to load 4.5", f"{max(lower):+.1%}", max(lower) <= 0.05
        yield f"N = {n}: queue within 12% at load 4.8", f"{top:+.1%}", top <= 0.12
    for backend, n, rival, factor, count in (
        ("link", 20, RS, 2.5, 400),
        ("link", 60, MAX_WEIGHT, 1, 400),
        ("loopback", 20, RS, 2.5, 120),
        ("loopback", 60, MAX_WEIGHT, 1, 100),
    ):
        asked = f"Saturated, {backend}, 5 ms, N = {n}: goodput over {rival}'s"
        asked += f", {factor:g} times" * (factor > 1)
        overrides = SLOW_HOST | {"backend": backend, "stations": n, "frames": count}
        try:
            ours, theirs = (run(name, overrides).summary["goodput_bps"] for name in (LADDER, rival))
        except RunError as error:
            yield asked, f"did not run: {str(error).splitlines()[0]}", False
            continue
        figure = f"{ours / theirs:.2f} times ({ours / 1e3:.0f} and {theirs / 1e3:.0f} kbit/s)"
        yield asked, figure, ours > factor * theirs


def robustness(overrides: dict[str, Any]) -> list[str]:
    ideal, cells = run(MAX_WEIGHT, overrides), []
    for policy in (SPLIT, LADDER):
        result = run(policy, overrides)
        served = min(
            ours["delivered"] / theirs["delivered"]
            for ours, theirs in zip(result.stations, ideal.stations, strict=True)
        )
        s = result.summary
        cells += [f"{s['mean_rounds']:.2f}", f"{excess(s, ideal.summary):+.1%}", f"{served:.0%}"]
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=40_000, help="of a model run for a target")
    frames = parser.parse_args().frames
    for policy, targets in ((SPLIT, split_targets), (LADDER, ladder_targets)):
        print_header([f"Target for `{policy}`", "Measured", "Met"])
        for asked, measured, met in targets(frames):
            print_row([asked, measured, "yes" if met else "no"])
        print()
    heads = [f"{p}: {c}" for p in ("Split", "Ladder") for c in ("rounds", "queue", "least served")]
    print_header(["Network", *heads])
    for name, overrides in NETWORKS.items():
        print_row([name, *robustness({"frames": 30_000} | overrides)])


if __name__ == "__main__":
    main()
