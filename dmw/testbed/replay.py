"""The nodes' journals, as the entries that a simulation would have given the ledger."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from dmw.config.schema import Config
from dmw.results.journal import entry_of
from dmw.testbed import version1
from dmw.testbed.clock import RunClock
from dmw.testbed.lives import Life, counters, read_lives, records, version_of
from mac.common.timing import Timing
from mac.events import Acknowledged
from mac.radio import ACCESS_POINT
from sim_backend.ledger.entries import Discarded, Entry, in_order


class Replay:
    def __init__(self, config: Config, timing: Timing, folders: dict[int, Path]) -> None:
        self.clock = RunClock(config.phy.sample_rate, timing.guard)
        self._config, self._timing = config, timing
        own = [self._read_access_point(life) for life in read_lives(folders[ACCESS_POINT])]
        self._lives = {ACCESS_POINT: own}
        self._delivered = {
            (record["source"], record["sequence"])
            for life in own
            for record in records(life, "delivered")
        }
        for node in sorted(folders.keys() - {ACCESS_POINT}):
            lives = read_lives(folders[node])
            self._lives[node] = [
                self._read_station(life) for life in lives if not self._is_earlier(node, life)
            ]

    def entries(self) -> list[tuple[int, Entry]]:
        """Each with its node, in an order that the ledger takes."""
        if not self.clock.frames:
            return []
        everything = [
            (node, entry)
            for node in self._lives
            for entry in self._entries_of(node)
            if not (isinstance(entry, Acknowledged) and entry.destination not in self._lives)
        ]
        return in_order(everything)

    def counters(self) -> dict[int, Counter[str]]:
        return {node: counters(lives) for node, lives in self._lives.items()}

    def unheard_recipients(self) -> set[int]:
        """Stations without a folder, which have acknowledged downlink packets."""
        acknowledged = (
            r for life in self._lives[ACCESS_POINT] for r in records(life, "acknowledged")
        )
        return {record["destination"] for record in acknowledged} - self._lives.keys()

    def warnings(self) -> list[str]:
        """What the nodes told their users, each thing once."""
        lives = [life for lives in self._lives.values() for life in lives]
        return list(dict.fromkeys(r["text"] for life in lives for r in records(life, "warning")))

    def status(self) -> str:
        """How the access point's last process ended."""
        stops = [r for life in self._lives[ACCESS_POINT][-1:] for r in records(life, "stopped")]
        return stops[-1]["status"] if stops else "interrupted"

    def _entries_of(self, node: int) -> Iterator[Entry]:
        lives = self._lives[node]
        for life in lives:
            yield from filter(None, map(entry_of, life))
        for life in lives[:-1]:  # their queues went with them
            last = max((record["frame"] for record in records(life, "began")), default=0)
            for offer in records(life, "offered") + records(life, "numbered"):
                yield Discarded(offer["destination"], offer["sequence"], last)

    def _read_access_point(self, life: Life) -> Life:
        if version_of(life) == 1:
            rate = self._config.phy.sample_rate
            life = version1.upgrade_access_point(life, rate, self._timing.guard)
        self.clock.align_access_point(life)
        return life

    def _read_station(self, life: Life) -> Life:
        self.clock.align_frames(life)
        if version_of(life) == 1:
            per_second = self._config.traffic.per_second
            return version1.upgrade_station(life, self.clock, self._timing, per_second)
        self.clock.align_station(life)
        return life

    def _is_earlier(self, station: int, life: Life) -> bool:
        """Whether it served an earlier run. Dates alone would not do: the hosts' may differ."""
        beacons, frames = records(life, "began"), self.clock.frames
        if not (beacons and frames and beacons[-1]["wall"] < frames[0]["wall"]):
            return False
        offers = records(life, "offered") + records(life, "numbered")
        return not any((station, offer["sequence"]) in self._delivered for offer in offers)
