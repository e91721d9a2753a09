"""The public `Settings`: the common ones, with the paper's frame as their default."""

from dataclasses import dataclass, field
from typing import Any

from mac.common import settings as common
from mac.common.method import FramedMethod
from mac.methods import FILLED, PAPER
from mac.paper.rates import rate_table
from mac.paper.timing import PapersTiming
from mac.scheduling.policies import POLICIES
from mac.scheduling.policy import Policy


@dataclass(frozen=True)
class Settings(common.Settings):
    """What all the nodes of a network agree on. A run builds it from its config.

    For a unit test of one node, start from `Settings.default`. The fields are the parameters.

    Examples:
        >>> settings = Settings.default(stations=4, buffer=50)
        >>> settings.policy.name, settings.parameters.max_weight, settings.timing.minislot
        ('dmw-rs', 250.0, 912)
    """

    method: FramedMethod = field(default=PAPER, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "parameters", self.method.adapt(self.parameters))

    @classmethod
    def default(
        cls, stations: int, policy: Policy = POLICIES["dmw-rs"], buffer: int = 200, **others: Any
    ) -> "Settings":
        """The paper's rates and the shortest slots. `others` are fields, such as `network`."""
        rates = rate_table(packet_bytes=others.get("packet_bytes", cls.packet_bytes))
        parameters = policy.bind(stations, buffer * rates[-1].packets)
        timing = PapersTiming.fit(rates, with_mean=policy.average is not None)
        return cls(stations, policy, parameters, rates, timing, buffer=buffer, **others)

    @property
    def filled(self) -> bool:
        """Whether the network runs the filled frame. Our own code asks `method` instead."""
        return self.method is FILLED
