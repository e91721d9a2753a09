"""Turns the nodes' events and bursts into the records that a test reads."""

from collections.abc import Iterator

from dmw.bench.medium import BenchMedium
from dmw.bench.records import Delivery, Frame, Grant, Loss, Period, Request
from mac.common.machine import Machine
from mac.events import Delivered, Event, FrameEnded, PeriodEnded
from mac.radio import ACCESS_POINT
from mac.settings import Settings
from mac.wire import frames
from sim_backend.ledger.entries import Dropped, Entry, Expired


class Recorder:
    """Give it each machine after its step, and call `end_period` when the access point pauses."""

    def __init__(self, settings: Settings, medium: BenchMedium, start: int) -> None:
        self.events: list[tuple[int, Event]] = []
        self.deliveries: list[Delivery] = []
        self.periods: list[Period] = []
        self._settings, self._medium, self._start = settings, medium, start
        self._ended: PeriodEnded | None = None  # the period that is not yet in `periods`
        self._bursts_told = self._deliveries_told = 0
        self._losses: list[Loss] = []
        self._frame_began = 0  # the place in `periods` of the current frame's first
        self._frame_is_over = False

    def take(self, machine: Machine) -> None:
        for event in machine.events:
            self.events.append((machine.id, event))
            if isinstance(event, PeriodEnded):
                self._ended = event
            elif isinstance(event, Delivered):
                station, downlink = event.source or machine.id, event.source == ACCESS_POINT
                time_s = self.seconds(event.time)
                self.deliveries.append(Delivery(station, downlink, event.payload, time_s))
        machine.events.clear()

    def take_losses(self, entries: list[tuple[int, Entry]]) -> None:
        """From the feeder."""
        for node, entry in entries:
            if isinstance(entry, Dropped):
                packets, fate = entry.packets, "overflow"
            elif isinstance(entry, Expired):
                packets, fate = 1, "replaced" if entry.replaced else "expired"
            else:
                continue
            self._losses.append(Loss(node or entry.destination, not node, packets, fate))

    def cut_frame(self) -> None:
        """The access point restarts."""
        self._frame_is_over = True

    def end_period(
        self,
        winner: int | None,
        recipient: int,
        queues: dict[int, int],
        downlink_queues: dict[int, int],
    ) -> Period:
        assert self._ended
        time, control, heard, _ = self._ended
        end = time + self._settings.timing.after(control).end
        bursts = self._medium.bursts[self._bursts_told :]
        contents = [(burst.time, burst.content) for burst in bursts]
        period = Period(
            control.frame,
            control.round,
            self.seconds(time),
            control.level,
            heard,
            tuple(self._requests(self._ended, contents)),
            tuple(self._grants(contents)),
            tuple(self.deliveries[self._deliveries_told :]),
            tuple(self._losses),
            winner,
            recipient if winner == ACCESS_POINT else None,
            queues,
            downlink_queues,
            tuple(note for when, note in self._medium.notes if when < end),
        )
        self._medium.notes = [(when, note) for when, note in self._medium.notes if when >= end]
        self._bursts_told, self._deliveries_told = len(self._medium.bursts), len(self.deliveries)
        if self._frame_is_over:
            self._frame_began = len(self.periods)
        self._losses, self._frame_is_over = [], winner is not None
        self.periods.append(period)
        return period

    def frame(self, result: FrameEnded) -> Frame:
        """The frame that the last period ended."""
        periods = tuple(self.periods[self._frame_began :])
        return Frame(
            result.frame,
            result.winner,
            periods[-1].recipient,
            result.rounds,
            result.minislots,
            tuple(each for period in periods for each in period.requests),
            tuple(each for period in periods for each in period.grants),
            tuple(each for period in periods for each in period.deliveries),
            tuple(each for period in periods for each in period.losses),
            periods[-1].queues,
            periods[-1].downlink_queues,
            periods,
        )

    def seconds(self, time: int) -> float:
        return (time - self._start) / self._settings.sample_rate

    def _requests(
        self, ended: PeriodEnded, contents: list[tuple[int, frames.Burst]]
    ) -> Iterator[Request]:
        timing = self._settings.timing
        first = ended.time + timing.after(ended.control).minislots
        for time, content in contents:
            slot = (time - first) // timing.minislot
            if isinstance(content, frames.Request) and 0 <= slot < len(ended.heard):
                decoded = ended.heard[slot] == content.station
                yield Request(content.station, ended.control.round, slot, content.report, decoded)

    def _grants(self, contents: list[tuple[int, frames.Burst]]) -> Iterator[Grant]:
        for _, content in contents:
            if isinstance(content, frames.Control):
                for station, downlink, samples in self._settings.timing.granted(content):
                    yield Grant(station, downlink, samples / self._settings.sample_rate)
