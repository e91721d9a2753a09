"""A station's host. It ends when the access point falls silent after the last frame."""

import numpy as np

from dmw.config import build
from dmw.config.schema import Config
from dmw.errors import InputError
from dmw.results.journal import Journal
from dmw.testbed.node.role import Role, decibels
from mac.common import signature
from mac.common.follower import Follower
from mac.events import LockChanged
from sim_backend.ledger.entries import Entry

_FAREWELL_PERIODS = 20
_KEYS_OF = {
    signature.POLICY: "policy.name or policy.weight",
    signature.TIMING: "timing, phy, mac.fill, mac.spare, the packet size or the stations",
    signature.PARAMETERS: "the policy's parameters, mac.buffer or the number of stations",
}


class StationRole(Role):
    machine: Follower

    def __init__(
        self, config: Config, journal: Journal, node: int, rng: np.random.Generator, traffic: bool
    ) -> None:
        machine = config.frame.station(node, build.settings(config), rng)
        super().__init__(config, journal, machine, traffic)
        self._lost_at: int | None = None
        self._warned = False

    def radio_opened(self, now: int) -> None:
        super().radio_opened(now)
        self._lost_at = now

    def record(self) -> None:
        super().record()
        if part := self.machine.differs_in:
            text = (
                f"The config of station {self.machine.id} differs from the access point's in "
                f"{_KEYS_OF[part]}. Give every node the same one, or another mac.network."
            )
            if not self.machine.sync.locked:
                self.journal.add_timed("warning", text=text)
                raise InputError(text)
            if not self._warned:
                self._warned = True
                self.warn(text)

    def describe(self) -> str:
        station = self.machine
        if not station.sync.locked:
            return f"searching  queue {len(station.queue)}"
        offset_hz = station.sync.frequency_offset * self.config.phy.sample_rate
        return (
            f"locked  SNR {decibels(station.snr_db)}  rate {station.rate.packets:.2g} "
            f"(MCS {station.rate.mcs})  queue {len(station.queue)}  "
            f"{offset_hz / 1e3:+.1f} kHz  {station.sync.drift * 1e6:+.0f} ppm"
        )

    def _record(self, entry: Entry) -> None:
        if isinstance(entry, LockChanged):
            self._lost_at = None if entry.locked else entry.time
        self.journal.add_entry(entry)

    def _is_over(self) -> bool:
        station = self.machine
        if self._lost_at is None or not (
            station.closing or station.frame >= self.config.length.frames
        ):
            return False
        period = station.settings.timing.period(1, granted=True).end
        return station.now > self._lost_at + _FAREWELL_PERIODS * period
