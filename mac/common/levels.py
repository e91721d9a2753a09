"""How strongly a burst arrives, where the link is too strong for its SNR estimate to tell.

The receiver takes a radio's distortion for noise, so its estimate stops rising at 30 to 40 dB.
That does not matter to the rate. But a request has to arrive as weak as the other stations'.
A burst's *level* is its received power over the noise floor, and has no such limit.
"""

import math

from mac.radio import Heard, Reception
from mac.wire.ofdm import CRC_BYTES, burst_samples

STRONG_DB = 25.0  # below this an estimate is taken as it is
HIDDEN_DB = 2.0  # a level that exceeds the estimate by less is just another measurement
SLOWEST_GAIN = 1 / 16


def burst_power_db(reception: Reception, heard: Heard, window_samples: int) -> float:
    """Of a strong burst that was alone in its window, in decibels of the radio's own unit."""
    samples = burst_samples(len(reception.payload) + CRC_BYTES, reception.mcs)
    return 10 * math.log10(heard.power * window_samples / samples)


def reported_db(reception: Reception, heard: Heard, window_samples: int, floor: float) -> float:
    """What the access point tells a station of its burst: the estimate, or else the level."""
    if reception.snr_db < STRONG_DB or not (heard.power > 0 and floor < math.inf):
        return reception.snr_db
    level_db = burst_power_db(reception, heard, window_samples) - 10 * math.log10(floor)
    return uncapped_db(reception.snr_db, level_db)


def uncapped_db(estimate_db: float, level_db: float) -> float:
    return level_db if level_db > estimate_db + HIDDEN_DB else estimate_db


class UplinkLevel:
    """Foresees the level of a station's bursts, from the power of the control bursts.

    The two differ by a constant, which it learns from the access point's reports.
    """

    def __init__(self) -> None:
        self._before_db: float | None = None  # the powers of the last two control bursts
        self._latest_db: float | None = None
        self._offset_db, self._reports = 0.0, 0.0

    def heard(self, reception: Reception, heard: Heard, window_samples: int) -> None:
        """Take a control burst."""
        self._before_db, self._latest_db = self._latest_db, None
        if reception.snr_db >= STRONG_DB and heard.power > 0:
            self._latest_db = burst_power_db(reception, heard, window_samples)

    def learn(self, reported_db: float, trust: float) -> None:
        """The latest control burst reports on what was sent after the one before it."""
        if self._before_db is not None and trust > 0:
            self._reports += trust
            gain = max(trust / self._reports, trust * SLOWEST_GAIN)
            self._offset_db += gain * (reported_db - self._before_db - self._offset_db)

    def expected_db(self, estimate_db: float) -> float:
        """The level of a burst at full power, where the SNR estimates suggest `estimate_db`."""
        if self._latest_db is None or not self._reports:
            return estimate_db
        return uncapped_db(estimate_db, self._latest_db + self._offset_db)
