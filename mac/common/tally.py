"""What a sender has learned of one link so far, for its host to show."""

from dataclasses import dataclass


@dataclass
class Tally:
    """Totals since the node was made. No decision depends on them."""

    acknowledged_bytes: int = 0
    bursts: int = 0  # of data, that were confirmed or will be repeated
    lost_bursts: int = 0
    mcs: int | None = None  # of the last of those

    def add_burst(self, mcs: int, arrived: bool) -> None:
        self.bursts += 1
        self.lost_bursts += not arrived
        self.mcs = mcs
