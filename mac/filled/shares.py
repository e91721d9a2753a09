"""The air that one control burst grants, while it is being divided."""

from mac.filled.claim import Claim
from mac.filled.timing import FilledTiming
from mac.wire.formats import Grant
from mac.wire.ofdm import SYMBOL_SAMPLES


class Shares:
    """The symbols that each link has been given so far, out of two gaps.

    Air is one limit. The other is the control burst, which can list only `most_grants`.
    """

    def __init__(self, timing: FilledTiming, most_grants: int) -> None:
        self.gap, self.shortest = timing.gap // SYMBOL_SAMPLES, timing.ack // SYMBOL_SAMPLES
        self.most_links = most_grants - 1  # one link is cut in two where the first gap ends
        self.left = 2 * self.gap
        self.given: dict[Claim, int] = {}

    def of(self, claim: Claim) -> int:
        return self.given.get(claim, 0)

    def raise_to(self, claim: Claim, symbols: int) -> None:
        """Bring a link's share up to so many, as far as there is room for a slot."""
        has = self.of(claim)
        symbols = min(max(symbols, self.shortest, has), has + self.left)
        if symbols >= self.shortest and (has or len(self.given) < self.most_links):
            self.given[claim] = symbols
            self.left -= symbols - has

    def grants(self, period: int) -> tuple[Grant, ...]:
        """In order of time: links that are known to wait, then the rest as they were given."""
        grants, room, second_gap = [], self.gap, False
        for claim in sorted(self.given, key=lambda claim: not claim.waits(period)):
            symbols = self.given[claim]
            if not second_gap and symbols > room:
                if room >= self.shortest:
                    grants.append(Grant(claim.station, claim.downlink, False, room))
                    symbols = max(symbols - room, self.shortest)
                room, second_gap = self.gap, True
            symbols = min(symbols, room)
            if symbols >= self.shortest:
                grants.append(Grant(claim.station, claim.downlink, second_gap, symbols))
                room -= symbols
        return tuple(grants)
