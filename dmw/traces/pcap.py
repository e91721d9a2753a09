"""The time and size of each packet in a pcap or pcapng file.

Only record headers are read. They hold the length on the wire, also of a packet cut by the snap
length, and pcapng gives each interface a clock of its own; dpkt's readers pass on neither.
"""

import gzip
import struct
import zlib
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from dmw.errors import InputError

MAX_BYTES = 8_000_000_000
MAX_PACKETS = 5_000_000
MAX_RECORD_BYTES = 1 << 24

# The magic number gives the byte order and the nanoseconds in a tick.
_PCAP = {
    struct.pack(order + "I", magic): (order, tick_ns)
    for magic, tick_ns in ((0xA1B2C3D4, 1000), (0xA1B23C4D, 1))
    for order in "<>"
}
_SECTION = b"\n\r\r\n"
_ORDERS = {struct.pack(order + "I", 0x1A2B3C4D): order for order in "<>"}
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_RESOLUTION, _OFFSET = 9, 14

Records = Iterator[tuple[int, int]]  # nanoseconds and bytes


class _Damaged(Exception):
    pass


@dataclass(frozen=True)
class Packets:
    """In order of time, which starts at 0."""

    seconds: np.ndarray
    sizes: np.ndarray
    notes: list[str]


def is_capture(path: Path) -> bool:
    try:
        with _open(path) as file:
            return _reader(file.read(4)) is not None
    except (OSError, EOFError, zlib.error):
        return False


def read_packets(path: Path) -> Packets:
    """A file that is cut off or damaged gives the packets before that place, with a note."""
    stamps, sizes, notes = array("q"), array("q"), []
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_BYTES:,} bytes")
        with _open(path) as file:
            magic = file.read(4)
            if not (records := _reader(magic)):
                raise InputError(f"{path}: not a pcap or pcapng file; save it as one in Wireshark")
            for stamp, size in records(file, magic):
                if len(sizes) == MAX_PACKETS:
                    raise InputError(f"{path}: more than the limit of {MAX_PACKETS:,} packets")
                stamps.append(stamp)
                sizes.append(size)
    except EOFError:
        notes.append(f"cut off after {len(sizes):,} whole packets")
    except (_Damaged, struct.error, OverflowError, zlib.error, gzip.BadGzipFile) as error:
        reason = error if isinstance(error, _Damaged) else "damaged"
        notes.append(f"{reason} after {len(sizes):,} packets; the rest is skipped")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not sizes:
        raise InputError(": ".join([str(path), "no packets", *notes]))
    order = np.argsort(stamps, kind="stable")
    nanoseconds = np.array(stamps)[order]
    return Packets((nanoseconds - nanoseconds[0]) / 1e9, np.array(sizes)[order], notes)


def _open(path: Path) -> IO[bytes] | gzip.GzipFile:
    return gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb")


def _reader(magic: bytes) -> Callable[..., Records] | None:
    return _pcap if magic in _PCAP else _pcapng if magic == _SECTION else None


def _take(file: IO[bytes], count: int) -> bytes:
    if not 0 <= count <= MAX_RECORD_BYTES:
        raise _Damaged("a record of impossible length")
    if len(data := file.read(count)) < count:
        raise EOFError
    return data


def _size(captured: int, on_wire: int) -> int:
    if not 0 < (size := max(captured, on_wire)) <= MAX_RECORD_BYTES:
        raise _Damaged("a record of impossible length")
    return size


def _pcap(file: IO[bytes], magic: bytes) -> Records:
    order, tick_ns = _PCAP[magic]
    header = struct.Struct(order + "IIII")
    _take(file, 20)
    while start := file.read(header.size):
        if len(start) < header.size:
            raise EOFError
        seconds, ticks, captured, on_wire = header.unpack(start)
        _take(file, captured)
        yield seconds * 10**9 + ticks * tick_ns, _size(captured, on_wire)


def _pcapng(file: IO[bytes], magic: bytes) -> Records:
    clocks: list[tuple[int, int]] = []
    order, start = "<", magic
    while start:
        start += _take(file, 12 - len(start))
        if start[:4] == _SECTION:
            order, clocks = _ORDERS.get(start[8:], order), []
        kind, length = struct.unpack_from(order + "II", start)
        body = start[8:] + _take(file, length - 12)
        if body[-4:] != start[4:8]:
            raise _Damaged("a damaged block")
        if kind == _INTERFACE:
            clocks.append(_clock(body[8:-4], order))
        elif kind in (_PACKET, _OLD_PACKET):
            layout = order + ("IIIII" if kind == _PACKET else "HxxIIII")
            interface, high, low, captured, on_wire = struct.unpack_from(layout, body)
            if interface >= len(clocks):
                raise _Damaged("a packet of an unknown interface")
            per_second, offset_s = clocks[interface]
            stamp = (high << 32 | low) * 10**9 // per_second + offset_s * 10**9
            yield stamp, _size(captured, on_wire)
        elif kind == _SIMPLE_PACKET:
            raise _Damaged("a packet without a time")
        start = file.read(12)


def _clock(options: bytes, order: str) -> tuple[int, int]:
    """An interface's ticks per second, and the seconds to add."""
    per_second, offset_s, at = 10**6, 0, 0
    while at < len(options):
        code, length = struct.unpack_from(order + "HH", options, at)
        if code == _RESOLUTION:
            (power,) = struct.unpack_from("B", options, at + 4)
            per_second = (2 if power & 0x80 else 10) ** (power & 0x7F)
        elif code == _OFFSET:
            (offset_s,) = struct.unpack_from(order + "q", options, at + 4)
        at += 4 + -(-length // 4) * 4
    return per_second, offset_s
