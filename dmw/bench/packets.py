"""The packets that a test offers: their flow and their bytes."""

import itertools
import numbers
from collections.abc import Iterable

from dmw.config.problems import suggestion
from dmw.config.schema import Config
from dmw.errors import InputError


def flow_index(config: Config, name: str | None, station: int, downlink: bool) -> int:
    """The place of that flow in the config. Without a name, of the first that runs on the link."""
    if name is None and not config.flows:
        return 0
    names = [flow.name for flow in config.flows]
    if name is not None and name not in names:
        fix = suggestion(str(name), names) if names else "the config has no `flows`"
        raise InputError(f"no flow is called {name!r:.60}; {fix}")
    direction = "down" if downlink else "up"
    for index, flow in enumerate(config.flows):
        at_station = flow.stations is None or station in flow.stations
        if name in (None, flow.name) and at_station and flow.direction in (direction, "both"):
            return index
    which = f"flow {name} does not run" if name else "no flow runs"
    raise InputError(f"{which} on the {direction}link of station {station}")


class Payloads:
    """Makes payloads that each repeat their own number, so that a test can tell them apart."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._numbers = itertools.count()

    def make(self, packets: int | Iterable[bytes], size: int | None, flow: int) -> list[bytes]:
        """`packets` is a count, or the payloads themselves, which are then only checked."""
        if isinstance(packets, numbers.Integral):
            return self._numbered(int(packets), size, flow)
        largest = self._config.packet_bytes
        several = isinstance(packets, Iterable) and not isinstance(packets, bytes | str)
        given = list(packets) if several else [packets]  # type: ignore[arg-type]
        checked = [each for each in given if isinstance(each, bytes) and len(each) <= largest]
        if len(checked) < len(given):
            raise InputError(f"packets: give a number, or payloads of at most {largest} bytes")
        return checked

    def _numbered(self, count: int, size: int | None, flow: int) -> list[bytes]:
        config = self._config
        if size is None:
            own = config.flows[flow].packet_bytes if config.flows else None
            size = own or config.traffic.packet_bytes
        if count < 0:
            raise InputError(f"packets: {count} is no number of packets")
        if not (isinstance(size, numbers.Integral) and 0 <= size <= config.packet_bytes):
            fix = f"use 0 to {config.packet_bytes} bytes, or raise traffic.packet_bytes"
            raise InputError(f"size: {size!r:.60} does not fit; {fix}")
        fitting = range(min(count, config.mac.buffer))
        return [(b"%d " % next(self._numbers) * size)[:size] for _ in fitting]
