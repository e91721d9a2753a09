"""The block that turns windows of samples into answers."""

import time
from typing import Any

import numpy as np
import pmt

from dmw_phy import Burst, Receiver
from flowgraphs import sending
from flowgraphs.hearing import annotation, heard
from flowgraphs.recorder import Recorder
from flowgraphs.samples import to_c32vector
from flowgraphs.stage import PART, Stage
from mac.radio import ACCESS_POINT, Answer, Listen, Sent
from mac.wire import messages
from mac.wire.messages import Message
from mac.wire.ofdm import burst_samples

_SAMPLES, _POINTS = pmt.intern("samples"), pmt.intern("points")
_DISPLAY_PERIOD_S = 0.2


class ReceiverBlock(Stage):
    """Answers a batch whose windows are attached to it.

    For displays, the ports `samples` and `points` give some data bursts that the access point
    decodes: as they arrived, and as equalised constellation points.
    """

    def __init__(self) -> None:
        super().__init__("receiver")
        self.message_port_register_out(_SAMPLES)
        self.message_port_register_out(_POINTS)
        self._receiver = Receiver()
        self._display_receiver = Receiver(on_points=self._show_points)
        self._recorder: Recorder | None = None
        self._batch: tuple[int, int] | None = None
        self._answers: list[Answer] = []
        self._displayed, self._longest = 0.0, 0

    def on_hello(self, settings: dict[str, Any]) -> dict[str, Any]:
        self._longest = 0
        if self._recorder:
            self._recorder.close()
        self._recorder = Recorder(**settings["capture"]) if settings.get("capture") else None
        return {}

    def on_status(self) -> dict[str, Any]:
        return {"capture": self._recorder.status()} if self._recorder else {}

    def on_requests(self, message: Message, samples: np.ndarray) -> None:
        if self._batch != (message.run, message.id):
            self._batch, self._answers = (message.run, message.id), []
        requests = messages.unpack_requests(message.body)
        lengths = [request.samples for _, request in requests if isinstance(request, Listen)]
        windows, at = zip(*self._receiver.listen(samples, lengths), strict=True), 0
        for node, request in requests:
            if isinstance(request, Listen):
                bursts, power = next(windows)
                self._answers.append(heard(request.time, bursts, power))
                if node == ACCESS_POINT:
                    self._watch(request.time, samples[at : at + request.samples], bursts)
                at += request.samples
            else:
                self._answers.append(Sent(request.time))
                if node == ACCESS_POINT and self._recorder:
                    self._recorder.add_sent(request.time, sending.burst(request), request.mcs)
        if message.kind != PART:
            self.send(message.reply(messages.pack_answers(self._answers)))

    def _watch(self, time: int, window: np.ndarray, bursts: list[Burst]) -> None:
        if self._recorder:
            self._recorder.add(time, window, map(annotation, bursts))
        for burst in bursts:
            self._display(window, burst)

    def _display(self, window: np.ndarray, burst: Burst) -> None:
        self._longest = max(self._longest, len(window))  # the data slot, which has most to show
        if len(window) < self._longest or time.monotonic() - self._displayed < _DISPLAY_PERIOD_S:
            return
        self._displayed = time.monotonic()
        samples = window[burst.start :][: burst_samples(len(burst.psdu), burst.mcs)]
        self.message_port_pub(_SAMPLES, pmt.cons(pmt.PMT_NIL, to_c32vector(samples)))
        if not pmt.is_null(self.to_basic_block().message_subscribers(_POINTS)):
            self._display_receiver.receive(window[None])

    def _show_points(self, points: np.ndarray) -> None:
        self.message_port_pub(_POINTS, pmt.cons(pmt.PMT_NIL, to_c32vector(points)))
