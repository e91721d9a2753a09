"""Trains a small network as a weight, compares it with the built-in ones, and runs it on a radio.

    python examples/learn_weight.py

The optimiser is CMA-ES. It tries a dozen networks on the same episode, and moves towards those
that missed the fewest deadlines.
"""

import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import cma
import numpy as np
from scipy.stats import sem, t

import dmw
from dmw.learn import FEATURES, as_weight, parallel_env

CASE = "mixed-deadlines"
EPISODE_S, POPULATION = 2.0, 12
FIRST_TRAINING_SEED = 1000  # the comparison's seeds count from 1
RIVALS = ("queue-rate", "proportional-fair", "m-lwdf", "exp-rule", "log-rule", "age")

INPUTS = [FEATURES.index(name) for name in ("urgency", "rate", "mean_rate", "deadline", "queue")]
HIDDEN = 2
# One row goes straight to the output, and the others are the hidden layer. Each of those also has
# a bias, and a weight towards the output. Training starts at M-LWDF: urgency * rate / mean_rate.
START = np.zeros((1 + HIDDEN, len(INPUTS) + 2))
START[0, :3] = 1, 1, -1


def network(parameters: np.ndarray, observations: np.ndarray) -> np.ndarray:
    """A weight for each observation. It needs only numpy, so it runs on any node."""
    seen = observations[..., INPUTS].clip(0.01, 0.99)
    logs = np.log(seen / (1 - seen))  # this undoes the scaling, and leaves a logarithm
    direct, hidden = parameters[0], parameters[1:]
    units = np.tanh(logs @ hidden[:, :-2].T + hidden[:, -2])
    return np.exp(logs @ direct[:-2] + units @ hidden[:, -1])


def missed_in_episode(seed: int, parameters: np.ndarray) -> float:
    env = parallel_env(CASE, {"duration": EPISODE_S}, reward="deadlines")
    (observations, _), missed = env.reset(seed=seed), 0.0
    while env.agents:
        weights = network(parameters, np.array(list(observations.values())))
        observations, rewards, *_ = env.step(dict(zip(observations, weights.tolist(), strict=True)))
        missed -= rewards[env.possible_agents[0]]  # all agents share one reward
    return missed


def train(generations: int, minutes: float, seed: int) -> np.ndarray:
    options = {"popsize": POPULATION, "seed": seed, "verbose": -9, "CMA_diagonal": True}
    search, began = cma.CMAEvolutionStrategy(START.ravel(), 0.5, options), time.monotonic()
    means = []
    with ProcessPoolExecutor() as pool:
        for generation in range(generations):
            tried = search.ask()
            episode = partial(missed_in_episode, FIRST_TRAINING_SEED * seed + generation)
            missed = list(pool.map(episode, [each.reshape(START.shape) for each in tried]))
            search.tell(tried, missed)
            means.append(search.mean.reshape(START.shape).copy())
            spent = (time.monotonic() - began) / 60
            print(
                f"generation {generation + 1} of {generations}, {spent:.1f} minutes: "
                f"the networks missed {min(missed):.0f} to {max(missed):.0f} deadlines",
                file=sys.stderr,
            )
            if spent > minutes:
                break
    return np.mean(means[-5:], axis=0)  # each generation leans a little towards its own episode


def missed_share(summary: dict[str, Any]) -> float:
    flows = summary["flows"].values()
    packets = [flow["delivered"] + flow["dropped"] for flow in flows]
    return float(np.average([flow["deadline_miss"] for flow in flows], weights=packets))


def percent(shares: Any) -> str:
    """The mean, and its 95% confidence interval."""
    return f"{np.mean(shares):.1%} ± {t.ppf(0.975, len(shares) - 1) * sem(shares):.1%}"


def compare(weight: Any, seeds: int, folder: Path) -> None:
    weights = {name: name for name in RIVALS} | {"constant": lambda me: 1.0, "learned": weight}
    print(f"Comparing {len(weights)} weights on {seeds} seeds", file=sys.stderr)
    sweep = dmw.sweep(CASE, {"policy.weight": list(weights.values())}, seeds=seeds, out=folder)
    runs = dict(zip(weights, sweep.runs, strict=True))
    missed = {name: np.array([missed_share(run) for run in runs[name]]) for name in runs}
    print(f"{'Weight':18} {'Missed':>13} {'control':>8} {'video':>8} {'Worst link':>13} Fairness")
    for name, row in zip(weights, sweep.rows, strict=True):
        flows = " ".join(f"{row[f'flows.{f}.deadline_miss']:8.1%}" for f in ("control", "video"))
        worst = f"{row['worst_link_goodput_bps'] / 1e3:6.0f} kbit/s"
        print(
            f"{name:18} {percent(missed[name]):>13} {flows} {worst} {row['goodput_fairness']:8.3f}"
        )
    best = min(RIVALS, key=lambda name: missed[name].mean())
    saved = (missed[best] - missed["learned"]) / missed[best].mean()
    print(f"The learned weight misses {percent(saved)} fewer deadlines than {best}.")


def rehearse(weight: Any, folder: Path) -> None:
    print("Running three nodes on the virtual radio", file=sys.stderr)
    keys = {"flows": dmw.load_config(CASE).model_dump()["flows"], "stations": 2, "duration": 1}
    result = dmw.run({"extends": ["virtual-uhd", "filled"]}, keys, weight=weight, out=folder)
    print(f"On the virtual radio it delivered {result.summary['packets']['delivered']} packets.")
    print(f"To use it elsewhere: --set policy.weight={folder / 'weight.py'}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--generations", type=int, default=50)
    parser.add_argument("--minutes", type=float, default=6, help="training stops after so long")
    parser.add_argument("--seed", type=int, default=1, help="of the training")
    parser.add_argument("--seeds", type=int, default=10, help="of the comparison")
    parser.add_argument("--out", type=Path, default=f"runs/learned-{datetime.now():%Y%m%d-%H%M%S}")
    given = parser.parse_args()
    if min(given.generations, given.seed) < 1 or not 2 <= given.seeds < FIRST_TRAINING_SEED:
        parser.error("give at least 1 for --generations and --seed, and 2 to 999 for --seeds")
    if given.out.exists():
        parser.error(f"{given.out} exists, and results are never overwritten")
    given.out.mkdir(parents=True)
    parameters = train(given.generations, given.minutes, given.seed)
    np.save(given.out / "parameters.npy", parameters)
    weight = as_weight(partial(network, parameters))
    try:
        compare(weight, given.seeds, given.out / "comparison")
        rehearse(weight, given.out / "radio")
    except (dmw.InputError, dmw.RunError) as error:
        sys.exit(f"{error}\nThe trained parameters are in {given.out}")


if __name__ == "__main__":
    main()
