"""Shares out the two gaps that one control burst grants.

1. A short slot for each station whose report is needed, and for the one that has waited longest.
2. Repeats of a few lost bursts, which hold up the packets behind them.
3. The winner, for as much as it needs.
4. The other links that are waiting, in equal shares.
5. What is left goes to the stations in turn, in case a packet has just arrived.
"""

import heapq
from collections.abc import Collection
from dataclasses import dataclass

from mac.filled.timing import FilledTiming
from mac.wire.formats import Grant
from mac.wire.ofdm import SYMBOL_SAMPLES

PATIENCE = 1  # fruitless grants in a row before a link has to pause
LONGEST_PAUSE_PERIODS = 64


@dataclass(eq=False)
class Claim:
    """One link's claim on the air."""

    station: int
    downlink: bool
    need: int = 0  # symbols
    repeats: int = 0  # of those, what goes ahead of the winner in the next period
    failures: int = 0  # fruitless grants in a row
    paused_until: int = 0
    granted_in: int = -1  # the period of its last grant of any kind
    served_in: int = -1  # and of the last that was for its need

    def waits(self, period: int) -> bool:
        return self.need > 0 and period >= self.paused_until

    def succeeded(self) -> None:
        self.failures = self.paused_until = 0

    def failed(self, period: int) -> None:
        """Pause for longer and longer, so that a link that has gone holds nobody up."""
        self.failures += 1
        if self.failures > PATIENCE:
            doublings = min(self.failures - PATIENCE, 16)
            self.paused_until = period + min(2**doublings, LONGEST_PAUSE_PERIODS)


class Planner:
    """`packet_symbols` is the grant that one packet needs at the highest rate."""

    def __init__(self, timing: FilledTiming, stations: int, packet_symbols: int) -> None:
        self.uplinks = {station: Claim(station, False) for station in range(1, stations + 1)}
        self.downlinks: dict[int, Claim] = {}
        self._gap, self._shortest = timing.gap // SYMBOL_SAMPLES, timing.ack // SYMBOL_SAMPLES
        self._useful = max(packet_symbols, self._shortest)

    def share(
        self, period: int, winner: Claim | None, to_poll: Collection[int], most_grants: int
    ) -> tuple[Grant, ...]:
        shares: dict[Claim, int] = {}
        most_links = most_grants - 1  # one is cut where the first gap ends
        in_turn = heapq.nsmallest(most_links, self.uplinks.values(), key=lambda c: c.granted_in)

        def left() -> int:
            return 2 * self._gap - sum(shares.values())

        def give(claim: Claim, symbols: int) -> None:
            """So many in all, as far as there is room."""
            symbols = min(max(symbols, self._shortest), left() + shares.get(claim, 0))
            if symbols >= self._shortest and (claim in shares or len(shares) < most_links):
                shares[claim] = max(symbols, shares.get(claim, 0))

        polls = sorted((self.uplinks[station] for station in to_poll), key=lambda c: c.granted_in)
        for claim in [*polls, in_turn[0]][: min(most_links // 2, self._gap // self._shortest)]:
            give(claim, self._shortest)
        for claim in self.uplinks.values():
            if claim.repeats and claim.waits(period):
                give(claim, claim.repeats)
            claim.repeats = 0
        if winner and winner.waits(period):
            give(winner, winner.need)
        links = (*self.uplinks.values(), *self.downlinks.values())
        waiting = [claim for claim in links if claim is not winner and claim.waits(period)]
        count = min(most_links, left() // self._useful + 1)
        chosen = heapq.nsmallest(count, waiting, key=lambda claim: claim.served_in)
        for served, claim in enumerate(sorted(chosen, key=lambda claim: claim.need)):
            fair = shares.get(claim, 0) + left() // (len(chosen) - served)
            give(claim, min(claim.need, fair))
            if claim in shares:
                claim.served_in = period
        for claim in in_turn:
            if claim not in shares or shares[claim] < self._useful:
                give(claim, self._useful)
        senders = [claim for claim in shares if not claim.downlink]
        for served, claim in enumerate(senders):
            give(claim, shares[claim] + left() // (len(senders) - served))
        for claim in shares:
            claim.granted_in = period
        return self._place(shares, period)

    def _place(self, shares: dict[Claim, int], period: int) -> tuple[Grant, ...]:
        """Links that are known to wait come first, and the rest as they were listed."""
        grants, room, second_gap = [], self._gap, False
        for claim in sorted(shares, key=lambda claim: not claim.waits(period)):
            symbols = shares[claim]
            if not second_gap and symbols > room:
                if room >= self._shortest:
                    grants.append(Grant(claim.station, claim.downlink, False, room))
                    symbols = max(symbols - room, self._shortest)
                room, second_gap = self._gap, True
            symbols = min(symbols, room)
            if symbols >= self._shortest:
                grants.append(Grant(claim.station, claim.downlink, second_gap, symbols))
                room -= symbols
        return tuple(grants)
