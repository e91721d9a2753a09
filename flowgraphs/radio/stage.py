"""The blocks that join a transceiver to the MAC link and to a stream of samples."""

import traceback
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from flowgraphs.radio.transceiver import Device, Transceiver
from flowgraphs.recorder import Recorder
from flowgraphs.stage import Stage
from mac.radio import Answer, RadioError, Request
from mac.wire import messages
from mac.wire.messages import Message

RX_TIME = pmt.intern("rx_time")
NO_TIMED_TRANSMIT = "so it cannot send a burst at a set time, which the MAC needs"
_FIRST_SAMPLES_S = 10.0


class RadioStage(Stage):
    """Serves the MAC from `device`, whose receive stream must be connected to `samples`."""

    device: Device

    def __init__(self) -> None:
        super().__init__("radio")
        self.samples = _SampleSink(self)
        self.transceiver: Transceiver | None = None
        self._asked: Message | None = None
        self._answers_early = False

    def on_hello(self, settings: dict[str, Any]) -> dict[str, Any]:
        rate_hz, wanted_hz = self.device.timebase.rate_hz, settings["sample_rate_hz"]
        if abs(rate_hz / wanted_hz - 1) > 2e-6:
            raise RadioError(
                f"the device set {rate_hz:.9g} samples a second, not {wanted_hz:.9g}. "
                "Set phy.sample_rate to a rate that every node's device can make exactly."
            )
        self.close()
        self._asked, self._answers_early = None, settings.get("early_answers", False)
        recorder = None
        if capture := settings.get("capture"):
            stem, frequency_hz = capture["stem"], settings["frequency_hz"]
            recorder = Recorder(stem, rate_hz, capture["max_bytes"], frequency_hz)
        # The scheduler does not call a sink that has fewer samples than its output multiple.
        wake_after = self.samples.set_output_multiple
        began = self.device.now()
        self.transceiver = Transceiver(self.device, settings, wake_after, recorder)
        if not self.transceiver.streaming.wait(_FIRST_SAMPLES_S):
            raise RadioError(
                f"the device gave no samples with a time within {_FIRST_SAMPLES_S:g} s"
            )
        if (now := self.device.now()) == began == 0:
            raise RadioError(f"the device's clock does not run, {NO_TIMED_TRANSMIT}")
        return {"now": now, "sample_rate_hz": rate_hz}

    def on_status(self) -> dict[str, Any]:
        return self._serving().counters() | {"now": self.device.now()}

    def on_ahead(self, message: Message) -> None:
        self._asked = message
        self._serving().send_ahead(_requests_in(message))

    def on_requests(self, message: Message, samples: np.ndarray) -> None:
        def reply(answers: list[Answer]) -> None:
            self.send(message.reply(messages.pack_answers(answers)))

        def reply_early(answers: dict[int, Answer]) -> None:
            self.send(message._replace(kind=messages.EARLY, body=messages.pack_early(answers)))

        before, self._asked = self._asked, message
        continues = before is not None and (before.kind, before.id) == (messages.AHEAD, message.id)
        early = reply_early if self._answers_early else None
        self._serving().begin(_requests_in(message), reply, early, continues)

    def report_late(self, time: int | None, ran_dry: bool = False) -> None:
        if self.transceiver:
            self.transceiver.report_late(time, ran_dry)

    def fail(self, reason: str) -> None:
        """Tell the waiting MAC of a fault on another thread."""
        if self._asked:
            self.send(self._asked.error(reason))

    def close(self) -> None:
        transceiver, self.transceiver = self.transceiver, None
        if transceiver:
            transceiver.close()

    def stop(self) -> bool:
        self.close()
        return True

    def _serving(self) -> Transceiver:
        if self.transceiver is None:
            raise RadioError("the device is not open")
        return self.transceiver


def _requests_in(message: Message) -> list[Request]:
    return [request for _, request in messages.unpack_requests(message.body)]


class _SampleSink(gr.sync_block):
    """Gives each sample its time, counting on from the `rx_time` tag that follows every gap."""

    def __init__(self, stage: RadioStage) -> None:
        gr.sync_block.__init__(self, "radio samples", in_sig=[np.complex64], out_sig=None)
        self._stage = stage
        self._time: int | None = None

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        samples = inputs[0]
        first = self.nitems_read(0)
        for tag in self.get_tags_in_window(0, 0, len(samples), RX_TIME):
            if tag.offset > first:
                samples = samples[: tag.offset - first]
                break
            self._time = self._stage.device.timebase.from_split(*pmt.to_python(tag.value))
        if self._time is not None:
            try:
                if transceiver := self._stage.transceiver:
                    transceiver.feed(self._time, samples)
            except Exception as error:  # it would end this thread in silence
                traceback.print_exc()
                self._stage.fail(f"the receiver failed: {type(error).__name__}: {error}")
            self._time += len(samples)
        return len(samples)
