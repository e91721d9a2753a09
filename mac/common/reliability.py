"""What acknowledgements teach that the SNR does not: echoes, distortion, interference."""

from bisect import bisect
from typing import NamedTuple

from mac.wire.ofdm import MCS

# Echoes cost some decibels, so an MCS that fails at its threshold may work well above it.
MARGIN_BANDS_DB = (1.5, 3.5, 6.5, 11.0)
PRIOR_TRIALS = 2.0  # the SNR's word counts as this many successes
KEPT_IN_DOUBT = 0.25
MEMORY_TRIALS = 120  # so an MCS that failed is tried again after some hundred bursts


class Case(NamedTuple):
    """An MCS, and how far the SNR was above its threshold."""

    mcs: int
    band: int

    @staticmethod
    def of(mcs: int, margin_db: float) -> "Case":
        return _CASES[mcs][bisect(MARGIN_BANDS_DB, margin_db)]


_CASES = [[Case(mcs, band) for band in range(len(MARGIN_BANDS_DB) + 1)] for mcs in range(len(MCS))]


class Reliability:
    """For each case: the bursts that arrived, as a share of those that the SNR promised.

    >>> reliability, case = Reliability(), Case.of(mcs=5, margin_db=1.0)
    >>> reliability.learn(case, promised=1.0, arrived=0.0)
    >>> round(reliability.share(case), 2), reliability.share(Case.of(5, 12.0))
    (0.67, 1.0)
    """

    def __init__(self) -> None:
        self._counts: dict[Case, tuple[float, float]] = {}  # promised and arrived

    def share(self, case: Case) -> float:
        promised, arrived = self._counts.get(case, (0.0, 0.0))
        return min((PRIOR_TRIALS + arrived) / (PRIOR_TRIALS + promised), 1.0)

    def learn(self, case: Case, promised: float, arrived: float, weight: float = 1.0) -> None:
        """A trial that counts as `weight` of them. The other two are shares of its bursts."""
        self._fade(keep=1 - 1 / MEMORY_TRIALS)
        old_promised, old_arrived = self._counts.get(case, (0.0, 0.0))
        self._counts[case] = old_promised + weight * promised, old_arrived + weight * arrived

    def doubt(self) -> None:
        """After a long wait without a trial, the old ones count for much less."""
        self._fade(keep=KEPT_IN_DOUBT)

    def _fade(self, keep: float) -> None:
        self._counts = {key: (keep * p, keep * a) for key, (p, a) in self._counts.items()}
