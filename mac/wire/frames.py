"""The bytes of each burst. Integers are big-endian; the PHY appends the CRC-32.

Every burst begins with the version and kind (four bits each), the network id and the frame number.
"""

import math
import struct
from enum import IntEnum
from typing import NamedTuple

from mac.wire import formats
from mac.wire.fields import pack_snr, unpack_snr

VERSION = 1
FRAME_MODULUS = 2**16
# Sequence numbers leave out the largest 32-bit value, which says "nothing received yet".
SEQUENCE_MODULUS = NO_SEQUENCE = 2**32 - 1


class Kind(IntEnum):
    """The low four bits of a burst's first byte."""

    CONTROL = 1
    DOWNLINK_CONTROL = 2
    REQUEST = 3
    DATA = 4
    ACK = 5
    # The filled frame's.
    PLAN = 6
    NEED = 7
    UPLINK = 8
    DOWNLINK = 9
    MEAN = 10  # no burst of its own: one number, in front of a control burst, request or report
    SIGNATURE = 11  # likewise, in front of a control burst on radios
    WEIGHED_NEED = 12  # NEED and UPLINK, with the sender's weight
    WEIGHED_UPLINK = 13
    BUSY_ACK = 14  # ACK, from a station that has packets of its own
    CLOCK = 15  # in place of a SIGNATURE


class Control(NamedTuple):
    """The access point's burst: a beacon in round 0, then feedback, and a grant if it names one."""

    network: int
    frame: int
    round: int = 0
    stations: int = 1
    slots: int = 0  # mini-slots that follow
    level: float = 0.0  # the contention state, in the policy's own terms
    step: float = 0.0
    grant: int = 0  # the station that has the data slot; 0 for none
    grant_sequence: int = 0  # the next packet expected from it
    ack: int = 0  # the station that had the last data slot; 0 for none
    ack_sequence: int = 0
    ack_snr_db: float | None = None
    downlink: bool = False  # the data slot goes to `grant` instead of coming from it
    closing: bool = False  # the run's last frame is over, and the access point will soon end
    plan: formats.Plan | None = None  # the filled frame's, in place of the grant and the ack
    mean: float | None = None  # the network-wide mean, for a weight that needs one
    signature: int | None = None  # of the access point's settings
    clock: int | None = None  # in place of that: the time since the run began, in ticks
    shortened: int = 0  # in the filled frame: by how many symbols its slot is under the longest


class Request(NamedTuple):
    """A station's burst in a mini-slot."""

    network: int
    frame: int
    station: int
    report: float = 0.0
    need: int | None = None  # in the filled frame: symbols of air time that it wants
    mean: float | None = None  # its share of the network-wide mean
    weight: float | None = None  # where the spare time follows the weights


class Data(NamedTuple):
    """A data burst of the paper's frame: whole packets."""

    network: int
    frame: int
    station: int  # the sender, or in the downlink the recipient
    sequence: int  # of the first packet
    packets: tuple[bytes, ...]


class Ack(NamedTuple):
    """A station's answer to downlink data."""

    network: int
    frame: int
    station: int
    sequence: int  # the next packet expected
    snr_db: float | None
    has_packets: bool = False  # of its own, for the uplink


class Pieces(NamedTuple):
    """A data burst of the filled frame."""

    network: int
    frame: int
    station: int  # the sender, or in the downlink the recipient
    sequence: int  # of the first packet in the sender's queue
    pieces: tuple[formats.Piece, ...]
    report: formats.Report | None = None  # None in the downlink
    mean: float | None = None  # with a report: the sender's share of the network-wide mean


Burst = Control | Request | Data | Ack | Pieces

_HEADER = struct.Struct(">BHH")
_CALL = struct.Struct(_HEADER.format + "BHHdf")
_GRANT_AND_ACK = struct.Struct(">HIHIb")
_REQUEST = struct.Struct(_HEADER.format + "Hf")
_NEED = struct.Struct(_REQUEST.format + "H")
_DATA = struct.Struct(_HEADER.format + "HI")
_ACK = struct.Struct(_HEADER.format + "HIb")
_MEAN = struct.Struct(">Bf")
_SIGNATURE = struct.Struct(">BI")
_LENGTH = struct.Struct(">H")
_CLOSING = 1 << 15  # a flag in the number of stations

CALL_BYTES = _CALL.size
CONTROL_BYTES = _CALL.size + _GRANT_AND_ACK.size
REQUEST_BYTES, NEED_BYTES = _REQUEST.size, _NEED.size
DATA_HEADER_BYTES, MEAN_BYTES = _DATA.size, _MEAN.size
ACK_BYTES, SIGNATURE_BYTES = _ACK.size, _SIGNATURE.size


def data_bytes(packets: int, packet_bytes: int) -> int:
    return _DATA.size + packets * (_LENGTH.size + packet_bytes)


_WITH_A_MEAN = Control, Request, Pieces
_FIRST_PREFIXES = Kind.SIGNATURE, Kind.CLOCK


def encode(burst: Burst) -> bytes:
    def pack(layout: struct.Struct, kind: Kind, *fields: object) -> bytes:
        return layout.pack(VERSION << 4 | kind, burst.network, burst.frame % FRAME_MODULUS, *fields)

    if isinstance(burst, Control) and burst.signature is not None:
        signature = _SIGNATURE.pack(VERSION << 4 | Kind.SIGNATURE, burst.signature)
        return signature + encode(burst._replace(signature=None))
    if isinstance(burst, Control) and burst.clock is not None:
        clock = _SIGNATURE.pack(VERSION << 4 | Kind.CLOCK, burst.clock)
        return clock + encode(burst._replace(clock=None))
    if isinstance(burst, _WITH_A_MEAN) and burst.mean is not None:
        mean = _MEAN.pack(VERSION << 4 | Kind.MEAN, max(-3e38, min(3e38, burst.mean)))
        return mean + encode(burst._replace(mean=None))
    if isinstance(burst, Control):
        stations = burst.stations | _CLOSING * burst.closing
        call = burst.round, stations, burst.slots, burst.level, burst.step
        if burst.plan:
            return pack(_CALL, Kind.PLAN, *call) + formats.pack_plan(burst.plan, burst.shortened)
        kind = Kind.DOWNLINK_CONTROL if burst.downlink else Kind.CONTROL
        ack = burst.ack, burst.ack_sequence, pack_snr(burst.ack_snr_db)
        rest = _GRANT_AND_ACK.pack(burst.grant, burst.grant_sequence, *ack)
        return pack(_CALL, kind, *call) + rest
    if isinstance(burst, Request):
        if burst.need is None:
            return pack(_REQUEST, Kind.REQUEST, burst.station, burst.report)
        fields = burst.station, burst.report, burst.need
        if burst.weight is None:
            return pack(_NEED, Kind.NEED, *fields)
        return pack(_NEED, Kind.WEIGHED_NEED, *fields) + formats.pack_weight(burst.weight)
    if isinstance(burst, Ack):
        kind = Kind.BUSY_ACK if burst.has_packets else Kind.ACK
        return pack(_ACK, kind, burst.station, burst.sequence, pack_snr(burst.snr_db))
    if isinstance(burst, Pieces):
        kind, body = Kind.DOWNLINK, b""
        if burst.report:
            kind = Kind.UPLINK if burst.report.weight is None else Kind.WEIGHED_UPLINK
            body = formats.pack_report(burst.report)
        body += formats.pack_pieces(burst.pieces)
        return pack(_DATA, kind, burst.station, burst.sequence) + body
    body = b"".join(_LENGTH.pack(len(packet)) + packet for packet in burst.packets)
    return pack(_DATA, Kind.DATA, burst.station, burst.sequence) + body


def decode(payload: bytes) -> Burst | None:
    """The burst, or None for anything else: the air also carries other people's frames."""
    try:
        return _decode(payload) if payload[0] >> 4 == VERSION else None
    except (IndexError, struct.error):
        return None


def _decode(payload: bytes) -> Burst | None:
    kind = payload[0] & 15
    if kind in _FIRST_PREFIXES or kind == Kind.MEAN:
        return _decode_prefixed(payload, kind)
    if kind in (Kind.CONTROL, Kind.DOWNLINK_CONTROL, Kind.PLAN):
        control = _decode_control(payload, kind)
        return control if math.isfinite(control.level + control.step) else None
    if kind in (Kind.REQUEST, Kind.NEED, Kind.WEIGHED_NEED):
        request = _decode_request(payload, kind)
        return request if math.isfinite(request.report) else None
    if kind in (Kind.ACK, Kind.BUSY_ACK):
        _, *fields, snr = _ACK.unpack(payload)
        return Ack._make((*fields, unpack_snr(snr), kind == Kind.BUSY_ACK))
    if kind == Kind.DATA:
        return Data._make((*_DATA.unpack_from(payload)[1:], _split(payload, _DATA.size)))
    if kind in (Kind.UPLINK, Kind.WEIGHED_UPLINK, Kind.DOWNLINK):
        report, body = None, payload[_DATA.size :]
        if kind != Kind.DOWNLINK:
            report, body = formats.unpack_report(body, kind == Kind.WEIGHED_UPLINK)
        head = _DATA.unpack_from(payload)[1:]
        return Pieces._make((*head, formats.unpack_pieces(body), report, None))
    return None


def _decode_prefixed(payload: bytes, kind: int) -> Burst | None:
    """A signature or a clock may stand before a mean, and none stands twice."""
    prefix = _MEAN if kind == Kind.MEAN else _SIGNATURE
    _, value = prefix.unpack_from(payload)
    if payload[prefix.size] & 15 in (kind, *_FIRST_PREFIXES):
        return None
    burst = decode(payload[prefix.size :])
    if kind == Kind.SIGNATURE and isinstance(burst, Control):
        return burst._replace(signature=value)
    if kind == Kind.CLOCK and isinstance(burst, Control):
        return burst._replace(clock=value)
    if kind == Kind.MEAN and isinstance(burst, _WITH_A_MEAN) and math.isfinite(value):
        return burst._replace(mean=value)
    return None


def _decode_request(payload: bytes, kind: int) -> Request:
    if kind == Kind.WEIGHED_NEED:
        request = Request(*_NEED.unpack_from(payload)[1:])
        return request._replace(weight=formats.unpack_weight(payload[_NEED.size :]))
    return Request(*(_NEED if kind == Kind.NEED else _REQUEST).unpack(payload)[1:])


def _decode_control(payload: bytes, kind: int) -> Control:
    control, rest = Control(*_CALL.unpack_from(payload)[1:]), payload[_CALL.size :]
    control = control._replace(
        stations=control.stations % _CLOSING, closing=control.stations >= _CLOSING
    )
    if kind == Kind.PLAN:
        plan, shortened = formats.unpack_plan(rest)
        return control._replace(plan=plan, shortened=shortened)
    grant, grant_sequence, ack, ack_sequence, snr = _GRANT_AND_ACK.unpack(rest)
    return control._replace(
        grant=grant,
        grant_sequence=grant_sequence,
        ack=ack,
        ack_sequence=ack_sequence,
        ack_snr_db=unpack_snr(snr),
        downlink=kind == Kind.DOWNLINK_CONTROL,
    )


def unwrap(frame: int, near: int) -> int:
    """The whole frame number that is nearest to `near`, from the 16 bits on the air.

    >>> unwrap(2, near=65_535), unwrap(65_535, near=65_537), unwrap(50_000, near=3)
    (65538, 65535, 50000)
    """
    half = FRAME_MODULUS // 2
    nearest = near + (frame - near + half) % FRAME_MODULUS - half
    return nearest if nearest >= 0 else frame


def peek(payload: bytes) -> tuple[int, int]:
    """Kind and frame number of one of our own bursts, without decoding the rest."""
    at = _SIGNATURE.size * (payload[0] & 15 in _FIRST_PREFIXES)
    at += _MEAN.size * (payload[at] & 15 == Kind.MEAN)
    first, _, frame = _HEADER.unpack_from(payload, at)
    return first & 15, frame


def _split(payload: bytes, at: int) -> tuple[bytes, ...]:
    packets = []
    while at < len(payload):
        start = at + _LENGTH.size
        at = start + _LENGTH.unpack_from(payload, at)[0]
        if at > len(payload):
            raise IndexError("a packet runs past the end of the burst")
        packets.append(payload[start:at])
    return tuple(packets)
