"""The bench's periods as text, for a test that has failed."""

from collections import Counter
from collections.abc import Iterable, Iterator

from dmw.bench.records import Period
from mac.radio import ACCESS_POINT
from mac.scheduling.policy import COLLISION, IDLE, NOBODY


def tell(periods: Iterable[Period]) -> str:
    lines = []
    for period in periods:
        contention = f", round {period.round}, level {period.level:.4g}" if period.heard else ""
        lines.append(f"{period.time_s * 1e3:9.3f} ms  frame {period.frame}{contention}")
        lines += (f"{'':14}{label:10} {text}" for label, text in _parts(period) if text)
    return "\n".join(lines) or "The bench has not been stepped."


def _parts(period: Period) -> Iterator[tuple[str, str]]:
    yield from (("test", fault) for fault in period.faults)
    grants = (f"{_link(g.station, g.downlink)} {g.seconds * 1e3:.2f} ms" for g in period.grants)
    yield "grants", ", ".join(grants)
    requests = (f"{r.station} in slot {r.minislot} ({r.report:.4g})" for r in period.requests)
    yield "requests", ", ".join(requests)
    words = {IDLE: "idle", COLLISION: "collision"}
    yield "heard", " ".join(words.get(each, str(each)) for each in period.heard)
    counts = Counter(_link(each.station, each.downlink) for each in period.deliveries)
    yield "delivered", ", ".join(f"{count} {link}" for link, count in counts.items())
    losses = (f"{x.packets} {_link(x.station, x.downlink)} ({x.fate})" for x in period.losses)
    yield "dropped", ", ".join(losses)
    if period.winner is not None:
        others = {NOBODY: "nobody", ACCESS_POINT: f"the downlink to {period.recipient}"}
        yield "winner", others.get(period.winner, f"station {period.winner}")
        yield "queued", ", ".join(_queued(period)) or "nothing"


def _queued(period: Period) -> Iterator[str]:
    for downlink, queues in ((False, period.queues), (True, period.downlink_queues)):
        yield from (f"{count} {_link(s, downlink)}" for s, count in queues.items() if count)


def _link(station: int, downlink: bool) -> str:
    return f"{'to' if downlink else 'from'} {station}"
