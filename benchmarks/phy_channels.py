"""The SNR that the PHY needs in multipath and with clocks apart: the kernels, and numpy."""

import numpy as np

from benchmarks.phy_common import in_gnuradio_python, using
from benchmarks.table import print_header, print_row
from dmw_phy import Receiver, kernels
from dmw_phy.trials import Conditions, snr_for_loss_db
from mac.common.curves import threshold_db

RATES = (0, 4, 7)
LOSS = 0.1
DELAY_SPREADS_SAMPLES = (0, 0.5, 2, 8)
CLOCKS_PPM = (0, 40, -40)


def needed_snr_db(conditions: Conditions, bursts: int) -> str:
    """Both receivers get the same bursts and noise."""
    trial = conditions.draw(bursts, np.random.default_rng(1))
    near_db = threshold_db(conditions.mcs, conditions.psdu_bytes, LOSS) - 0.5
    near_db += 2 * bool(conditions.delay_spread_samples)

    def measure(name: str) -> float:
        with using(name):
            receiver = Receiver()
        return snr_for_loss_db(
            lambda snr_db: trial.loss_at(receiver, snr_db, np.random.default_rng(2)), LOSS, near_db
        )

    return f"{measure(''):.2f} ({measure(kernels.NUMPY):.2f})"


def main() -> None:
    print_header(["dB for 10% loss (numpy)", *(f"MCS {mcs}" for mcs in RATES)])
    for spread in DELAY_SPREADS_SAMPLES:
        channel = f"echoes decaying in {spread} samples" if spread else "no echoes"
        cases = [Conditions(mcs, 500, delay_spread_samples=spread) for mcs in RATES]
        print_row([f"500 bytes, {channel}", *(needed_snr_db(case, 400) for case in cases)])
    for ppm in CLOCKS_PPM:
        cases = [Conditions(mcs, 4095, clock_ppm=ppm) for mcs in RATES]
        cells = [needed_snr_db(case, 60) for case in cases]
        print_row([f"4,095 bytes, clocks {ppm} ppm apart", *cells])


if __name__ == "__main__":
    in_gnuradio_python("benchmarks.phy_channels", main)
