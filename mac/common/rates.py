"""Link adaptation: from an SNR estimate to a number of packets and the MCS that carries them."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mac.common import curves
from mac.common.levels import HIDDEN_DB, SLOWEST_GAIN, STRONG_DB, UplinkLevel
from mac.common.reliability import Case, Reliability
from mac.wire import frames
from mac.wire.ofdm import CRC_BYTES

CONTROL_MCS = 0
REQUEST_MCS = 2
REQUEST_MARGIN_DB = 3.0
FOREIGN_DB = 3.0  # a lost burst that seems this much stronger than expected met a foreign one
TRUSTED_REQUESTS = 64


class Rate(NamedTuple):
    """One way to send. The SNR has to reach `threshold_db` for it."""

    packets: float  # the R of the weight: whole, and a data slot's packets, in the paper's frame
    mcs: int
    psdu_bytes: int  # of a full burst
    threshold_db: float


def switch_points_db(rates: Sequence[Rate]) -> list[float]:
    """Where one rate gives way to the next. A link that works at all may use the lowest."""
    return [rate.threshold_db for rate in rates[1:]]


@dataclass
class RateControl:
    """Picks rate and power by reciprocity, corrected by what the other end reports."""

    rates: Sequence[Rate]
    correction_db: float = 0.0
    _reports: float = 0
    _requests_since_report: int = TRUSTED_REQUESTS

    def __post_init__(self) -> None:
        self._switch_points_db = switch_points_db(self.rates)
        self._reliability = Reliability()
        self.uplink_level = UplinkLevel()
        request_bytes = frames.REQUEST_BYTES + CRC_BYTES
        self._request_threshold_db = (
            curves.threshold_db(REQUEST_MCS, request_bytes) + REQUEST_MARGIN_DB
        )

    def choose(self, estimate_db: float) -> Rate:
        """Of the rates that the SNR allows, the one that has been getting most packets through."""
        allowed = self.rates[: bisect(self._switch_points_db, estimate_db + self.correction_db) + 1]
        best, most = allowed[-1], 0.0
        for rate in reversed(allowed):
            if rate.packets <= most:
                break
            packets = rate.packets * self._reliability.share(self._case(rate, estimate_db))
            if packets > most:
                best, most = rate, packets
        return best

    def tried(self, rate: Rate, estimate_db: float, arrived: bool) -> None:
        """A burst went at the rate that was chosen on `estimate_db`."""
        self._reliability.learn(self._case(rate, estimate_db), 1.0, arrived)

    def request(self, estimate_db: float, ceiling_db: float | None) -> tuple[int, float]:
        """MCS and gain for a request, so that it collides with others instead of capturing them.

        It arrives no stronger than `ceiling_db`, and in QPSK where the link allows: BPSK captures
        half the time with a lead of only 0.6 dB, QPSK with 4 dB. Without a recent report the uplink
        may be far weaker than it seems, so then the request is as robust as it can be.
        """
        self._requests_since_report += 1
        if ceiling_db is None or self._requests_since_report > TRUSTED_REQUESTS:
            return CONTROL_MCS, 0.0
        expected_db = self.uplink_level.expected_db(estimate_db + self.correction_db)
        arrival_db = min(expected_db, ceiling_db)
        mcs = REQUEST_MCS if arrival_db >= self._request_threshold_db else CONTROL_MCS
        return mcs, arrival_db - expected_db

    def learn(
        self, estimate_db: float, reported_db: float, trust: float = 1.0, lost: bool = False
    ) -> None:
        """The burst sent on `estimate_db` arrived with `reported_db`. `trust` is 1 or less.

        For a burst that was `lost` the report is from the energy, which may be someone else's.
        """
        expected_db = estimate_db + self.correction_db
        if lost and reported_db > expected_db + FOREIGN_DB:
            return
        self.uplink_level.learn(reported_db, trust)
        if min(estimate_db, expected_db) >= STRONG_DB and reported_db > expected_db + HIDDEN_DB:
            reported_db = (
                expected_db  # the rest may be what our estimate hides, and a fade ends that
            )
        gain = trust * max(1 / (self._reports + 1), SLOWEST_GAIN)
        self._reports += trust
        self._requests_since_report = 0
        self.correction_db += gain * (reported_db - estimate_db - self.correction_db)

    def doubt(self) -> None:
        """After a long wait, believe less of the bad news. The next report counts for half."""
        self._reliability.doubt()
        if self.correction_db < 0:
            self.correction_db /= 2
            self._reports, self._requests_since_report = min(self._reports, 1), TRUSTED_REQUESTS

    def _case(self, rate: Rate, estimate_db: float) -> Case:
        return Case.of(rate.mcs, estimate_db + self.correction_db - rate.threshold_db)
