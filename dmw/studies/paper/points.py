"""The runs behind the figure, the claims and the reference table."""

from collections.abc import Iterable
from itertools import product
from typing import Any, NamedTuple

from dmw.results.sweep import Sweep

FRAMES = 200_000
POLICIES = {"max-weight": "Max-Weight", "dmw-ab": "DMW-AB", "dmw-rs": "DMW-RS"}
LOADS = (1, 2, 3, 4, 4.5, 4.8, 5.2, 6)
DELTAS = (1, 2, 3, 4)
STATIONS = (20, 40, 50, 60)
STATION_LOADS = (1, 1.6, 1.8, 3, 4.5, 6)
BASES, BASE_LOAD = (2, 16, 1024), 2  # DMW-AB's b, at the load where it errs most
SLOWEST_LOAD = 4.8  # the stable queue that takes longest to settle
REFERENCE = (*((20, load) for load in (1, 2, 3, 4, 4.5, 4.8, 6)), (50, 1.8), (60, 1.6), (60, 4.5))


class Point(NamedTuple):
    """The defaults are the paper's."""

    load: float
    policy: str = "dmw-rs"
    stations: int = 20
    delta: float = 2
    base: float = 2
    empty_stations_contend: bool = False
    length: int = 1  # in runs of the paper's length

    def overrides(self, frames: int) -> dict[str, Any]:
        return {
            "policy.name": self.policy,
            "stations": self.stations,
            "policy.delta": self.delta,
            "policy.base": self.base,
            "policy.empty_stations_contend": self.empty_stations_contend,
            "frames": frames * self.length,
            "traffic.load": self.load,
        }


# Where it matters most that our empty stations stay silent, and the paper's do not.
BY_THE_LETTER = Point(STATION_LOADS[0], stations=STATIONS[-1], empty_stations_contend=True)
POINTS = list(
    dict.fromkeys(
        [
            *(Point(load, stations=n) for n, load in product(STATIONS[::-1], STATION_LOADS)),
            *(Point(load, policy, n) for policy, (n, load) in product(POLICIES, REFERENCE)),
            *(Point(load, policy) for policy, load in product(POLICIES, LOADS)),
            *(Point(load, delta=delta) for delta, load in product(DELTAS, LOADS)),
            *(Point(BASE_LOAD, "dmw-ab", base=base) for base in BASES),
            Point(SLOWEST_LOAD, length=2),
            BY_THE_LETTER,
        ]
    )
)

Rows = dict[Point, dict[str, Any]]


def by_point(sweep: Sweep) -> Rows:
    return dict(zip(POINTS, sweep.rows, strict=True))


def curve(rows: Rows, loads: Iterable[float], **fixed: Any) -> list[dict[str, Any]]:
    return [rows[Point(load, **fixed)] for load in loads]
