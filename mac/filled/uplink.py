"""What the access point knows of one station's uplink."""

from typing import NamedTuple

from mac.filled.claim import Claim
from mac.filled.reassembly import Reassembly

MOST_FAILURES = 8  # then its need is forgotten, until it is heard again


class _Grant(NamedTuple):
    """One of the last grants to the station."""

    period: int
    symbols: int
    needed: int  # of those, what was for a need that the station had reported


class Uplink:
    """Keeps the claim's need up to date, although reports are two periods old when they arrive."""

    def __init__(self, claim: Claim) -> None:
        self.claim = claim
        self.reassembly = Reassembly()
        self._weighed_in = -1  # the period of its latest weight
        self._grants: list[_Grant] = []  # of the periods whose slots have not all been heard

    def granted(self, period: int, symbols: int) -> None:
        needed = min(symbols, self.claim.need)
        self.claim.need -= needed
        self._grants = [grant for grant in self._grants if grant.period >= period - 1]
        self._grants.append(_Grant(period, symbols, needed))

    def reported(self, period: int, need: int, weight: float | None = None) -> None:
        """It still needed so much after the grants of that period. Later ones count against it."""
        since = sum(grant.symbols for grant in self._grants if grant.period > period)
        self.claim.need = max(need - since, 0)
        if weight is not None and period > self._weighed_in:
            self._note_weight(period, weight, has_more=need > 0)

    def _note_weight(self, period: int, weight: float, has_more: bool) -> None:
        """A station without more packets reports the weight of those that it has just sent."""
        claim = self.claim
        if weight:
            claim.usual_weight = max(weight, claim.usual_weight / 2)
        weight = weight if has_more else 0.0
        if claim.served_in <= self._weighed_in:  # being served says nothing of the trend
            claim.trend = (weight - claim.weight) / (period - self._weighed_in)
        claim.weight, self._weighed_in = weight, period

    def needed(self, period: int) -> int:
        """How much of that period's grants was for a need that it had reported."""
        return sum(grant.needed for grant in self._grants if grant.period == period)

    def take_back(self, period: int) -> None:
        """It never heard of that period's grants, so it still needs that air."""
        self.claim.need += self.needed(period)

    def failed(self, period: int) -> None:
        self.claim.pause.failed(period)
        if self.claim.pause.failures >= MOST_FAILURES:
            self.claim.need = 0
