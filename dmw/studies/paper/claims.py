"""Each claim of the paper's section V, the test that we put it to, and what the runs say."""

from itertools import pairwise, product
from typing import Any, NamedTuple

from dmw.studies.paper import points
from dmw.studies.paper.points import DELTAS, LOADS, POLICIES, STATION_LOADS, STATIONS, Point, Rows

# Buffers are finite, so an unstable network shows as packets dropped, not as endless queues.
UNSTABLE_DROP_SHARE = 0.001
ALMOST_THE_SAME = 0.10
_UNSTABLE = f"over {UNSTABLE_DROP_SHARE:.1%} of packets dropped"


class Claim(NamedTuple):
    claim: str
    test: str
    ours: str
    holds: bool | None  # None where the paper gives no figure to test


def check_claims(rows: Rows) -> list[Claim]:
    return [
        _stability(rows),
        _capacity(rows),
        *(_same_queue(rows, policy) for policy in ("dmw-ab", "dmw-rs")),
        _share(rows),
        _larger_base(rows),
        _few_minislots(rows, "at the paper's delta of 2", [2]),
        _few_minislots(rows, "for every delta", list(DELTAS)),
        _robust_to_delta(rows),
        _unstable(rows, 50, 1.8),
        _unstable(rows, 60, 1.6),
        _any_size(rows),
        _converged(rows),
    ]


def verdict(holds: bool | None) -> str:
    return {True: "holds", False: "DOES NOT HOLD", None: "no figure to test"}[holds]


def _stability(rows: Rows) -> Claim:
    below = max(rows[Point(x, p)]["drop_share"] for x, p in product(LOADS, POLICIES) if x < 5)
    above = min(rows[Point(x, p)]["drop_share"] for x, p in product(LOADS, POLICIES) if x > 5)
    return Claim(
        "All three policies turn unstable at about 5 packets per frame",
        f"{_UNSTABLE} from load 5.2 on, and not up to 4.8",
        f"at most {below:.2%} dropped up to 4.8; at least {above:.2%} from 5.2 on",
        below <= UNSTABLE_DROP_SHARE < above,
    )


def _capacity(rows: Rows) -> Claim:
    found = [rows[Point(LOADS[-1], policy)]["throughput"] for policy in POLICIES]
    return Claim(
        "All three reach a throughput of 5 packets per frame",
        f"within 1% at load {LOADS[-1]}",
        f"{min(found):.3f} to {max(found):.3f}",
        all(abs(value / 5 - 1) <= 0.01 for value in found),
    )


def _same_queue(rows: Rows, policy: str) -> Claim:
    gaps = {x: _queue_gap(rows, Point(x, policy), Point(x, "max-weight")) for x in LOADS}
    worst = max(gaps, key=lambda load: abs(gaps[load]))
    return Claim(
        f"{POLICIES[policy]}'s mean queue is almost Max-Weight's at every load",
        f"within {ALMOST_THE_SAME:.0%}",
        f"at worst {gaps[worst]:+.1%}, at load {worst}",
        abs(gaps[worst]) <= ALMOST_THE_SAME,
    )


def _share(rows: Rows) -> Claim:
    def span(policy: str) -> str:
        shares = [rows[Point(load, policy)]["max_weight_share"] for load in LOADS]
        return f"{POLICIES[policy]} {min(shares):.0%} to {max(shares):.0%}"

    return Claim(
        "The heaviest station wins with very high probability",
        "share of frames, over the loads",
        f"{span('dmw-ab')}; {span('dmw-rs')}",
        None,
    )


def _larger_base(rows: Rows) -> Claim:
    load, bases = points.BASE_LOAD, points.BASES
    shares = [rows[Point(load, "dmw-ab", base=base)]["max_weight_share"] for base in bases]
    return Claim(
        "That probability goes to 1 as b grows",
        f"DMW-AB at load {load}: rising with b, to 99% or more",
        ", ".join(f"{share:.1%} at b = {base}" for base, share in zip(bases, shares, strict=True)),
        all(a < b for a, b in pairwise(shares)) and shares[-1] >= 0.99,
    )


def _few_minislots(rows: Rows, which: str, deltas: list[int]) -> Claim:
    worst, most = _most_minislots(rows, [Point(x, delta=d) for d, x in product(deltas, LOADS)])
    return Claim(
        f"Fewer than 5 mini-slots {which}, even in overload",
        f"delta {', '.join(map(str, deltas))}; every load",
        f"up to {most:.2f}, at delta {worst.delta} and load {worst.load}",
        most < 5,
    )


def _robust_to_delta(rows: Rows) -> Claim:
    gap = max(abs(_queue_gap(rows, Point(x, delta=d), Point(x))) for d, x in product(DELTAS, LOADS))
    return Claim(
        "DMW-RS is robust to delta",
        f"mean queue within {ALMOST_THE_SAME:.0%} of that at delta 2",
        f"within {gap:.1%}",
        gap <= ALMOST_THE_SAME,
    )


def _unstable(rows: Rows, stations: int, load: float) -> Claim:
    row = rows[Point(load, stations=stations)]
    return Claim(
        f"N = {stations} is unstable at load {load}",
        _UNSTABLE,
        f"{row['drop_share']:.2%} dropped; mean queue {row['mean_total_queue']:.1f}",
        row["drop_share"] > UNSTABLE_DROP_SHARE,
    )


def _any_size(rows: Rows) -> Claim:
    sizes = [Point(load, stations=n) for n, load in product(STATIONS, STATION_LOADS)]
    worst, most = _most_minislots(rows, sizes)
    letter = points.BY_THE_LETTER
    return Claim(
        f"Fewer than 4 mini-slots for every N up to {STATIONS[-1]}",
        "every point of Figure 1(c)",
        f"up to {most:.2f}, at N = {worst.stations} and load {worst.load} (if empty stations "
        f"contend, {rows[letter]['mean_minislots']:.2f} at N = {letter.stations} and load "
        f"{letter.load})",
        most < 4,
    )


def _converged(rows: Rows) -> Claim:
    point = Point(points.SLOWEST_LOAD)
    gap = _queue_gap(rows, point._replace(length=2), point)
    return Claim(
        "The runs are long enough for the queues to converge",
        f"DMW-RS at load {point.load}: within {ALMOST_THE_SAME:.0%} in a run twice as long",
        f"{gap:+.1%} from {rows[point]['frames']:,} frames to twice that",
        abs(gap) <= ALMOST_THE_SAME,
    )


def _queue_gap(rows: Rows, point: Point, reference: Point) -> float:
    return rows[point]["mean_total_queue"] / rows[reference]["mean_total_queue"] - 1


def _most_minislots(rows: Rows, among: list[Point]) -> tuple[Point, Any]:
    worst = max(among, key=lambda point: rows[point]["mean_minislots"])
    return worst, rows[worst]["mean_minislots"]
