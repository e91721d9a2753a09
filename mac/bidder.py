"""A node's part in the contention: the policy's station rules and what they keep between calls."""

import numpy as np

from mac.frames import Control
from mac.policy import SILENT, Call, Contender, as_single, whole
from mac.settings import Settings


class Bidder:
    def __init__(self, node: int, settings: Settings, rng: np.random.Generator) -> None:
        self._id = node
        self._policy, self._p = settings.policy, settings.parameters
        self._rng = rng
        self._memory = 0.0
        self._weight: float | None = None
        self._score: float | None = None
        self._begun = False
        self.sent = 0  # packets, in the current frame

    def begin(self, queue: int, rate: int, contend: bool) -> None:
        """Fix the weight for a new frame."""
        if self._begun:
            self._memory = self._policy.remember(self._memory, self.sent, self._p)
        self._begun, self.sent, self._score = True, 0, None
        self._weight = self._policy.weight(queue, rate, self._memory, self._p) if contend else None

    def bid(self, control: Control) -> tuple[int, float] | None:
        """The mini-slot to request in and what to report there, if any."""
        if self._weight is None or not control.slots:
            return None
        if self._score is None:
            self._score = self._policy.score(self._weight, self._rng.random(), self._p)
        me = Contender(self._id, self._weight, self._score, self._rng.random())
        call = Call(control.slots, control.level, control.step, control.stations)
        slot = whole("choose", self._policy.choose(me, call, self._p))
        if not SILENT < slot < control.slots:
            return None
        return slot, as_single(self._policy.report(me, self._p))
