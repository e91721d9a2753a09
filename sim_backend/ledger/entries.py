"""What the ledger reads: the state machines' events, and their hosts' word of each packet."""

import zlib
from typing import NamedTuple

from mac.common.machine import Machine
from mac.common.queues import PacketQueue
from mac.events import Acknowledged, Delivered, Event, FrameBegan, FrameEnded, PeriodEnded


class Offered(NamedTuple):
    """A packet has joined a queue."""

    destination: int
    sequence: int  # or a negative ticket, until it is `Numbered`
    size: int  # in bytes
    crc: int
    frame: int
    time: int | None  # None: as `frame` began. Otherwise the time alone counts
    flow: int = 0


class Dropped(NamedTuple):
    """So many packets found the queue full."""

    destination: int
    packets: int
    frame: int
    time: int | None
    flow: int = 0
    size: int = 0
    replaced: bool = False  # or instead, a newer one came at the same moment


class Expired(NamedTuple):
    """A packet was dropped from its queue: its deadline had passed, or a newer one replaced it."""

    destination: int
    sequence: int  # its ticket
    frame: int
    time: int | None
    replaced: bool


class Received(NamedTuple):
    """A delivery, without its payload."""

    source: int
    sequence: int
    size: int
    crc: int
    time: int


class Discarded(NamedTuple):
    """The sender's process has ended. Unless this packet has arrived, it never will."""

    destination: int
    sequence: int
    frame: int


class GivenUp(NamedTuple):
    """A packet has run out of attempts, and its receiver does not have it. Only DCF gives up."""

    destination: int
    sequence: int  # its ticket


Entry = Event | Offered | Dropped | Expired | Received | Discarded | GivenUp

# Causes before effects: the schedule, the offers, what became of them, and what followed that.
_TURN = {FrameBegan: 0, PeriodEnded: 0, FrameEnded: 0, Offered: 1, Received: 3}
_TURN |= {Acknowledged: 4, Discarded: 4}
_OTHERS = 2


def in_order(entries: list[tuple[int, Entry]]) -> list[tuple[int, Entry]]:
    """Entries with their nodes, in an order that the ledger takes."""
    return sorted(entries, key=lambda item: _TURN.get(type(item[1]), _OTHERS))


def offer(
    queue: PacketQueue,
    destination: int,
    payload: bytes,
    frame: int,
    time: int | None,
    flow: int = 0,
) -> Offered:
    """The entry for a packet that is about to be queued."""
    crc = zlib.crc32(payload)
    return Offered(destination, queue.next_ticket, len(payload), crc, frame, time, flow)


def entries_of(machine: Machine, first: int = 0) -> list[Entry]:
    """The machine's events from the `first` on, as they are stored and counted."""
    return [_received(e) if isinstance(e, Delivered) else e for e in machine.events[first:]]


def _received(event: Delivered) -> Received:
    source, sequence, payload, time = event
    return Received(source, sequence, len(payload), zlib.crc32(payload), time)
