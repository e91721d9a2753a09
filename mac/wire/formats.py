"""The bytes that the filled frame adds to a control burst, and those of its data bursts."""

import math
import struct
from functools import lru_cache
from typing import NamedTuple

from mac.wire.fields import pack_snr, unpack_snr

PERIOD_MODULUS = 2**16
MAX_SYMBOLS = 2**16 - 1  # in a grant or a need
# A receipt is about the slots that were granted so many periods before it.
RECEIPT_AGES = (2, 3, 4)
MAX_AGE = 126
MAX_RECEIPT_BYTES = 255  # for each of them

# For each of those periods a number. Its bit 0 says that the receiver was listening, and its bit
# i + 1 that the burst in slot i arrived. An empty receipt says that nothing did.
Receipt = tuple[int, ...]


class Grant(NamedTuple):
    """Air time for one link. The grants of a gap lie one behind the other."""

    station: int
    downlink: bool
    second_gap: bool  # the first is behind the mini-slots, the second behind the next control burst
    symbols: int  # its length, in units of an OFDM symbol


class Acknowledgement(NamedTuple):
    """Tells a station which of its packets have been delivered, and how strong they came."""

    station: int
    sequence: int  # the next packet expected from it
    snr_db: float | None  # of its bursts that were granted two periods ago


class Plan(NamedTuple):
    """What a control burst adds to its call."""

    period: int
    receipt: Receipt = ()
    acknowledgements: tuple[Acknowledgement, ...] = ()
    grants: tuple[Grant, ...] = ()
    next_shortened: int = 0  # the next control burst's `shortened`


class Piece(NamedTuple):
    """Some or all of a packet."""

    place: int  # in the sender's queue, from 0
    offset: int
    last: bool  # it holds the packet's end
    payload: bytes


class Report(NamedTuple):
    """What each data burst of a station says of both its links."""

    need: int  # symbols that it wants, beyond the grants that it has heard
    wants_ack: bool  # it has packets that are not acknowledged
    expected: int  # the next packet of the downlink
    outlook_db: tuple[float, ...]  # its forecasts of the downlink; see forecast.Outlook
    receipt: Receipt = ()
    weight: float | None = None  # where the spare time follows the weights
    age: int | None = None  # of its latest packet at the control burst, in `FilledTiming.age_unit`


_PERIOD, _BYTE = struct.Struct(">H"), struct.Struct("B")
_ACKNOWLEDGEMENT, _GRANT = struct.Struct(">HIb"), struct.Struct(">HH")
_REPORT, _PIECE = struct.Struct(">HBI4b"), struct.Struct(">HHH")
_LENGTHS = struct.Struct("BB")
_HAS_LENGTHS = 1 << 7  # a flag above the number of acknowledgements
_WEIGHT = struct.Struct(">H")
_WEIGHT_STEPS, _MIDDLE_STEP = 1000, 2**15  # in a factor of ten, and that of the weight 1
_TOP, _SECOND = 1 << 15, 1 << 14  # flags above a station's id, or a place in a queue

ACKNOWLEDGEMENT_BYTES, GRANT_BYTES, PIECE_BYTES = _ACKNOWLEDGEMENT.size, _GRANT.size, _PIECE.size
WEIGHT_BYTES, LENGTHS_BYTES = _WEIGHT.size, _LENGTHS.size


def plan_bytes(receipt_bytes: int) -> int:
    """Without acknowledgements and grants."""
    return _PERIOD.size + 2 * _BYTE.size + len(RECEIPT_AGES) * receipt_bytes


def report_bytes(receipt_bytes: int) -> int:
    return _REPORT.size + _BYTE.size + len(RECEIPT_AGES) * receipt_bytes


def receipt_bytes(receipt: Receipt) -> int:
    """For each of its periods."""
    return (max(receipt).bit_length() + 7) // 8 if receipt else 0


def pack_weight(weight: float) -> bytes:
    """On a logarithmic scale, in steps of 0.23%. The step 0 is a weight of 0 or less."""
    if weight <= 0:
        return _WEIGHT.pack(0)
    step = _MIDDLE_STEP + _WEIGHT_STEPS * math.log10(weight)
    return _WEIGHT.pack(round(min(max(step, 1), 2 * _MIDDLE_STEP - 1)))


def unpack_weight(body: bytes) -> float:
    (step,) = _WEIGHT.unpack(body)
    return 10 ** ((step - _MIDDLE_STEP) / _WEIGHT_STEPS) if step else 0.0


def as_sent(weight: float) -> float:
    return unpack_weight(pack_weight(weight))


def pack_plan(plan: Plan, shortened: int = 0) -> bytes:
    parts = [_PERIOD.pack(plan.period % PERIOD_MODULUS), _pack_receipt(plan.receipt)]
    if shortened or plan.next_shortened:
        parts.append(_BYTE.pack(len(plan.acknowledgements) | _HAS_LENGTHS))
        parts.append(_LENGTHS.pack(shortened, plan.next_shortened))
    else:
        parts.append(_BYTE.pack(len(plan.acknowledgements)))
    for station, sequence, snr_db in plan.acknowledgements:
        parts.append(_ACKNOWLEDGEMENT.pack(station, sequence, pack_snr(snr_db)))
    for station, downlink, second_gap, symbols in plan.grants:
        parts.append(_GRANT.pack(station | _TOP * downlink | _SECOND * second_gap, symbols))
    return b"".join(parts)


def unpack_plan(body: bytes) -> tuple[Plan, int]:
    """The plan, and its control burst's `shortened`.

    Like all readers here, it raises IndexError or struct.error if the length is wrong.
    """
    (period,) = _PERIOD.unpack_from(body)
    receipt, rest = _unpack_receipt(body[_PERIOD.size :])
    (has_lengths, count), rest = divmod(rest[0], _HAS_LENGTHS), rest[1:]
    shortened = next_shortened = 0
    if has_lengths:
        (shortened, next_shortened), rest = _LENGTHS.unpack_from(rest), rest[_LENGTHS.size :]
    listed, rest = _take(rest, count * _ACKNOWLEDGEMENT.size)
    acknowledgements = tuple(
        Acknowledgement(station, sequence, unpack_snr(snr))
        for station, sequence, snr in _ACKNOWLEDGEMENT.iter_unpack(listed)
    )
    grants = tuple(
        Grant(who % _SECOND, bool(who & _TOP), bool(who & _SECOND), symbols)
        for who, symbols in _GRANT.iter_unpack(rest)
    )
    return Plan(period, receipt, acknowledgements, grants, next_shortened), shortened


@lru_cache(maxsize=1)  # all bursts of one answer have the same
def pack_report(report: Report) -> bytes:
    outlook = map(pack_snr, report.outlook_db)
    age_and_flag = 2 * (0 if report.age is None else report.age + 1) + report.wants_ack
    fixed = _REPORT.pack(report.need, age_and_flag, report.expected, *outlook)
    weight = b"" if report.weight is None else pack_weight(report.weight)
    return fixed + weight + _pack_receipt(report.receipt)


def unpack_report(body: bytes, with_weight: bool = False) -> tuple[Report, bytes]:
    """Also returns the bytes that follow it."""
    receipt_at = _REPORT.size + (WEIGHT_BYTES if with_weight else 0)
    report, rest = _take(body, receipt_at + _BYTE.size + len(RECEIPT_AGES) * body[receipt_at])
    return _unpack_report(report, receipt_at), rest


@lru_cache(maxsize=1)
def _unpack_report(body: bytes, receipt_at: int) -> Report:
    need, age_and_flag, expected, *outlook = _REPORT.unpack_from(body)
    age = age_and_flag // 2 - 1 if age_and_flag > 1 else None
    packed_weight = body[_REPORT.size : receipt_at]
    weight = unpack_weight(packed_weight) if packed_weight else None
    receipt, _ = _unpack_receipt(body[receipt_at:])
    outlook_db = tuple(each / 2 for each in outlook)
    return Report(need, bool(age_and_flag & 1), expected, outlook_db, receipt, weight, age)


def pack_pieces(pieces: tuple[Piece, ...]) -> bytes:
    parts: list[bytes] = []
    for place, offset, last, payload in pieces:
        parts += _PIECE.pack(place | _TOP * last, offset, len(payload)), payload
    return b"".join(parts)


def unpack_pieces(body: bytes) -> tuple[Piece, ...]:
    pieces, at, end = [], 0, len(body)
    while at < end:
        place, offset, length = _PIECE.unpack_from(body, at)
        at += PIECE_BYTES + length
        pieces.append(Piece(place % _TOP, offset, place >= _TOP, body[at - length : at]))
    if at > end:
        raise IndexError("a piece runs past the end of the burst")
    return tuple(pieces)


def _pack_receipt(receipt: Receipt) -> bytes:
    size = receipt_bytes(receipt)
    return _BYTE.pack(size) + b"".join([bits.to_bytes(size, "big") for bits in receipt])


def _unpack_receipt(body: bytes) -> tuple[Receipt, bytes]:
    size = body[0]
    maps, rest = _take(body[1:], size * len(RECEIPT_AGES))
    starts = range(0, len(maps), size or 1)
    return tuple(int.from_bytes(maps[at : at + size], "big") for at in starts), rest


def _take(body: bytes, length: int) -> tuple[bytes, bytes]:
    if length > len(body):
        raise IndexError("a field runs past the end of the burst")
    return body[:length], body[length:]
