"""The compiled kernels beside the numpy PHY, one burst a call, on one core."""

import time
from collections.abc import Callable

import numpy as np

from benchmarks.phy_common import in_gnuradio_python, using
from benchmarks.table import print_header, print_row
from dmw_phy import Receiver, kernels, modulate
from dmw_phy.trials import Conditions, with_noise
from mac.wire.ofdm import MCS, burst_samples

CASES = [(0, 15), *((mcs, 1500) for mcs in range(len(MCS))), (7, 4095)]  # MCS and bytes
BURSTS = 20
REPEATS = 7
SNR_DB = 28


def seconds_each(work: Callable[[int], object]) -> float:
    began = time.process_time()
    for index in range(BURSTS):
        work(index)
    return (time.process_time() - began) / BURSTS


def measure(mcs: int, psdu_bytes: int, names: list[str]) -> np.ndarray:
    """seconds[receive or modulate, name]. The names take turns, so they meet the same load."""
    rng = np.random.default_rng(1)
    trial = Conditions(mcs, psdu_bytes).draw(BURSTS, rng)
    windows = with_noise(trial.windows, SNR_DB, rng)

    def once(name: str) -> tuple[float, float]:
        with using(name):
            receiver = Receiver()
            if None in trial.decoded(receiver.receive(windows)):
                raise RuntimeError(f"{name} lost a burst at MCS {mcs}")
            return (
                seconds_each(lambda index: receiver.receive(windows[index : index + 1])),
                seconds_each(lambda index: modulate(trial.psdus[index], mcs)),
            )

    return np.min([[once(name) for name in names] for _ in range(REPEATS)], axis=0).T


def main() -> None:
    names = [*kernels.variants(), kernels.NUMPY]
    speeds = [f"MS/s, {name}" for name in names]
    print_header(["MCS", "Bytes", "Receive, us", *speeds, "Ratio", "Modulate, us", "Ratio"])
    for mcs, psdu_bytes in CASES:
        receiving, sending = 1e6 * measure(mcs, psdu_bytes, names)
        row = [mcs, psdu_bytes, f"{receiving[0]:.0f}"]
        row += [f"{burst_samples(psdu_bytes, mcs) / us:.1f}" for us in receiving]
        row += [f"{receiving[-1] / receiving[0]:.1f}", f"{sending[0]:.0f}"]
        print_row([*row, f"{sending[-1] / sending[0]:.1f}"])


if __name__ == "__main__":
    in_gnuradio_python("benchmarks.phy_speed", main)
