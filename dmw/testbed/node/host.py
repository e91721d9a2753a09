"""One node of a testbed: a state machine, its radio, and a new flowgraph when that one dies."""

import gc
import json
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from dmw.config import build, device_settings
from dmw.config.policy import mistake
from dmw.config.problems import KeyProblem
from dmw.config.schema import Config
from dmw.errors import InputError, RunError
from dmw.results.capture import CAPTURE_STEM
from dmw.results.capture.sniffer import pcap_observers
from dmw.results.journal import VERSION, Journal, read_journal
from dmw.testbed.devices import device
from dmw.testbed.node import emulation, monitor
from dmw.testbed.node.access_point import AccessPointRole
from dmw.testbed.node.application import Application, Port
from dmw.testbed.node.role import Role
from dmw.testbed.node.shield import Shield
from dmw.testbed.node.station import StationRole
from dmw.testbed.node.status import Display
from mac.common.machine import Ahead
from mac.radio import ACCESS_POINT, Answer, Heard, Listen, RadioError, Request, Transmit
from mac.scheduling.policy import PolicyError
from mac.wire.client import Meanwhile
from mac.wire.messages import TAKES_AHEAD
from sim_backend.engine import Step
from sim_backend.ledger.entries import Offered
from sim_backend.media.impairments import feedback_loss
from sim_backend.seeds import stream

_STATUS_S = monitor.INTERVAL_S
_RETRY_S = (0.0, 1.0, 2.0, 4.0, 8.0)  # before each new flowgraph, while they keep failing
_HEALTHY_STEPS = 20
_FLOWGRAPH_COUNTERS = ("overflows", "late_after_answer", "clipped_windows", "malformed")


class NodeRadio(Protocol):
    """What a node needs of a `Flowgraph`."""

    ready: dict[str, Any]

    def status(self) -> dict[str, Any]: ...

    def send_ahead(self, bursts: Sequence[tuple[int, Transmit]]) -> None: ...

    def exchange(
        self, requests: Sequence[tuple[int, Request]], extra_s: float, meanwhile: Meanwhile
    ) -> list[Answer]: ...


def role_of(
    config: Config, journal: Journal, node: int, rng: np.random.Generator, traffic: bool
) -> Role:
    if node == ACCESS_POINT:
        return AccessPointRole(config, journal, rng, traffic)
    return StationRole(config, journal, node, rng, traffic)


def wants_early_answers(config: Config) -> bool:
    """Whether data fills the turnarounds, so that a node has some to handle while it waits."""
    return build.settings(config).timing.data_in_turnaround > 0


def check_node(config: Config, node: int) -> None:
    """Refuse what cannot work, before there is a folder or an open device."""
    device.check_id(config, node)
    if config.flowgraph.requests is None:
        device.require_tuning(config.radio, node)
        device.check_settings(config, node)
    own = config.radio.device(node)
    if config.timing.turnaround <= own.lead + own.lead_in:
        raise InputError(
            f"timing.turnaround: every burst would be late with {config.timing.turnaround:g} s; "
            "start with 20 ms, or let `dmw doctor CONFIG` measure it"
        )
    try:
        build.traffic(config, node)
        emulation.settings(config, node)
    except KeyProblem as problem:
        raise InputError(str(problem)) from None


class Node:
    """With an `application`, its datagrams take the place of the config's traffic.

    `observers` see every step, before the machine's events are cleared. `stop` is asked after each.
    `on_status` is given the node's status each second, which also goes to a file in its folder.
    It opens its own radio, unless it is given one.
    """

    def __init__(
        self,
        config: Config,
        node: int,
        folder: Path,
        *,
        application: Application | None = None,
        observers: Sequence[Callable[[Step], None]] = (),
        display: Display | None = None,
        stop: Callable[[], bool] = lambda: False,
        rng: np.random.Generator | None = None,
        on_status: Callable[[monitor.Status], None] = lambda status: None,
        radio: NodeRadio | None = None,
    ) -> None:
        self._config, self._id, self._observers, self._stop = config, node, observers, stop
        self._display, self._given_radio = display or Display(None), radio
        self._journal = Journal(folder)
        # Not from the seed: after a restart, the same first sequence number would make new packets
        # look like repeats.
        rng, traffic = rng or np.random.default_rng(), application is None
        try:
            self.role = role_of(config, self._journal, node, rng, traffic)
        except PolicyError as error:  # in the rule `start`
            self._journal.close()
            raise mistake(config, error, folder) from error.__cause__
        self.role.say = self._display.say
        self.role.restore(read_journal(folder))
        self._port: Port | None = None
        if application:
            self._port = port = Port(self.role.machine, application)
            self.role.machine.feed = lambda frame, time: self._add_offered(port.take())
        loss = 0.0 if node == ACCESS_POINT else config.impairments.feedback_loss
        self._impair = feedback_loss(loss, stream(config.seed, "feedback loss", node))
        self._counters: Counter[str] = Counter()  # of this process
        self._from_flowgraph: Counter[str] = Counter()  # of the running flowgraph
        self._patience_s = device.patience_s(config)
        self._emulation = emulation.Watch(config, node, self.role.warn)
        self._steps = 0
        self._unseen: Step | None = None  # the last step, until the observers have had it
        self._pumped = 0  # of the machine's events, those that the application has had
        self._shield = Shield()
        self._monitor, self._on_status = monitor.Monitor(self.role.machine), on_status

    def run(self) -> str:
        """Until the run ends or `stop` says so. Returns "complete" or "interrupted"."""
        status = "failed"
        with closing(self._journal), pcap_observers(self._config, self._journal.folder) as capture:
            self._observers = [*self._observers, *capture]
            self._journal.add_timed("started", version=VERSION)
            self._journal.flush()
            try:
                self._publish(monitor.starting(self._id))
                own = self._config.radio.device(self._id)
                for caution in device_settings.cautions(own, self._config.phy.sample_rate):
                    self.role.warn(caution)
                self._run_flowgraphs()
                status = "complete" if self.role.finished else "interrupted"
            except KeyboardInterrupt:
                status = "interrupted"
                raise
            except PolicyError as error:
                raise mistake(self._config, error, self._journal.folder) from error.__cause__
            finally:
                self._show(stopped=True)
                self._display.close()
                self._journal.add_timed("stopped", status=status)
        return status

    def _run_flowgraphs(self) -> None:
        failures, opened = 0, False
        while not self._stop():
            self._steps = 0
            try:
                with self._open() as radio, self._shield.installed():
                    opened = True
                    return self._serve(radio)
            except RadioError as error:
                failures = 0 if self._steps >= _HEALTHY_STEPS else failures
                if not opened or failures == len(_RETRY_S):
                    raise RunError(f"node {self._id}: {error}") from None
                self._display.say(f"{error}\nStarting the flowgraph again.")
                self._journal.add_timed("radio_failed", reason=str(error))
                self._journal.flush()
                self._publish(monitor.starting(self._id))
                self._counters += self._from_flowgraph + Counter(flowgraph_restarts=1)
                self._from_flowgraph.clear()
            time.sleep(_RETRY_S[failures])
            failures += 1

    def _open(self) -> AbstractContextManager[NodeRadio]:
        if self._given_radio:
            return nullcontext(self._given_radio)
        config = self._config
        extra: dict[str, Any] = {"log": str(self._journal.folder.absolute() / "driver.log")}
        extra["early_answers"] = wants_early_answers(config)
        if config.capture.iq and self._id == ACCESS_POINT:
            folder = self._journal.folder.absolute()
            earlier = len(list(folder.glob("*.sigmf-meta")))
            used = sum(path.stat().st_size for path in folder.glob("*.sigmf-*"))
            stem = folder / (f"{CAPTURE_STEM}-{earlier + 1}" if earlier else CAPTURE_STEM)
            extra["capture"] = {"stem": str(stem), "max_bytes": config.capture.max_bytes - used}
        return device.open_node(config, self._id, **extra, **emulation.settings(config, self._id))

    def _serve(self, radio: NodeRadio) -> None:
        machine, actual = self.role.machine, radio.ready.get("device")
        if actual:
            self._display.say(
                "\n".join(device.describe(self._config.radio.device(self._id), actual))
            )
        self._emulation.take(radio.status())
        self._journal.add_timed("radio_opened", device=actual)
        self._journal.flush()
        gc.freeze()  # a full collection over the imported modules outlasts a turnaround
        now = radio.status()["now"]
        self.role.radio_opened(now)
        requests, shown = machine.start(now), time.monotonic()
        self._monitor.restart()
        try:
            while self._goes_on():
                if time.monotonic() > shown + _STATUS_S:
                    shown = time.monotonic()
                    answers = self._exchange_and_show(radio, requests)
                else:
                    answers = self._exchange(radio, requests)
                with self._shield:
                    requests = self._step(radio, answers)
        finally:
            with self._shield:
                self._catch_up()
        self._poll(radio)

    def _goes_on(self) -> bool:
        return not (self.role.finished or self._stop())

    def _step(self, radio: NodeRadio, answers: list[Answer]) -> list[Request]:
        """The turnaround is running, so this does only what the next bursts depend on."""
        machine = self.role.machine
        requests = machine.answer(answers)
        if isinstance(requests, Ahead):
            self._put_on_file()
            if radio.ready.get(TAKES_AHEAD) and self._goes_on():
                radio.send_ahead([(self._id, r) for r in requests if isinstance(r, Transmit)])
            requests = [*requests, *machine.finish()]
        self._unseen = Step(machine, answers, requests)
        self._steps += 1
        self._put_on_file()
        return requests

    def _put_on_file(self) -> None:
        """Write what the next bursts acknowledge, carry or name, before they leave."""
        self.role.record()
        self._journal.flush_urgent()

    def _exchange(self, radio: NodeRadio, requests: list[Request]) -> list[Answer]:
        previewed: dict[Request, Heard] = {}

        def meanwhile(windows: list[tuple[Listen, Heard]]) -> None:
            with self._shield:
                if self._unseen:
                    self._catch_up()
                for window, heard in windows:
                    previewed[window] = self._spoil(heard)
                    self.role.machine.preview(window, previewed[window])
                self.role.feed_ahead()
                self._catch_up()

        answers = radio.exchange([(self._id, r) for r in requests], self._patience_s, meanwhile)
        self._counters["bursts"] += sum(isinstance(request, Transmit) for request in requests)
        if not self._impair:
            return answers
        return [
            (previewed.get(request) or self._spoil(answer)) if isinstance(answer, Heard) else answer
            for request, answer in zip(requests, answers, strict=True)
        ]

    def _exchange_and_show(self, radio: NodeRadio, requests: list[Request]) -> list[Answer]:
        """The bursts go first, or the status would make them late. Windows can wait."""
        bursts: list[Request] = [r for r in requests if isinstance(r, Transmit)]
        windows: list[Request] = [r for r in requests if not isinstance(r, Transmit)]
        fates = iter(self._exchange(radio, bursts) if bursts else ())
        self._poll(radio)
        self._show()
        heard = iter(self._exchange(radio, windows) if windows else ())
        return [next(fates if isinstance(r, Transmit) else heard) for r in requests]

    def _spoil(self, heard: Heard) -> Heard:
        return self._impair(heard) if self._impair else heard

    def _catch_up(self) -> None:
        """The work that could wait until the bursts were on their way."""
        events = self.role.machine.events
        self.role.record()
        self._journal.flush()  # a delivery is on file before it is handed up
        step, self._unseen = self._unseen, None
        if step:
            for observer in self._observers:
                observer(step)
        if self._port:
            self._add_offered(self._port.pump(events[self._pumped :]))
            self._journal.flush()
        self._pumped = len(events)
        if step:  # observers see each event once, with the step that it preceded or came of
            self.role.clear_events()
            self._pumped = 0

    def _add_offered(self, packets: list[Offered]) -> None:
        for offered in packets:
            self._journal.add_entry(offered)

    def _poll(self, radio: NodeRadio) -> None:
        report = radio.status()
        self._from_flowgraph = Counter({key: report[key] for key in _FLOWGRAPH_COUNTERS})
        self._emulation.take(report)
        if reason := (report["recording"] or {}).get("stopped"):
            self._display.say_once(f"The IQ recording stopped: {reason}")

    def _publish(self, status: monitor.Status) -> None:
        with (self._journal.folder / monitor.STATUS_FILE).open("a") as file:
            file.write(json.dumps(status) + "\n")
        self._on_status(status)

    def _show(self, stopped: bool = False) -> None:
        counters: dict[str, Any] = self._counters + self._from_flowgraph
        counters["late_bursts"] = self.role.machine.late_bursts + counters.pop(
            "late_after_answer", 0
        )
        self._journal.add("counters", **counters)
        self._journal.flush()
        self._publish(self._monitor.look(counters["late_bursts"], counters["overflows"], stopped))
        number = self.role.machine.frame
        frame = f"frame {number:,}  " if number >= 0 else ""
        troubles = "".join(
            f"  {label} {counters[key]:,}"
            for key, label in (("overflows", "overflows"), ("clipped_windows", "clipped"))
            if counters[key]
        )
        self._display.update(
            f"{frame}{self.role.describe()}  late {counters['late_bursts']:,}{troubles}"
            f"{self._emulation.describe()}"
        )
