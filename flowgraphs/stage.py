"""The base of the Python blocks that a MAC's messages pass through."""

import traceback
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

import mac.wire.pmt
from mac.radio import RadioError
from mac.wire import messages
from mac.wire.messages import Message

IN, OUT = pmt.intern("in"), pmt.intern("out")
PART = "part"  # the kind of each piece but the last, when a stage splits a batch of requests
NO_SAMPLES = np.zeros(0, np.complex64)

Work = Callable[[Message, np.ndarray], None]


def to_pmt(value: Any) -> Any:
    # Through bytes: GNU Radio's own conversions go item by item and take 25 times as long.
    return pmt.deserialize_str(mac.wire.pmt.dumps(value))


def from_pmt(value: Any) -> Any:
    return mac.wire.pmt.loads(pmt.serialize_str(value))


class Stage(gr.basic_block):
    """A block with the message ports `in` and `out`.

    Hello, status and errors travel down the chain, and each stage sees the first two. The last
    stage calls `send(message.reply(...))` for a batch, at once or later from any thread.
    An exception would end the block's thread in silence, so it becomes an error for the MAC.
    """

    def __init__(self, name: str) -> None:
        gr.basic_block.__init__(self, name=name, in_sig=None, out_sig=None)
        self.message_port_register_in(IN)
        self.message_port_register_out(OUT)
        self.set_msg_handler(IN, self._handle)
        self._next: Work | None = None

    def hand_over_to(self, work: Work) -> None:
        """In place of a connection from `out`, call the next block on this block's thread.

        That saves two conversions and a wake-up for each message, and no queue can build up.
        """
        self._next = work

    def on_hello(self, settings: dict[str, Any]) -> dict[str, Any]:
        """Start a new run. What is returned joins the ready message."""
        return {}

    def on_status(self) -> dict[str, Any]:
        """What is returned joins the report."""
        return {}

    def on_requests(self, message: Message, samples: np.ndarray) -> None:
        """Work on a batch, with the samples that the stage before attached to it, if any."""
        raise NotImplementedError

    def on_ahead(self, message: Message) -> None:
        """Work on the first bursts of a batch. They come only if `on_hello` asked for that."""
        self.send(message)

    def send(self, message: Message, samples: np.ndarray | None = None) -> None:
        """With samples, those are the PDU's vector and the body moves to the key `records`.

        They go as cf32 in a u8 vector, which crosses into Python 8 times as fast as a c32 vector.
        """
        if self._next:
            return self._next(message, NO_SAMPLES if samples is None else samples)
        metadata, vector = message.to_pdu()
        if samples is not None:
            metadata["records"], vector = vector, samples.astype("<c8", copy=False).tobytes()
        self.message_port_pub(OUT, to_pmt((metadata, vector)))

    def _handle(self, pdu: Any) -> None:
        metadata, vector = from_pmt(pdu)
        message = Message.from_pdu((metadata, metadata.get("records", vector)))
        self.take(message, np.frombuffer(vector, "<c8") if "records" in metadata else NO_SAMPLES)

    def take(self, message: Message, samples: np.ndarray) -> None:
        try:
            if message.kind in (messages.REQUESTS, PART):
                self.on_requests(message, samples)
            elif message.kind == messages.AHEAD:
                self.on_ahead(message)
            elif message.kind == messages.HELLO:
                self._add(message, self.on_hello)
            elif message.kind == messages.STATUS:
                self._add(message, lambda _: self.on_status())
            else:
                self.send(message)
        except RadioError as error:
            self.send(message.error(str(error)))
        except Exception as error:
            traceback.print_exc()
            self.send(message.error(f"{self.name()} failed: {type(error).__name__}: {error}"))

    def _add(self, message: Message, ask: Callable[[dict[str, Any]], dict[str, Any]]) -> None:
        """Pass the message on with this stage's part of the reply, which the link will send."""
        document, key = messages.unpack_json(message.body), messages.REPLY_TO[message.kind]
        reply = document.pop(key, {}) | ask(document)
        self.send(message._replace(body=messages.pack_json(document | {key: reply})))
