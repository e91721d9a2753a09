"""A folder as messages. Only names and contents travel, so no link or device can be unpacked."""

import base64
import errno
from collections.abc import Iterator
from pathlib import Path, PurePath

from dmw.testbed.hosts.line import Message

_PIECE_BYTES = 48 * 1024  # small enough to count as a heartbeat on a slow network


def pack(folder: Path) -> Iterator[Message]:
    """Pieces of its files, and then `packed`, with an `error` if a file could not be read."""
    try:
        for path in sorted(path for path in folder.rglob("*") if not path.is_dir()):
            with path.open("rb") as file:
                while True:
                    piece = file.read(_PIECE_BYTES)
                    name, data = str(path.relative_to(folder)), base64.b64encode(piece).decode()
                    yield {"kind": "piece", "name": name, "data": data}
                    if not piece:  # sent too, or an empty file would be left out
                        break
    except OSError as error:
        yield {"kind": "packed", "error": f"{error.filename or folder}: {error.strerror}"}
    else:
        yield {"kind": "packed", "error": None}


def unpack(message: Message, folder: Path) -> bool:
    """Add one message of `pack` to a folder that began empty. True once it is whole."""
    if message["kind"] == "packed":
        if message["error"]:
            raise OSError(errno.EIO, message["error"])
        return True
    name = PurePath(message["name"])
    if name.is_absolute() or ".." in name.parts or not name.parts or "\0" in str(name):
        raise OSError(errno.EINVAL, f"{message['name']!r} is not a name inside the folder")
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    with (folder / name).open("ab") as file:
        file.write(base64.b64decode(message["data"]))
    return False
