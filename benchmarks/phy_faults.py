"""The SNR that the PHY needs when the transmitter compresses, is unbalanced, or has phase noise."""

from typing import Any

import numpy as np

from benchmarks.table import print_header, print_row
from dmw_phy import Receiver, modulate, with_crc
from dmw_phy.trials import MAX_FREQUENCY_OFFSET, Trial, snr_for_loss_db
from mac.common.curves import threshold_db
from mac.wire.ofdm import CRC_BYTES
from sim_backend.channel import ChannelSpec
from sim_backend.media.distortion import distort

RATES = (0, 4, 7)
PSDU_BYTES = 500
BURSTS = 400
LOSS = 0.1
MARGIN_SAMPLES = 100
FAULTS: list[dict[str, Any]] = [
    {},
    *({"amplifier_backoff_db": db} for db in (9, 6, 3, 0)),
    *({"iq_gain_db": db, "iq_phase_degrees": 5 * db} for db in (0.5, 1, 2)),
    *({"phase_noise_hz": hz} for hz in (10, 100, 1000)),
]


def needed_snr_db(faults: dict[str, Any], mcs: int) -> float:
    """Infinite if no SNR is enough."""
    rng, receiver = np.random.default_rng(1), Receiver()
    spec = ChannelSpec([0.0], sample_rate=5e6, **faults)
    psdus = [with_crc(rng.bytes(PSDU_BYTES - CRC_BYTES)) for _ in range(BURSTS)]
    sent = [distort(modulate(psdu, mcs, int(rng.integers(1, 128))), spec, rng) for psdu in psdus]
    windows = np.pad(sent, ((0, 0), (MARGIN_SAMPLES, MARGIN_SAMPLES)))
    offsets = rng.uniform(-MAX_FREQUENCY_OFFSET, MAX_FREQUENCY_OFFSET, BURSTS)
    windows *= np.exp(2j * np.pi * np.outer(offsets, np.arange(windows.shape[1])))
    trial = Trial(windows, psdus, np.full(BURSTS, MARGIN_SAMPLES), offsets)
    near_db = threshold_db(mcs, PSDU_BYTES, LOSS) - 0.5
    return snr_for_loss_db(lambda snr_db: trial.loss_at(receiver, snr_db, rng), LOSS, near_db)


def main() -> None:
    print_header(["dB for 10% loss, at 5 MS/s", *(f"MCS {mcs}" for mcs in RATES)])
    for faults in FAULTS:
        name = ", ".join(f"{key}: {value}" for key, value in faults.items()) or "none"
        print_row([name, *(f"{needed_snr_db(faults, mcs):.1f}" for mcs in RATES)])


if __name__ == "__main__":
    main()
