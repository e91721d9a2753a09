"""`dmw survey` from bad first guesses: `python -m benchmarks.survey`.

Each case is a random virtual testbed with two stations. Its links are unequal, its delay is longer
than the guard, and its receive gains are anywhere. The surveyed config is compared with settings
that are worked out from the truth, and that have the 20 ms turnaround which wastes least air.
`tdma` gives both stations equal air, so that every link counts.
"""

import argparse
import random
from typing import Any

import dmw
from benchmarks.presets import rehearsal
from benchmarks.table import print_header, print_row
from dmw.testbed.node import advice
from dmw.testbed.survey.rounds import survey
from dmw.testbed.survey.setting import values
from dmw.testbed.survey.troubles import pairs

GAINS_DB = {  # the transmit gain, the least that the device has, and the highest receive gain
    "usrp-b2xx": (70, 0, 76),
    "usrp-n2xx": (30, 0, 38),
    "limesdr": (50, -12, 61),
    "bladerf": (60, 17, 60),
    "pluto": (70, 0, 73),
}
LOSSLESS_DB, NOISE_DBFS = 90 - 12, -90  # the SNR and the noise at gains of 0 dB, without loss


def case(preset: str, rng: random.Random, seconds: float) -> tuple[dmw.Config, dict[str, Any]]:
    """A bad starting point, and the keys that are best for its testbed."""
    tx_db, least_tx_db, most_rx_db = GAINS_DB[preset]
    snrs_db = {1: rng.randint(40, 60), 2: rng.randint(10, 35)}
    delay = rng.randint(250, 900)
    keys = rehearsal(preset) | {"duration": seconds, "warmup": 0.3, "policy.name": "tdma"}
    keys |= {"radio.tx_gain_db": tx_db, "radio.virtual.delay_samples": delay}
    keys["radio.virtual.leakage_loss_db"] = LOSSLESS_DB + tx_db - rng.randint(0, 70)
    for station, snr_db in snrs_db.items():
        loss_db = LOSSLESS_DB + tx_db - snr_db
        losses = {"uplink_loss_db": loss_db, "downlink_loss_db": loss_db}
        keys[f"radio.virtual.nodes.{station}"] = losses | {"ppm": rng.uniform(-20, 20)}
    keys |= {f"radio.nodes.{n}.rx_gain_db": rng.choice([0, most_rx_db]) for n in range(3)}

    lowered_db = min(snrs_db[1] - 35, tx_db - least_tx_db)
    best: dict[str, Any] = {"radio.nodes.1.tx_gain_db": tx_db - lowered_db}
    for node, snr_db in (snrs_db | {0: snrs_db[1] - lowered_db}).items():
        best[f"radio.nodes.{node}.rx_gain_db"] = min(-25 - NOISE_DBFS - snr_db, most_rx_db)
    best |= {"radio.tx_delay_samples": delay, "timing.guard_samples": 16, "timing.turnaround": 0.02}
    return dmw.load_config({"extends": [preset, "filled"]}, keys), best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=1.2, help="of air, in each run")
    arguments = parser.parse_args()
    advice.ANSWERS = 20  # a slowed clock holds any turnaround, so a short rehearsal will do
    rng = random.Random(arguments.seed)
    titles = ["Clipped at first", "Turnaround", "Surveyed, Mbit/s", "Best", "Share"]
    print_header(["Preset", "Rounds", *titles, "Fairness, surveyed and best", "Late"])
    for number in range(arguments.cases):
        preset = list(GAINS_DB)[number % len(GAINS_DB)]
        config, best = case(preset, rng, arguments.seconds)
        found = survey(config, lambda text: None)
        keys = values(found.settings)
        first = found.soundings[0]
        clipped = any(first.links[pair].clips for pair in pairs(first) if pair in first.links)
        runs = [dmw.run(config, each, save=False).summary for each in (keys, best)]
        ours, theirs = (run["goodput_bps"] / 1e6 for run in runs)
        figures = f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.0%}"
        fairness = ", ".join(f"{run['fairness']:.2f}" for run in runs)
        turnaround = keys.get("timing.turnaround")
        late = f"{runs[0]['late_bursts'] / runs[0]['testbed']['bursts']:.1%}"
        print_row([preset, len(found.soundings), clipped, turnaround, *figures, fairness, late])


if __name__ == "__main__":
    main()
