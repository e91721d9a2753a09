"""The block that turns windows of samples into answers."""

import time
from collections import defaultdict
from typing import Any

import numpy as np
import pmt

from flowgraphs import sending
from flowgraphs.hearing import annotation, heard
from flowgraphs.phy import Burst, Receiver
from flowgraphs.recorder import Recorder
from flowgraphs.stage import PART, Stage, to_pmt
from mac import messages
from mac.messages import Message
from mac.ofdm import burst_samples
from mac.radio import ACCESS_POINT, Answer, Listen, Request, Sent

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
        windows, at = {}, 0
        for index, (_, request) in enumerate(requests):
            if isinstance(request, Listen):
                windows[index] = samples[at : at + request.samples]
                at += request.samples
        bursts, powers = self._receive(windows)
        self._answers += [
            heard(request.time, bursts[index], powers[index])
            if index in windows
            else Sent(request.time)
            for index, (_, request) in enumerate(requests)
        ]
        for index, (node, request) in enumerate(requests):
            if node == ACCESS_POINT:
                if self._recorder:
                    self._record(request, windows.get(index), bursts.get(index, []))
                for burst in bursts.get(index, []):
                    self._display(windows[index], burst)
        if message.kind != PART:
            self.send(message.reply(messages.pack_answers(self._answers)))

    def _receive(
        self, windows: dict[int, np.ndarray]
    ) -> tuple[dict[int, list[Burst]], dict[int, float]]:
        """Windows of one length go through the PHY together."""
        by_length = defaultdict(list)
        for index, window in windows.items():
            by_length[len(window)].append(index)
        bursts: dict[int, list[Burst]] = {}
        powers: dict[int, float] = {}
        for indices in by_length.values():
            stack = np.array([windows[index] for index in indices])
            bursts.update(zip(indices, self._receiver.receive(stack), strict=True))
            powers.update(zip(indices, _powers(stack).tolist(), strict=True))
        return bursts, powers

    def _record(self, request: Request, window: Any, bursts: list[Burst]) -> None:
        assert self._recorder
        if isinstance(request, Listen):
            self._recorder.add(request.time, window, map(annotation, bursts))
        else:
            self._recorder.add_sent(request.time, sending.burst(request), request.mcs)

    def _display(self, window: np.ndarray, burst: Burst) -> None:
        self._longest = max(self._longest, len(window))  # the data slot, which has most to show
        if len(window) < self._longest or time.monotonic() - self._displayed < _DISPLAY_PERIOD_S:
            return
        self._displayed = time.monotonic()
        samples = window[burst.start :][: burst_samples(len(burst.psdu), burst.mcs)]
        self.message_port_pub(_SAMPLES, to_pmt((None, samples)))
        if not pmt.is_null(self.to_basic_block().message_subscribers(_POINTS)):
            self._display_receiver.receive(window[None])

    def _show_points(self, points: np.ndarray) -> None:
        self.message_port_pub(_POINTS, to_pmt((None, points)))


def _powers(windows: np.ndarray) -> np.ndarray:
    parts = windows.view(np.float32)
    length = max(windows.shape[1], 1)
    return np.einsum("ij,ij->i", parts, parts) / length - abs(windows.sum(1) / length) ** 2
