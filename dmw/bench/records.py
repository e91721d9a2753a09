"""What a test reads from the bench. Times are in seconds from the bench's start."""

from typing import NamedTuple

from mac.wire import frames


class Request(NamedTuple):
    """A station's request, as it was sent."""

    station: int
    round: int
    minislot: int
    report: float  # what the policy's `report` gave
    decoded: bool  # by the access point


class Grant(NamedTuple):
    """Air time that a control burst gave to one link."""

    station: int
    downlink: bool
    seconds: float


class Delivery(NamedTuple):
    """A packet that its receiver handed up."""

    station: int  # the sender, or in the downlink the recipient
    downlink: bool
    payload: bytes
    time_s: float


class Loss(NamedTuple):
    """Packets that a sender dropped."""

    station: int
    downlink: bool
    packets: int
    fate: str  # "expired", "replaced" or "overflow"


class Burst(NamedTuple):
    """A burst that a node gave to its radio."""

    sender: int
    time: int  # in samples
    mcs: int
    gain_db: float
    samples: int
    content: frames.Burst


class Period(NamedTuple):
    """From one control burst to the next. `Bench.step_period` returns one."""

    frame: int
    round: int
    time_s: float
    level: float  # as the policy announced it
    heard: tuple[int, ...]  # for each mini-slot: a station, IDLE or COLLISION
    requests: tuple[Request, ...]
    grants: tuple[Grant, ...]
    deliveries: tuple[Delivery, ...]
    losses: tuple[Loss, ...]
    winner: int | None  # None unless this period ended its frame
    recipient: int | None  # the station whose downlink won
    queues: dict[int, int]  # by station: its packets not yet delivered, after this period
    downlink_queues: dict[int, int]
    faults: tuple[str, ...]  # what the test's orders did in it, in words


class Frame(NamedTuple):
    """One contention. `Bench.step` returns one. Its lists are those of its periods, joined."""

    number: int
    winner: int  # a station, 0 for a downlink, or NOBODY
    recipient: int | None  # the station whose downlink won
    rounds: int
    minislots: int
    requests: tuple[Request, ...]
    grants: tuple[Grant, ...]
    deliveries: tuple[Delivery, ...]
    losses: tuple[Loss, ...]
    queues: dict[int, int]
    downlink_queues: dict[int, int]
    periods: tuple[Period, ...]

    def __repr__(self) -> str:
        """Short enough for the message of a failed assertion."""
        return (
            f"Frame(number={self.number}, winner={self.winner}, rounds={self.rounds}, "
            f"queues={self.queues}, ...)"
        )
