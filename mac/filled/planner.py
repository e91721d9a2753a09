"""Divides the two gaps that one control burst grants among the links."""

import math
import numbers
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from mac.common.settings import Settings
from mac.events import POLLED, REPEATED, SPARE, WON
from mac.filled.claim import Claim
from mac.filled.timing import FilledTiming
from mac.scheduling.spare import Air, LinkView
from mac.wire import formats, frames
from mac.wire.formats import Grant
from mac.wire.ofdm import SYMBOL_SAMPLES

FALLEN = 0.8  # of the most that a winner has weighed


class Shares:
    """The symbols that each link has been given so far, out of two gaps.

    Air is one limit. The other is the control burst, which has a *place* in its list for only so
    many links. A downlink needs a second place two periods later, to poll for its receipt, so
    polls may take half of the places and downlinks the other half.
    """

    def __init__(self, timing: FilledTiming, most_grants: int) -> None:
        self.gap, self.shortest = timing.gap // SYMBOL_SAMPLES, timing.ack // SYMBOL_SAMPLES
        self.left = 2 * self.gap
        self.ran_out_of_places = False  # a link was refused for that alone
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
        if self.left < self.shortest:
            return False
        if not self.places or (claim.downlink and not self._downlinks):
            self.ran_out_of_places = True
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
        """Give the shortest slot, or a due packet's. If the air is full, the largest gives way."""
        if claim in self.given:
            return
        if not (self.places and self._polls):
            self.ran_out_of_places = True
            return
        symbols = max(claim.steady if claim.is_due else 0, self.shortest)
        missing = symbols - self.left
        if missing > 0:
            largest = max(self.given, key=self.of)
            if self.given[largest] - missing < self.shortest:
                return
            self.given[largest] -= missing
            self.left += missing
        self._polls -= 1
        self.raise_to(claim, symbols, POLLED)

    def grants(self, period: int) -> tuple[Grant, ...]:
        """In order of time: small packets that are due, links that wait, and then the rest."""
        first: dict[Claim, int] = {}
        second: dict[Claim, int] = {}
        room = self.gap
        for claim in sorted(
            self.given, key=lambda claim: (not claim.is_due, not claim.waits(period))
        ):
            symbols = self.given[claim]
            if room >= self.shortest:
                first[claim] = min(symbols, room)
                symbols, room = symbols - first[claim], room - first[claim]
            if symbols:
                second[claim] = max(symbols, self.shortest)
        left_out = self._fit(second)
        # A long grant in the first gap makes room, or the same link could be left out for good.
        if left_out and left_out not in first and len(first) < self.gap // self.shortest:
            first[left_out] = self.shortest
            self._fit(first)
        return tuple(
            Grant(claim.station, claim.downlink, gap is second, symbols)
            for gap in (first, second)
            for claim, symbols in gap.items()
        )

    def _fit(self, gap: dict[Claim, int]) -> Claim | None:
        """Shorten the largest grants, because the cut between the gaps can waste part of a slot.

        If all are as short as can be, it takes out the last one, and returns its link.
        """
        excess = sum(gap.values()) - self.gap
        for claim in sorted(gap, key=lambda claim: -gap[claim]):
            cut = min(max(excess, 0), gap[claim] - self.shortest)
            gap[claim] -= cut
            excess -= cut
        return gap.popitem()[0] if excess > 0 else None


class SpareAir(Air):
    """What a policy's rule `share` works on: views of the links, and the air that is left.

    The rule sees copies of the claims, so it can change them only through these methods.
    """

    def __init__(
        self,
        shares: Shares,
        claims: Iterable[Claim],
        period: int,
        winner: Claim | None,
        polls: int | None,
        packet_symbols: int,
    ) -> None:
        self._shares, self._winner = shares, winner
        self._claims = {(claim.station, claim.downlink): claim for claim in claims}
        uplinks = (claim for claim in self._claims.values() if not claim.downlink)
        self._in_turn = sorted(uplinks, key=lambda claim: claim.asked_in)
        waiting = {
            claim: claim.view(period)
            for claim in self._claims.values()
            if claim.need and claim is not winner and claim.waits(period)
        }
        self.waiting = list(waiting.values())
        self.uplinks = [
            waiting.get(claim) or claim.view(period)
            for claim in self._in_turn
            if claim not in shares.given
        ]
        self.winner = winner.view(period) if winner and winner.waits(period) else None
        self.period = period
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
        if not self._shares.left and claim not in self._shares.given:
            return False
        served = symbols > 0 and self._shares.raise_to(claim, symbols, SPARE)
        if served:
            claim.served_in = self.period
        return served

    def _reason(self, claim: Claim) -> str:
        """Of air beyond a link's need. A station that asked for none is being polled."""
        if not claim.waits(self.period):
            return POLLED
        return WON if claim is self._winner else SPARE

    def _claim(self, link: LinkView) -> Claim:
        if not isinstance(link, LinkView) or link[:2] not in self._claims:
            raise ValueError(f"{link!r:.60} is none of the links in `air.waiting` or `air.uplinks`")
        return self._claims[link.station, link.downlink]


class Planner:
    """Holds every link's claim, and divides each period's air among them."""

    def __init__(self, settings: Settings) -> None:
        assert isinstance(settings.timing, FilledTiming)
        stations = range(1, settings.stations + 1)
        self.uplinks = {station: Claim(station, downlink=False) for station in stations}
        self.downlinks: dict[int, Claim] = {}
        self._settings, self._timing = settings, settings.timing
        self._winner: Claim | None = None
        self._winners_peak = 0.0  # its largest weight since it won
        self._packet_symbols = self._timing.symbols_for(
            settings.packet_bytes + formats.PIECE_BYTES,
            frames.DATA_HEADER_BYTES + self._timing.report_bytes(),
            settings.rates[-1].mcs,
        )

    def share(
        self, period: int, winner: Claim | None, to_poll: Iterable[int], most_grants: int
    ) -> Shares:
        """Each step takes what it needs of what the earlier ones left.

        `to_poll` are the stations that the access point must hear from, the most urgent first.
        """
        shares, settings = Shares(self._timing, most_grants), self._settings
        for station in to_poll:
            shares.poll(self.uplinks[station])
        self._repeat(shares, period)
        first = winner if winner and not self._has_faded(winner) else None
        if first and first.waits(period):
            shares.raise_to(first, first.need, WON)
        claims = (*self.uplinks.values(), *self.downlinks.values())
        air = SpareAir(shares, claims, period, first, settings.polls, self._packet_symbols)
        settings.policy.share(air, settings.parameters)
        if winner and not first and winner.waits(period) and shares.left:
            shares.raise_to(winner, winner.need, WON)  # a user's rule may serve nobody else
        for claim in shares.given:
            claim.asked_in = period
        return shares

    def forgotten(self, period: int) -> list[int]:
        """The station, if any, that has waited longest for a chance to tell its need.

        It counts once there has been time to give every station a turn. Without mini-slots or
        polls, the access point would otherwise never learn of its packets.
        """
        unknown = [
            claim
            for claim in self.uplinks.values()
            if not claim.need
            and (claim.asked_in < 0 or period - claim.asked_in >= len(self.uplinks))
        ]
        return [min(unknown, key=lambda claim: claim.asked_in).station] if unknown else []

    def _has_faded(self, winner: Claim) -> bool:
        """Follow the winner's weight, and tell whether it has fallen along with the channel."""
        if winner is not self._winner:
            self._winner, self._winners_peak = winner, 0.0
        self._winners_peak = max(self._winners_peak, winner.weight)
        has_fallen = winner.weight < FALLEN * self._winners_peak
        return has_fallen and self.uplinks[winner.station].fades

    def _repeat(self, shares: Shares, period: int) -> None:
        """A few lost bursts hold up all the packets behind them."""
        for claim in self.uplinks.values():
            if claim.repeats and claim.waits(period):
                shares.raise_to(claim, claim.repeats, REPEATED)
            claim.repeats = 0
