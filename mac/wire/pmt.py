"""The part of GNU Radio's PMT serialisation that the messages use, without GNU Radio.

>>> loads(dumps(({"id": 7}, b"abc")))
({'id': 7}, b'abc')

None is nil, a str a symbol, a tuple of two a pair, bytes a u8 vector, an array a c32 vector.
"""

import struct
from functools import lru_cache
from typing import Any

import numpy as np

_TRUE, _FALSE, _SYMBOL, _INT32, _DOUBLE = 0x00, 0x01, 0x02, 0x03, 0x04
_NIL, _PAIR, _DICT, _VECTOR, _UINT64, _INT64 = 0x06, 0x07, 0x09, 0x0A, 0x0B, 0x0D
_U8, _C32 = 0x00, 0x0A
_CONSTANTS = {_TRUE: True, _FALSE: False, _NIL: None}
_TAGGED = {  # a tag and its number
    _INT32: struct.Struct(">Bi"),
    _DOUBLE: struct.Struct(">Bd"),
    _UINT64: struct.Struct(">BQ"),
    _INT64: struct.Struct(">Bq"),
}
_VECTOR_HEAD = struct.Struct(">BIB")  # item type, items, bytes of padding
_ENTRY_HEAD = bytes([_DICT, _PAIR, _SYMBOL])
_MAX_DEPTH = 16


class Malformed(ValueError):
    """Bytes that are not a message. The text says what is wrong with them."""


def dumps(value: Any) -> bytes:
    """The bytes that `pmt.serialize_str` gives for this value."""
    parts: list[bytes] = []
    _write(value, parts)
    return b"".join(parts)


def loads(data: bytes) -> Any:
    """The one value that `data` holds. Raises only Malformed."""
    try:
        value, end = _read(data, 0, 0)
    except (IndexError, struct.error):
        raise Malformed("the PMT is cut short") from None
    except UnicodeDecodeError:
        raise Malformed("a PMT symbol is not UTF-8") from None
    if end != len(data):
        raise Malformed("bytes follow the PMT" if end < len(data) else "the PMT is cut short")
    return value


def _write(value: Any, parts: list[bytes]) -> None:
    if isinstance(value, str):
        parts.append(_symbol(value))
    elif value is None or isinstance(value, bool):
        parts.append(bytes([_NIL if value is None else _TRUE if value else _FALSE]))
    elif isinstance(value, int):
        tag = _INT32 if -(2**31) <= value < 2**31 else _INT64 if value < 2**63 else _UINT64
        parts.append(_TAGGED[tag].pack(tag, value))
    elif isinstance(value, bytes):
        parts += struct.pack(">BBIBx", _VECTOR, _U8, len(value), 1), value
    elif isinstance(value, dict):
        for key, item in value.items():
            parts.append(_entry_head(key))
            _write(item, parts)
        parts.append(bytes([_NIL]))
    elif isinstance(value, float):
        parts.append(_TAGGED[_DOUBLE].pack(_DOUBLE, value))
    elif isinstance(value, np.ndarray):
        parts += struct.pack(">BBIBx", _VECTOR, _C32, value.size, 1), value.astype(">c8").tobytes()
    else:
        first, second = value
        parts.append(bytes([_PAIR]))
        _write(first, parts)
        _write(second, parts)


@lru_cache(maxsize=64)  # every message has the same few
def _symbol(text: str) -> bytes:
    encoded = text.encode()
    return struct.pack(">BH", _SYMBOL, len(encoded)) + encoded


@lru_cache(maxsize=64)
def _entry_head(key: str) -> bytes:
    return bytes([_DICT, _PAIR]) + _symbol(key)


def _read(data: bytes, at: int, depth: int) -> tuple[Any, int]:
    """The value at `at`, and where it ends."""
    tag = data[at]
    if tag == _SYMBOL:
        end = at + 3 + (data[at + 1] << 8 | data[at + 2])
        return data[at + 3 : end].decode(), end
    if number := _TAGGED.get(tag):
        return number.unpack_from(data, at)[1], at + number.size
    if tag in _CONSTANTS:
        return _CONSTANTS[tag], at + 1
    if tag == _VECTOR:
        return _read_vector(data, at + 1)
    if depth == _MAX_DEPTH:
        raise Malformed(f"the PMT nests deeper than {_MAX_DEPTH} levels")
    if tag == _PAIR:
        first, at = _read(data, at + 1, depth + 1)
        second, at = _read(data, at, depth + 1)
        return (first, second), at
    if tag == _DICT:
        return _read_dict(data, at, depth + 1)
    raise Malformed(f"PMT type {tag:#04x} is not supported")


def _read_dict(data: bytes, at: int, depth: int) -> tuple[dict[str, Any], int]:
    items: dict[str, Any] = {}
    while data[at] != _NIL:
        if not data.startswith(_ENTRY_HEAD, at):
            raise Malformed("a PMT dictionary holds something other than a symbol and its value")
        key, at = _read(data, at + 2, depth)
        items[key], at = _read(data, at, depth)
    return items, at + 1


def _read_vector(data: bytes, at: int) -> tuple[Any, int]:
    kind, items, padding = _VECTOR_HEAD.unpack_from(data, at)
    start = at + _VECTOR_HEAD.size + padding
    if kind not in (_U8, _C32):
        raise Malformed(f"PMT vector type {kind:#04x} is not supported")
    end = start + items * (1 if kind == _U8 else 8)
    if end > len(data):
        raise Malformed("the PMT is cut short")
    if kind == _U8:
        return data[start:end], end
    return np.frombuffer(data, ">c8", items, start).astype(np.complex64), end
