"""Follows a run's packets, and works out each agent's `Outcome` for a step.

A node tells of a delivery only once its listening windows are over, and of a drop only when it next
looks at its queues. So waiting and age are counted up to the *settled* time, before which nothing
more can be told. A reward then never has to be taken back.
"""

import math
from bisect import bisect_left, insort
from collections.abc import Iterable

from dmw.config.schema import Config
from dmw.learn.rewards import Key, Outcome
from dmw.results.flows import flows_of
from mac.common.settings import Settings
from mac.radio import Listen
from sim_backend.engine import Step
from sim_backend.ledger.books import Page
from sim_backend.ledger.entries import Dropped, Offered
from sim_backend.ledger.transit import Link
from sim_backend.length import Stage


class _Agent:
    """One flow of one link. Times are in samples from the run's start."""

    def __init__(self, deadline: float, start: int, stop: float) -> None:
        self.deadline, self.stop = deadline, stop
        self.arrivals: list[int] = []  # of the queued packets, in order
        self.newest = start  # the arrival of the newest packet that was delivered
        self.aged_until: float = start
        self.waited: float = 0  # by all the packets that have left the queue
        self.counted: float = 0  # the waiting that earlier steps have reported
        self.begin_step()

    def begin_step(self) -> None:
        self.delivered = self.delivered_bytes = self.dropped = self.late = 0
        self.age_area = 0.0

    def leave(self, arrival: int, time: float) -> None:
        self.arrivals.remove(arrival)
        self.waited += time - arrival

    def age_until(self, time: float) -> None:
        """Add the age up to that time. It grows in a straight line between deliveries."""
        begin, end = self.aged_until, min(time, self.stop)
        if end > begin:
            self.age_area += (end - begin) * ((begin + end) / 2 - self.newest)
            self.aged_until = end

    def end_step(self, seconds: float, now: float, settled: float, rate: float) -> Outcome:
        """Give the step's outcome, with waiting and age counted up to `settled`."""
        self.age_until(settled)
        waiting = self.arrivals[: bisect_left(self.arrivals, settled)]
        waited = self.waited + len(waiting) * settled - sum(waiting)
        outcome = Outcome(
            seconds,
            self.delivered,
            self.delivered_bytes,
            self.dropped,
            missed=self.late + self.dropped if self.deadline < math.inf else 0,
            queued=len(self.arrivals),
            age_s=max(now - self.newest, 0) / rate if now < self.stop else 0.0,
            waited_s=(waited - self.counted) / rate,
            age_area=self.age_area / rate**2,
        )
        self.counted = waited
        self.begin_step()
        return outcome


class Scorer:
    """Listens to a run's ledger and to its nodes."""

    def __init__(self, keys: Iterable[Key], config: Config, settings: Settings) -> None:
        self._sample_rate = rate = config.phy.sample_rate
        spans = [(config.samples(f.start), (f.stop or math.inf) * rate) for f in flows_of(config)]
        rules = settings.flows
        self._agents = {key: _Agent(rules[key[2]].deadline, *spans[key[2]]) for key in keys}
        self._lead = settings.lead  # the access point sees its queues so much later
        self._origin = self._frame_start = 0  # of the run and its latest frame, by the radio
        self._end = math.inf  # this and the next count from the run's start
        self._step_began: float = 0
        self._listens_from: dict[int, int] = {}  # by node: its first open window's start

    def is_after_end(self, time: int) -> bool:
        """Whether a time on the radio's clock lies after the run's last frame."""
        return time - self._origin > self._end

    def watch(self, step: Step) -> None:
        """Note the windows that a node has asked for."""
        starts = [request.time for request in step.requests if isinstance(request, Listen)]
        if starts:
            self._listens_from[step.machine.id] = min(starts)

    def opened(self, page: Page) -> None:
        if page.number == 0:
            self._origin = page.start
        if page.stage is Stage.OVER:
            self._end = min(self._end, page.start - self._origin)
        self._frame_start = page.start

    def queued(self, link: Link, packet: Offered) -> None:
        insort(self._agent(link, packet).arrivals, self._arrival(packet))

    def delivered(self, link: Link, packet: Offered, time: int) -> None:
        agent, arrival, time = self._agent(link, packet), self._arrival(packet), time - self._origin
        agent.leave(arrival, time)
        agent.delivered += 1
        agent.delivered_bytes += packet.size
        agent.late += time - arrival > agent.deadline
        agent.age_until(min(time, self._end))
        agent.newest = max(agent.newest, arrival)

    def lost(self, link: Link, packet: Offered | Dropped, count: int, time: int) -> None:
        agent = self._agent(link, packet)
        agent.dropped += count
        if isinstance(packet, Offered):  # the others never found room
            arrival = self._arrival(packet)
            # A packet waits no longer than its deadline, though its node may notice that later.
            agent.leave(arrival, min(time - self._origin, arrival + agent.deadline))

    def outcomes(self, time: int) -> dict[Key, Outcome]:
        """Of the step that ends at this time on the radio's clock."""
        settled = min(self._frame_start - self._lead - 1, *self._listens_from.values())
        return self._end_step(time - self._origin, settled - self._origin)

    def last_outcomes(self) -> dict[Key, Outcome]:
        """Of the step that ends with the run."""
        for agent in self._agents.values():
            agent.late += bisect_left(agent.arrivals, self._end - agent.deadline)
        return self._end_step(self._end, self._end)

    def _end_step(self, now: float, settled: float) -> dict[Key, Outcome]:
        now, settled = min(max(now, 0), self._end), min(settled, self._end)
        seconds, self._step_began = (now - self._step_began) / self._sample_rate, now
        return {
            key: agent.end_step(seconds, now, settled, self._sample_rate)
            for key, agent in self._agents.items()
        }

    def _agent(self, link: Link, packet: Offered | Dropped) -> _Agent:
        return self._agents[link.station, link.downlink, packet.flow]

    def _arrival(self, packet: Offered) -> int:
        assert packet.time is not None
        return packet.time - self._origin
