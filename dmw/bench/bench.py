"""The bench itself: what a test can do to a network, and how it steps."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import TracebackType
from typing import Any, Self

from dmw.bench import timeline
from dmw.bench.medium import DELAY, GARBLE, KINDS, SILENCE, BenchMedium, Fault
from dmw.bench.network import make_network
from dmw.bench.packets import Payloads, flow_index
from dmw.bench.recorder import Recorder
from dmw.bench.records import Burst, Delivery, Frame, Period
from dmw.config import build
from dmw.config.load import Source
from dmw.config.problems import suggestion
from dmw.errors import InputError, RunError
from mac.common.leader import Leader
from mac.common.machine import Machine
from mac.events import Event
from mac.radio import ACCESS_POINT, Heard
from mac.scheduling.policy import Policy
from sim_backend.channel import Channel
from sim_backend.engine import Engine
from sim_backend.length import RunLength
from sim_backend.media.impairments import feedback_loss, late_answers
from sim_backend.media.link import LinkMedium
from sim_backend.seeds import stream
from sim_backend.traffic.feeder import Feeder

DOWN_PERIODS = 2  # a restart lasts so long, and what the node had granted or sent is over by then
NOTED_PERIODS = 30  # of the timeline, with a failed test


class Bench:
    """An access point and its stations for a unit test, which steps them and says what goes wrong.

    They are the real state machines, on `link`'s medium. The stations start locked. There is no
    traffic and no fading, except what the test gives. In a `with` block, a failure shows the
    timeline. docs/bench.md describes the records.

    Parameters:
        config: `"paper"` or `"filled"` for that frame, or any preset, file, dict or `Config`.
            A preset's or file's traffic and channel are left out.
        overrides: Values for dotted keys, such as `{"stations": 3}`.
        snr_db: One SNR for all links, or one for each station. The default is 30.
        policy: A `Policy` of your own, in place of `policy.name`.
        weight: A function of a `StationView`, in place of `policy.weight`. It reads the values
            of `policy.parameters` from `me.p`. A weight's file may be given by its path.

    Attributes:
        settings: What the nodes agree on.
        nodes: The state machines by id. The access point is 0.

    Examples:
        Queues of 5, 3 and 0: station 1 wins, unless its request is lost.

        >>> bench = Bench("paper", {"stations": 3, "policy.name": "max-weight"})
        >>> bench.offer(1, packets=5), bench.offer(2, packets=3)
        (5, 3)
        >>> bench.lose("request", station=1)
        >>> bench.step().winner, bench.step().winner
        (2, 1)
    """

    def __init__(
        self,
        config: Source = "paper",
        overrides: Mapping[str, Any] | None = None,
        *,
        snr_db: float | Sequence[float] | None = None,
        policy: Policy | None = None,
        weight: Callable[..., float] | str | None = None,
    ) -> None:
        self._config, settings, traffic = make_network(config, overrides, snr_db, policy, weight)
        self.settings, seed = settings, self._config.seed
        channel = Channel(build.channel(self._config, settings.rates))
        link = LinkMedium(
            channel, stream(seed, "link"), settings.history_samples, self._config.link.ideal
        )
        self._medium = BenchMedium(
            link, self._acknowledges, lambda node: self.nodes[node].now, settings.timing.turnaround
        )
        self._rngs = [stream(seed, "node", node) for node in range(settings.stations + 1)]
        access_point = settings.method.access_point(settings, self._rngs[ACCESS_POINT])
        stations = [settings.method.station(n, settings, self._rngs[n]) for n in self._stations]
        impair = feedback_loss(
            self._config.impairments.feedback_loss, stream(seed, "feedback loss")
        )
        is_late = late_answers(self._config.impairments.late_share, stream(seed, "late answers"))
        self._engine = Engine(
            [access_point, *stations], self._medium, impair, lag=self._medium.lag, is_late=is_late
        )
        self.nodes = self._engine.machines
        self._feeder = Feeder(traffic, self.nodes, settings.sample_rate, RunLength())
        self._payloads = Payloads(self._config)
        self._broken = False
        access_point.stations_locked = True
        self._start_access_point(0, lambda machine: None)
        self._recorder = Recorder(settings, self._medium, access_point.next_control_slot)
        for station in stations:
            station.lock_on(access_point.next_control_slot)
            self._engine.start(station, access_point.now)

    # What a test does.

    def offer(
        self,
        station: int,
        packets: int | Iterable[bytes] = 1,
        *,
        downlink: bool = False,
        size: int | None = None,
        flow: str | None = None,
    ) -> int:
        """Queue packets, which count from the next control burst on. Returns how many fitted.

        Parameters:
            station: Their sender, or in the downlink their recipient.
            packets: How many, or their payloads.
            downlink: Whether they go from the access point to the station.
            size: In bytes, where `packets` is a number. The default is the config's.
            flow: The name of one of the config's `flows`. The default is the first that fits.
        """
        self._check_station(station)
        index = flow_index(self._config, flow, station, downlink)
        sender, destination = (ACCESS_POINT, station) if downlink else (station, ACCESS_POINT)
        machine, accepted = self.nodes[sender], 0
        for payload in self._payloads.make(packets, size, index):
            if self.settings.flows[index].newest_only:
                machine.queue_to(destination).drop_stale(index, math.inf)
            accepted += machine.offer(payload, destination, self._now, index)
        return accepted

    def set_snr(self, station: int, snr_db: float) -> None:
        """Change a link's mean SNR in both directions, from the next control burst on."""
        self._check_station(station)
        if not (isinstance(snr_db, numbers.Real) and -100 <= float(snr_db) <= 100):
            raise InputError(f"snr_db: {snr_db!r:.60} is no number between -100 and 100")
        if self._config.channel.fading == "rates" or self._config.channel.file:
            raise InputError("set_snr: this channel has SNRs of its own; leave out its keys")
        self._medium.link.set_mean_snr_db(station, snr_db)

    def lose(
        self,
        kind: str,
        station: int | None = None,
        *,
        count: float = 1,
        downlink: bool | None = None,
        garbled: bool = False,
    ) -> None:
        """Keep the next burst of a kind from its receiver.

        Parameters:
            kind: "request", "control", "data" or "acknowledgement". An acknowledgement that rides
                in another burst is lost with all of that burst.
            station: The station that sends it, or should receive it. The default is any, and all
                stations miss a control burst.
            count: So many in a row. `math.inf` lasts until `mend`.
            downlink: Only the data or acknowledgements of the downlink, or only of the uplink.
            garbled: The access point still hears its energy, as of a collision. Otherwise silence.
        """
        self._order(Fault(GARBLE if garbled else SILENCE, kind, station, downlink, count))

    def delay(
        self,
        kind: str,
        station: int | None = None,
        *,
        seconds: float | None = None,
        count: float = 1,
        downlink: bool | None = None,
    ) -> None:
        """Have a node's host hand the next burst of a kind to its radio late.

        As on a real radio, a burst that misses its time is not sent, and its node is told so. By
        default the delay is just enough for that. The other parameters are those of `lose`.
        """
        if seconds is not None and not (
            isinstance(seconds, numbers.Real) and 0 <= float(seconds) <= 60
        ):
            raise InputError(f"seconds: {seconds!r:.60} is no number between 0 and 60")
        if kind == "control" and station is not None:
            raise InputError("station: a late control burst reaches nobody; leave it out")
        lag = None if seconds is None else self._config.samples(seconds)
        self._order(Fault(DELAY, kind, station, downlink, count, lag))

    def mend(self) -> None:
        """Call off the losses and delays that are still to come."""
        self._medium.faults = []

    def spoil(self, change: Callable[[int, Heard], Heard] | None) -> None:
        """For any other fault: `change(node, heard)` gives what a node hears in each window."""
        if not (change is None or callable(change)):
            raise InputError("spoil: give a function of a node and what it heard, or None")
        self._medium.spoil = change

    def restart(self, node: int, *, keep_queues: bool = False, journal: bool = True) -> None:
        """End a node and start it again, two periods later. A station then has to search.

        Parameters:
            node: A station, or 0 for the access point.
            keep_queues: Only its radio restarts. Otherwise its process does, which loses them.
            journal: The new process knows what the old one delivered, as `dmw node` does.
        """
        if node != ACCESS_POINT:
            self._check_station(node)
        old = self.nodes[node]
        if not keep_queues:
            method, rng = self.settings.method, self._rngs[node]
            new: Machine = (
                method.station(node, self.settings, rng)
                if node
                else method.access_point(self.settings, rng)
            )
            if journal:
                new.frame, new.inbox.expected = old.frame, dict(old.inbox.expected)
            self.nodes[node] = new
            self._feeder.replace(new)
        whose = f"station {node}" if node else "the access point"
        self._medium.notes.append((self._now, f"{whose} restarts"))
        time = max(self._now, old.now) + DOWN_PERIODS * self.settings.timing.period(1).end
        if node == ACCESS_POINT:
            self._recorder.cut_frame()
            self._start_access_point(time, self._recorder.take)
        else:
            self._engine.start(self.nodes[node], time)

    # How it steps.

    def step(self) -> Frame:
        """Run to the end of the current frame, which is when the next one's beacon is due."""
        while self.step_period().winner is None:
            pass
        return self._recorder.frame(self._access_point.result)

    def step_period(self) -> Period:
        """Send one control burst, and run until the access point has heard what follows it."""
        if self._broken:
            raise RunError("an error ended the last step halfway; make a new bench")
        self._broken = True
        self._run_until_paused(self._recorder.take)
        self._broken = False
        self._recorder.take_losses(self._feeder.take_entries())
        leader = self._access_point
        winner = leader.result.winner if leader.between_frames else None
        return self._recorder.end_period(
            winner, leader.recipient, self.queues, self.downlink_queues
        )

    def run(self, frames: int) -> list[Frame]:
        """Step so many frames."""
        return [self.step() for _ in range(frames)]

    def drain(self, most_frames: int = 1000) -> list[Frame]:
        """Step until every packet is acknowledged. Raises `RunError` if that takes too long."""
        frames: list[Frame] = []
        while any(len(queue) for node in self.nodes for queue in node.queues.values()):
            if len(frames) >= most_frames:
                raise RunError(f"packets are still queued after {most_frames:,} frames")
            frames.append(self.step())
        return frames

    # What it reads.

    @property
    def queues(self) -> dict[int, int]:
        """By station: its packets that are not yet delivered."""
        return {station: self._undelivered(station, ACCESS_POINT) for station in self._stations}

    @property
    def downlink_queues(self) -> dict[int, int]:
        """By station: the access point's packets for it that are not yet delivered."""
        return {station: self._undelivered(ACCESS_POINT, station) for station in self._stations}

    @property
    def periods(self) -> list[Period]:
        """All so far, as are the next three."""
        return self._recorder.periods

    @property
    def deliveries(self) -> list[Delivery]:
        return self._recorder.deliveries

    @property
    def bursts(self) -> list[Burst]:
        return self._medium.bursts

    @property
    def events(self) -> list[tuple[int, Event]]:
        """Each of `mac.events`, with its node."""
        return self._recorder.events

    def timeline(self, last: int | None = None) -> str:
        """What happened in each period, or in the `last` so many, as text."""
        return timeline.tell(self.periods[-last:] if last else self.periods)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if error is not None:
            error.add_note(f"The bench's last periods:\n{self.timeline(NOTED_PERIODS)}")

    def __repr__(self) -> str:
        what = f"{self.settings.policy.name}, {self.settings.method.title} frame"
        return f"<Bench: {what}, {len(self.periods)} periods; see .timeline()>"

    @property
    def _access_point(self) -> Leader:
        leader = self.nodes[ACCESS_POINT]
        assert isinstance(leader, Leader)
        return leader

    @property
    def _stations(self) -> range:
        return range(1, self.settings.stations + 1)

    @property
    def _now(self) -> int:
        return self._access_point.now

    def _start_access_point(self, time: int, take: Callable[[Machine], None]) -> None:
        """It measures the noise, and pauses before its first frame."""
        self._access_point.stepwise, self._access_point.feed = True, self._feeder.feed
        self._engine.start(self._access_point, time)
        self._run_until_paused(take)

    def _run_until_paused(self, take: Callable[[Machine], None]) -> None:
        paused = False
        while not paused:
            for step in self._engine.batch():
                take(step.machine)
                paused |= not step.requests

    def _order(self, fault: Fault) -> None:
        if fault.kind not in KINDS:
            fix = suggestion(str(fault.kind), list(KINDS))
            raise InputError(f"no kind of burst is called {fault.kind!r:.60}; {fix}")
        if fault.station is not None:
            self._check_station(fault.station)
        whole = isinstance(fault.left, numbers.Integral) or fault.left == math.inf
        if not (whole and fault.left >= 1):
            raise InputError(f"count: {fault.left!r:.60} is no number of bursts; use 1 or more")
        if fault.downlink and fault.kind in ("request", "control"):
            raise InputError(f"downlink: a {fault.kind} burst belongs to no downlink; leave it out")
        self._medium.faults.append(fault)

    def _check_station(self, station: int) -> None:
        if station not in self._stations or not isinstance(station, numbers.Integral):
            fix = "; for the access point's packets use downlink=True" if station == 0 else ""
            raise InputError(f"station {station!r:.60}: they are 1 to {len(self._stations)}{fix}")

    def _undelivered(self, sender: int, receiver: int) -> int:
        queue = self.nodes[sender].queues.get(receiver)
        if queue is None:
            return 0
        return len(queue) - queue.covered_by(self.nodes[receiver].inbox.next_from(sender))

    def _acknowledges(self, node: int, peer: int, sequence: int) -> bool:
        queue = self.nodes[peer].queues.get(node)
        return queue is not None and queue.covered_by(sequence) > 0
