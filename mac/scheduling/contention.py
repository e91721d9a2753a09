"""The access point's side of the contention: the policy's rules, and a frame's count of rounds."""

from typing import NamedTuple

import numpy as np

from mac.events import FrameEnded
from mac.radio import ACCESS_POINT
from mac.scheduling.checks import blaming
from mac.scheduling.policy import (
    AGAIN,
    COLLISION,
    IDLE,
    NOBODY,
    Parameters,
    Policy,
    PolicyError,
    as_single,
    slot_limit,
    whole,
)


class Announcement(NamedTuple):
    """What the policy's `call` asks of a round. The default asks for nothing."""

    slots: int = 0
    level: float = 0.0
    step: float = 0.0


NO_CALL = Announcement()


class Outcome(NamedTuple):
    """For each mini-slot: the station that was decoded, IDLE or COLLISION; and its report."""

    heard: np.ndarray
    reports: np.ndarray

    @classmethod
    def idle(cls, slots: int) -> "Outcome":
        return cls(np.full(slots, IDLE), np.zeros(slots))

    def join(self, slot: int, report: float) -> None:
        """Add the access point's own request, which needs no air. Equal reports collide."""
        heard, reports = self
        if heard[slot] == IDLE or (heard[slot] > 0 and report > reports[slot]):
            heard[slot], reports[slot] = ACCESS_POINT, report
        elif report == reports[slot]:
            heard[slot] = COLLISION


class Contention:
    """The search for a frame's winner: `begin`, then `call` and `settle` until it is `over`."""

    def __init__(self, policy: Policy, p: Parameters, max_rounds: int) -> None:
        self.winner, self.rounds, self.minislots = AGAIN, 0, 0
        self._policy, self._p, self._max_rounds = policy, p, max_rounds
        self._state = policy.new_state(p)[0]

    @property
    def over(self) -> bool:
        return self.winner != AGAIN or self.rounds >= self._max_rounds

    def begin(self) -> None:
        self.winner, self.rounds, self.minislots = AGAIN, 0, 0
        self._policy.begin(self._state, self._p)

    def call(self) -> Announcement:
        slots, level, step = self._policy.call(self._state, self._p)
        if not 0 <= slots <= slot_limit(self._p.stations):
            what = f"`call` asked for {slots} mini-slots, which is out of range"
            raise PolicyError(blaming(self._policy.call, what))
        return Announcement(int(slots), float(level), as_single(step))

    def settle(self, call: Announcement, outcome: Outcome | None, has_downlink: bool) -> None:
        """End a round. Without an outcome it went unheard, and the policy learns nothing."""
        if outcome:
            self.winner = whole("settle", self._policy.settle(self._state, *outcome, self._p))
        if call.slots:
            self.rounds, self.minislots = self.rounds + 1, self.minislots + call.slots
        elif self.winner == AGAIN:  # without mini-slots, another round could tell nothing new
            self.winner = NOBODY
        absent = self.winner == ACCESS_POINT and not has_downlink
        if absent or self.winner > self._p.stations:
            what = f"`settle` chose station {self.winner}, which does not exist"
            raise PolicyError(blaming(self._policy.settle, what))

    def result(self, frame: int) -> FrameEnded:
        return FrameEnded(frame, max(self.winner, NOBODY), self.rounds, self.minislots)
