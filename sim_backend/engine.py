"""Virtual time: runs state machines against a medium that serves them all."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from mac.common.machine import Machine
from mac.radio import Answer, Heard, Late, Listen, Radio, Request, Sent, Transmit
from mac.wire import frames


class Step(NamedTuple):
    """A machine was given `answers` and made new `requests`."""

    machine: Machine
    answers: list[Answer]
    requests: list[Request]


Answered = tuple[Machine, int, list[Answer]]  # with the time at which it has those answers


class Engine:
    """Time moves when all nodes have asked. `machines[0]` is the access point.

    A node needs a turnaround between its last window and its next burst, or the burst is late. So
    every window that ends within a turnaround of the earliest is complete, and all go in one batch.
    `impair` may take bursts out of what a station heard. `lag(node, burst)` is by how many samples
    a node's host is slower than that with one burst. `is_late()` says whether an answer just misses
    its first burst.
    """

    def __init__(
        self,
        machines: Sequence[Machine],
        medium: Radio,
        impair: Callable[[Heard], Heard] | None = None,
        start: int = 0,
        lag: Callable[[int, Transmit], int] | None = None,
        is_late: Callable[[], bool] | None = None,
    ) -> None:
        self.machines = list(machines)
        self.now = start
        self._turnaround = machines[0].settings.timing.turnaround
        self._medium = medium
        self._started: set[int] = set()
        self._impair, self._lag, self._is_late = impair, lag, is_late
        self._bursts: list[tuple[int, Request]] = []
        # When its batch is over, the node, its windows, and its answers with None for each window.
        self._waiting: list[tuple[int, int, list[Listen], list[Answer | None]]] = []

    def steps(self) -> Iterator[Step]:
        """Every step of every machine, without end. The caller drains the machines' events."""
        for machine in self.machines:
            yield self.start(machine, self.now)
        while True:
            yield from self.batch()

    def start(self, machine: Machine, time: int) -> Step:
        """Start a machine, in place of whichever had its id."""
        self.machines[machine.id] = machine
        if machine.id in self._started:
            self._waiting = [each for each in self._waiting if each[1] != machine.id]
            heapq.heapify(self._waiting)
        self._started.add(machine.id)
        return self._submit(machine, time, [], machine.start(time))

    def batch(self) -> Iterator[Step]:
        """One exchange with the medium, and the steps of the machines that it answers."""
        self.now = self._waiting[0][0]
        ready = []
        while self._waiting and self._waiting[0][0] <= self.now + self._turnaround:
            ready.append(heapq.heappop(self._waiting))
        bursts, self._bursts = self._bursts, []
        listens = [(node, window) for _, node, windows, _ in ready for window in windows]
        heard = iter(self._medium.exchange(bursts + listens)[len(bursts) :])
        answered = []
        for now, node, _, known in ready:
            answers = [answer or next(heard) for answer in known]
            if node and self._impair:
                answers = [self._impair(a) if isinstance(a, Heard) else a for a in answers]
            answered.append((self.machines[node], now, answers))
        return self._step(answered)

    def _step(self, answered: list[Answered]) -> Iterator[Step]:
        for machine, now, answers in answered:
            yield self._submit(machine, now, answers, machine.step(answers))

    def _submit(
        self, machine: Machine, now: int, answers: list[Answer], requests: list[Request]
    ) -> Step:
        over, windows = now, []
        handed_over = self._handed_over(now, requests) if self._is_late else now
        known: list[Answer | None] = []
        for request in requests:
            if isinstance(request, Listen):
                over = max(over, request.time + request.samples)
                windows.append(request)
                known.append(None)
                continue
            ready = handed_over + self._lag(machine.id, request) if self._lag else handed_over
            if request.time < ready + self._turnaround:
                known.append(Late(ready))
            else:
                self._bursts.append((machine.id, self._label(request)))
                known.append(Sent(request.time))
        heapq.heappush(self._waiting, (over, machine.id, windows, known))
        return Step(machine, answers, requests)

    def _handed_over(self, now: int, requests: list[Request]) -> int:
        """When a node's host hands these over: now, or by chance too late for the first burst."""
        times = [request.time for request in requests if isinstance(request, Transmit)]
        if times and self._is_late and self._is_late():
            return max(now, min(times) - self._turnaround + 1)
        return now

    def _label(self, burst: Transmit) -> Transmit:
        """Block fading holds for a frame, from beacon to data, even where frames overlap."""
        latest = self.machines[0].frame
        behind = (latest - frames.peek(burst.payload)[1]) % frames.FRAME_MODULUS
        return burst._replace(block=latest - behind)
