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
    MEAN = 10  # no burst of its own: one number, in front of a control burst or a request
    SIGNATURE = 11  # likewise, in front of a control burst on radios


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


class Request(NamedTuple):
    """A station's burst in a mini-slot."""

    network: int
    frame: int
    station: int
    report: float = 0.0
    need: int | None = None  # in the filled frame: symbols of air time that it wants
    mean: float | None = None  # its share of the network-wide mean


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


class Pieces(NamedTuple):
    """A data burst of the filled frame."""

    network: int
    frame: int
    station: int  # the sender, or in the downlink the recipient
    sequence: int  # of the first packet in the sender's queue
    pieces: tuple[formats.Piece, ...]
    report: formats.Report | None = None  # None in the downlink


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


def encode(burst: Burst) -> bytes:
    def pack(layout: struct.Struct, kind: Kind, *fields: object) -> bytes:
        return layout.pack(VERSION << 4 | kind, burst.network, burst.frame % FRAME_MODULUS, *fields)

    if isinstance(burst, Control) and burst.signature is not None:
        signature = _SIGNATURE.pack(VERSION << 4 | Kind.SIGNATURE, burst.signature)
        return signature + encode(burst._replace(signature=None))
    if isinstance(burst, Control | Request) and burst.mean is not None:
        mean = _MEAN.pack(VERSION << 4 | Kind.MEAN, max(-3e38, min(3e38, burst.mean)))
        return mean + encode(burst._replace(mean=None))
    if isinstance(burst, Control):
        stations = burst.stations | _CLOSING * burst.closing
        call = burst.round, stations, burst.slots, burst.level, burst.step
        if burst.plan:
            return pack(_CALL, Kind.PLAN, *call) + formats.pack_plan(burst.plan)
        kind = Kind.DOWNLINK_CONTROL if burst.downlink else Kind.CONTROL
        ack = burst.ack, burst.ack_sequence, pack_snr(burst.ack_snr_db)
        rest = _GRANT_AND_ACK.pack(burst.grant, burst.grant_sequence, *ack)
        return pack(_CALL, kind, *call) + rest
    if isinstance(burst, Request):
        if burst.need is None:
            return pack(_REQUEST, Kind.REQUEST, burst.station, burst.report)
        return pack(_NEED, Kind.NEED, burst.station, burst.report, burst.need)
    if isinstance(burst, Ack):
        return pack(_ACK, Kind.ACK, burst.station, burst.sequence, pack_snr(burst.snr_db))
    if isinstance(burst, Pieces):
        kind = Kind.UPLINK if burst.report else Kind.DOWNLINK
        body = formats.pack_report(burst.report) if burst.report else b""
        body += formats.pack_pieces(burst.pieces)
        return pack(_DATA, kind, burst.station, burst.sequence) + body
    body = b"".join(_LENGTH.pack(len(packet)) + packet for packet in burst.packets)
    return pack(_DATA, Kind.DATA, burst.station, burst.sequence) + body


def decode(payload: bytes) -> Burst | None:
    """The burst, or None for anything else: the air also carries other people's frames."""
    try:
        if payload[0] >> 4 != VERSION:
            return None
        kind = payload[0] & 15
        if kind == Kind.SIGNATURE and payload[_SIGNATURE.size] & 15 != Kind.SIGNATURE:
            _, signature = _SIGNATURE.unpack_from(payload)
            burst = decode(payload[_SIGNATURE.size :])
            return burst._replace(signature=signature) if isinstance(burst, Control) else None
        if kind == Kind.MEAN and payload[_MEAN.size] & 15 < Kind.MEAN:
            (_, mean), burst = _MEAN.unpack_from(payload), decode(payload[_MEAN.size :])
            if isinstance(burst, Control | Request) and math.isfinite(mean):
                return burst._replace(mean=mean)
        if kind in (Kind.CONTROL, Kind.DOWNLINK_CONTROL, Kind.PLAN):
            control = _decode_control(payload, kind)
            return control if math.isfinite(control.level + control.step) else None
        if kind in (Kind.REQUEST, Kind.NEED):
            request = Request(*(_NEED if kind == Kind.NEED else _REQUEST).unpack(payload)[1:])
            return request if math.isfinite(request.report) else None
        if kind == Kind.ACK:
            _, *fields, snr = _ACK.unpack(payload)
            return Ack._make((*fields, unpack_snr(snr)))
        if kind == Kind.DATA:
            return Data._make((*_DATA.unpack_from(payload)[1:], _split(payload, _DATA.size)))
        if kind in (Kind.UPLINK, Kind.DOWNLINK):
            body = payload[_DATA.size :]
            report, body = formats.unpack_report(body) if kind == Kind.UPLINK else (None, body)
            pieces = formats.unpack_pieces(body)
            return Pieces._make((*_DATA.unpack_from(payload)[1:], pieces, report))
    except (IndexError, struct.error):
        pass
    return None


def _decode_control(payload: bytes, kind: int) -> Control:
    control, rest = Control(*_CALL.unpack_from(payload)[1:]), payload[_CALL.size :]
    control = control._replace(
        stations=control.stations % _CLOSING, closing=control.stations >= _CLOSING
    )
    if kind == Kind.PLAN:
        return control._replace(plan=formats.unpack_plan(rest))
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
    at = _SIGNATURE.size * (payload[0] & 15 == Kind.SIGNATURE)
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
