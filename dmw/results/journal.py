"""A node's folder: its config, and a journal of one JSON object a line that is only appended to."""

import fcntl
import glob
import json
import os
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from dmw.config.load import dump_config, load_config
from dmw.config.policy import bind_policy, find_policy
from dmw.config.schema import Config
from dmw.errors import InputError
from dmw.results import folder as files
from mac import events
from mac.wire.frames import Control
from sim_backend.ledger import entries
from sim_backend.ledger.entries import Entry

NODE_FILE, JOURNAL_FILE = "node.json", "journal.jsonl"
VERSION = 3  # each `started` record has it, because a later dmw may continue a journal

Record = dict[str, Any]

# The ledger's entries. The other records are about the process and its radio.
_KINDS: dict[str, Any] = {
    "began": events.FrameBegan,
    "rate": events.RateChosen,
    "weight": events.WeightChanged,
    "downlink_won": events.DownlinkWon,
    "request": events.Requested,
    "period": events.PeriodEnded,
    "slots": events.SlotsEnded,
    "ended": events.FrameEnded,
    "acknowledged": events.Acknowledged,
    "lock": events.LockChanged,
    "offered": entries.Offered,
    "dropped": entries.Dropped,
    "expired": entries.Expired,
    "numbered": events.Numbered,
    "delivered": entries.Received,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}
# A burst must not acknowledge or carry a packet that a kill could still undo.
_URGENT = {entries.Received, entries.Offered, events.Numbered}
# These take long to write, and a reader does not mind if urgent ones overtake them.
_PATIENT = {events.PeriodEnded, events.SlotsEnded, events.FrameEnded, events.WeightChanged}
# Each packet has these records, of whole numbers. A template takes a fifth of the time of `json`.
_TEMPLATES: dict[Any, str] = {
    kind: json.dumps({"event": _NAMES[kind]} | dict.fromkeys(kind._fields)).replace("null", "%d")
    + "\n"
    for kind in (entries.Received, entries.Offered, events.Numbered)
}


class Journal:
    """What `flush` has written survives a kill. One process holds it at a time."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._unwritten: list[Record | Entry] = []
        self._urgent = 0  # the first so many of them
        self._file = (folder / JOURNAL_FILE).open("a+b")
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._file.close()
            raise InputError(f"{folder} belongs to a node that is still running") from None
        size = self._file.tell()
        if size and os.pread(self._file.fileno(), 1, size - 1) != b"\n":
            self._file.write(b"\n")  # after a line that a kill cut short

    def add(self, event: str, **fields: Any) -> None:
        self._unwritten.append({"event": event} | fields)

    def add_timed(self, event: str, **fields: Any) -> None:
        self.add(event, wall=round(time.time(), 3), **fields)

    def add_entry(self, entry: Entry, **more: Any) -> None:
        if type(entry) in (events.FrameBegan, events.LockChanged):
            self.add_timed(_NAMES[type(entry)], **entry._asdict(), **more)
        elif more:
            self.add(_NAMES[type(entry)], **entry._asdict(), **more)
        else:
            self._unwritten.append(entry)
        if type(entry) in _URGENT:
            self.mark_urgent()

    def mark_urgent(self) -> None:
        """The last record must be on file before the next burst."""
        self._urgent = len(self._unwritten)

    def flush_urgent(self) -> None:
        """Write only as far as the last urgent record, and leave out those that can wait."""
        if self._urgent:
            due, later = self._unwritten[: self._urgent], self._unwritten[self._urgent :]
            self._unwritten = [record for record in due if type(record) in _PATIENT] + later
            self._write([record for record in due if type(record) not in _PATIENT])

    def flush(self) -> None:
        records, self._unwritten = self._unwritten, []
        self._write(records)

    def close(self) -> None:
        with self._file:
            self.flush()

    def _write(self, records: list[Record | Entry]) -> None:
        self._urgent = 0
        if records:
            self._file.write("".join(map(_line, records)).encode())
            self._file.flush()


def _line(record: Record | Entry) -> str:
    if not isinstance(record, dict):
        if type(record) in _TEMPLATES and None not in record:
            return _TEMPLATES[type(record)] % record
        record = {"event": _NAMES[type(record)]} | record._asdict()
    return json.dumps(record) + "\n"


def entry_of(record: Record) -> Entry | None:
    """The ledger's entry that a record of this version holds, if any."""
    kind = _KINDS.get(record["event"])
    if kind is events.PeriodEnded:
        control, heard = Control(*record["control"]), tuple(record["heard"])
        return kind(record["time"], control, heard, record.get("disturbed"))
    if kind is events.SlotsEnded:
        slots = tuple(map(events.SlotUse._make, record["slots"]))
        return kind(record["frame"], record["time"], slots, tuple(record.get("carried", ())))
    return kind and kind(**{key: record[key] for key in kind._fields if key in record})


def read_journal(folder: Path) -> Iterator[Record]:
    """A line that was cut short is left out: the node had not yet acted on it."""
    try:
        with (folder / JOURNAL_FILE).open("rb") as file:
            yield from parse(file)
    except FileNotFoundError:
        return


def parse(lines: Iterable[bytes]) -> Iterator[Record]:
    for line in lines:
        try:
            record = json.loads(line)
        except ValueError:
            continue
        if isinstance(record, dict) and "event" in record:
            yield record


def count_records(lines: bytes, event: str) -> int:
    """In lines that `Journal` wrote, without parsing them."""
    return lines.count(_opening(event))


def last_record(lines: bytes, event: str) -> Record:
    """Likewise, it parses only that line. The record is empty if there is none."""
    start = lines.rfind(_opening(event))
    return next(parse(lines[start:].splitlines()), {}) if start >= 0 else {}


def _opening(event: str) -> bytes:
    return f'{{"event": "{event}"'.encode()


def node_of(folder: Path) -> int | None:
    """The id of the node that wrote this folder, or None if it is not a node's."""
    path = folder / NODE_FILE
    return read_identity(folder).get("node") if path.is_file() and path.stat().st_size else None


def read_identity(folder: Path) -> dict[str, Any]:
    """The node's `format_version`, `node` and `policy`."""
    return files.read_json(folder / NODE_FILE, VERSION)


def node_folder(config: Config, node: int, name: str, out: Path | None) -> Path:
    """The folder of this node's unfinished run with this config if there is one, else a new one."""
    name = f"{name}-node-{node}"
    earlier = [out] if out else sorted(Path("runs").glob(f"{glob.escape(name)}-[0-9]*"))[-1:]
    unfinished = (f for f in earlier if node_of(f) == node and _can_continue(f, config))
    folder = next(unfinished, None)
    if folder is None:
        folder = files.claim(out, name, NODE_FILE)
        files.write_config(folder, config)
    policy = find_policy(config.policy.name).name
    identity = {"format_version": VERSION, "node": node, "policy": policy}
    if config.mac.fill:  # its slots depend on this, and a report runs no user's code
        identity["sends_weights"] = bind_policy(config)[0].sends_weights
    files.write_whole(folder / NODE_FILE, json.dumps(identity) + "\n")
    return folder


def _can_continue(folder: Path, config: Config) -> bool:
    try:  # read back, because an earlier dmw wrote fewer keys
        same = dump_config(load_config(folder / "config.yaml")) == dump_config(config)
    except InputError:
        return False
    return same and not any(r.get("status") == "complete" for r in read_journal(folder))
