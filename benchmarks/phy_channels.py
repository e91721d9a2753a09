"""The SNR that the PHY needs in multipath, with and without smoothing, and with clocks apart."""

from contextlib import nullcontext
from unittest.mock import patch

import numpy as np

from benchmarks.phy_common import in_gnuradio_python
from benchmarks.table import print_header, print_row
from flowgraphs.phy import Receiver, estimation
from flowgraphs.phy.trials import Conditions, snr_for_loss_db
from mac.curves import threshold_db

RATES = (0, 4, 7)
LOSS = 0.1
DELAY_SPREADS_SAMPLES = (0, 0.5, 2, 8)
CLOCKS_PPM = (0, 40, -40)


def needed_snr_db(conditions: Conditions, bursts: int, smooth: bool = True) -> float:
    """The same bursts and noise, with smoothing or with every basis vector kept."""
    receiver, trial = Receiver(), conditions.draw(bursts, np.random.default_rng(1))
    near_db = threshold_db(conditions.mcs, conditions.psdu_bytes, LOSS) - 0.5
    near_db += 2 * bool(conditions.delay_spread_samples) + (not smooth)
    keep_all = patch.object(estimation, "_UP_TO", np.ones_like(estimation._UP_TO))
    with nullcontext() if smooth else keep_all:
        return snr_for_loss_db(
            lambda snr_db: trial.loss_at(receiver, snr_db, np.random.default_rng(2)), LOSS, near_db
        )


def main() -> None:
    print_header(["dB for 10% loss", *(f"MCS {mcs}" for mcs in RATES)])
    for spread in DELAY_SPREADS_SAMPLES:
        channel = f"echoes decaying in {spread} samples" if spread else "no echoes"
        cases = [Conditions(mcs, 500, delay_spread_samples=spread) for mcs in RATES]
        cells = [
            f"{needed_snr_db(case, 200):.1f} ({needed_snr_db(case, 200, smooth=False):.1f})"
            for case in cases
        ]
        print_row([f"500 bytes, {channel} (without smoothing)", *cells])
    for ppm in CLOCKS_PPM:
        cases = [Conditions(mcs, 4095, clock_ppm=ppm) for mcs in RATES]
        cells = [f"{needed_snr_db(case, 60):.1f}" for case in cases]
        print_row([f"4,095 bytes, clocks {ppm} ppm apart", *cells])


if __name__ == "__main__":
    in_gnuradio_python("benchmarks.phy_channels", main)
