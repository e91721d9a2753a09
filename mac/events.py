"""What a state machine tells its host. Times are on the node's own sample clock."""

from typing import NamedTuple

from mac.frames import Control


class FrameBegan(NamedTuple):
    """The access point sends, or a station first hears, a control burst of a new frame."""

    frame: int
    time: int


class PeriodEnded(NamedTuple):
    """The access point has heard what followed one control burst."""

    time: int  # of the control slot
    control: Control
    heard: tuple[int, ...]  # for each mini-slot: a station, IDLE or COLLISION


class FrameEnded(NamedTuple):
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


class Acknowledged(NamedTuple):
    """So many packets from `sequence` on have arrived and left the queue."""

    destination: int
    sequence: int
    packets: int


class LockChanged(NamedTuple):
    locked: bool
    time: int


Event = FrameBegan | PeriodEnded | FrameEnded | Delivered | Acknowledged | LockChanged
