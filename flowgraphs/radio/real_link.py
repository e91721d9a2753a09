"""What a station can know of the real link that lies under an emulated one."""

import math
from collections import deque
from statistics import fmean, median_high
from typing import Any

from mac.wire.formats import PERIOD_MODULUS
from mac.wire.frames import Control

REMEMBERED = 32  # measurements
CALIBRATING_REPORTS = 4  # at full power, distortion hides a strong link's SNR; these close in on it
# A link is too weak once so many bursts, and such a share of all, fell so far short.
SHORT_BURSTS, SHORT_SHARE, SHORT_DB = 5, 0.05, 1.0


class Direction:
    """The real SNR at full power in one direction, and how often it was less than asked."""

    def __init__(self) -> None:
        self.snr_db: float | None = None
        self.measurements = 0
        self._recent: deque[float] = deque(maxlen=REMEMBERED)
        self._bursts = self._short = 0
        self._most_asked_db = -math.inf

    def measure(self, snr_db: float) -> None:
        self.measurements += 1
        self._recent.append(snr_db)
        self.snr_db = median_high(self._recent)  # interference and distortion only lower some

    def ask(self, asked_db: float) -> None:
        """The emulated channel wants this SNR for a burst."""
        assert self.snr_db is not None
        self._bursts += 1
        self._short += asked_db > self.snr_db + SHORT_DB
        self._most_asked_db = max(self._most_asked_db, asked_db)

    def status(self) -> dict[str, Any]:
        too_weak = self._short >= max(SHORT_BURSTS, SHORT_SHARE * self._bursts)
        return {"snr_db": self.snr_db, "needs_db": self._most_asked_db if too_weak else None}


class Uplink(Direction):
    """Measured by the access point's reports: the SNR of data, less the gain it was sent with."""

    def __init__(self, station: int) -> None:
        super().__init__()
        self._station = station
        self._period = 0  # of the last control burst
        self._gains_db: dict[int, dict[int, float]] = {}  # by period, and by time
        self._unsteady: set[int] = set()  # periods

    @property
    def calibrating(self) -> bool:
        return self.measurements <= CALIBRATING_REPORTS

    def sent_data(self, time: int, gain_db: float, steady: bool) -> None:
        """The access point takes a fade within a burst for noise, so it then reports too little."""
        self._gains_db.setdefault(self._period, {})[time] = gain_db
        if not (steady or self.calibrating):
            self._unsteady.add(self._period)

    def hear(self, control: Control) -> None:
        before = self._period
        if control.plan:
            self._period = control.plan.period
            reports = {ack.station: ack.snr_db for ack in control.plan.acknowledgements}
            about = (self._period - 2) % PERIOD_MODULUS
        else:
            self._period += 1
            reports, about = {control.ack: control.ack_snr_db}, before
        reported_db, gains_db = reports.get(self._station), self._gains_db.pop(about, None)
        if reported_db is not None and gains_db and about not in self._unsteady:
            self.measure(reported_db - fmean(gains_db.values()))
        self._gains_db = {p: gains for p, gains in self._gains_db.items() if p == before}
        self._unsteady &= {before}


def without_reports(control: Control) -> Control:
    if control.plan is None:
        return control._replace(ack_snr_db=None)
    blank = tuple(ack._replace(snr_db=None) for ack in control.plan.acknowledgements)
    return control._replace(plan=control.plan._replace(acknowledgements=blank))
