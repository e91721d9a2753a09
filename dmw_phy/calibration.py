"""Measure the receiver in white noise, for the tables that `mac.common.curves` reads."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dmw_phy.receiver import Receiver
from dmw_phy.trials import Conditions, snr_for_loss_db, with_noise
from mac.common.curves import VERSION, curve
from mac.wire.ofdm import MCS, burst_samples

PSDU_BYTES = (14, 40, 150, 500, 1500, 4095)
_SAMPLES_PER_BURST = 15_000  # long bursts are sent fewer times, to bound time and memory
_STEP_DB = 0.4
_KNEE_LOSS = 1 - np.exp(-1)

_BEACON_BYTES = 40
_ESTIMATE_SNR_DB = (0, 3, 6, 10, 20, 30)


def calibrate(bursts: int, seed: int, progress: Callable[[float], None]) -> dict[str, Any]:
    """The whole document, from up to `bursts` bursts at each SNR."""
    receiver, rng = Receiver(), np.random.default_rng(seed)
    shapes = np.empty((len(MCS), len(PSDU_BYTES), 2))
    knee_db = 0.0
    for done, (mcs, column) in enumerate(np.ndindex(shapes.shape[:2])):
        progress(done / (len(MCS) * len(PSDU_BYTES)))
        conditions = Conditions(mcs, PSDU_BYTES[column])
        shapes[mcs, column] = _loss_curve(receiver, conditions, bursts, knee_db, rng)
        knee_db = shapes[mcs, column, 0]
    return {
        "version": VERSION,
        "bursts": bursts,
        "seed": seed,
        "loss": {
            "psdu_bytes": PSDU_BYTES,
            "knee_db": shapes[..., 0].round(2).tolist(),
            "width_db": shapes[..., 1].round(3).tolist(),
        },
        "snr_error": {
            "snr_db": _ESTIMATE_SNR_DB,
            "error_db": [_snr_error_db(receiver, snr, bursts, seed) for snr in _ESTIMATE_SNR_DB],
        },
    }


def _loss_curve(
    receiver: Receiver,
    conditions: Conditions,
    bursts: int,
    near_db: float,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """Knee and width, from a sweep that starts near the knee and ends where nothing is lost."""
    samples = burst_samples(conditions.psdu_bytes, conditions.mcs)
    count = max(min(bursts, bursts * _SAMPLES_PER_BURST // samples), 10)
    few, trial = conditions.draw(10, rng), conditions.draw(count, rng)
    snr_db = snr_for_loss_db(lambda snr_db: few.loss_at(receiver, snr_db, rng), _KNEE_LOSS, near_db)
    snrs_db, losses = [], []
    for step in range(-1, 25):
        snrs_db.append(snr_db + step * _STEP_DB)
        losses.append(trial.loss_at(receiver, snrs_db[-1], rng))
        if step > 0 and losses[-1] == 0:
            break
    return fit_curve(snrs_db, losses)


def fit_curve(snrs_db: list[float], losses: list[float]) -> tuple[float, float]:
    """The most likely knee and width, for as many bursts at each SNR."""
    lost = np.array(losses)

    def likelihood(shape: tuple[float, float]) -> float:
        chance = np.clip([curve(snr_db, *shape) for snr_db in snrs_db], 1e-6, 1 - 1e-6)
        return float(lost @ np.log(chance) + (1 - lost) @ np.log1p(-chance))

    best = (snrs_db[0], 0.5)
    for reach in (1.5, 0.3, 0.06):
        steps = np.linspace(-reach, reach, 21).tolist()
        around = [(best[0] + a, best[1] * 2**b) for a in steps for b in steps]
        best = max(around, key=likelihood)
    return best


def _snr_error_db(receiver: Receiver, snr_db: float, bursts: int, seed: int) -> float:
    rng = np.random.default_rng(seed)
    trial = Conditions(0, _BEACON_BYTES).draw(bursts, rng)
    decoded = trial.decoded(receiver.receive(with_noise(trial.windows, snr_db, rng)))
    return round(float(np.std([burst.snr_db for burst in decoded if burst])), 3)
