"""Time and memory of `dmw phy decode` on recordings of 0.1 and 1 GB."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.table import print_header, print_row
from dmw_phy.trials import Conditions, with_noise
from mac.wire.ofdm import MCS

SIZES_BYTES = (10**8, 10**9)
BURSTS_PER_MCS = 10


def decode(path: Path, listing: Path) -> tuple[float, float]:
    """Seconds, and the peak resident megabytes of the largest process."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "dmw", "phy", "decode", str(path), "--json"]
    with listing.open("w") as out, subprocess.Popen(command, stdout=out) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("dmw phy decode failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def main() -> None:
    rng = np.random.default_rng(1)
    trials = [Conditions(mcs, 500).draw(BURSTS_PER_MCS, rng) for mcs in range(len(MCS))]
    piece = with_noise(np.concatenate([trial.windows.ravel() for trial in trials]), 30, rng)
    print_header(["File, MB", "Bursts", "Decoded", "Seconds", "MS/s", "Peak memory, MB"])
    with tempfile.TemporaryDirectory() as folder:
        path, listing = Path(folder, "recording.cf32"), Path(folder, "bursts.json")
        for size in SIZES_BYTES:
            pieces = -(-size // piece.nbytes)
            with path.open("wb") as file:
                file.writelines(piece.data for _ in range(pieces))
            seconds, megabytes = decode(path, listing)
            decoded = sum(burst["crc_ok"] for burst in json.loads(listing.read_text()))
            row = [round(pieces * piece.nbytes / 1e6), pieces * len(MCS) * BURSTS_PER_MCS, decoded]
            speed = pieces * len(piece) / seconds / 1e6
            print_row([*row, f"{seconds:.1f}", f"{speed:.1f}", f"{megabytes:.0f}"])


if __name__ == "__main__":
    main()
