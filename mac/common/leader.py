"""What an access point does in any kind of frame: it keeps time and hears the mini-slots."""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from mac.common.machine import Machine, Steps
from mac.common.rates import CONTROL_MCS
from mac.common.run_clock import CLOCK_EVERY, clock_of
from mac.common.sensing import Census, NoiseFloor
from mac.common.settings import Settings
from mac.events import DownlinkWon, FrameBegan, FrameEnded
from mac.radio import ACCESS_POINT, Heard, Late, Listen, Transmit
from mac.scheduling.contention import NO_CALL, Announcement, Contention, Outcome
from mac.scheduling.policy import COLLISION
from mac.scheduling.weights import network_averaged
from mac.wire import frames
from mac.wire.frames import Control

FIRST_NOISE_WINDOWS = 5


class Leader(Machine):
    """The part of an access point that all frames share.

    A host that ends the run sets `frames` or `air_samples` before `start`. Later frames are
    *closing* frames, which tell the stations so.

    Attributes:
        frames: The run's length in frames.
        air_samples: Its length in time, from the first control burst after `start`.
        stepwise: If set, it makes an empty batch of requests before it plans a period. A test can
            then change its queues between any two periods.
        between_frames: Whether such an empty batch stands between two frames.
        stations_locked: Set by a test whose stations need no search for its first burst.
        recipient: The station of its latest downlink bid or turn, or 0.
        active_stations: The N that it announces.
    """

    def __init__(
        self, settings: Settings, rng: np.random.Generator, expected: dict[int, int] | None = None
    ) -> None:
        super().__init__(ACCESS_POINT, settings, rng)
        self.inbox.expected.update(expected or {})
        self.noise = NoiseFloor(settings.busy_margin_db)
        self.frames: float = math.inf
        self.air_samples: float = math.inf
        self.stepwise = self.between_frames = self.stations_locked = False
        self.recipient = 0
        self.active_stations = settings.stations
        self._contention = Contention(settings.policy, settings.parameters, settings.max_rounds)
        self._census = Census(settings.stations)
        self._mean = 0.0  # of the policy's `average`, over the requests that were decoded
        self._time = 0  # start of the next control slot
        self._closes_at = math.inf
        self._controls = 0  # bursts so far
        self._turn = 0  # the station whose uplink had the last turn

    @property
    def result(self) -> FrameEnded:
        """Of the current frame's contention, so far."""
        return self._contention.result(self.frame)

    @property
    def next_control_slot(self) -> int:
        return self._time

    @abstractmethod
    def _uplink_waits(self, station: int) -> bool:
        """Whether a station has packets, as far as the access point knows."""

    @abstractmethod
    def _downlink_waits(self, station: int) -> bool:
        """Whether it has packets for a station, and would send them now."""

    def _check_station(self, station: int) -> None:
        if not 1 <= station <= self.settings.stations:
            raise ValueError(f"the stations are 1 to {self.settings.stations}")

    def _measure_noise(self) -> Steps[None]:
        """Listen before the first burst."""
        timing = self.settings.timing
        windows = self._minislots(self.now, FIRST_NOISE_WINDOWS)
        for heard in (yield from self._ask(quiet=windows))["quiet"]:
            self.noise.measure(heard)
        self._time = self.now + timing.turnaround
        if self.run_began is None:
            self.run_began = self._control_time
        self._closes_at = self._control_time + self.air_samples

    def _let_host_act(self, between_frames: bool = False) -> Steps[None]:
        if self.stepwise:
            self.between_frames = between_frames
            yield []

    def _begin_frame(self) -> Steps[None]:
        yield from self._let_host_act(between_frames=True)
        self.frame += 1
        self.closing = self.frame >= self.frames or self._control_time >= self._closes_at
        self.events.append(FrameBegan(self.frame, self._control_time))
        self._contention.begin()
        if self.settings.track_stations:
            self.active_stations = max(self._census.active(self.frame), 1)

    def _contends(self) -> bool:
        """Whether the frame has another round. The end of the run's time cuts a long one short."""
        time_is_up = self._control_time >= self._closes_at and not self.closing
        return not (self._contention.over or (time_is_up and self._contention.rounds))

    def _close_contention(self) -> FrameEnded:
        if self.result.winner == ACCESS_POINT:
            self.events.append(DownlinkWon(self.frame, self.recipient))
        return self.result

    def _take_turns(self) -> None:
        """Settle without mini-slots. The station that the policy names has a turn for each link.

        Its uplink comes first. One that is known to be empty gives way to a downlink that waits.
        """
        contention = self._contention
        if contention.rounds:  # the last word of a contention is no turn
            contention.settle(NO_CALL, Outcome.idle(0), has_downlink=bool(self.recipient))
            return
        if not self._downlink_waits(self._turn):
            contention.settle(NO_CALL, Outcome.idle(0), has_downlink=bool(self.recipient))
            self._turn = contention.winner
            if not self._downlink_waits(self._turn) or self._uplink_waits(self._turn):
                return
        contention.winner, self.recipient, self._turn = ACCESS_POINT, self._turn, 0

    @property
    def _control_time(self) -> int:
        return self._time + self.settings.timing.guard

    def _control(self, call: Announcement) -> Control:
        """A control burst that grants and acknowledges nothing."""
        mean = self._mean if self.settings.policy.average else None
        network, number = self.settings.network, self._contention.rounds
        return Control(
            network,
            self.frame,
            number,
            self.active_stations,
            *call,
            closing=self.closing,
            mean=mean,
            signature=self.signature,
        )

    def _control_burst(self, control: Control) -> Transmit:
        self._controls += 1
        if self.signature is not None and self._controls % CLOCK_EVERY == 0:
            assert self.run_began is not None
            clock = clock_of(self._control_time - self.run_began, self.settings.sample_rate)
            control = control._replace(signature=None, clock=clock)
        return Transmit(self._control_time, CONTROL_MCS, frames.encode(control))

    def _minislots(self, start: int, count: int) -> list[Listen]:
        length = self.settings.timing.minislot
        return [Listen(start + slot * length, length) for slot in range(count)]

    def _classify(self, minislots: Sequence[Heard]) -> Outcome:
        """A valid CRC is a success, even by capture. Energy without one is a collision."""
        heard, reports = outcome = Outcome.idle(len(minislots))
        for slot, window in enumerate(minislots):
            if self.noise.busy(window):
                heard[slot] = COLLISION
            for _, request in self._bursts(window, frames.Request):
                if 1 <= request.station <= self.settings.stations:
                    heard[slot], reports[slot] = request.station, request.report
                    self._heard_request(request)
        return outcome

    def _heard_request(self, request: frames.Request) -> None:
        self._census.heard(request.station, self.frame)
        self._add_to_mean(request.mean)

    def _add_to_mean(self, share: float | None) -> None:
        if share is not None:
            self._mean = network_averaged(self._mean, share)

    @staticmethod
    def _went_unheard(fates: Sequence[object], minislots: Sequence[Heard]) -> bool:
        return any(isinstance(fate, Late) for fate in fates) or any(m.lost for m in minislots)

    def _next_period(self, length: int, fates: Sequence[object]) -> None:
        """Move on. After a stall, skip whole periods, because that is where the stations look."""
        late = [fate for fate in fates if isinstance(fate, Late)]
        self.late_bursts += len(late)
        self._time += length
        if late:
            behind = late[0].now + self.settings.timing.turnaround - self._time
            self._time += max(-(-behind // length), 0) * length
