"""What an environment costs beside the run alone: `python -m benchmarks.learn_step`."""

import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import dmw
from benchmarks.table import print_header, print_row
from dmw.learn import parallel_env

ROUNDS = 5
WEIGHT = dmw.WEIGHTS["m-lwdf"].weight
_FILLED = {"backend": "link", "duration": 2}
CASES: dict[str, dict[str, Any]] = {
    "mixed-deadlines": {"duration": 2},
    "voice-and-bulk": {"duration": 3},
    "demo-filled": _FILLED | {"policy.weight": "m-lwdf"},
}


def episode(preset: str, keys: dict[str, Any]) -> None:
    """The agents play the run's own weight, so that both do the same."""
    env = parallel_env(preset, keys)
    _, infos = env.reset(seed=1)
    while env.agents:
        *_, infos = env.step({agent: WEIGHT(info["view"]) for agent, info in infos.items() if info})


def cpu_s(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def main() -> None:
    print_header(["Preset", "An episode over the run alone", "Its range"])
    for preset, keys in CASES.items():
        alone = partial(dmw.run, preset, keys | {"seed": 1}, save=False)
        alone()
        ratios = [cpu_s(partial(episode, preset, keys)) / cpu_s(alone) for _ in range(ROUNDS)]
        print_row([preset, f"{median(ratios):.2f}", f"{min(ratios):.2f} to {max(ratios):.2f}"])


if __name__ == "__main__":
    main()
