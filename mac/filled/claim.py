"""What the access point knows of each link: its claim on the air, and what it is owed."""

from dataclasses import dataclass, field
from typing import NamedTuple

from mac.common.pause import Pause
from mac.filled.forecast import Outlook
from mac.filled.reassembly import Reassembly
from mac.scheduling.spare import LinkView
from mac.wire.formats import Report

MOST_FAILURES = 8  # then an uplink's need is forgotten, until it is heard again
COPIES = 2  # of each acknowledgement, because a control burst may be lost


@dataclass(eq=False)
class Claim:
    """One link's claim on the air. Lengths are in symbols."""

    station: int
    downlink: bool
    need: int = 0  # what it is known to want, beyond the grants that it has had
    weight: float = 0.0  # as last reported
    trend: float = 0.0  # its rise in a period, between the last two reports
    usual_weight: float = 0.0  # the largest that it has reported lately
    repeats: int = 0  # of its need, what goes ahead of the winner in the next period
    asked_in: int = -1  # the period of its last grant of any kind, or of its last request
    served_in: int = -1  # of its last share of the spare time
    busy_in: int = 0  # and the last in which it was known to have a packet
    steady: int = 0  # what each packet takes, if its packets are small and evenly spaced
    is_due: bool = False  # one of those has probably arrived, and has had no slot
    fades: bool = False  # its station last forecast a channel that is worse than its usual one
    pause: Pause = field(default_factory=Pause)

    def waits(self, period: int) -> bool:
        """Whether it should be given air."""
        return self.need > 0 and not self.pause.holds(period)

    def view(self, period: int) -> LinkView:
        unasked, unserved = period - self.asked_in, period - self.served_in
        idle = 0 if self.need else period - self.busy_in
        told = self.need, self.weight, self.trend
        return LinkView(
            self.station,
            self.downlink,
            *told,
            unasked,
            unserved,
            idle,
            self.usual_weight,
            self.steady > 0,
            self.is_due,
        )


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

    def take_report(self, period: int, report: Report) -> None:
        """Learn from the report in a data burst that this period granted."""
        is_news = period > self._weighed_in
        self.reported(period, report.need, report.weight)
        if is_news:
            self.claim.fades = Outlook.from_db(report.outlook_db).is_poor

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
        claim.fades = False  # a request is newer than any forecast

    def needed(self, period: int) -> int:
        """How much of that period's grants was for a need that it had reported."""
        return sum(grant.needed for grant in self._grants if grant.period == period)

    def take_back(self, period: int) -> None:
        """Add a period's grants back to the need, because the station missed that control burst."""
        self.claim.need += self.needed(period)

    def failed(self, period: int) -> None:
        self.claim.pause.failed(period)
        if self.claim.pause.failures >= MOST_FAILURES:
            self.claim.need = 0


class OwedAcknowledgements:
    """The acknowledgements that still have to go into control bursts.

    A control burst has room for only a few, so the stations take turns.
    """

    def __init__(self) -> None:
        self._copies: dict[int, int] = {}  # by station, the longest owed first

    @property
    def is_behind(self) -> bool:
        """Whether some station has not had its first copy yet."""
        return COPIES in self._copies.values()

    def owe(self, station: int) -> None:
        self._copies[station] = COPIES

    def take(self, most: int) -> list[int]:
        """The stations for one control burst. First copies come before second ones."""
        stations = sorted(self._copies, key=lambda station: -self._copies[station])[:most]
        for station in stations:
            copies = self._copies.pop(station) - 1
            if copies:
                self._copies[station] = copies
        return stations
