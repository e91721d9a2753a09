"""What a state machine tells its host, in its list `events`.

Times are on the node's own sample clock. A station counts frames from the first one that it hears,
so one that joins late is behind by a multiple of 65,536.
"""

from typing import NamedTuple

from mac.wire.frames import Control

# Why the filled frame gave a link its air.
REASONS = WON, SPARE, POLLED, REPEATED = "won", "spare", "polled", "repeated"


class FrameBegan(NamedTuple):
    """The access point sends, or a station first hears, a control burst of a new frame."""

    frame: int
    time: int


class RateChosen(NamedTuple):
    """A station has fixed its rate for a frame, on the first control burst of it that it heard."""

    frame: int
    round: int  # of that control burst
    time: int
    rate: float  # the R in its weight
    snr_db: float


class WeightChanged(NamedTuple):
    """The weight with which a link contends in a frame, whenever that is new."""

    frame: int
    station: int
    downlink: bool
    weight: float | None  # None: it has stopped contending


class DownlinkWon(NamedTuple):
    """Says whose downlink it is that has won a frame. It comes before that frame's end."""

    frame: int
    station: int


class Requested(NamedTuple):
    """A station's request went on the air."""

    frame: int
    round: int
    minislot: int


class PeriodEnded(NamedTuple):
    """The access point has heard what followed one control burst."""

    time: int  # of the control slot
    control: Control
    heard: tuple[int, ...]  # for each mini-slot: a station, IDLE or COLLISION
    disturbed: bool | None = None  # its quiet window was busy; None if that went unheard


class SlotUse(NamedTuple):
    """A data slot of the filled frame."""

    offset: int  # from the start of the control slot that granted it
    samples: int
    used: int  # samples of its burst: 0 if there was none, all if it could not be decoded
    station: int
    downlink: bool
    winner: bool  # it went to the latest winner; otherwise it was spare time


class SlotsEnded(NamedTuple):
    """In the filled frame: the access point has heard the slots that one control burst granted."""

    frame: int
    time: int  # of that control slot
    slots: tuple[SlotUse, ...]
    carried: tuple[int, ...] = ()  # bytes of packets in them, for each of the REASONS


class FrameEnded(NamedTuple):
    """The access point is done with a frame."""

    frame: int
    winner: int  # a station, 0 for the downlink, or NOBODY
    rounds: int
    minislots: int


class Delivered(NamedTuple):
    """A packet for the layer above: intact, in order and once."""

    source: int
    sequence: int
    payload: bytes
    time: int  # the end of its slot


class Numbered(NamedTuple):
    """Where flows can overtake each other: a packet is sent for the first time."""

    destination: int
    ticket: int  # the negative number by which its queue has known it
    sequence: int


class Acknowledged(NamedTuple):
    """So many packets from `sequence` on have arrived and left the queue."""

    destination: int
    sequence: int
    packets: int


class LockChanged(NamedTuple):
    """A station has found the access point, or lost it."""

    locked: bool
    time: int


Event = (
    FrameBegan
    | RateChosen
    | WeightChanged
    | DownlinkWon
    | Requested
    | PeriodEnded
    | SlotsEnded
    | FrameEnded
    | Delivered
    | Numbered
    | Acknowledged
    | LockChanged
)
