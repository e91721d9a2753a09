"""The far end of `dmw survey`: one node, which does one task at a time.

dmw survey                       dmw serve
survey, the handover's files -->
a task, such as open or sound -->
                             <--  done, with its result; or failed
"""

import os
import queue
import signal
import tempfile
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from dmw.config.load import load_config
from dmw.config.policy import mistake
from dmw.config.schema import Config
from dmw.errors import InputError, RunError
from dmw.testbed.devices import device
from dmw.testbed.hosts.line import Line, Lost, Message, unpack
from dmw.testbed.node import advice
from dmw.testbed.node.host import wants_early_answers
from dmw.testbed.node.rehearsal import Trial, rehearse, write_script
from dmw.testbed.node.sounding import Channel, Sounded, Sounder
from mac.radio import RadioError
from mac.scheduling.policy import PolicyError


class SurveyedNode:
    """Its public methods are the tasks. Their arguments and results travel as JSON."""

    def __init__(self, config: Config, node: int) -> None:
        self.device = ExitStack()  # holds the open radio
        self._config, self._node = config, node

    def open(self, keys: dict[str, Any]) -> dict[str, Any]:
        """Open the device, with these changes to the config. Returns what it really set."""
        self.device.close()
        self._config = config = load_config(self._config, keys)
        opening = device.open_node(config, self._node, early_answers=wants_early_answers(config))
        self._radio = self.device.enter_context(opening)
        return self._radio.ready["device"]

    def listen(self) -> Channel:
        if channel := Sounder(self._radio, self._config, self._node).listen():
            return channel
        raise RadioError("its host lost all samples. Lower phy.sample_rate.")

    def sound(self) -> Sounded:
        return Sounder(self._radio, self._config, self._node).sound()

    def prepare(self, turnaround_s: float, answers: int) -> bool:
        """Write the script of a rehearsal. False if the frame has no room in that turnaround."""
        busy = advice.at_its_busiest(self._config, self._node)
        self._rehearsed = advice.with_turnaround(busy, self._node, turnaround_s)
        if self._rehearsed:
            self._script = write_script(self._rehearsed, self._node, answers)
        return self._rehearsed is not None

    def rehearse(self, most_late: int) -> Trial:
        assert self._rehearsed
        return rehearse(self._radio, self._rehearsed, self._node, self._script, 0, most_late)


def serve_survey(job: Message, line: Line) -> None:
    """Do tasks until the other end has gone, which also ends a task that has begun."""
    line.silence_s = job["silence_s"]
    with ExitStack() as stack:
        if job["air"]:
            stack.callback(Path(job["air"]).unlink, missing_ok=True)
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dmw-")))
        while not unpack(line.wait(), home):
            pass
        tasks: queue.Queue[Message] = queue.Queue()
        stack.enter_context(suppress(KeyboardInterrupt))
        threading.Thread(target=_take_tasks, args=(line, tasks), daemon=True).start()
        try:
            _do_tasks(load_config(home / "config.yaml"), job["node"], tasks, line)
        except (InputError, RunError) as error:
            line.send("failed", reason=str(error), bad_input=isinstance(error, InputError))
            threading.Event().wait()  # for the other end to go


def _do_tasks(config: Config, node: int, tasks: queue.Queue[Message], line: Line) -> None:
    surveyed = SurveyedNode(config, node)
    with surveyed.device:
        try:
            while True:
                task = tasks.get()
                line.send("done", result=getattr(surveyed, task["kind"])(**task["arguments"]))
        except RadioError as error:
            raise RunError(f"node {node}: {error}") from None
        except PolicyError as error:
            raise mistake(config, error) from None


def _take_tasks(line: Line, tasks: queue.Queue[Message]) -> None:
    with suppress(Lost):
        while True:
            tasks.put(line.wait())
    os.kill(os.getpid(), signal.SIGINT)  # no transmitter stays on
