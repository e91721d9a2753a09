"""The PDUs between a MAC and its flowgraph. docs/messages.md describes them byte by byte.

A whole batch is packed as records in one vector, because a PMT for each request is too slow.
"""

import json
import struct
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from mac.radio import Answer, Heard, Late, Listen, Reception, Request, Sent, Transmit
from mac.wire.pmt import Malformed

VERSION = 1

HELLO, READY = "hello", "ready"
REQUESTS, ANSWERS = "requests", "answers"
STATUS, REPORT = "status", "report"
ERROR = "error"
EARLY = "early"  # some answers of a batch, ahead of its reply
AHEAD = "ahead"  # the first bursts of a batch, ahead of its other requests
TAKES_AHEAD = "takes_ahead"  # the key by which a flowgraph's ready message allows those
REPLY_TO = {HELLO: READY, REQUESTS: ANSWERS, STATUS: REPORT}

_TRANSMIT, _LISTEN, _SENT, _LATE, _HEARD = 1, 2, 3, 4, 5
_TRANSMIT_RECORD = struct.Struct("<BHqBHdqd")  # type, node, time, MCS, length, offset, block, gain
_LISTEN_RECORD = struct.Struct("<BHqI")  # type, node, time, samples
_TIME_RECORD = struct.Struct("<Bq")  # type, time
_PLACE = struct.Struct("<I")
_HEARD_RECORD = struct.Struct("<Bd?H")  # type, power, lost, receptions
_RECEPTION_RECORD = struct.Struct("<qBddH")  # time, MCS, SNR, offset, length


class Message(NamedTuple):
    """A reply carries the run and id of the message it answers."""

    kind: str
    run: int
    id: int
    body: bytes
    version: int = VERSION

    def reply(self, body: bytes) -> "Message":
        return Message(REPLY_TO[self.kind], self.run, self.id, body)

    def error(self, reason: str) -> "Message":
        return Message(ERROR, self.run, self.id, reason.encode(errors="replace"))

    def to_pdu(self) -> tuple[dict[str, Any], bytes]:
        return {
            "version": self.version,
            "run": self.run,
            "id": self.id,
            "kind": self.kind,
        }, self.body

    @classmethod
    def from_pdu(cls, pdu: Any) -> "Message":
        try:
            keys, body = pdu
            message = cls(keys["kind"], keys["run"], keys["id"], body, keys["version"])
        except (TypeError, ValueError, LookupError):
            message = None
        if message and all(map(isinstance, message, (str, int, int, bytes, int))):
            return message
        raise Malformed("not a PDU of bytes with the keys version, run, id and kind")


def pack_json(document: dict[str, Any]) -> bytes:
    return json.dumps(document).encode()


def unpack_json(body: bytes) -> dict[str, Any]:
    try:
        document = json.loads(body)
    except (ValueError, RecursionError) as error:
        raise Malformed(f"the body is not JSON: {error}") from None
    if not isinstance(document, dict):
        raise Malformed("the body is not a JSON object")
    return document


def pack_requests(requests: Iterable[tuple[int, Request]]) -> bytes:
    parts: list[bytes] = []
    for node, request in requests:
        if isinstance(request, Listen):
            parts.append(_LISTEN_RECORD.pack(_LISTEN, node, *request))
        else:
            time, mcs, payload, *rest = request
            parts += _TRANSMIT_RECORD.pack(_TRANSMIT, node, time, mcs, len(payload), *rest), payload
    return b"".join(parts)


def unpack_requests(body: bytes) -> list[tuple[int, Request]]:
    return list(_unpack_requests(body))


@lru_cache(maxsize=1)  # every block of a flowgraph reads the same batch in turn
def _unpack_requests(body: bytes) -> list[tuple[int, Request]]:
    requests: list[tuple[int, Request]] = []
    at = 0
    try:
        while at < len(body):
            if body[at] == _LISTEN:
                _, node, time, samples = _LISTEN_RECORD.unpack_from(body, at)
                requests.append((node, Listen(time, samples)))
                at += _LISTEN_RECORD.size
            elif body[at] == _TRANSMIT:
                _, node, time, mcs, length, *rest = _TRANSMIT_RECORD.unpack_from(body, at)
                payload, at = _take(body, at + _TRANSMIT_RECORD.size, length)
                requests.append((node, Transmit(time, mcs, payload, *rest)))
            else:
                raise Malformed(f"record type {body[at]} is not a request")
    except struct.error:
        raise Malformed("a request record is cut short") from None
    return requests


def pack_answers(answers: Iterable[Answer]) -> bytes:
    parts = []
    for answer in answers:
        if isinstance(answer, Heard):
            receptions, power, lost = answer
            parts.append(_HEARD_RECORD.pack(_HEARD, power, lost, len(receptions)))
            for time, mcs, payload, snr_db, offset in receptions:
                parts.append(_RECEPTION_RECORD.pack(time, mcs, snr_db, offset, len(payload)))
                parts.append(payload)
        else:
            parts.append(_TIME_RECORD.pack(_SENT if isinstance(answer, Sent) else _LATE, *answer))
    return b"".join(parts)


def unpack_answers(body: bytes) -> list[Answer]:
    answers: list[Answer] = []
    at = 0
    try:
        while at < len(body):
            if body[at] == _HEARD:
                _, power, lost, count = _HEARD_RECORD.unpack_from(body, at)
                at += _HEARD_RECORD.size
                receptions = []
                for _ in range(count):
                    time, mcs, snr_db, offset, length = _RECEPTION_RECORD.unpack_from(body, at)
                    payload, at = _take(body, at + _RECEPTION_RECORD.size, length)
                    receptions.append(Reception(time, mcs, payload, snr_db, offset))
                answers.append(Heard(tuple(receptions), power, lost))
            elif body[at] in (_SENT, _LATE):
                kind, time = _TIME_RECORD.unpack_from(body, at)
                answers.append(Sent(time) if kind == _SENT else Late(time))
                at += _TIME_RECORD.size
            else:
                raise Malformed(f"record type {body[at]} is not an answer")
    except struct.error:
        raise Malformed("an answer record is cut short") from None
    return answers


def pack_early(answers: dict[int, Answer]) -> bytes:
    """`answers` are by their requests' places in the batch."""
    return b"".join([*map(_PLACE.pack, (len(answers), *answers)), pack_answers(answers.values())])


def unpack_early(body: bytes) -> dict[int, Answer]:
    head, at = _take(body, 0, _PLACE.size)
    listed, at = _take(body, at, _PLACE.size * _PLACE.unpack(head)[0])
    places, answers = [place for (place,) in _PLACE.iter_unpack(listed)], unpack_answers(body[at:])
    if len(places) != len(answers):
        raise Malformed("the early answers do not pair with their places")
    return dict(zip(places, answers, strict=True))


def _take(body: bytes, at: int, length: int) -> tuple[bytes, int]:
    if at + length > len(body):
        raise Malformed("a payload is cut short")
    return body[at : at + length], at + length
