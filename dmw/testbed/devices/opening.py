"""Around the opening of a device: whose turn it is, and why it failed."""

import fcntl
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dmw.config.radio import DeviceConfig
from dmw.errors import RunError
from dmw.testbed.devices import drivers, prerequisites

LOCK_FILE = Path("/tmp/dmw-open.lock")  # not under TMPDIR, which differs between a host's users


@contextmanager
def turn() -> Iterator[None]:
    """One at a time on this host: looking for a B2xx claims every B2xx for a moment."""
    try:
        with suppress(FileExistsError):
            LOCK_FILE.touch(exist_ok=False)
            LOCK_FILE.chmod(0o644)  # whatever the umask, since other users lock it too
        lock = os.open(LOCK_FILE, os.O_RDONLY)
    except OSError as error:
        raise RunError(f"{LOCK_FILE}: {error.strerror}") from None
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            logging.getLogger(__name__).warning("waiting while another node opens its device")
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield
    finally:
        os.close(lock)


def explain(reason: str, log: str, device: DeviceConfig | None) -> str:
    """The reason, the driver's own warnings, and the fix. `device` is None for a virtual one."""
    virtual_uhd = device is None and reason.startswith("cannot open the uhd device")
    if virtual_uhd and (bridge := prerequisites.missing_bridge()):
        return bridge  # UHD itself only says that it found no devices
    fixes = drivers.fixes(f"{reason}\n{log}")
    if device and not fixes and reason.startswith("cannot open"):
        driver = prerequisites.check_driver(device)
        # A USRP on a network works without UHD's tools, so the other causes are named as well.
        fixes = [f"{driver.name}: not found. Run: {driver.fix}"] * (not driver.ok)
        fixes.append(
            "Check its power and cable, radio.args, and that no other program has it open."
        )
    warnings = [f"  {line}" for line in drivers.warnings(log) if line not in reason]
    return "\n".join([reason, *(["The driver said:", *warnings] if warnings else []), *fixes])
