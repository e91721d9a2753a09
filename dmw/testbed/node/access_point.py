"""The access point's host. After the last frame it adds a few, to collect what is on its way."""

import time

import numpy as np

from dmw.config import build
from dmw.config.schema import Config
from dmw.results.journal import Journal, Record
from dmw.testbed.devices.device import clock_speed
from dmw.testbed.node.role import Role, decibels
from mac.common.leader import Leader
from mac.events import FrameBegan, FrameEnded
from mac.scheduling.policy import NOBODY
from sim_backend.ledger.entries import Entry
from sim_backend.length import Stage

MAX_CLOSING_FRAMES = 20
_QUIET_CLOSING_FRAMES = 3


class AccessPointRole(Role):
    machine: Leader

    def __init__(
        self, config: Config, journal: Journal, rng: np.random.Generator, traffic: bool
    ) -> None:
        machine = config.frame.access_point(build.settings(config), rng)
        super().__init__(config, journal, machine, traffic)
        machine.frames = config.length.frames
        self._first_wall: float | None = None
        self._origin = 0, 0.0  # a time on the radio's clock, and the same in seconds of the run
        self._latest_s = 0.0
        self._first_s: float | None = None  # when the run's first frame began
        self._first_closing: int | None = None  # the first frame after the run's end
        self._last_busy = -1  # the last frame with a winner or a late burst
        self._late_bursts = 0

    def radio_opened(self, now: int) -> None:
        """A device's clock starts anew, so the host's clock bridges the outage."""
        super().radio_opened(now)
        elapsed_s = 0.0
        if self._first_wall is not None:
            elapsed_s = (time.time() - self._first_wall) * clock_speed(self.config.radio)
        self._first_wall = self._first_wall or time.time()
        opened_s = max(elapsed_s, self._latest_s)
        self._origin = now, opened_s
        spent_s = 0.0 if self._first_s is None else opened_s - self._first_s
        self.machine.air_samples = self.config.length.samples - self.config.samples(spent_s)
        self.machine.run_began = (
            None if self._first_s is None else now - self.config.samples(spent_s)
        )

    def describe(self) -> str:
        noise = self.machine.noise.power
        floor = f"{10 * np.log10(noise):.1f} dBFS" if np.isfinite(noise) else "-"
        return (
            f"stations {self.machine.active_stations}  noise {floor}  "
            f"SNR {decibels(self.machine.snr_db)}  delivered {self.delivered:,}"
        )

    def _restore(self, record: Record) -> None:
        super()._restore(record)
        if record["event"] == "began":
            self._first_wall = self._first_wall or record["wall"]
            self._note_frame(record["frame"], record["time_s"])

    def _record(self, entry: Entry) -> None:
        if isinstance(entry, FrameBegan):
            opened, opened_s = self._origin
            since_s = (entry.time - opened) / self.config.phy.sample_rate
            self._note_frame(entry.frame, opened_s + since_s)
            self.journal.add_entry(entry, time_s=self._latest_s)
            return self.journal.mark_urgent()  # or a restart could use its number again
        if isinstance(entry, FrameEnded):
            if entry.winner != NOBODY or self._late_bursts < self.machine.late_bursts:
                self._last_busy = max(self._last_busy, entry.frame)
            self._late_bursts = self.machine.late_bursts
        self.journal.add_entry(entry)

    def _note_frame(self, frame: int, time_s: float) -> None:
        self._latest_s = time_s
        if self._first_s is None:
            self._first_s = time_s
        stage = self.config.length.stage(frame, self.config.samples(time_s - self._first_s))
        if stage is Stage.OVER and self._first_closing is None:
            self._first_closing = frame

    def _is_over(self) -> bool:
        if self._first_closing is None:
            return False
        quiet = max(self._last_busy, self._first_closing - 1) + _QUIET_CLOSING_FRAMES
        return self.machine.frame > min(quiet, self._first_closing + MAX_CLOSING_FRAMES)
