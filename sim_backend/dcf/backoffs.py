"""Carrier sense and the back-off counters of all nodes, without a step for each idle slot."""

import numpy as np

from mac.dcf.settings import DcfSettings
from mac.dcf.timing import DETECTION, EIFS_BEYOND_DIFS, SIFS

NEVER = 2**62
# Some of the nodes, as a mask. `True` is all of them, which is quicker, and `False` is none.
Nodes = np.ndarray | bool


class Backoffs:
    """The arrays are [category, node]. A counter runs down to 0 also while it has no packet."""

    def __init__(self, settings: DcfSettings) -> None:
        self._slot, self._edca, self._nodes = settings.slot, settings.edca, settings.stations + 1
        # A slot that ends before a frame is sensed still counts. EDCA counts a slot as it begins.
        self._still_counted = DETECTION + self._slot * settings.edca
        self._waits = [SIFS + each.idle_slots * self._slot for each in settings.categories]
        self._all_waits = np.repeat(self._waits, self._nodes).reshape(-1, self._nodes)
        self._idle_from = np.zeros_like(self._all_waits)
        self._counts_from = self._all_waits.copy()
        self._left = np.zeros_like(self._counts_from)  # of the back-off, in samples
        # numpy is quicker with these than with single numbers.
        self._zeros, self._slots = np.zeros_like(self._left), np.full_like(self._left, self._slot)
        self._unless_entered = np.full_like(self._left, NEVER)
        self._sends_at: np.ndarray | None = None  # made when it is asked for
        # Up to then the air is busy for all. The arrays learn of it only when they are needed.
        self.all_busy_until = self._arrays_know = 0

    def next(self) -> tuple[int, int, int]:
        """If the air stays as it is: when the next one will send, its category and its node."""
        if self._sends_at is None:
            self._catch_up()
            self._sends_at = self._counts_from + self._left + self._unless_entered
        place = int(self._sends_at.argmin())
        return self._sends_at.item(place), *divmod(place, self._nodes)

    def defer(self, nodes: Nodes, now: int, until: int) -> None:
        """The air is busy. Their counters stop, and later go on from where they are."""
        if now > self.all_busy_until + SIFS:  # otherwise none has begun to count
            self._catch_up()
            counted = (now + self._still_counted - self._counts_from) // self._slots * self._slots
            left = np.minimum(self._left - counted, self._left)
            np.maximum(left, self._zeros, out=self._left, where=nodes)
        self.extend(nodes, until)

    def extend(self, nodes: Nodes, until: int) -> None:
        """The same, for counters that have stopped already."""
        self._sends_at = None
        if nodes is True:
            self.all_busy_until = max(self.all_busy_until, until)
        elif nodes is not False:
            np.maximum(self._idle_from, until, out=self._idle_from, where=nodes)
            np.add(self._idle_from, self._all_waits, out=self._counts_from, where=nodes)

    def wait_after_error(self, nodes: np.ndarray) -> None:
        """The EIFS, after a frame that they could not read. The next frame ends it."""
        self._catch_up()
        np.add(self._counts_from, EIFS_BEYOND_DIFS, out=self._counts_from, where=nodes)
        self._sends_at = None

    def hold(self, node: int, until: int) -> None:
        """One node, whose counters have stopped, waits for an answer."""
        until = max(self._idle_from.item(node), until)
        for category, wait in enumerate(self._waits):
            self._idle_from[category, node], self._counts_from[category, node] = until, until + wait
        self._sends_at = None

    def draw(self, category: int, node: int, slots: int) -> None:
        self._left[category, node] = slots * self._slot
        self._sends_at = None

    def must_draw(self, category: int, node: int, now: int) -> bool:
        """Whether a packet that comes now finds the air busy and the counter at 0."""
        is_busy = max(self._idle_from.item(node), self.all_busy_until) > now
        return is_busy and not self._left.item(category, node)

    def enter(self, category: int, node: int, now: int) -> None:
        """It has a packet. If its counter has run out on idle air, it sends without a back-off."""
        at = category, node
        ran_out = self._counts_from.item(at) + self._left.item(at) < now
        if ran_out and self.all_busy_until + self._waits[category] + self._left.item(at) < now:
            self._catch_up()
            self._left[at] = 0
            self._counts_from[at] = now + (DETECTION if self._edca else self._waits[category])
        self._unless_entered[at], self._sends_at = 0, None

    def leave(self, category: int, node: int) -> None:
        self._unless_entered[category, node] = NEVER
        if self._sends_at is not None:
            self._sends_at[category, node] = NEVER

    def _catch_up(self) -> None:
        if self._arrays_know < self.all_busy_until:
            self._arrays_know = self.all_busy_until
            self._idle_from = np.maximum(self._idle_from, self.all_busy_until)
            self._counts_from = self._idle_from + self._all_waits
