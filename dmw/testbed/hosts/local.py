"""A `dmw node` process on this host."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from dmw.errors import InputError, RunError
from dmw.results.journal import JOURNAL_FILE, count_records, last_record
from dmw.testbed.hosts.logs import Tail
from dmw.testbed.node.monitor import STATUS_FILE, Status

# -P keeps the user's folder off the path: a mac.py there would shadow ours.
OWN_COMMAND = (sys.executable, "-P", "-m", "dmw")
_STOP_S = 1.5


class LocalNode:
    """Runs on the config.yaml in `home`, and puts its folder and its log beside that."""

    def __init__(self, home: Path, node: int) -> None:
        self.id, self.folder = node, home / f"node-{node}"
        self.opened, self.frames, self.ended = False, 0, False
        self.air_s = 0.0  # the access point's, at the start of its latest frame
        self.log, self._journal = home / f"node-{node}.log", Tail(self.folder / JOURNAL_FILE)
        self._statuses = Tail(self.folder / STATUS_FILE)
        self._deadline = 0.0
        command = [*OWN_COMMAND, "node", str(home.absolute() / "config.yaml")]
        command += ["--id", str(node), f"--out={self.folder}", "--parent", str(os.getpid())]
        with self.log.open("wb") as log:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                process_group=0,  # Ctrl-C comes here alone
            )

    def follow(self) -> None:
        """Catch up with its journal. Raises its reason if it has failed."""
        if status := self._process.poll():
            said = self.log.read_text(errors="replace").rpartition("dmw: ")[2].strip()[-2000:]
            raise (InputError if status == 2 else RunError)(
                said if status > 0 else f"node {self.id} was ended by signal {-status}"
            )
        self.ended = status == 0
        with suppress(FileNotFoundError):
            whole_lines = self._journal.new_lines()
            # Parsing every record would take a core's share from the nodes.
            self.opened |= bool(count_records(whole_lines, "radio_opened"))
            self.frames += count_records(whole_lines, "ended")
            self.air_s = last_record(whole_lines, "began").get("time_s", self.air_s)

    def new_statuses(self) -> list[Status]:
        """Those since the last call."""
        try:
            return [json.loads(line) for line in self._statuses.new_lines().splitlines()]
        except FileNotFoundError:
            return []

    def ask_to_stop(self) -> None:
        self._process.terminate()
        self._deadline = time.monotonic() + _STOP_S

    def close(self) -> None:
        """After `ask_to_stop`. It is killed if it takes too long."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(max(self._deadline - time.monotonic(), 0))
        self._process.kill()
        self._process.wait()
