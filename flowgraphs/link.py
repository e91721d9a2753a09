"""The flowgraph's end of the link to a MAC: two sockets, and a gate that checks messages."""

import contextlib
import threading
from collections.abc import Callable
from typing import Any

import pmt
import zmq
from gnuradio import gr

import mac.wire.pmt
from flowgraphs.stage import NO_SAMPLES, Work, from_pmt, to_pmt
from mac.wire import messages
from mac.wire.messages import Message
from mac.wire.pmt import Malformed

_REQUESTS, _ANSWERS = pmt.intern("requests"), pmt.intern("answers")
_POLL_MS = 100
_CONNECT_MS = 800  # an answer waits so long for its MAC, which may have gone


class MacLink(gr.hier_block2):
    """Binds both addresses. Sound messages come out of `requests`; replies go in at `answers`."""

    def __init__(self, requests_address: str, answers_address: str) -> None:
        nothing = gr.io_signature(0, 0, 0)
        gr.hier_block2.__init__(self, "MAC link", nothing, nothing)
        self.message_port_register_hier_in("answers")
        self.message_port_register_hier_out("requests")
        self._gate = _Gate(requests_address, answers_address)
        self.msg_connect(self._gate, "requests", self, "requests")
        self.msg_connect(self, "answers", self._gate, "answers")

    def hand_over_to(self, work: Work) -> None:
        """In place of a message from `requests`, call `work` on the thread that read it."""
        self._gate.next = work

    def reply(self, message: Message) -> None:
        """The same as a message to `answers`, without waking another Python thread."""
        self._gate.reply(message)


class _Gate(gr.basic_block):
    """Counts and stops what is malformed, and turns a hello or status that returns into a reply.

    It uses the pyzmq that gr-zeromq needs anyway. The stock source hands the bytes to GNU Radio's
    deserialiser, which aborts the process on some, such as 09 06 06. The stock sink would put
    another thread between a window and its answer.
    """

    def __init__(self, requests_address: str, answers_address: str) -> None:
        gr.basic_block.__init__(self, name="MAC link gate", in_sig=None, out_sig=None)
        self._requests = _bind(zmq.PULL, requests_address)
        self._answers = _bind(zmq.PUSH, answers_address)
        self._sending = threading.Lock()
        self._stopping = threading.Event()
        self.next: Work | None = None
        self._run: int | None = None
        self._malformed = 0
        self.message_port_register_in(_ANSWERS)
        self.message_port_register_out(_REQUESTS)
        self.set_msg_handler(_ANSWERS, self._from_flowgraph)

    def start(self) -> bool:
        self._stopping.clear()
        self._reader = threading.Thread(target=self._listen, daemon=True)
        self._reader.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        self._reader.join()
        return True

    def _listen(self) -> None:
        while not self._stopping.is_set():
            try:
                data = self._requests.recv()
            except zmq.Again:
                continue
            if message := self._read(mac.wire.pmt.loads, data):
                self._from_mac(message)

    def _from_mac(self, message: Message) -> None:
        try:
            _check(message)
        except Malformed as error:
            self._malformed += 1
            return self._send(message.error(f"the flowgraph could not read a message: {error}"))
        if message.kind == messages.HELLO:
            self._run, self._malformed = message.run, 0
        elif message.run != self._run:
            return self._send(message.error("the flowgraph was restarted or serves another run"))
        if self.next:
            return self.next(message, NO_SAMPLES)
        self.message_port_pub(_REQUESTS, to_pmt(message.to_pdu()))

    def _from_flowgraph(self, pdu: Any) -> None:
        if message := self._read(from_pmt, pdu):
            self.reply(message)

    def reply(self, message: Message) -> None:
        if message.kind in (messages.HELLO, messages.STATUS):
            kind = messages.REPLY_TO[message.kind]
            document = messages.unpack_json(message.body).get(kind, {})
            if kind == messages.REPORT:
                document["malformed"] = self._malformed
            else:
                document["gnuradio"] = gr.version()
            self._send(message.reply(messages.pack_json(document)))
        else:
            self._send(message)

    def _read(self, parse: Callable[[Any], Any], raw: Any) -> Message | None:
        try:
            return Message.from_pdu(parse(raw))
        except (ValueError, RuntimeError):  # GNU Radio cannot serialise all that it deserialises
            self._malformed += 1
            return None

    def _send(self, message: Message) -> None:
        with self._sending, contextlib.suppress(zmq.Again):
            self._answers.send(mac.wire.pmt.dumps(message.to_pdu()))


def _bind(kind: int, address: str) -> "zmq.Socket[bytes]":
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    socket.rcvtimeo, socket.sndtimeo, socket.linger = _POLL_MS, _CONNECT_MS, 0
    try:
        socket.bind(address)
    except zmq.ZMQError as error:
        raise RuntimeError(error.strerror) from None  # as the stock blocks do
    return socket


def _check(message: Message) -> None:
    if message.version != messages.VERSION:
        raise Malformed(f"its protocol version is {message.version}, not {messages.VERSION}")
    if message.kind in (messages.REQUESTS, messages.AHEAD):
        messages.unpack_requests(message.body)
    elif message.kind in messages.REPLY_TO:
        messages.unpack_json(message.body)
    else:
        raise Malformed(f"its kind {message.kind!r} is unknown")
