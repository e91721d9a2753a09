"""One link's weight, from its queue and what its sender remembers."""

from functools import partial

from mac.common.queues import Backlog, PacketQueue
from mac.common.settings import Settings
from mac.common.viewer import Prospect, Viewer
from mac.scheduling.bidder import Weighed


class Weigher:
    """Applies the policy's rules `weight` and `remember`."""

    def __init__(
        self, station: int, downlink: bool, queue: PacketQueue, settings: Settings
    ) -> None:
        self.sent = 0  # packets, in the current frame
        self.downlink = downlink
        self._queue, self._settings = queue, settings
        self._viewer = Viewer(station, downlink, queue, settings)
        self._has_begun = False
        self._memory = 0.0

    def begin_frame(self, rate: float) -> None:
        settings = self._settings
        if self._has_begun:
            self._memory = settings.policy.remember(self._memory, self.sent, settings.parameters)
        self._has_begun, self.sent = True, 0
        if settings.policy.weighs_view:
            self._viewer.begin_frame(rate)

    def weigh(self, prospect: Prospect, even_if_empty: bool = False) -> Weighed | None:
        """That of the heaviest flow, or None if no packet is waiting."""
        backlogs = self._queue.backlogs(prospect.time, prospect.on_their_way)
        if not backlogs and even_if_empty:
            backlogs = [Backlog(0, 0, 0, prospect.time, prospect.time)]
        if len(backlogs) < 2:
            return self._weigh_flow(backlogs[0], prospect) if backlogs else None
        weights = self._settings.gather(partial(self._weigh_flow, prospect=prospect), backlogs)
        return max(weights, key=lambda weighed: weighed.weight)

    def _weigh_flow(self, backlog: Backlog, prospect: Prospect) -> Weighed:
        settings, policy = self._settings, self._settings.policy
        if policy.weighs_view:
            me = self._viewer.view(backlog, prospect)
            return Weighed(policy.weight(me), policy.average(me) if policy.average else None)
        queue, p = prospect.queue(backlog), settings.parameters
        weight = policy.weight(queue, prospect.rate, self._memory, p)
        return Weighed(settings.flows[backlog.flow].priority * weight, None)
