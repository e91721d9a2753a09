"""The block that turns transmit requests into bursts."""

import numpy as np

from flowgraphs import sending
from flowgraphs.stage import NO_SAMPLES, Stage
from mac.radio import Transmit
from mac.wire import messages
from mac.wire.messages import Message


class TransmitterBlock(Stage):
    """Attaches to each batch the samples of its bursts, one behind the other."""

    def __init__(self) -> None:
        super().__init__("transmitter")

    def on_requests(self, message: Message, samples: np.ndarray) -> None:
        bursts = [
            sending.burst(request)
            for _, request in messages.unpack_requests(message.body)
            if isinstance(request, Transmit)
        ]
        self.send(message, np.concatenate([NO_SAMPLES, *bursts]))
