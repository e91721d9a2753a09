"""Answers one node's requests from a stream of samples and a timed transmitter."""

import itertools
import math
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from dmw_phy import Burst, Receiver, modulate, with_crc
from flowgraphs import hearing, sending
from flowgraphs.radio.clock import DeviceClock
from flowgraphs.radio.emulator import Emulator
from flowgraphs.radio.leakage import SecondLook
from flowgraphs.radio.ring import SampleRing
from flowgraphs.radio.shaper import Shaper, end_of
from flowgraphs.radio.timebase import Timebase
from flowgraphs.recorder import Recorder
from mac.radio import Answer, Heard, Late, Listen, RadioError, Request, Sent, Transmit
from mac.wire.ofdm import CRC_BYTES, burst_samples

_RING_SAMPLES, _RING_S = 1 << 21, 0.5
_BURSTS_REMEMBERED = 64
_WORTH_WAKING_SAMPLES = 4000  # fewer take less time to decode than to wake up for
_SHORTEST_WAIT = 1 / 12  # of a batch's time
_CLIPPED = 0.99  # of full scale
_MAY_CLIP = 0.01  # a burst of less power has no peak near full scale
RX_BUFFER_S = 0.1  # between the source and here: it rides out the decoding of a long window
_LONGEST_WAIT_S = RX_BUFFER_S / 10


class Device(Protocol):
    timebase: Timebase

    def now(self) -> int: ...

    def send(self, time: int, length: int, pieces: Iterator[np.ndarray]) -> None:
        """Queue one burst of `length` samples without waiting.

        Taking a piece modulates it. The device does that on a thread of its own, and hands each on
        before it takes the next. So a control burst is on its way while the data behind it is made.
        """


@dataclass
class _Batch:
    reply: Callable[[list[Answer]], None] | None = None  # until all its requests have come
    reply_early: Callable[[dict[int, Answer]], None] | None = None
    requests: int = 0  # so far
    answers: dict[int, Answer] = field(default_factory=dict)
    windows: list[tuple[int, int, int]] = field(default_factory=list)  # end, time, index
    span: int = 0  # the samples from its start to the end of its last window

    def answer_early(self) -> None:
        """Give the answers to the windows that have passed, once one of them held a burst."""
        heard = {index: each for index, each in self.answers.items() if isinstance(each, Heard)}
        if self.reply_early and any(each.receptions for each in heard.values()):
            self.reply_early(dict(heard))
            for index in heard:
                del self.answers[index]


@dataclass
class _Burst:
    time: int
    batch: _Batch
    ends: dict[int, int]  # of the MAC's bursts that it joins, by their indices
    late: bool = False


class Transceiver:
    """Requests, samples and late reports arrive on three threads.

    `wake_after` is told how many samples may gather before they are fed: about a third of those
    up to the end of the last window, so that little is left to decode before the reply.
    Running Python for every packet would take a fifth of a core.
    """

    def __init__(
        self,
        device: Device,
        settings: dict[str, Any],
        wake_after: Callable[[int], None],
        recorder: Recorder | None,
    ) -> None:
        rate_hz = device.timebase.rate_hz
        self._device, self._recorder = device, recorder
        self._clock = DeviceClock(device.now, rate_hz)
        self._wake_after, self._longest_wait = wake_after, round(_LONGEST_WAIT_S * rate_hz)
        self.due = 0  # the time up to which samples may gather
        self._emulator = Emulator(**settings["emulation"]) if "emulation" in settings else None
        self._shaper = Shaper(
            settings["backoff_db"],
            settings["tail_samples"],
            max(settings["join_samples"], settings.get("block_samples", 0)),
            self._emulator,
            round(settings.get("lead_in", 0.0) * rate_hz),
        )
        # From the first sample that the device is given to the burst on the air.
        self._delay_samples = settings["tx_delay_samples"] + self._shaper.leading_samples
        self._lead_samples = round(settings["lead"] * rate_hz)
        self._ring = SampleRing(max(_RING_SAMPLES, round(_RING_S * rate_hz)))
        self._receiver = Receiver()
        self._second_look = SecondLook(self._receiver)
        self._lock = threading.Lock()
        self._batch: _Batch | None = None
        self._bursts: deque[_Burst] = deque(maxlen=_BURSTS_REMEMBERED)
        self._free_from: float = -math.inf
        self._late_after_answer = self._clipped_windows = 0
        self.streaming = threading.Event()
        # The first use builds tables, which would make the first bursts late.
        self._receiver.receive(np.pad(modulate(with_crc(b"dmw"), 0), 64)[None])

    def counters(self) -> dict[str, Any]:
        return {
            "recording": self._recorder.status() if self._recorder else None,
            "emulation": self._emulator.status() if self._emulator else None,
            "overflows": self._ring.gaps,
            "late_after_answer": self._late_after_answer,
            "clipped_windows": self._clipped_windows,
        }

    def send_ahead(self, bursts: Sequence[Request]) -> None:
        """Send the first bursts of a batch. `begin` brings the rest, and answers for both parts."""
        with self._lock:
            self._batch = None
            self._take(bursts, _Batch())

    def begin(
        self,
        requests: Sequence[Request],
        reply: Callable[[list[Answer]], None],
        reply_early: Callable[[dict[int, Answer]], None] | None = None,
        continues: bool = False,
    ) -> None:
        """Send the bursts now, and call `reply` once the last window has passed.

        Earlier windows may go to `reply_early`, by index, and then `reply` lacks them.
        If the batch `continues` what was sent ahead, those bursts have the first indices.
        """
        with self._lock:
            batch, self._batch = self._batch if continues and self._batch else _Batch(), None
            self._take(requests, batch)
            batch.reply, batch.reply_early = reply, reply_early
            if (
                self._ring.end is None
                or not batch.windows
                or batch.windows[-1][0] <= self._ring.end
            ):
                self._advance()
            else:  # decoding now would compete with the first burst for a core
                self._plan_waking(self._ring.end)

    def feed(self, time: int, samples: np.ndarray) -> None:
        with self._lock:
            self._ring.append(time, samples)
            self._advance()
        if not self.streaming.is_set():
            self.streaming.set()

    def report_late(self, time: int | None, ran_dry: bool = False) -> None:
        """The device dropped a burst. Drivers give the time they noticed, once for each packet.

        Of one that `ran_dry`, the bursts that had ended by then were sent.
        """
        with self._lock:
            noticed = self._device.now() if time is None else time
            burst = next((b for b in reversed(self._bursts) if b.time <= noticed), None)
            if burst is None or burst.late:
                return
            burst.late = True
            lost = [index for index, end in burst.ends.items() if end > noticed or not ran_dry]
            if lost and burst.batch is self._batch:
                burst.batch.answers |= dict.fromkeys(lost, Late(self._device.now()))
            else:
                self._late_after_answer += max(len(lost), 1)

    def close(self) -> None:
        with self._lock:
            self._batch = None
            if self._recorder:
                self._recorder.close()

    def _take(self, requests: Sequence[Request], batch: _Batch) -> None:
        """Add requests to a batch, which then is the current one."""
        first = batch.requests
        for index, request in enumerate(requests, first):
            if isinstance(request, Listen):
                self._check(request)
                batch.windows.append((request.time + request.samples, request.time, index))
        for run in self._shaper.runs(requests, first):
            self._transmit(run, batch)
        if self._recorder:
            for index, burst in enumerate(requests, first):
                if isinstance(burst, Transmit) and isinstance(batch.answers[index], Sent):
                    self._recorder.add_sent(burst.time, sending.burst(burst), burst.mcs)
        batch.windows.sort()
        batch.requests += len(requests)
        self._batch = batch

    def _check(self, window: Listen) -> None:
        if not 0 < window.samples <= self._ring.capacity // 2:
            raise RadioError(
                f"cannot listen for {window.samples} samples; "
                f"a window holds 1 to {self._ring.capacity // 2}"
            )

    def _transmit(self, run: list[tuple[int, Transmit]], batch: _Batch) -> None:
        """Send those of a run's bursts that can still make their time, as one."""
        chosen = dict(run)
        while chosen:
            bursts = list(chosen.values())
            pieces = self._shaper.pieces(bursts)
            first = next(pieces)  # before the clock is read, since modulating takes time
            deadline = bursts[0].time - self._delay_samples - self._lead_samples
            now = self._clock.at_most(deadline, self._ring.end or 0)
            tried, chosen = chosen, self._in_time(run, now)
            if chosen.keys() == tried.keys():
                time, length = bursts[0].time - self._delay_samples, self._shaper.length(bursts)
                self._free_from = time + length
                ends = {index: end_of(burst) for index, burst in chosen.items()}
                self._bursts.append(_Burst(time, batch, ends))
                if self._emulator:  # it is not made for two threads
                    pieces = iter(list(pieces))
                self._device.send(time, length, itertools.chain([first], pieces))
                break
        for index, burst in run:
            batch.answers[index] = Sent(burst.time) if index in chosen else Late(now)

    def _in_time(self, run: list[tuple[int, Transmit]], now: int) -> dict[int, Transmit]:
        """By index, the bursts that are far enough ahead and overlap no earlier one."""
        free_from: float = max(now + self._lead_samples, self._free_from) + self._delay_samples
        chosen = {}
        for index, burst in run:
            if burst.time >= free_from:
                chosen[index], free_from = burst, end_of(burst)
        return chosen

    def _advance(self) -> None:
        if (newest := self._ring.end) is None:
            return
        self._plan_waking(newest)
        if self._batch and self._batch.reply:
            self._answer(self._batch, newest)

    def _plan_waking(self, newest: int) -> None:
        self.due = min(newest + self._longest_wait, self._next_decoding(newest))
        self._wake_after(self.due - newest)

    def _next_decoding(self, newest: int) -> int:
        due, samples = newest + self._longest_wait, 0
        if not (self._batch and self._batch.windows):
            return due
        left = self._batch.windows[-1][0] - newest
        self._batch.span = self._batch.span or left
        goal = min(newest + max(left // 3, _SHORTEST_WAIT * self._batch.span), due)
        for end, time, _ in self._batch.windows:
            if end > goal and samples >= _WORTH_WAKING_SAMPLES:
                break
            if end > newest:
                due, samples = end, samples + end - time
        return due

    def _answer(self, batch: _Batch, newest: int) -> None:
        heard = []
        while batch.windows and batch.windows[0][0] <= newest:
            end, time, index = batch.windows.pop(0)
            samples = self._ring.window(time, end - time)
            if samples is None:
                batch.answers[index] = Heard((), 0.0, lost=True)
                continue
            (bursts,), (power,) = self._receiver.listen(samples, [len(samples)])
            told_power = float(power)
            if not any(burst.crc_ok for burst in bursts):
                bursts, told_power = self._second_look.take(samples, bursts, told_power)
            hear = self._emulator.hear if self._emulator else _as_it_came
            batch.answers[index] = hear(time, samples, bursts, told_power)
            heard.append((time, samples, bursts, power))
        if not batch.windows:
            assert batch.reply
            self._batch = None
            batch.reply([answer for _, answer in sorted(batch.answers.items())])
            self._clock.read()  # while the MAC decides
        elif heard:
            batch.answer_early()
        for time, samples, bursts, power in heard:  # after the reply, which is urgent
            if power * len(samples) > _MAY_CLIP * _shortest(bursts):
                self._clipped_windows += _clips(samples)
            if self._recorder:
                self._recorder.add(time, samples, map(hearing.annotation, bursts))


def _shortest(bursts: list[Burst]) -> int:
    """In samples. All of a window's energy may lie in that burst."""
    return min((burst_samples(len(b.payload) + CRC_BYTES, b.mcs) for b in bursts), default=0)


def _clips(samples: np.ndarray) -> bool:
    values = samples.view(np.float32)
    return bool(values.max() > _CLIPPED or values.min() < -_CLIPPED)


def _as_it_came(time: int, samples: np.ndarray, bursts: list[Burst], power: float) -> Heard:
    return hearing.heard(time, bursts, power)
