"""What the station and the access point share. Neither does I/O or reads a clock."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from mac.common.inbox import Inbox
from mac.common.queues import PacketQueue
from mac.common.settings import Settings
from mac.common.signature import signature_of
from mac.events import Acknowledged, Delivered, Event, Numbered, WeightChanged
from mac.radio import ACCESS_POINT, Answer, Heard, Listen, Reception, Request
from mac.wire import frames

T = TypeVar("T")
B = TypeVar("B", bound=frames.Burst)
# A piece of protocol: yields requests, is sent their answers, and returns a result.
Steps = Generator[list[Request], Sequence[Any], T]

# Every station of a simulation decodes the same control burst.
_decode_control = lru_cache(maxsize=8)(frames.decode)


class Ahead(list[Request]):
    """The first bursts of a batch. They can leave while the machine works out the rest."""


class Machine(ABC):
    """A node. Its host passes each batch of requests to a radio and the answers to `step`.

    `events` grows until the host clears it. `feed(frame, time)` is called for each control burst,
    just before the node looks at its queues, so that a host can add the packets due by then.
    """

    def __init__(self, node: int, settings: Settings, rng: np.random.Generator) -> None:
        self.id = node
        self.settings = settings
        self.rng = rng
        self.signature = signature_of(settings) if settings.signed else None
        self.events: list[Event] = []
        self.feed: Callable[[int, int], None] = lambda frame, time: None
        self.frame = -1
        self.now = 0  # the end of the last window
        self.run_began: int | None = None  # on its own clock, once it knows
        self.closing = False  # the run's frames are over, and the access point will soon end
        self.snr_db: float | None = None  # of a recent burst from the other end
        self.late_bursts = 0
        self.inbox = Inbox()
        self._weights_told: dict[int, tuple[int, float | None]] = {}  # with their frames
        self._began = 0  # when it first started, on the radio's present clock
        self.queues: dict[int, PacketQueue] = {}  # by destination

    def start(self, now: int) -> list[Request]:
        """Begin, or begin again on a restarted radio. Queues are kept."""
        for queue in self.queues.values():
            queue.shift_times(now - self.now)
        self._began += now - self.now
        self.now = now
        self._steps = self._run()
        return next(self._steps)

    def step(self, answers: Sequence[Answer]) -> list[Request]:
        """Take the answers to one batch, and give the next."""
        first = self.answer(answers)
        return [*first, *self.finish()] if isinstance(first, Ahead) else first

    def answer(self, answers: Sequence[Answer]) -> list[Request]:
        """Do the urgent part of `step`. If it gives an `Ahead`, call `finish` next."""
        requests = self._steps.send(answers)
        for destination, queue in self.queues.items():
            if queue.numbered:
                self.events += (Numbered(destination, *pair) for pair in queue.numbered)
                queue.numbered.clear()
        return requests

    def finish(self) -> list[Request]:
        """Do the rest of `step`, and give the requests that follow the `Ahead` in its batch."""
        return self.answer(())

    @property
    def next_feed(self) -> int | None:
        """The time that it will next call `feed` with, if a host may queue that traffic now."""
        return None

    def preview(self, window: Listen, heard: Heard) -> None:  # noqa: B027
        """Take the data out of one window now, while the batch's later windows are still to come.

        A host on a real clock calls this in the order of the windows, so that less is left to do
        in the turnaround. `step` still gets every answer, and decides as it would have without.
        """

    def offer(
        self,
        payload: bytes,
        destination: int = ACCESS_POINT,
        time: int | None = None,
        flow: int = 0,
    ) -> bool:
        """Queue a packet; False if the queue is full. It adds to the weight from `time` on."""
        if len(payload) > self.settings.packet_bytes:
            raise ValueError(f"a packet has at most {self.settings.packet_bytes} bytes")
        return self.queue_to(destination).offer(payload, time, flow, self.now)

    @abstractmethod
    def queue_to(self, destination: int) -> PacketQueue: ...

    @abstractmethod
    def _run(self) -> Steps[None]: ...

    def _ask(
        self, ahead: int = 0, /, **groups: Sequence[Request]
    ) -> Steps[dict[str, Sequence[Any]]]:
        """One batch of requests. Gives their answers, under the name of each group.

        The first so many requests have gone `ahead`.
        """
        batch = [request for group in groups.values() for request in group]
        answers = list((yield batch[ahead:]))
        self.now = max([self.now, *(r.time + r.samples for r in batch if isinstance(r, Listen))])
        named: dict[str, Sequence[Any]] = {}
        for name in reversed(groups):  # so a unit test may leave out the fates of the bursts
            first = max(len(answers) - len(groups[name]), 0)
            answers, named[name] = answers[:first], answers[first:]
        return named

    def _new_queue(self, destination: int) -> PacketQueue:
        first = int(self.rng.integers(frames.SEQUENCE_MODULUS))
        self.queues[destination] = PacketQueue(
            self.settings.buffer, first, self.settings.flows, self._began
        )
        return self.queues[destination]

    def _bursts(self, heard: Heard, kind: type[B]) -> list[tuple[Reception, B]]:
        """The bursts of one kind and of our own network in a window."""
        decode = _decode_control if kind is frames.Control else frames.decode
        found: list[tuple[Reception, B]] = []
        for reception in heard.receptions:
            burst = decode(reception.payload)
            if isinstance(burst, kind) and burst.network == self.settings.network:
                found.append((reception, burst))
        return found

    def _tell_weight(self, station: int, weight: float | None) -> None:
        """Of this frame, for the link to or from that station."""
        frame, told = self._weights_told.get(station, (None, None))
        if weight != (told if frame == self.frame else None):
            self._weights_told[station] = self.frame, weight
            value = None if weight is None else float(weight)
            self.events.append(WeightChanged(self.frame, station, self.id == ACCESS_POINT, value))

    def _deliver(self, source: int, first: int, packets: Sequence[bytes], time: int) -> None:
        for sequence, payload in self.inbox.accept(source, first, packets):
            self.events.append(Delivered(source, sequence, payload, time))

    def _acknowledge(self, destination: int, expected: int) -> None:
        queue = self.queue_to(destination)
        first = queue.sequence
        if count := queue.acknowledge(expected):
            self.events.append(Acknowledged(destination, first, count))
