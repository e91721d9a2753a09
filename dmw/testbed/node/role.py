"""What a host does around its state machine: the journal, the traffic, and when to end."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

from dmw.config import build
from dmw.config.schema import Config
from dmw.results.journal import Journal, Record
from mac.common.machine import Machine
from mac.wire import frames
from sim_backend.ledger.entries import Entry, Received, entries_of
from sim_backend.traffic.feeder import Feeder


class Role(ABC):
    """Without `traffic`, the packets come from an application."""

    def __init__(self, config: Config, journal: Journal, machine: Machine, traffic: bool) -> None:
        self.config, self.journal, self.machine = config, journal, machine
        self.delivered = 0
        self.finished = False
        self.say: Callable[[str], None] = lambda text: None  # to the user, by the host
        self._recorded = 0  # of the machine's events
        self._feeder: Feeder | None = None
        if traffic:
            rate = config.phy.sample_rate
            feeder = Feeder(build.traffic(config, machine.id), [machine], rate, config.length)
            machine.feed = lambda frame, time: feeder.feed_on_clock(machine.run_began, frame, time)
            self._feeder = feeder

    def restore(self, records: Iterable[Record]) -> None:
        """Take up an earlier process's journal, so that nothing is delivered twice."""
        for record in records:
            self._restore(record)

    def radio_opened(self, now: int) -> None:
        if self._feeder:
            self._feeder.radio_opened(now)

    def warn(self, text: str) -> None:
        """Now, and again in the run's summary."""
        self.journal.add_timed("warning", text=text)
        self.say(text)

    def record(self) -> None:
        """Note in the journal what has happened since the last call."""
        for entry in entries_of(self.machine, self._recorded):
            if isinstance(entry, Received):
                self.delivered += 1
                self.journal.add_entry(entry)
            else:
                self._record(entry)
        self._recorded = len(self.machine.events)
        if self._feeder:
            for _, entry in self._feeder.take_entries():
                self.journal.add_entry(entry)
            if self.machine.closing:
                self._feeder.end()
        self.finished = self._is_over()

    def clear_events(self) -> None:
        """Of the machine, once they have been recorded."""
        self.machine.events.clear()
        self._recorded = 0

    def feed_ahead(self) -> None:
        """Queue traffic for the machine's next period, while it waits for this one."""
        if self._feeder and self.machine.next_feed is not None:
            self._feeder.feed_ahead(self.machine.frame, self.machine.next_feed)

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def _record(self, entry: Entry) -> None: ...

    @abstractmethod
    def _is_over(self) -> bool: ...

    def _restore(self, record: Record) -> None:
        if record["event"] == "delivered":
            following = (record["sequence"] + 1) % frames.SEQUENCE_MODULUS
            self.machine.inbox.expected[record["source"]] = following
            self.delivered += 1
        elif record["event"] == "began":
            self.machine.frame = record["frame"]


def decibels(value: float | None) -> str:
    return "-" if value is None else f"{value:.1f} dB"
