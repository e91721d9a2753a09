"""A node's part in the contention: from its weight to a request."""

from typing import NamedTuple

import numpy as np

from mac.scheduling.policy import SILENT, Call, Contender, Parameters, Policy, as_single, whole
from mac.wire.frames import Control


class Weighed(NamedTuple):
    """A link's weight, and what it adds to the network-wide mean if the policy has one."""

    weight: float
    mean_share: float | None


class Bid(NamedTuple):
    """The mini-slot of a request, and the number that it carries."""

    slot: int
    report: float


class Bidder:
    """Applies the policy's rules `score`, `choose` and `report` for one sender."""

    def __init__(self, node: int, policy: Policy, p: Parameters, rng: np.random.Generator) -> None:
        self._id = node
        self._policy, self._p = policy, p
        self._rng = rng
        self._weighed: Weighed | None = None
        self._draw: float | None = None  # for this frame's score
        self._score: float | None = None

    @property
    def weight(self) -> float | None:
        """None while it stays silent."""
        return self._weighed.weight if self._weighed else None

    @property
    def mean_share(self) -> float | None:
        """What its request adds to the network-wide mean."""
        return self._weighed.mean_share if self._weighed else None

    def begin(self, weighed: Weighed | None) -> None:
        """Take the weight for a new frame. Without one it stays silent."""
        self._draw = None
        self.renew(weighed)

    def renew(self, weighed: Weighed | None) -> None:
        """Take a new weight within a frame, whose draw stays."""
        self._weighed, self._score = weighed, None

    def bid(self, control: Control) -> Bid | None:
        """Its request in the round that a control burst announces, if it makes one."""
        if self._weighed is None or not control.slots:
            return None
        weight = self._weighed.weight
        if self._draw is None:
            self._draw = self._rng.random()
        if self._score is None:
            self._score = self._policy.score(weight, self._draw, self._p)
        me = Contender(self._id, weight, self._score, self._rng.random())
        call = Call(control.slots, control.level, control.step, control.stations)
        slot = whole("choose", self._policy.choose(me, call, self._p))
        if not SILENT < slot < control.slots:
            return None
        return Bid(slot, as_single(self._policy.report(me, self._p)))
