"""What a policy's rule `share` works on: views of the links, and the air that is left."""

import math
import numbers
from collections.abc import Iterable, Sequence

from mac.events import POLLED, SPARE, WON
from mac.filled.claim import Claim
from mac.filled.shares import Shares
from mac.scheduling.spare import Air, LinkView


class SpareAir(Air):
    """The rule sees copies of the claims, so it can change them only through these methods."""

    def __init__(
        self,
        shares: Shares,
        claims: Iterable[Claim],
        period: int,
        winner: Claim | None,
        polls: int | None,
        packet_symbols: int,
    ) -> None:
        self._shares, self._period, self._winner = shares, period, winner
        self._claims = {(claim.station, claim.downlink): claim for claim in claims}
        uplinks = (claim for claim in self._claims.values() if not claim.downlink)
        self._in_turn = sorted(uplinks, key=lambda claim: claim.asked_in)
        self.waiting = [
            claim.view(period)
            for claim in self._claims.values()
            if claim is not winner and claim.waits(period)
        ]
        self.uplinks = [claim.view(period) for claim in self._in_turn if claim not in shares.given]
        self.winner = winner.view(period) if winner and winner.waits(period) else None
        self.polls, self.total, self.poll_symbols = polls, 2 * shares.gap, shares.shortest
        self.packet_symbols = max(packet_symbols, shares.shortest)

    @property
    def left(self) -> int:
        return self._shares.left

    @property
    def places(self) -> int:
        return self._shares.places

    def poll(self, link: LinkView) -> None:
        self._shares.poll(self._claims[self._claim(link).station, False])

    def give(self, link: LinkView, symbols: float | None = None) -> None:
        claim = self._claim(link)
        if symbols is None:
            self._serve(claim, claim.need)
        elif isinstance(symbols, numbers.Real) and float(symbols) >= 0:
            more = math.floor(min(symbols, self.total))
            self._serve(claim, self._shares.of(claim) + more if more else 0)
        else:
            raise ValueError(f"`give` takes 0 or more symbols, not {symbols!r:.60}")

    def give_equally(self, links: Sequence[LinkView]) -> None:
        """Each gets about a packet at least. What a small need leaves goes to the larger ones."""
        shares, air = self._shares, self.left
        had, chosen = dict(shares.given), []
        for claim in map(self._claim, links):
            if air >= 0 and claim.need and self._serve(claim, shares.shortest):
                air -= min(claim.need, self.packet_symbols)
                chosen.append(claim)
        pool = self.left + sum(shares.of(claim) - had.get(claim, 0) for claim in chosen)
        for place, claim in enumerate(sorted(chosen, key=lambda claim: claim.need)):
            before = had.get(claim, 0)
            self._serve(claim, min(claim.need, before + pool // (len(chosen) - place)))
            pool -= shares.of(claim) - before

    def offer_the_rest(self) -> None:
        shares = self._shares
        for claim in self._in_turn:
            if not self.left:
                return
            if shares.places or claim in shares.given:
                shares.raise_to(claim, self.packet_symbols, self._reason(claim))
        senders = [claim for claim in shares.given if not claim.downlink]
        for place, claim in enumerate(senders):
            more = self.left // (len(senders) - place)
            shares.raise_to(claim, shares.of(claim) + more, self._reason(claim))

    def _serve(self, claim: Claim, symbols: int) -> bool:
        served = symbols > 0 and self._shares.raise_to(claim, symbols, SPARE)
        if served:
            claim.served_in = self._period
        return served

    def _reason(self, claim: Claim) -> str:
        """Of air beyond a link's need. A station that asked for none is being polled."""
        if not claim.waits(self._period):
            return POLLED
        return WON if claim is self._winner else SPARE

    def _claim(self, link: LinkView) -> Claim:
        if not isinstance(link, LinkView) or link[:2] not in self._claims:
            raise ValueError(f"{link!r:.60} is none of the links in `air.waiting` or `air.uplinks`")
        return self._claims[link.station, link.downlink]
