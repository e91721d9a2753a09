"""A run's frames and packets: streamed to CSV files, and read back as tables."""

import csv
import io
import logging
from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from dmw.config.schema import Config
from dmw.errors import InputError
from dmw.results.flows import DIRECTIONS, flows_of
from dmw.support.diskfull import whole_or_nothing
from sim_backend.ledger.chunks import FRAME, Chunk

FRAMES_FILE, PACKETS_FILE = "frames.csv", "packets.csv"
PACKET_COLUMNS = {
    **{"flow": str, "station": int, "direction": str, "bytes": int},
    **{"arrived_s": float, "delivered_s": float, "fate": str},
}
MAX_UNSAVED_FRAMES = 250_000  # 22 MB; a longer run keeps its frames only in a folder

Table = dict[str, np.ndarray]  # by column, as pandas.DataFrame takes it


class Tables:
    """Writes to the run's folder. Without one it keeps what it would have written."""

    def __init__(self, config: Config, folder: Path | None) -> None:
        self.kept_frames: list[np.ndarray] | None = None
        self.kept_packets: list[str] | None = None
        self.packets_stopped = False
        self._folder, self._with_packets = folder, config.capture.packets
        self._room = self._max_bytes = config.capture.max_bytes
        self._names = [csv_line([flow.name]).rstrip() for flow in flows_of(config)]
        if folder is None:
            self.kept_frames = [] if (config.frames or 0) <= MAX_UNSAVED_FRAMES else None
            self.kept_packets = [] if self._with_packets else None
        self._header = [csv_line(PACKET_COLUMNS)]

    def add(self, chunk: Chunk) -> None:
        if self._folder:
            append_frames(self._folder, chunk.frames)
        elif self.kept_frames is not None:
            self.kept_frames.append(chunk.frames)
            if len(chunk.frames) and chunk.frames["frame"][-1] >= MAX_UNSAVED_FRAMES:
                self.kept_frames = None  # a `duration` does not tell beforehand
        if self._with_packets and not self.packets_stopped:
            self._add_packets(chunk)

    def _add_packets(self, chunk: Chunk) -> None:
        lines, self._header = self._header, []
        self._room -= sum(map(len, lines))
        for line in self._packet_lines(chunk):
            self._room -= len(line.encode())
            if self._room < 0:
                self.packets_stopped = True
                logging.getLogger(__name__).warning(
                    "%s ends here: it reached capture.max_bytes, %s",
                    PACKETS_FILE,
                    f"{self._max_bytes:,}",
                )
                break
            lines.append(line)
        if self.kept_packets is not None:
            self.kept_packets.append("".join(lines))
        elif self._folder:
            _append(self._folder / PACKETS_FILE, "".join(lines))

    def _packet_lines(self, chunk: Chunk) -> Iterator[str]:
        def whose(station: int, downlink: bool, flow: int, size: int) -> str:
            return f"{self._names[flow]},{station},{DIRECTIONS[downlink]},{size}"

        for *who, _, arrived_s, delay_s in chunk.packets.tolist():
            yield f"{whose(*who)},{arrived_s:.7f},{arrived_s + delay_s:.7f},delivered\n"
        for *who, arrived_s, count, fate in chunk.losses.tolist():
            yield from repeat(f"{whose(*who)},{arrived_s:.7f},,{fate}\n", count)


def append_frames(folder: Path, rows: np.ndarray) -> None:
    path = folder / FRAMES_FILE
    _append(path, frames_text(rows, header=not (path.exists() and path.stat().st_size)))


def frames_text(rows: np.ndarray, header: bool = True) -> str:
    """What a backend cannot know, and a missing winner, are left blank."""
    names = FRAME.names or ()
    line = ",".join("%.7f" if FRAME[name].kind == "f" else "%d" for name in names) + "\n"
    text = "".join([line % row for row in rows.tolist()]).replace("nan", "").replace(",-1,", ",,")
    return (",".join(names) + "\n") * header + text


def read_frames(text: str, source: object) -> Table:
    """A blank winner is -1."""
    kinds = {name: float if FRAME[name].kind == "f" else int for name in FRAME.names or ()}
    return _read(text, kinds, source)


def read_packets(text: str, source: object) -> Table:
    return _read(text, PACKET_COLUMNS, source)


def csv_line(cells: Iterable[Any]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(as_text, cells))
    return text.getvalue()


def as_text(value: Any) -> Any:
    """A spreadsheet would run some texts as a formula, unless they begin with an apostrophe."""
    if isinstance(value, str) and (
        value.lstrip().startswith(tuple("=+-@'")) or value[:1].isspace()
    ):
        return f"'{value}"
    return value


def _append(path: Path, text: str) -> None:
    with whole_or_nothing(path), path.open("a", encoding="utf-8") as file:
        file.write(text)


def _read(text: str, kinds: dict[str, Any], source: object) -> Table:
    try:
        head, *rows = filter(None, csv.reader(io.StringIO(text)))
        columns = dict(zip(head, zip(*rows, strict=True) if rows else repeat(()), strict=False))
        return {name: _column(columns[name], kind) for name, kind in kinds.items()}
    except (KeyError, ValueError, csv.Error):
        raise InputError(f"{source}: damaged, or not written by dmw") from None


def _column(cells: Sequence[str], kind: Any) -> np.ndarray:
    if kind is str:
        return np.array([cell.removeprefix("'") for cell in cells], str)
    blank = "nan" if kind is float else "-1"
    return np.array([kind(cell or blank) for cell in cells], kind)
