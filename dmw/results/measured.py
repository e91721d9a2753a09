"""All that is counted during a run. Its figures and its warnings are worked out from this."""

import math
from functools import cached_property
from typing import Any

from dmw.config.policy import follows_weight
from dmw.config.schema import Config
from dmw.results.flows import FlowTally, is_saturated
from dmw.results.growth import QueueGrowth
from dmw.results.starvation import Service, starved
from dmw.results.tally import Means, Tally
from sim_backend.ledger.chunks import Chunk


class Measured:
    """Takes a run's chunks. `details` is what its backend had to say at the end."""

    def __init__(self, config: Config) -> None:
        self.config, self.has_clock = config, config.backend != "model"
        self.follows_weight = follows_weight(config)  # now: its file may be edited during the run
        pages = config.length.frames
        self.tally = Tally(config.stations, int(pages) if pages < math.inf else None)
        self.flows, self.growth = FlowTally(config), QueueGrowth(config)
        self.details: dict[str, Any] = {}

    def add(self, chunk: Chunk) -> None:
        for each in (self.tally, self.flows, self.growth):
            each.add(chunk)

    @property
    def means(self) -> Means:
        return self.tally.means

    @cached_property
    def services(self) -> list[Service]:
        """What each flow of each link wanted and got. Read it only once the run has ended."""
        return self.flows.services() if self.has_clock else self._services_of_the_model()

    @cached_property
    def starved(self) -> list[Service]:
        return starved(self.services)

    def _services_of_the_model(self) -> list[Service]:
        means = self.means
        unserved = means.dropped + means.queue_sum // max(means.frames, 1)
        return [
            Service(
                index + 1,
                "up",
                None,
                means.frames,
                delivered,
                math.inf if is_saturated(self.config, 0) else unserved[index],
                packet_bytes=1,
                left_waiting=unserved[index] > 0,
            )
            for index, delivered in enumerate(means.delivered.tolist() if means.frames else ())
        ]
