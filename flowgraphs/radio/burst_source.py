"""Timed bursts as the tagged stream that gr-uhd's sink takes."""

import os
import queue
from collections.abc import Callable, Iterator

import numpy as np
import pmt
from gnuradio import gr

from flowgraphs.radio.timebase import Timebase

LENGTH_TAG = "packet_len"
_LENGTH, _TX_TIME, _WAKE = pmt.intern(LENGTH_TAG), pmt.intern("tx_time"), pmt.intern("wake")
_DONE = -1  # GNU Radio's WORK_DONE
_ENOUGH_SAMPLES = 50_000  # for one call; more would save little
_WAIT_S = 0.1  # for a burst, after which the scheduler gets its chance to stop


class BurstSource(gr.sync_block):
    """Copies each piece straight into the stream. As a PDU it would cost as much as modulating."""

    def __init__(self, timebase: Timebase, fail: Callable[[str], None]) -> None:
        gr.sync_block.__init__(self, "timed bursts", in_sig=None, out_sig=[np.complex64])
        self._timebase, self._fail = timebase, fail
        self._bursts: queue.SimpleQueue[tuple[int, int, Iterator[np.ndarray]]] = queue.SimpleQueue()
        # Of the burst that has begun: its length, how much is in the stream, and what is not.
        self._length = self._given = 0
        self._rest = np.zeros(0, np.complex64)
        self._pieces: Iterator[np.ndarray] = iter(())
        # The scheduler rests a source that gave nothing, until a message comes.
        self.message_port_register_in(_WAKE)
        self.set_msg_handler(_WAKE, self._woken)
        self._post = self.to_basic_block()._post

    def send(self, time: int, length: int, pieces: Iterator[np.ndarray]) -> None:
        self._bursts.put((time, length, pieces))
        self._post(_WAKE, pmt.PMT_NIL)
        os.sched_yield()  # the thread that was woken may be waiting for this core

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        try:
            return self._fill(outputs[0])
        except Exception as error:  # from modulating a piece; it would end this thread in silence
            self._fail(f"the transmitter failed: {type(error).__name__}: {error}")
            return _DONE

    def _fill(self, output: np.ndarray) -> int:
        """A burst's first piece is urgent. Later, each call gives as much as all before it did."""
        if self._given == self._length:
            try:
                self._begin(*self._bursts.get(timeout=_WAIT_S))
            except queue.Empty:
                return 0
        filled = 0
        enough = min(max(self._given, 1), _ENOUGH_SAMPLES, self._length - self._given, len(output))
        while filled < enough:
            piece = self._rest if len(self._rest) else next(self._pieces)
            count = min(len(piece), len(output) - filled)
            output[filled : filled + count], self._rest = piece[:count], piece[count:]
            filled += count
        self._given += filled
        return filled

    def _begin(self, time: int, length: int, pieces: Iterator[np.ndarray]) -> None:
        seconds, fraction = self._timebase.to_split(time)
        stamp = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
        first = self.nitems_written(0)
        self.add_item_tag(0, first, _TX_TIME, stamp)
        self.add_item_tag(0, first, _LENGTH, pmt.from_long(length))
        self._length, self._given, self._pieces = length, 0, pieces

    def _woken(self, message: object) -> None:
        pass
