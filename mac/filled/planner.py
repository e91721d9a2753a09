"""Divides the two gaps that one control burst grants."""

import heapq
from collections.abc import Collection

from mac.filled.claim import Claim
from mac.filled.shares import Shares
from mac.filled.timing import FilledTiming
from mac.wire.formats import Grant


class Planner:
    """Holds every link's claim. `packet_symbols` is what one packet needs at the highest rate."""

    def __init__(self, timing: FilledTiming, stations: int, packet_symbols: int) -> None:
        self.uplinks = {station: Claim(station, False) for station in range(1, stations + 1)}
        self.downlinks: dict[int, Claim] = {}
        self._timing, self._packet_symbols = timing, packet_symbols

    def share(
        self, period: int, winner: Claim | None, to_poll: Collection[int], most_grants: int
    ) -> tuple[Grant, ...]:
        """Each step takes what it needs of what the earlier ones left."""
        shares = Shares(self._timing, most_grants)
        in_turn = heapq.nsmallest(shares.most_links, self.uplinks.values(), key=_last_grant)
        self._poll(shares, to_poll, in_turn[0])
        self._repeat(shares, period)
        if winner and winner.waits(period):
            shares.raise_to(winner, winner.need)
        self._share_equally(shares, period, winner)
        self._offer_the_rest(shares, in_turn)
        for claim in shares.given:
            claim.granted_in = period
        return shares.grants(period)

    def _poll(self, shares: Shares, stations: Collection[int], longest_unasked: Claim) -> None:
        """A short slot for each station whose report is needed, and for one more in turn."""
        polls = sorted((self.uplinks[station] for station in stations), key=_last_grant)
        most = min(shares.most_links // 2, shares.gap // shares.shortest)
        for claim in [*polls, longest_unasked][:most]:
            shares.raise_to(claim, shares.shortest)

    def _repeat(self, shares: Shares, period: int) -> None:
        """A few lost bursts hold up all the packets behind them."""
        for claim in self.uplinks.values():
            if claim.repeats and claim.waits(period):
                shares.raise_to(claim, claim.repeats)
            claim.repeats = 0

    def _share_equally(self, shares: Shares, period: int, winner: Claim | None) -> None:
        """Among the links that have waited longest. What a small need leaves goes to the larger."""
        links = (*self.uplinks.values(), *self.downlinks.values())
        waiting = [claim for claim in links if claim is not winner and claim.waits(period)]
        count = min(shares.most_links, shares.left // self._useful(shares) + 1)
        chosen = heapq.nsmallest(count, waiting, key=lambda claim: claim.served_in)
        for served, claim in enumerate(sorted(chosen, key=lambda claim: claim.need)):
            fair = shares.of(claim) + shares.left // (len(chosen) - served)
            shares.raise_to(claim, min(claim.need, fair))
            if shares.of(claim):
                claim.served_in = period

    def _offer_the_rest(self, shares: Shares, in_turn: list[Claim]) -> None:
        """What nobody is known to need goes to the stations, in case a packet has just arrived."""
        for claim in in_turn:
            shares.raise_to(claim, self._useful(shares))
        senders = [claim for claim in shares.given if not claim.downlink]
        for served, claim in enumerate(senders):
            shares.raise_to(claim, shares.of(claim) + shares.left // (len(senders) - served))

    def _useful(self, shares: Shares) -> int:
        return max(self._packet_symbols, shares.shortest)


def _last_grant(claim: Claim) -> int:
    return claim.granted_in
