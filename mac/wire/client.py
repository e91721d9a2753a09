"""A radio at the other end of two ZeroMQ sockets. Needs no GNU Radio."""

import os
import secrets
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import zmq

from mac.radio import Answer, Heard, Listen, RadioError, Request, Transmit
from mac.wire import messages, pmt
from mac.wire.messages import Message
from mac.wire.pmt import Malformed

_T = TypeVar("_T")
_WATCH_MS = 50

Meanwhile = Callable[[list[tuple[Listen, Heard]]], None]


class Client:
    """Sends one message at a time and waits for its reply, for at most `timeout_s`.

    `watch` is called while waiting. It raises RadioError if it knows that no reply will come.
    """

    def __init__(
        self,
        requests_address: str,
        answers_address: str,
        timeout_s: float = 5.0,
        watch: Callable[[], None] = lambda: None,
    ) -> None:
        self.timeout_s = timeout_s
        self.malformed = 0  # messages that arrived here and could not be read
        self._watch = watch
        self._run = secrets.randbits(63)
        self._id = 0
        self._sent_ahead = 0  # requests of the coming batch
        self._context = zmq.Context()
        self._requests = self._connect(zmq.PUSH, requests_address)
        self._answers = self._connect(zmq.PULL, answers_address)

    def hello(self, settings: dict[str, Any], extra_s: float = 0.0) -> dict[str, Any]:
        """Start a run with these settings. Returns what the flowgraph says of itself."""
        self._send(messages.HELLO, messages.pack_json(settings))
        return self._wait(messages.READY, messages.unpack_json, extra_s)

    def status(self) -> dict[str, Any]:
        """The flowgraph's counters, among them `malformed`."""
        self._send(messages.STATUS, b"{}")
        return self._wait(messages.REPORT, messages.unpack_json, 0.0)

    def send_ahead(self, bursts: Sequence[tuple[int, Transmit]]) -> None:
        """Hand over the first bursts of the next `exchange`, which must list them again.

        Their fates come with its answers, so the device has time to report one that it dropped.
        Only a flowgraph whose ready message has `takes_ahead` knows this message.
        """
        self._put(Message(messages.AHEAD, self._run, self._id + 1, messages.pack_requests(bursts)))
        self._sent_ahead = len(bursts)
        os.sched_yield()  # ZeroMQ's thread may be waiting for this core, and the caller works on

    def exchange(
        self,
        requests: Sequence[tuple[int, Request]],
        extra_s: float = 0.0,
        meanwhile: Meanwhile | None = None,
    ) -> list[Answer]:
        """`extra_s` lengthens the deadline, for a radio that must wait for its clock.

        `meanwhile` is called without windows once the batch is on its way, and then with any that
        the flowgraph answers early.
        """
        early: dict[int, Answer] = {}

        def take_early(body: bytes) -> None:
            answers, windows = messages.unpack_early(body), []
            for place, answer in answers.items():
                window = requests[place][1] if place < len(requests) else None
                if place in early or not (isinstance(window, Listen) and isinstance(answer, Heard)):
                    raise Malformed("an early answer is to no window that waits")
                windows.append((window, answer))
            early.update(answers)
            if meanwhile:
                meanwhile(windows)

        def unpack(body: bytes) -> list[Answer]:
            answers = messages.unpack_answers(body)
            for place in sorted(early):
                answers.insert(place, early[place])
            heard = [isinstance(answer, Heard) for answer in answers]
            if heard != [isinstance(request, Listen) for _, request in requests]:
                raise Malformed("the answers do not pair with the requests")
            return answers

        self._send(messages.REQUESTS, messages.pack_requests(requests[self._sent_ahead :]))
        if meanwhile:
            os.sched_yield()  # as in `send_ahead`
            meanwhile([])
        return self._wait(messages.ANSWERS, unpack, extra_s, take_early)

    def close(self) -> None:
        self._context.destroy(linger=0)

    def _connect(self, kind: int, address: str) -> zmq.Socket:
        socket = self._context.socket(kind)
        socket.linger = 0
        socket.reconnect_ivl = 10
        socket.rcvtimeo = _WATCH_MS
        try:
            socket.connect(address)
        except zmq.ZMQError as error:
            self.close()
            raise RadioError(f"cannot connect to {address}: {error.strerror}") from None
        return socket

    def _send(self, kind: str, body: bytes) -> None:
        self._id, self._sent_ahead = self._id + 1, 0
        self._put(Message(kind, self._run, self._id, body))

    def _put(self, message: Message) -> None:
        try:
            self._requests.send(pmt.dumps(message.to_pdu()), zmq.NOBLOCK)
        except zmq.Again:
            raise RadioError("the flowgraph takes no more messages") from None

    def _wait(
        self,
        kind: str,
        unpack: Callable[[bytes], _T],
        extra_s: float,
        take_early: Callable[[bytes], None] | None = None,
    ) -> _T:
        """For the reply of this kind to the last message."""
        limit_s, waited_s, fault = self.timeout_s + extra_s, 0.0, ""
        while waited_s < limit_s:
            began = time.monotonic()
            try:
                reply = Message.from_pdu(pmt.loads(self._answers.recv()))
                if (reply.run, reply.id) != (self._run, self._id):
                    pass  # it is stale
                elif take_early and reply.kind == messages.EARLY:
                    take_early(reply.body)
                else:
                    return unpack(_body(reply, kind))
            except zmq.Again:
                self._watch()
            except Malformed as error:
                self.malformed += 1
                fault = f" (it sent a malformed message: {error})"
            # Time that this process spent suspended is not the flowgraph's fault.
            waited_s += min(time.monotonic() - began, 4 * _WATCH_MS / 1000)
        raise RadioError(f"the flowgraph did not answer within {limit_s:.3g} s{fault}")


def _body(reply: Message, expected_kind: str) -> bytes:
    if reply.kind == messages.ERROR:
        raise RadioError(reply.body.decode(errors="replace"))
    if reply.version != messages.VERSION:
        raise RadioError(
            f"the flowgraph speaks protocol version {reply.version}, the MAC {messages.VERSION}"
        )
    if reply.kind != expected_kind:
        raise Malformed(f"expected {expected_kind}, got {reply.kind!r}")
    return reply.body
