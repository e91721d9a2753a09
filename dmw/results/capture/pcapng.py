"""The capture file. docs/captures.md describes a record, and dmw.lua reads it."""

import logging
import math
import struct
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from dmw.support.diskfull import whole_or_nothing

RECORD_VERSION = 1
UNKNOWN_SENDER = 0xFFFF

# Wireshark's "exported PDU" link type names the dissector in each record, so it needs no preference
# and takes none of the user link types.
_UPPER_PDU = 252
_DISSECTOR_TAGS = struct.pack(">HH4sHH", 12, 4, b"dmw", 0, 0)
_RECORD = struct.Struct(">BBHHqff")
_SECTION, _INTERFACE, _PACKET = 0x0A0D0D0A, 1, 6
_APPLICATION, _NAME, _RESOLUTION = 4, 2, 9

log = logging.getLogger(__name__)


@dataclass
class Burst:
    time: int  # on the sample clock
    mcs: int
    payload: bytes
    sender: int
    gain_db: float = math.nan
    sent: bool = False
    snr_db: dict[int, float] = field(default_factory=dict)  # by the nodes that decoded it


class Writer:
    """Appends whole blocks only and holds none back, so the file can be read at any moment."""

    def __init__(self, path: Path, max_bytes: int) -> None:
        self.path = path
        self.bursts = 0
        self.stopped: str | None = None
        self._room = self._max_bytes = max_bytes
        application = _option(_APPLICATION, f"dmw {version('dmw')}".encode())
        clock = _option(_NAME, b"dmw") + _option(_RESOLUTION, bytes([9]))  # nanoseconds
        self._append(
            _block(_SECTION, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1) + application + bytes(4))
            + _block(_INTERFACE, struct.pack("<HHI", _UPPER_PDU, 0, 0) + clock + bytes(4))
        )

    def write(self, bursts: list[tuple[int, Burst]]) -> None:
        """Each with its time in nanoseconds. Raises OSError, once, if the disk is full."""
        if self.stopped:
            return
        blocks, size = [], 0
        for time_ns, burst in bursts:
            block = _packet(time_ns, burst)
            if (size := size + len(block)) > self._room:
                self.stopped = f"it reached capture.max_bytes, {self._max_bytes:,}"
                break
            blocks.append(block)
        try:
            self._append(b"".join(blocks))
        except OSError as error:
            self.stopped = error.strerror
            raise
        self.bursts += len(blocks)
        if self.stopped:
            log.warning("%s ends after %d bursts: %s", self.path, self.bursts, self.stopped)

    def _append(self, data: bytes) -> None:
        with whole_or_nothing(self.path), self.path.open("ab") as file:
            file.write(data)
        self._room -= len(data)


def _packet(time_ns: int, burst: Burst) -> bytes:
    weakest_db = min(burst.snr_db.values(), default=math.nan)
    facts = (burst.mcs, burst.sender, len(burst.snr_db), burst.time, weakest_db, burst.gain_db)
    data = _DISSECTOR_TAGS + _RECORD.pack(RECORD_VERSION, *facts) + burst.payload
    header = struct.pack("<5I", 0, *divmod(max(time_ns, 0), 2**32), len(data), len(data))
    return _block(_PACKET, header + data)


def _block(kind: int, body: bytes) -> bytes:
    body = _padded(body)
    length = struct.pack("<I", len(body) + 12)
    return struct.pack("<I", kind) + length + body + length


def _option(code: int, value: bytes) -> bytes:
    return struct.pack("<HH", code, len(value)) + _padded(value)


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)
