"""Linux TUN and TAP devices, and the network namespaces that keep several on one host apart."""

import fcntl
import os
import shutil
import struct
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from ipaddress import IPv4Interface
from pathlib import Path

from dmw.errors import RunError
from dmw_phy import installing

MTU = 1500
NAMESPACES = Path("/run/netns")
NEEDS = (
    "A TUN device needs root or CAP_NET_ADMIN, and namespaces also CAP_SYS_ADMIN: run this "
    f"{installing.as_root()}. dmw.connect() in Python sends and receives without any privilege."
)
_LOAD = f"Try `modprobe tun` {installing.as_root()}."
_TUNSETIFF, _IFF_TUN, _IFF_TAP, _IFF_NO_PI = 0x400454CA, 1, 2, 0x1000  # linux/if_tun.h


@contextmanager
def open_tun(
    name: str, address: IPv4Interface | None, namespace: str | None, ethernet: str | None = None
) -> Iterator[int]:
    """A descriptor that reads and writes one IP packet at a time. Closing it removes the device.

    With an `ethernet` address it is a TAP device, whose packets are Ethernet frames.
    A namespace that does not exist is made, and removed again.
    """
    if not shutil.which("ip"):
        raise RunError(f"the `ip` command is missing: {installing.command('iproute2')}")
    with ExitStack() as stack:
        try:
            descriptor = os.open("/dev/net/tun", os.O_RDWR)
            stack.callback(os.close, descriptor)
            # The kernel picks a free name, because the wanted one may be taken outside `namespace`.
            kind = _IFF_TAP if ethernet else _IFF_TUN
            request = struct.pack("16sH22x", b"dmwnew%d", kind | _IFF_NO_PI)
            given = fcntl.ioctl(descriptor, _TUNSETIFF, request)[:16].rstrip(b"\0").decode()
        except OSError as error:
            hint = NEEDS if isinstance(error, PermissionError) else _LOAD
            raise RunError(f"/dev/net/tun: {error.strerror}. {hint}") from None
        inside = ["-n", namespace] if namespace else []
        if namespace:
            if not (NAMESPACES / namespace).exists():
                _ip("netns", "add", namespace)
                stack.callback(_ip, "netns", "delete", namespace)
            _ip("link", "set", given, "netns", namespace)
            _ip(*inside, "link", "set", "lo", "up")
        if ethernet:
            _ip(*inside, "link", "set", given, "address", ethernet)
        else:  # with an IPv6 address, the kernel would send packets of its own that nobody carries
            with suppress(RunError):  # a kernel without IPv6
                _ip(*inside, "link", "set", given, "addrgenmode", "none")
        _ip(*inside, "link", "set", given, "name", name, "mtu", str(MTU), "up")
        if address:
            _ip(*inside, "address", "add", str(address), "dev", name)
        yield descriptor


def _ip(*arguments: str) -> None:
    done = subprocess.run(["ip", *arguments], capture_output=True, text=True)
    if done.returncode:
        denied = "ermission" in done.stderr or "not permitted" in done.stderr
        raise RunError(f"ip {' '.join(arguments)}: {done.stderr.strip()}{f'. {NEEDS}' * denied}")
