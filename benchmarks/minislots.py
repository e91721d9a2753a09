"""The access point's idle, success and collision decisions against SNR, from samples.

Requests go through the loopback flowgraph, without fading and with random carrier phases.
"""

import argparse
from collections import Counter
from dataclasses import asdict

import numpy as np

from benchmarks.table import print_header, print_row
from dmw.testbed.devices import flowgraph
from mac.common import curves
from mac.common.rates import CONTROL_MCS, REQUEST_MCS
from mac.common.sensing import NOISE_WINDOWS, NoiseFloor
from mac.radio import ACCESS_POINT, Heard, Listen, Request, Transmit
from mac.settings import Settings
from mac.wire import frames
from sim_backend.channel import Channel, ChannelSpec

STATIONS = 20  # the second half is stronger by STRONGER_DB
STRONGER_DB = 6.0
SETTINGS = Settings.default(STATIONS)
# How many requests of the weaker and of the stronger stations are in a mini-slot.
CASES = {"idle": (0, 0), "one": (1, 0), "two": (2, 0), "three": (3, 0), "unequal": (1, 1)}
COLUMNS = {
    "Idle called busy": ("idle", "collision"),
    "One request decoded": ("one", "success"),
    "Two called idle": ("two", "idle"),
    "Three called idle": ("three", "idle"),
    "Two captured": ("two", "success"),
    f"Two captured, one {STRONGER_DB:g} dB stronger": ("unequal", "success"),
}


def weakest_usable_snr_db() -> float:
    """Where the lowest rate loses a tenth of its data bursts."""
    rate = SETTINGS.rates[0]
    return curves.threshold_db(rate.mcs, rate.psdu_bytes, loss=0.1)


def measure(snr_db: float, trials: int, mcs: int = CONTROL_MCS, seed: int = 1) -> dict[str, float]:
    """The share of mini-slots for each of COLUMNS."""
    snrs_db = [snr_db] * (STATIONS // 2) + [snr_db + STRONGER_DB] * (STATIONS // 2)
    spec = ChannelSpec(snrs_db, seed=seed, max_frequency_offset_hz=10e3)
    offsets, rng = Channel(spec).frequency_offsets, np.random.default_rng(seed)
    timing, floor = SETTINGS.timing, NoiseFloor(SETTINGS.busy_margin_db)
    counts: Counter[tuple[str, str]] = Counter()
    settings = {"channel": asdict(spec), "history_samples": 0}
    with flowgraph.start("flowgraphs.loopback", settings, timeout_s=60) as radio:
        for trial in range(-NOISE_WINDOWS, trials):  # the first only fill the noise floor
            time = (trial + NOISE_WINDOWS) * 100 * timing.minislot
            batch: list[tuple[int, Request]] = [(ACCESS_POINT, Listen(time, timing.turnaround))]
            for weak, strong in CASES.values():
                time += timing.minislot + timing.turnaround
                batch.append((ACCESS_POINT, Listen(time, timing.minislot)))
                order = rng.permutation(STATIONS // 2) + 1
                for node in [*order[:weak].tolist(), *(order[:strong] + STATIONS // 2).tolist()]:
                    payload = frames.encode(frames.Request(1, trial % frames.FRAME_MODULUS, node))
                    # As stations do, they cancel their offsets, so two can stay in antiphase.
                    burst = Transmit(time + timing.guard, mcs, payload, -offsets[node - 1])
                    batch.append((node, burst))
            quiet, *slots = (heard for heard in radio.exchange(batch) if isinstance(heard, Heard))
            floor.measure(quiet)
            if trial >= 0:
                counts.update(zip(CASES, (_decide(slot, floor) for slot in slots), strict=True))
    return {column: counts[key] / trials for column, key in COLUMNS.items()}


def _decide(heard: Heard, floor: NoiseFloor) -> str:
    return "success" if heard.receptions else "collision" if floor.busy(heard) else "idle"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000, help="mini-slots for each cell")
    trials = parser.parse_args().trials
    weakest = weakest_usable_snr_db()
    rows = [(CONTROL_MCS, snr_db) for snr_db in sorted([-4, -2, weakest, 2, 10, 20])]
    rows += [(REQUEST_MCS, snr_db) for snr_db in (6, 10, 20)]
    print_header(["MCS", "SNR, dB", *COLUMNS])
    for mcs, snr_db in rows:
        cells = [str(mcs), f"{snr_db:.1f}" + " (weakest usable)" * (snr_db == weakest)]
        cells += [f"{share:.1%}" for share in measure(snr_db, trials, mcs).values()]
        print_row(cells)


if __name__ == "__main__":
    main()
