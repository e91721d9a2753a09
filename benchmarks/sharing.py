"""Who gets the air in the filled frame, on `link`: `python -m benchmarks.sharing`."""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from statistics import fmean
from typing import Any

import dmw
from benchmarks.table import print_header, print_row
from dmw.results.methods import swept_figures

Keys = dict[str, Any]

NETWORK = {"extends": "filled", "backend": "link", "timing": {"turnaround": "5 ms"}}
STEADY = {"channel.fading": "none"}

URGENT = STEADY | {
    "stations": 24,
    "duration": 8,
    "policy.weight": "m-lwdf",
    "channel.snr_db": 25,
    "flows": [
        {"name": "urgent", "stations": list(range(1, 9)), "packets_per_second": 40}
        | {"deadline": "100 ms", "priority": 1000},
        {"name": "bulk", "stations": list(range(9, 25)), "kind": "saturated"},
    ],
}
_UPDATES = {"kind": "saturated", "newest_only": True}
FRESH = STEADY | {
    "stations": 48,
    "duration": 6,
    "warmup": 0.2,
    "policy.weight": "age",
    "channel.snr_db": 12,
    "flows": [
        {"name": "priority", "stations": list(range(1, 9)), "priority": 9} | _UPDATES,
        {"name": "others", "stations": list(range(9, 49))} | _UPDATES,
    ],
}
VIDEO = {
    "stations": 16,
    "duration": 10,
    "policy.weight": "m-lwdf",
    "channel": {"fading": "rician", "k_factor": 2, "snr_db": [16, 12], "doppler_hz": 2},
    "flows": [{"name": "video", "packets_per_second": 28, "deadline": "250 ms"}],
}
BUSY_AMONG_IDLE = STEADY | {
    "stations": 20,
    "duration": 4,
    "channel.snr_db": 25,
    "flows": [
        {"name": "bulk", "stations": [1], "kind": "saturated"},
        {"name": "light", "stations": list(range(2, 21)), "packets_per_second": 10}
        | {"packet_bytes": 100},
    ],
}
SENSORS = {
    "stations": 13,
    "duration": 3,
    "timing.turnaround": "3 ms",
    "policy.weight": "m-lwdf",
    "channel": {"fading": "rician", "k_factor": 10, "snr_db": 25, "doppler_hz": 2},
    "flows": [
        {"name": "sensor", "stations": list(range(1, 13)), "kind": "constant", "packet_bytes": 64}
        | {"packets_per_second": 50, "deadline": "25 ms", "priority": 100},
        {"name": "video", "stations": [13], "kind": "constant", "packet_bytes": 1400}
        | {"packets_per_second": 357},
    ],
}
CASES = {"urgent": URGENT, "fresh": FRESH, "video": VIDEO}
POLICIES = ("dmw-rs", "dmw-ladder", "polled", "tdma")

STATIONS = (5, 20, 60, 200)
RIVALS = ("dmw-rs", "polled")
CHANNELS: dict[str, Keys] = {
    "steady": STEADY | {"channel.snr_db": 25, "duration": 4},
    "fading": {"channel.snr_db": 12, "channel.doppler_hz": 1, "duration": 6},
}
IDLE = {"traffic.per": "second", "traffic.load": 50}
BUSY = {"traffic.kind": "saturated", "mac.buffer": 100}


class Runs:
    """Means over the seeds, whose runs share the cores."""

    def __init__(self, pool: ProcessPoolExecutor, seeds: range) -> None:
        self._pool, self._seeds = pool, seeds

    def means(self, keys: Keys, policy: str) -> Callable[[str], float]:
        """Gives the mean of any figure, by its name in a sweep."""
        runs = (keys | {"policy.name": policy, "seed": seed} for seed in self._seeds)
        summaries = list(self._pool.map(_summary, runs))
        figures = swept_figures([keys])
        return lambda key: fmean(figures[key].of(each) or 0.0 for each in summaries)


def _summary(keys: Keys) -> dict[str, Any]:
    return dmw.run(NETWORK, keys, save=False).summary


def cases(runs: Runs) -> None:
    print_header(
        [
            "Policy",
            *("Urgent missed", "Bulk, Mbit/s", "Age with priority 9, ms", "Age of the others, ms"),
            "Video missed",
        ]
    )
    rows: list[tuple[str, Keys]] = [(policy, {}) for policy in POLICIES]
    for policy, spare in [*rows, ("dmw-rs", {"mac.spare": "equal"})]:
        urgent, fresh, video = (runs.means(keys | spare, policy) for keys in CASES.values())
        print_row(
            [
                policy + ", equal shares" * bool(spare),
                f"{urgent('flows.urgent.deadline_miss'):.2%}",
                f"{urgent('flows.bulk.goodput_bps') / 1e6:.2f}",
                f"{fresh('flows.priority.mean_age_s') * 1e3:.0f}",
                f"{fresh('flows.others.mean_age_s') * 1e3:.0f}",
                f"{video('flows.video.deadline_miss'):.1%}",
            ]
        )


def polling(runs: Runs) -> None:
    """At a 10 ms turnaround. Mostly idle stations give a delay, and busy ones a goodput."""
    print_header(["Stations", "Traffic", "Channel", *RIVALS])
    for traffic in (IDLE, BUSY):
        for channel, stations in product(CHANNELS, STATIONS):
            keys = traffic | CHANNELS[channel] | {"stations": stations, "warmup": 0.25}
            means = [runs.means(keys | {"timing.turnaround": 0.01}, policy) for policy in RIVALS]
            cells = map(_delay if traffic is IDLE else _goodput, means)
            print_row([stations, "idle" if traffic is IDLE else "busy", channel, *cells])


def mixed(runs: Runs) -> None:
    print_header(["One busy station beside 19 light ones", "Its Mbit/s", "Their delay, ms"])
    for policy in RIVALS:
        mean = runs.means(BUSY_AMONG_IDLE, policy)
        bulk_bps, light_s = mean("flows.bulk.goodput_bps"), mean("flows.light.mean_delay_s")
        print_row([policy, f"{bulk_bps / 1e6:.1f}", f"{light_s * 1e3:.0f}"])


def sensors(runs: Runs) -> None:
    print_header(["Twelve sensors beside 4 Mbit/s of video", "Sensors missed", "Video, Mbit/s"])
    for policy in RIVALS:
        mean = runs.means(SENSORS, policy)
        missed, video_bps = mean("flows.sensor.deadline_miss"), mean("flows.video.goodput_bps")
        print_row([policy, f"{missed:.2%}", f"{video_bps / 1e6:.2f}"])


def _delay(mean: Callable[[str], float]) -> str:
    return f"{mean('mean_delay_s') * 1e3:.0f} ms"


def _goodput(mean: Callable[[str], float]) -> str:
    return f"{mean('goodput_bps') / 1e6:.1f} Mbit/s [{mean('fairness'):.2f}]"


PARTS = {part.__name__: part for part in (cases, mixed, sensors, polling)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        for name in arguments.only:
            PARTS[name](Runs(pool, range(1, arguments.seeds + 1)))
            print()


if __name__ == "__main__":
    main()
