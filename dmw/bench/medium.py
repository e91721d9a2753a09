"""`link`'s medium, with the faults that a test orders and a record of every burst."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from dmw.bench.records import Burst
from mac.radio import ACCESS_POINT, Answer, Heard, Request, Sent, Transmit
from mac.wire import frames
from mac.wire.ofdm import CRC_BYTES, burst_samples
from sim_backend.media.link import LinkMedium

KINDS = ("request", "control", "data", "acknowledgement")
SILENCE, GARBLE, DELAY = "lost", "garbled", "delayed"

# Whether `node`, by naming this sequence number to `peer`, acknowledges any packet.
Acknowledges = Callable[[int, int, int], bool]


@dataclass
class Fault:
    """An order to spoil the next bursts of one kind."""

    effect: str
    kind: str
    station: int | None  # None is any station, and for a control burst all of them
    downlink: bool | None  # of data and acknowledgements; None is either link
    left: float  # bursts
    lag: int | None = None  # of a delay, in samples; None is just too much


class BenchMedium:
    """`lag` sees each burst as its node hands it over, and so decides all its faults."""

    def __init__(
        self,
        link: LinkMedium,
        acknowledges: Acknowledges,
        now: Callable[[int], int],
        turnaround: int,
    ) -> None:
        self.link = link
        self.faults: list[Fault] = []
        self.bursts: list[Burst] = []
        self.notes: list[tuple[int, str]] = []  # the time of each spoilt burst, and what happened
        self.spoil: Callable[[int, Heard], Heard] | None = None
        self._acknowledges, self._now, self._turnaround = acknowledges, now, turnaround
        self._silent: set[tuple[int, int]] = set()  # sender and time of bursts that nobody hears
        self._undecoded: set[tuple[int | None, int, bytes]] = set()  # receiver, time and payload

    def lag(self, node: int, burst: Transmit) -> int:
        """Apply the faults that match a burst. Returns by how many samples it is delayed."""
        if not self.faults:
            return 0
        content, lag = frames.decode(burst.payload), 0
        deprived: set[int | None] = set()  # a second order for the same receiver is for the next
        for fault in self.faults:
            receiver = None if node else fault.station
            if content and receiver not in deprived and self._matches(fault, node, content):
                deprived.add(receiver)
                fault.left -= 1
                lag += self._apply(fault, node, burst)
        self.faults = [fault for fault in self.faults if fault.left > 0]
        return lag

    def exchange(self, requests: Sequence[tuple[int, Request]]) -> list[Answer]:
        return [
            self._transmit(node, request)
            if isinstance(request, Transmit)
            else self._listen(node, request)
            for node, request in requests
        ]

    def _transmit(self, node: int, burst: Transmit) -> Answer:
        if content := frames.decode(burst.payload):
            samples = burst_samples(len(burst.payload) + CRC_BYTES, burst.mcs)
            self.bursts.append(Burst(node, burst.time, burst.mcs, burst.gain_db, samples, content))
        if (node, burst.time) not in self._silent:
            self.link.exchange([(node, burst)])
        return Sent(burst.time)

    def _listen(self, node: int, window: Request) -> Answer:
        (heard,) = self.link.exchange([(node, window)])
        assert isinstance(heard, Heard)
        if self._undecoded:
            kept = tuple(
                each
                for each in heard.receptions
                if (node, each.time, each.payload) not in self._undecoded
                and (None, each.time, each.payload) not in self._undecoded
            )
            heard = heard._replace(receptions=kept)
        return self.spoil(node, heard) if self.spoil else heard

    def _apply(self, fault: Fault, node: int, burst: Transmit) -> int:
        whose = f"station {node}" if node else "the access point"
        where = f" at station {fault.station}" if fault.station and not node else ""
        if fault.effect == DELAY:
            slack = burst.time - self._now(node) - self._turnaround
            lag = max(slack, 0) + 1 if fault.lag is None else fault.lag
            fate = "is late, and not sent" if lag > slack else "is delayed, but still in time"
            self.notes.append((burst.time, f"{fault.kind} of {whose} {fate}"))
            return lag
        self.notes.append((burst.time, f"{fault.kind} of {whose} is {fault.effect}{where}"))
        if node == ACCESS_POINT:  # the other stations still hear it
            self._undecoded.add((fault.station, burst.time, burst.payload))
        elif fault.effect == GARBLE:
            self._undecoded.add((ACCESS_POINT, burst.time, burst.payload))
        else:
            self._silent.add((node, burst.time))
        return 0

    def _matches(self, fault: Fault, node: int, content: frames.Burst) -> bool:
        if fault.kind == "control":
            return isinstance(content, frames.Control)
        return any(
            kind == fault.kind
            and fault.station in (None, station)
            and fault.downlink in (None, downlink)
            for kind, station, downlink in self._roles(node, content)
        )

    def _roles(self, node: int, content: frames.Burst) -> Iterator[tuple[str, int, bool]]:
        """What a burst is, and for which link. An acknowledgement may ride in another burst."""
        if isinstance(content, frames.Request):
            yield "request", node, False
        elif isinstance(content, frames.Data) or (
            isinstance(content, frames.Pieces) and content.pieces
        ):
            yield "data", content.station, node == ACCESS_POINT
        for peer, sequence in _sequences_expected(content):
            if self._acknowledges(node, peer, sequence):
                yield "acknowledgement", node or peer, peer == ACCESS_POINT


def _sequences_expected(content: frames.Burst) -> Iterator[tuple[int, int]]:
    """Each sender to which a burst names the next packet expected, with that number."""
    if isinstance(content, frames.Ack):
        yield ACCESS_POINT, content.sequence
    elif isinstance(content, frames.Pieces) and content.report:
        yield ACCESS_POINT, content.report.expected
    elif isinstance(content, frames.Control):
        if content.ack:
            yield content.ack, content.ack_sequence
        for each in content.plan.acknowledgements if content.plan else ():
            yield each.station, each.sequence
