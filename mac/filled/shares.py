"""The air that one control burst grants, while it is being divided."""

from collections import Counter, defaultdict

from mac.events import POLLED
from mac.filled.claim import Claim
from mac.filled.timing import FilledTiming
from mac.wire.formats import Grant
from mac.wire.ofdm import SYMBOL_SAMPLES


class Shares:
    """The symbols that each link has been given so far, out of two gaps.

    Air is one limit. The other is the control burst, which has a *place* in its list for only so
    many links. A downlink needs a second place two periods later, to poll for its receipt, so
    polls may take half of the places and downlinks the other half.
    """

    def __init__(self, timing: FilledTiming, most_grants: int) -> None:
        self.gap, self.shortest = timing.gap // SYMBOL_SAMPLES, timing.ack // SYMBOL_SAMPLES
        self.left = 2 * self.gap
        self.given: dict[Claim, int] = {}
        self.reasons: dict[Claim, Counter[str]] = defaultdict(Counter)  # symbols by reason
        self.places = most_grants - 1  # one link is cut in two where the first gap ends
        self._polls = min(max(self.places // 2, 1), self.gap // self.shortest)
        self._downlinks = max(self._polls - 1, 1)  # one poll is left for the policy

    def of(self, claim: Claim) -> int:
        return self.given.get(claim, 0)

    def admit(self, claim: Claim) -> bool:
        """Give a link the shortest slot, unless it has one. False if there is no room for that."""
        if claim in self.given:
            return True
        if self.left < self.shortest or not self.places or (claim.downlink and not self._downlinks):
            return False
        self.places -= 1
        self._downlinks -= claim.downlink
        self.given[claim], self.left = self.shortest, self.left - self.shortest
        return True

    def raise_to(self, claim: Claim, symbols: int, reason: str) -> bool:
        """Bring a link's share up to so many, as far as there is room. False if it got nothing."""
        had = self.of(claim)
        if not self.admit(claim):
            return False
        more = min(max(symbols - self.given[claim], 0), self.left)
        self.given[claim] += more
        self.left -= more
        reasons = self.reasons[claim]
        was_poll = reasons.pop(POLLED, 0) if more else 0  # it has grown into a real share
        reasons[reason] += self.given[claim] - had + was_poll
        return self.given[claim] > had or had >= symbols

    def poll(self, claim: Claim) -> None:
        """If the air is full, the largest share gives way."""
        if claim in self.given or not (self._polls and self.places):
            return
        missing = self.shortest - self.left
        if missing > 0:
            largest = max(self.given, key=self.of)
            if self.given[largest] - missing < self.shortest:
                return
            self.given[largest] -= missing
            self.left += missing
        self._polls -= 1
        self.raise_to(claim, self.shortest, POLLED)

    def grants(self, period: int) -> tuple[Grant, ...]:
        """In order of time: links that are known to wait, then the rest as they were given."""
        first: dict[Claim, int] = {}
        second: dict[Claim, int] = {}
        room = self.gap
        for claim in sorted(self.given, key=lambda claim: not claim.waits(period)):
            symbols = self.given[claim]
            if room >= self.shortest:
                first[claim] = min(symbols, room)
                symbols, room = symbols - first[claim], room - first[claim]
            if symbols:
                second[claim] = max(symbols, self.shortest)
        self._fit(second)
        return tuple(
            Grant(claim.station, claim.downlink, gap is second, symbols)
            for gap in (first, second)
            for claim, symbols in gap.items()
        )

    def _fit(self, gap: dict[Claim, int]) -> None:
        """The cut between the gaps can waste less than a slot. The largest grants pay for that."""
        excess = sum(gap.values()) - self.gap
        for claim in sorted(gap, key=lambda claim: -gap[claim]):
            cut = min(max(excess, 0), gap[claim] - self.shortest)
            gap[claim] -= cut
            excess -= cut
        if excess > 0:  # all are as short as can be
            gap.popitem()
