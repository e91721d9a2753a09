"""SoapySDR's streams as blocks. gr-soapy's own sink ignores `tx_time`."""

import queue
import threading
from collections.abc import Iterator
from contextlib import suppress
from time import sleep
from typing import Any

import numpy as np
import pmt
import SoapySDR
from gnuradio import gr
from SoapySDR import (
    SOAPY_SDR_CORRUPTION,
    SOAPY_SDR_END_BURST,
    SOAPY_SDR_HAS_TIME,
    SOAPY_SDR_NOT_SUPPORTED,
    SOAPY_SDR_OVERFLOW,
    SOAPY_SDR_TIME_ERROR,
    SOAPY_SDR_TIMEOUT,
    SOAPY_SDR_UNDERFLOW,
)

from flowgraphs.radio.soapy_clock import SoapyClock
from flowgraphs.radio.stage import RX_TIME, RadioStage

_TIMEOUT_US = 100_000
_WRITE_TIMEOUT_US = 2_000_000  # long, because bladeRF cannot resume a write that timed out
_STATUS_S = 0.02
_HOLD_S = 0.0005
# These devices drop a burst that comes more than so many of their packets before its time.
_EARLIEST_PACKETS = {"ADALM-PLUTO": 8}


class SoapySource(gr.sync_block):
    """Tags `rx_time` at the start and after every gap, as gr-uhd's source does."""

    def __init__(self, sdr: Any, stream: Any, clock: SoapyClock, stage: RadioStage) -> None:
        gr.sync_block.__init__(self, "SoapySDR source", in_sig=None, out_sig=[np.complex64])
        self._sdr, self._stream, self._stage = sdr, stream, stage
        self._clock, self._timebase = clock, clock.timebase
        self._packet_samples = sdr.getStreamMTU(stream)  # a larger read would wait to be filled
        self._next: int | None = None

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        """Read packets until the transceiver has a use for them."""
        filled = 0
        while room := len(packet := outputs[0][filled : filled + self._packet_samples]):
            result = self._sdr.readStream(self._stream, [packet], room, timeoutUs=_TIMEOUT_US)
            # The next time stamp shows what was lost, as it does where none is reported. Read on:
            # the scheduler rests a source that gives nothing, long enough for the next overflow.
            if result.ret in (SOAPY_SDR_OVERFLOW, SOAPY_SDR_CORRUPTION):
                continue
            if result.ret in (0, SOAPY_SDR_TIMEOUT):
                break
            if result.ret < 0:
                reason = SoapySDR.errToStr(result.ret)
                self._stage.fail(f"the device's receive stream failed: {reason}")
                return -1
            if result.flags & SOAPY_SDR_HAS_TIME:
                self._check_time(self._timebase.from_ns(result.timeNs), filled)
            if self._next is None:
                break
            filled, self._next = filled + result.ret, self._next + result.ret
            self._clock.received_until = self._next
            transceiver = self._stage.transceiver
            if not transceiver or self._next >= transceiver.due:
                break
        return filled

    def _check_time(self, time: int, offset: int) -> None:
        # Time stamps that fall between two samples may round either way.
        if self._next is None or abs(time - self._next) > 1:
            self._next = time
            seconds, fraction = self._timebase.to_split(time)
            value = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
            self.add_item_tag(0, self.nitems_written(0) + offset, RX_TIME, value)


class SoapyTransmitter:
    """Writes timed bursts and reads their status. A stream allows one thread, so it has its own."""

    def __init__(
        self, sdr: Any, stream: Any, clock: SoapyClock, stage: RadioStage, lead_s: float
    ) -> None:
        self.timebase, self.now = clock.timebase, clock.now
        self._lead_samples = round(lead_s * self.timebase.rate_hz)
        packets = _EARLIEST_PACKETS.get(sdr.getHardwareKey().removeprefix("virtual "))
        self._earliest_samples = packets and packets * sdr.getStreamMTU(stream)
        self._sdr, self._stream, self._stage = sdr, stream, stage
        self._bursts: queue.SimpleQueue[tuple[int, int, Iterator[np.ndarray]]] = queue.SimpleQueue()
        self._has_status = self._running = True
        self._thread = threading.Thread(target=self._run, daemon=True)

    def send(self, time: int, length: int, pieces: Iterator[np.ndarray]) -> None:
        self._bursts.put((time, length, pieces))

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._running = False
        self._thread.join()

    def _run(self) -> None:
        try:
            while self._running:
                with suppress(queue.Empty):
                    self._write_burst(*self._bursts.get(timeout=_STATUS_S))
                if self._bursts.empty():
                    self._read_status()
        except Exception as error:  # of the driver, or from modulating a piece
            self._stage.fail(f"the device's transmit stream failed: {error}")

    def _write_burst(self, time: int, length: int, pieces: Iterator[np.ndarray]) -> None:
        offset = 0
        for samples in pieces:
            if not self._write(time, offset, samples, last=offset + len(samples) == length):
                return
            offset += len(samples)

    def _write(self, time: int, offset: int, samples: np.ndarray, last: bool) -> bool:
        """False if the burst is late. A driver may take a part; only the first is timed."""
        if first := offset == 0:
            self._hold(time)
        # This thread may have been held up, and a bladeRF sends a late burst without a word.
        if first and self.now() + self._lead_samples > time:
            self._stage.report_late(time)
            return False
        written = 0
        while written < len(samples) and self._running:
            rest, begins = samples[written:], first and not written
            flags = SOAPY_SDR_END_BURST * last | SOAPY_SDR_HAS_TIME * begins
            # A Pluto's driver stamps each packet with the time given, whatever the flags say.
            time_ns = self.timebase.to_ns(time + offset + written)
            result = self._sdr.writeStream(
                self._stream, [rest], len(rest), flags, time_ns, _WRITE_TIMEOUT_US
            )
            if result.ret == SOAPY_SDR_TIME_ERROR:
                self._stage.report_late(time)
                return False
            if result.ret < 0 and result.ret != SOAPY_SDR_TIMEOUT:
                raise RuntimeError(SoapySDR.errToStr(result.ret))
            if begins and self.now() > time:
                self._stage.report_late(time)
            written += max(result.ret, 0)
        return True

    def _hold(self, time: int) -> None:
        while self._earliest_samples and self._running:
            if time - self.now() <= self._earliest_samples:
                return
            sleep(_HOLD_S)

    def _read_status(self) -> None:
        while self._has_status:
            status = self._sdr.readStreamStatus(self._stream, timeoutUs=0)
            if status.ret == SOAPY_SDR_TIMEOUT:
                return
            if status.ret == SOAPY_SDR_NOT_SUPPORTED:
                self._has_status = False
            elif status.ret in (SOAPY_SDR_TIME_ERROR, SOAPY_SDR_UNDERFLOW):
                noticed = self.now() + self._lead_samples
                if status.flags & SOAPY_SDR_HAS_TIME:  # a LimeSDR's may lie in the future
                    noticed = min(noticed, self.timebase.from_ns(status.timeNs))
                self._stage.report_late(noticed, status.ret == SOAPY_SDR_UNDERFLOW)
