"""Counts the packets that `dmw ip` cannot carry, and gives each reason once."""

import logging
import threading
from collections import Counter

_log = logging.getLogger(__name__)


class Drops:
    def __init__(self) -> None:
        self._counts: Counter[tuple[int, str]] = Counter()  # by node and reason
        self._lock = threading.Lock()

    def add(self, node: int, reason: str, advice: str) -> None:
        """`reason` continues "a packet ...". It must not name the packet, or it would repeat."""
        with self._lock:
            self._counts[node, reason] += 1
            is_first = self._counts[node, reason] == 1
        if is_first:
            _log.warning("node %d dropped a packet %s. %s", node, reason, advice)

    def totals(self) -> list[tuple[str, str]]:
        with self._lock:
            counts = sorted(self._counts.items())
        return [(f"node {node}", f"{count:,} {reason}") for (node, reason), count in counts]
