"""The block that stands where the antennas would."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from flowgraphs.stage import PART, Stage
from mac.radio import Listen, Request, Transmit
from mac.wire import messages
from mac.wire.messages import Message
from mac.wire.ofdm import CRC_BYTES, burst_samples
from sim_backend.channel import Channel, ChannelSpec
from sim_backend.media.air import Air

_PART_SAMPLES = 1 << 16


class AirBlock(Stage):
    """Takes a batch with its bursts, and passes it on with the samples of its windows.

    A large batch goes on in parts, which keeps the arrays small enough for the CPU's cache.
    """

    def __init__(self) -> None:
        super().__init__("air")

    def on_hello(self, settings: dict[str, Any]) -> dict[str, Any]:
        channel = Channel(ChannelSpec(**settings["channel"]))
        self._air = Air(channel, settings["history_samples"])
        return {}

    def on_requests(self, message: Message, samples: np.ndarray) -> None:
        requests = messages.unpack_requests(message.body)
        for node, request in requests:
            if isinstance(request, Transmit):
                length = burst_samples(len(request.payload) + CRC_BYTES, request.mcs)
                self._air.transmit(node, request, samples[:length])
                samples = samples[length:]
        *parts, last = _split(requests)
        for part in parts:
            self.send(
                message._replace(kind=PART, body=messages.pack_requests(part)), self._hear(part)
            )
        body = messages.pack_requests(last) if parts else message.body
        self.send(message._replace(body=body), self._hear(last))
        if times := [request.time for _, request in requests if isinstance(request, Listen)]:
            self._air.forget(min(times))
        self._air.noise.prepare()  # while the receiver or the MAC works

    def _hear(self, requests: list[tuple[int, Request]]) -> np.ndarray:
        return self._air.listen([(n, r) for n, r in requests if isinstance(r, Listen)])


def _split(requests: list[tuple[int, Request]]) -> Iterator[list[tuple[int, Request]]]:
    first = samples = 0
    for index, (_, request) in enumerate(requests):
        if isinstance(request, Listen):
            if samples >= _PART_SAMPLES:
                yield requests[first:index]
                first, samples = index, 0
            samples += request.samples
    yield requests[first:]
