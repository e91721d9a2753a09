"""A node's status: how its links did since the last look. docs/testbed.md defines the fields."""

import time
from typing import Any, NamedTuple

from mac.common.follower import Follower
from mac.common.machine import Machine
from mac.radio import ACCESS_POINT

VERSION = 1
STATUS_FILE = "status.jsonl"
INTERVAL_S = 1.0

Status = dict[str, Any]


class _Totals(NamedTuple):
    time: int
    sent_bytes: int  # that were acknowledged
    received_bytes: int
    bursts: int
    lost_bursts: int


def starting(node: int) -> Status:
    """The status of a node that has not yet measured anything."""
    unknown = dict.fromkeys(("frame", "snr_db", "mcs", "queue", "up_bps", "down_bps", "loss"))
    head = {"version": VERSION, "wall": round(time.time(), 3), "node": node, "state": "starting"}
    return head | unknown | {"late_bursts": 0, "overflows": 0}


class Monitor:
    """It uses only what the node itself knows. Rates are per second of the radio's clock."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._bursts_by_link: dict[int, int] = {}  # at the last look
        self.restart()

    def restart(self) -> None:
        """The radio's clock has started anew."""
        self._before = self._totals()

    def look(self, late_bursts: int, overflows: int = 0, stopped: bool = False) -> Status:
        machine, now = self._machine, self._totals()
        change = _Totals(*(new - old for new, old in zip(now, self._before, strict=True)))
        self._before, seconds = now, change.time / machine.settings.sample_rate
        sent_bps, received_bps = (
            round(8 * size / seconds) if seconds > 0 else None
            for size in (change.sent_bytes, change.received_bytes)
        )
        leads = machine.id == ACCESS_POINT
        state = "stopped" if stopped else self._state()
        return starting(machine.id) | {
            "state": state,
            "frame": machine.frame if machine.frame >= 0 else None,
            "snr_db": None
            if machine.snr_db is None or state == "searching"
            else round(float(machine.snr_db), 1),
            "mcs": self._busiest_links_mcs(),
            "queue": sum(map(len, machine.queues.values())),
            "up_bps": received_bps if leads else sent_bps,
            "down_bps": sent_bps if leads else received_bps,
            "loss": round(change.lost_bursts / change.bursts, 4) if change.bursts else None,
            "late_bursts": late_bursts,
            "overflows": overflows,
        }

    def _state(self) -> str:
        if isinstance(self._machine, Follower):
            return "locked" if self._machine.sync.locked else "searching"
        return "running"

    def _totals(self) -> _Totals:
        machine = self._machine
        tallies = [queue.tally for queue in machine.queues.values()]
        return _Totals(
            machine.now,
            sum(tally.acknowledged_bytes for tally in tallies),
            machine.inbox.delivered_bytes,
            sum(tally.bursts for tally in tallies),
            sum(tally.lost_bursts for tally in tallies),
        )

    def _busiest_links_mcs(self) -> int | None:
        """None if it has sent no data since the last look."""
        most, mcs = 0, None
        for link, queue in self._machine.queues.items():
            bursts = queue.tally.bursts - self._bursts_by_link.get(link, 0)
            self._bursts_by_link[link] = queue.tally.bursts
            if bursts > most:
                most, mcs = bursts, queue.tally.mcs
        return mcs
