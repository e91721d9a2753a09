"""What the planner knows of a link."""

from dataclasses import dataclass, field

from mac.common.pause import Pause
from mac.scheduling.spare import LinkView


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
    pause: Pause = field(default_factory=Pause)

    def waits(self, period: int) -> bool:
        """Whether it should be given air."""
        return self.need > 0 and not self.pause.holds(period)

    def view(self, period: int) -> LinkView:
        unasked, unserved = period - self.asked_in, period - self.served_in
        idle = 0 if self.need else period - self.busy_in
        told = self.need, self.weight, self.trend
        return LinkView(
            self.station, self.downlink, *told, unasked, unserved, idle, self.usual_weight
        )
