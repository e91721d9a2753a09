"""Divides the two gaps that one control burst grants."""

from collections.abc import Iterable

from mac.common.settings import Settings
from mac.events import REPEATED, WON
from mac.filled.claim import Claim
from mac.filled.shares import Shares
from mac.filled.spare_air import SpareAir
from mac.filled.timing import FilledTiming
from mac.wire import formats, frames


class Planner:
    """Holds every link's claim."""

    def __init__(self, settings: Settings) -> None:
        assert isinstance(settings.timing, FilledTiming)
        stations = range(1, settings.stations + 1)
        self.uplinks = {station: Claim(station, downlink=False) for station in stations}
        self.downlinks: dict[int, Claim] = {}
        self._settings, self._timing = settings, settings.timing
        self._packet_symbols = self._timing.symbols_for(
            settings.packet_bytes + formats.PIECE_BYTES,
            frames.DATA_HEADER_BYTES + self._timing.report_bytes(),
            settings.rates[-1].mcs,
        )

    def share(
        self, period: int, winner: Claim | None, owe_reports: Iterable[int], most_grants: int
    ) -> Shares:
        """Each step takes what it needs of what the earlier ones left.

        `owe_reports` are the stations whose downlinks wait for a report, the most urgent first.
        """
        shares, settings = Shares(self._timing, most_grants), self._settings
        for station in owe_reports:
            shares.poll(self.uplinks[station])
        self._repeat(shares, period)
        if winner and winner.waits(period):
            shares.raise_to(winner, winner.need, WON)
        claims = (*self.uplinks.values(), *self.downlinks.values())
        air = SpareAir(shares, claims, period, winner, settings.polls, self._packet_symbols)
        settings.policy.share(air, settings.parameters)
        for claim in shares.given:
            claim.asked_in = period
        return shares

    def _repeat(self, shares: Shares, period: int) -> None:
        """A few lost bursts hold up all the packets behind them."""
        for claim in self.uplinks.values():
            if claim.repeats and claim.waits(period):
                shares.raise_to(claim, claim.repeats, REPEATED)
            claim.repeats = 0
