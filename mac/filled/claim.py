"""What the planner knows of a link."""

from dataclasses import dataclass, field

from mac.common.pause import Pause


@dataclass(eq=False)
class Claim:
    """One link's claim on the air. Lengths are in symbols."""

    station: int
    downlink: bool
    need: int = 0  # what it is known to want, beyond the grants that it has had
    repeats: int = 0  # of that, what goes ahead of the winner in the next period
    granted_in: int = -1  # the period of its last grant of any kind
    served_in: int = -1  # and of its last share of the spare time
    pause: Pause = field(default_factory=Pause)

    def waits(self, period: int) -> bool:
        """Whether it should be given air."""
        return self.need > 0 and not self.pause.holds(period)
