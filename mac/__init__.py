"""The MAC layer: policies, state machines, frame formats and the radio interface.

`dmw` offers the same names.
"""

from mac.moved import OldPaths
from mac.paper.access_point import AccessPoint
from mac.paper.station import Station
from mac.scheduling.policies import POLICIES
from mac.scheduling.policy import AGAIN, COLLISION, IDLE, NOBODY, SILENT, Call, Contender, Policy
from mac.scheduling.spare import Air, LinkView
from mac.scheduling.weights import WEIGHTS, StationView
from mac.settings import Settings

__all__ = [
    "AGAIN",
    "COLLISION",
    "IDLE",
    "NOBODY",
    "POLICIES",
    "SILENT",
    "WEIGHTS",
    "AccessPoint",
    "Air",
    "Call",
    "Contender",
    "LinkView",
    "Policy",
    "Settings",
    "Station",
    "StationView",
]

__getattr__ = OldPaths(
    "mac",
    {
        "scheduling": "bidder checks contention policies policy weights",
        "common": "curves follower inbox leader machine queues rates reliability sensing signature "
        "sync timing weigher",
        "wire": "client fields fragments frames messages ofdm pmt",
        "paper": "access_point downlink station",
    },
).attribute
