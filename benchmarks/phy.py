"""The PHY against gr-ieee802-11: sensitivity, speed, and decoding each other's bursts."""

import sys
import time
from collections.abc import Callable

import numpy as np

from benchmarks.phy_common import in_gnuradio_python, using
from benchmarks.table import print_header, print_row
from dmw_phy import Receiver, kernels, with_crc
from dmw_phy.trials import Conditions, Trial, snr_for_loss_db, with_noise
from mac.common.curves import threshold_db
from mac.wire.ofdm import CRC_BYTES, MCS

PSDU_BYTES = 500
LOSS = 0.1
BURSTS = 400
PEER_BURSTS = 150
PEER_PSDU_BYTES = 502  # at 500 a few rates have little padding, and the peer misreads the end
PEER_GAP_SAMPLES = 1000
CLEAN_SNR_DB = 30
REPEATS = 3


def easy_trial(mcs: int, rng: np.random.Generator) -> Trial:
    """Without what gives the peer a floor of errors: starts between samples, and short gaps."""
    trial = Conditions(mcs, PEER_PSDU_BYTES, between_samples=False).draw(PEER_BURSTS, rng)
    return trial._replace(windows=np.pad(trial.windows, ((0, 0), (0, PEER_GAP_SAMPLES))))


def our_columns(name: str, trial: Trial, clean: np.ndarray, mcs: int) -> tuple[float, float]:
    """SNR for the loss, and frames per CPU second with a call for each frame."""
    with using(name):
        receiver = Receiver()
    rng, near_db = np.random.default_rng(2), threshold_db(mcs, PSDU_BYTES, LOSS) - 0.5
    return (
        snr_for_loss_db(lambda snr_db: trial.loss_at(receiver, snr_db, rng), LOSS, near_db),
        _speed(lambda: [receiver.receive(window[None])[0] for window in clean]),
    )


def _speed(receive: Callable[[], list]) -> float:
    speeds = []
    for _ in range(REPEATS):
        began = time.process_time()
        decoded = sum(burst.crc_ok for bursts in receive() for burst in bursts)
        speeds.append(decoded / (time.process_time() - began))
    return max(speeds)


def peer_columns(
    trial: Trial, clean: np.ndarray, mcs: int, rng: np.random.Generator
) -> tuple[float, float, int, int]:
    """Its SNR for the loss and its speed; bursts of ours that it decodes, and of its that we do."""
    from benchmarks import phy_peer

    sent = {psdu[:-CRC_BYTES] for psdu in trial.psdus}

    def loss_at(snr_db: float) -> float:
        payloads, _ = phy_peer.receive(with_noise(trial.windows, snr_db, rng).ravel())
        return 1 - len(sent.intersection(payloads)) / PEER_BURSTS

    snr_db = snr_for_loss_db(loss_at, LOSS, threshold_db(mcs, PSDU_BYTES, LOSS) + 3)
    runs = [phy_peer.receive(clean.ravel()) for _ in range(REPEATS)]
    speed = max(len(payloads) / seconds for payloads, seconds in runs)
    psdus = [with_crc(rng.bytes(PEER_PSDU_BYTES - CRC_BYTES)) for _ in range(PEER_BURSTS)]
    windows = with_noise(
        np.pad(phy_peer.transmit(psdus, mcs), ((0, 0), (50, 50))), CLEAN_SNR_DB, rng
    )
    received = zip(Receiver().receive(windows), psdus, strict=True)
    ours = sum([burst.psdu for burst in bursts] == [psdu] for bursts, psdu in received)
    return snr_db, speed, len(sent.intersection(runs[0][0])), ours


def main() -> None:
    from benchmarks import phy_peer

    titles = ["MCS", "dB for 10% loss", "numpy dB", "Frames/s, one a call", "numpy frames/s"]
    if phy_peer.AVAILABLE:
        titles += ["Peer dB", "Lead dB", "Peer frames/s", "Speed ratio"]
        titles += ["It decodes ours", "We decode its"]
    else:
        print("gr-ieee802-11 cannot be imported, so it is left out.", file=sys.stderr)
    print_header(titles)
    rng = np.random.default_rng(1)
    for mcs in range(len(MCS)):
        trial = easy_trial(mcs, rng)
        clean = with_noise(trial.windows, CLEAN_SNR_DB, rng)
        hard = Conditions(mcs, PSDU_BYTES).draw(BURSTS, rng)
        numpy_db, numpy_speed = our_columns(kernels.NUMPY, hard, clean, mcs)
        snr_db, single = our_columns("", hard, clean, mcs)
        row = [mcs, f"{snr_db:.2f}", f"{numpy_db:.2f}", f"{single:.0f}", f"{numpy_speed:.0f}"]
        if phy_peer.AVAILABLE:
            peer_db, speed, its, ours = peer_columns(trial, clean, mcs, np.random.default_rng(mcs))
            row += [f"{peer_db:.1f}", f"{peer_db - snr_db:.1f}", f"{speed:.0f}"]
            row += [f"{single / speed:.1f}"]
            row += [f"{its} of {PEER_BURSTS}", f"{ours} of {PEER_BURSTS}"]
        print_row(row)


if __name__ == "__main__":
    in_gnuradio_python("benchmarks.phy", main)
