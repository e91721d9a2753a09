"""What a station does in any kind of frame: it follows the control bursts, and makes requests."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from mac.common import signature
from mac.common.machine import Machine, Steps
from mac.common.queues import PacketQueue
from mac.common.rates import CONTROL_MCS, RateControl
from mac.common.run_clock import RunStart
from mac.common.settings import Settings
from mac.common.sync import Sync
from mac.common.weigher import Weigher
from mac.events import FrameBegan, LockChanged, RateChosen, Requested
from mac.radio import ACCESS_POINT, Heard, Late, Listen, Reception, Sent, Transmit
from mac.scheduling.bidder import Bid, Bidder
from mac.wire import frames
from mac.wire.frames import Control


class Follower(Machine):
    """The part of a station that all frames share. It sends only in answer to a control burst."""

    def __init__(self, node: int, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(node, settings, rng)
        self.queue = self._new_queue(ACCESS_POINT)
        self.rate_control = RateControl(settings.rates)
        self.rate = settings.rates[0]  # the latest choice
        self.sync = Sync(settings.timing, 0)
        # The part of its settings that the access point's do not share.
        self.differs_in: str | None = None
        self._has_compared = False  # its settings with the access point's
        self._locked_from: int | None = None  # see `lock_on`
        self._bidder = Bidder(node, settings.policy, settings.parameters, rng)
        self._weigher = Weigher(node, False, self.queue, settings)
        self._request: tuple[Sent, Requested] | None = None  # until its fate is known

    def queue_to(self, destination: int) -> PacketQueue:
        if destination != ACCESS_POINT:
            raise ValueError("a station sends to the access point, node 0")
        return self.queue

    def lock_on(self, control_slot: int) -> None:
        """For a test, before `start`: spare it the search, by telling it when to listen."""
        self._locked_from = control_slot

    @abstractmethod
    def _is_of_our_frame(self, control: Control) -> bool:
        """Whether a control burst is of this access method."""

    @abstractmethod
    def _answer(self, reception: Reception, control: Control) -> Steps[list[Transmit]]:
        """The bursts to send after a control burst."""

    def _downlink_windows(self) -> list[Listen]:
        """What else to listen to before the next control burst."""
        return []

    def _take_downlink(self, windows: Sequence[Heard]) -> None:
        """The answers to `_downlink_windows`."""

    def _was_late(self) -> None:
        """One of the last bursts was not sent."""

    def _run(self) -> Steps[None]:
        self.sync, self._request = Sync(self.settings.timing, self.now), None
        self._run_start, self.run_began = RunStart(self.settings.sample_rate), None
        if self._locked_from is not None:
            self.sync.expect(self._locked_from)
            self._locked_from = None
        replies: list[Transmit] = []
        locked = False
        while True:
            downlink, control = self._downlink_windows(), self.sync.window()
            answers = yield [*replies, *downlink, control]  # not by `_ask`, which is slower
            self.now = max(self.now, control.time + control.samples)
            first = len(answers) - len(downlink) - 1
            stalled_until = self._note_fates(answers[:first]) if replies else None
            if downlink:
                self.now = max(self.now, *(window.time + window.samples for window in downlink))
                self._take_downlink(answers[first:-1])
            heard = self._follow(answers[-1], control.samples)
            replies = (yield from self._answer(*heard)) if heard else []
            if stalled_until and stalled_until > self.sync.local(0) + self.settings.history_samples:
                self.sync.search(stalled_until)  # too far behind to catch up
                replies, self._request = [], None
            if self.sync.locked != locked:
                locked = self.sync.locked
                self.events.append(LockChanged(locked, self.now))

    def _note_fates(self, fates: Sequence[Sent | Late]) -> int | None:
        """Returns the radio's clock if a burst was late."""
        late = [fate.now for fate in fates if isinstance(fate, Late)]
        if self._request and any(isinstance(f, Sent) and f == self._request[0] for f in fates):
            self.events.append(self._request[1])
        self._request = None
        if not late:
            return None
        self.late_bursts += len(late)
        self._was_late()
        return max(late)

    def _follow(self, window: Heard, samples: int) -> tuple[Reception, Control] | None:
        """The control burst in a window of so many samples, if there is one."""
        for reception, control in self._bursts(window, Control):
            if self._understands(control):
                self.rate_control.uplink_level.heard(reception, window, samples)
                return self._take_control(reception, control)
        self.sync.missed()
        return None

    def _take_control(self, reception: Reception, control: Control) -> tuple[Reception, Control]:
        timing = self.settings.timing
        self.sync.heard(reception, timing.after(control).end, timing.next_control(control))
        frame = frames.unwrap(control.frame, self.frame)
        if frame != control.frame:  # which is rare, and a copy is slow
            control = control._replace(frame=frame)
        self.closing = control.closing
        if self.run_began is None or control.clock is not None:
            self._run_start.heard(control, reception.time)
            self.run_began = self._run_start.time
        self.feed(control.frame, reception.time)
        return reception, control

    def _understands(self, control: Control) -> bool:
        """With other parameters it can still take part, though perhaps not as was meant."""
        if self.signature is not None and control.signature is not None:
            self.differs_in = signature.first_difference(self.signature, control.signature)
            self._has_compared = True
        if self.signature is not None and control.clock is not None and not self._has_compared:
            return False  # the next one will have a signature
        is_signed = control.signature is not None or control.clock is not None
        if is_signed and self.differs_in not in (None, signature.PARAMETERS):
            return False
        return self._is_of_our_frame(control)

    def _begin_frame(self, reception: Reception, control: Control, rate: float) -> None:
        self.frame, self.snr_db = control.frame, reception.snr_db
        self.events += (
            FrameBegan(self.frame, reception.time),
            RateChosen(self.frame, control.round, reception.time, rate, reception.snr_db),
        )

    def _request_for(
        self,
        bid: Bid | None,
        reception: Reception,
        control: Control,
        need: int | None = None,
        weight: float | None = None,
    ) -> list[Transmit]:
        """This round's request, if the policy has made a bid."""
        if bid is None:
            return []
        (slot, report), timing = bid, self.settings.timing
        request = frames.Request(
            control.network, control.frame, self.id, report, need, self._bidder.mean_share, weight
        )
        mcs, gain_db = self.rate_control.request(reception.snr_db, self.settings.request_snr_db)
        offset = timing.after(control).minislots + slot * timing.minislot
        bursts = self._transmit(offset, request, mcs, gain_db)
        if bursts:
            self._request = Sent(bursts[0].time), Requested(control.frame, control.round, slot)
        return bursts

    def _can_reach(self, slot: int) -> bool:
        """Whether there is time to send in a slot. A search finds a control burst late."""
        timing = self.settings.timing
        return self.sync.local(slot + timing.guard) >= self.now + timing.turnaround

    def _transmit(
        self, slot: int, burst: frames.Burst, mcs: int = CONTROL_MCS, gain_db: float = 0.0
    ) -> list[Transmit]:
        """`slot` counts samples from the start of the last control slot."""
        if not self._can_reach(slot):
            return []
        time = self.sync.local(slot + self.settings.timing.guard)
        payload = frames.encode(burst)
        return [Transmit(time, mcs, payload, self.sync.frequency_offset, gain_db=gain_db)]
