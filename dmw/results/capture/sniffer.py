"""Turns the requests and answers of one node, or of all, into one record for each burst."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import count
from pathlib import Path
from typing import Any

from dmw.config import build
from dmw.config.schema import Config
from dmw.errors import InputError
from dmw.results.capture.pcapng import UNKNOWN_SENDER, Burst, Writer
from dmw.support import interrupts
from mac.common.settings import Settings
from mac.radio import ACCESS_POINT, Heard, Listen, Reception, Sent, Transmit
from mac.wire import frames
from sim_backend.engine import Step

STEM = "frames"


@contextmanager
def pcap_observers(
    config: Config, folder: Path | None, notes: dict[str, Any] | None = None
) -> Iterator[list[Callable[[Step], None]]]:
    """The observers that `capture.pcap` asks for: one or none. An earlier capture is kept."""
    if not config.capture.pcap:
        yield []
        return
    if folder is None:
        raise InputError("capture.pcap needs a run that is saved to a folder")
    paths = (folder / (f"{STEM}-{n}.pcapng" if n > 1 else f"{STEM}.pcapng") for n in count(1))
    writer = Writer(next(path for path in paths if not path.exists()), config.capture.max_bytes)
    on_radio = config.backend == "radio"
    sniffer = Sniffer(writer, build.settings(config), config.phy.sample_rate, on_radio)
    try:
        yield [sniffer.watch]
    finally:
        try:
            sniffer.flush()
        finally:
            if notes is not None:
                notes["pcap_capture"] = {"bursts": writer.bursts, "stopped": writer.stopped}


class Sniffer:
    """A burst waits here until every node that might decode it has answered.

    `on_radio`, the steps are those of a single node. What it decodes from the others then has
    records too, and the host's clock dates them. A simulation starts at the epoch.
    """

    def __init__(
        self, writer: Writer, settings: Settings, sample_rate_hz: float, on_radio: bool = False
    ) -> None:
        self._writer = writer
        self._on_radio = on_radio
        self._sample_ns = 10**9 / Fraction(sample_rate_hz)
        self._wait = 2 * settings.history_samples
        self._slack = settings.timing.minislot  # equal bursts are further apart than this
        self._waiting: dict[bytes, list[Burst]] = defaultdict(list)
        self._unanswered: dict[int, list[Burst]] = {}
        self._origin_ns = 0
        self._written_at: int | None = None

    def watch(self, step: Step) -> None:
        if self._writer.stopped:
            return
        node = step.machine.id
        if now := next((r.time for r in step.requests if isinstance(r, Listen)), None):
            self._advance(now)
        sent = {answer.time for answer in step.answers if isinstance(answer, Sent)}
        for burst in self._unanswered.pop(node, ()):
            burst.sent = burst.time in sent
        for answer in step.answers:
            for reception in answer.receptions if isinstance(answer, Heard) else ():
                self._receive(node, reception)
        for request in step.requests:
            if isinstance(request, Transmit):
                burst = Burst(request.time, request.mcs, request.payload, node, request.gain_db)
                self._waiting[burst.payload].append(burst)
                self._unanswered.setdefault(node, []).append(burst)

    def flush(self, before: float = float("inf")) -> None:
        """Write the bursts up to a time, in order. A late one was never on the air."""
        waiting = [burst for same in self._waiting.values() for burst in same]
        due = [b for b in waiting if b.time < before and (b.sent or b.snr_db)]
        due.sort(key=lambda burst: (burst.time, burst.sender))
        with interrupts.deferred():
            self._waiting.clear()
            for burst in waiting:
                if burst.time >= before:
                    self._waiting[burst.payload].append(burst)
            self._writer.write([(self._origin_ns + self._ns(b.time), b) for b in due])

    def _advance(self, now: int) -> None:
        last = self._written_at
        if last is None or (self._on_radio and now < last - self._wait):  # a new sample clock
            self.flush()
            self._written_at = now
            self._origin_ns = time.time_ns() - self._ns(now) if self._on_radio else 0
        elif now > last + self._wait // 2:
            self.flush(now - self._wait)
            self._written_at = now

    def _receive(self, node: int, reception: Reception) -> None:
        same = self._waiting[reception.payload]
        burst = next((b for b in same if abs(b.time - reception.time) < self._slack), None)
        if burst is None and self._on_radio:
            sender = _sender(reception.payload, node)
            same.append(burst := Burst(reception.time, reception.mcs, reception.payload, sender))
        if burst and burst.sender != node:  # a radio may hear itself
            burst.snr_db[node] = reception.snr_db

    def _ns(self, samples: int) -> int:
        return samples * self._sample_ns.numerator // self._sample_ns.denominator


def _sender(payload: bytes, receiver: int) -> int:
    """As the burst itself tells. In the paper's frame, data that names its receiver is downlink."""
    burst = frames.decode(payload)
    if burst is None:
        return UNKNOWN_SENDER
    if isinstance(burst, frames.Control):
        return ACCESS_POINT
    if isinstance(burst, frames.Pieces):
        return burst.station if burst.report else ACCESS_POINT
    return ACCESS_POINT if burst.station == receiver else burst.station
