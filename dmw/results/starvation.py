"""Finds the links that got next to nothing. A mean delay, of deliveries alone, hides them."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from dmw.config.flows import FlowConfig

STARVED_SHARE = 0.1  # of a fair share
LEAST_FAIR_PACKETS = 10  # with a smaller fair share, getting nothing may be chance


class Service(NamedTuple):
    """One flow of one link, after the warm-up. The model has no clock and no sizes.

    There a frame counts as a second, and a packet as one byte.
    """

    station: int
    direction: str
    flow: FlowConfig | None  # None is the `traffic` section
    span_s: float
    delivered_bytes: float
    unserved_bytes: float  # dropped, or left waiting for long; infinite if it is saturated
    packet_bytes: int
    start_s: float = 0.0  # of its span
    left_waiting: bool = False  # it dropped packets, or one has waited for half of the run

    @property
    def name(self) -> str:
        return link_name(self.station, self.direction, self.flow.name if self.flow else None)

    @property
    def wanted_bytes(self) -> float:
        return self.delivered_bytes + self.unserved_bytes


def link_name(station: int, direction: str, flow: str | None = None) -> str:
    return f"{station} {direction} ({flow})" if flow else f"{station} {direction}"


def starved(services: Sequence[Service]) -> list[Service]:
    """Those with under a tenth of a fair share: the mean goodput, or at most what they wanted.

    Where a fair share is only a few packets, those count that were left waiting and got nothing.
    """
    active = [service for service in services if service.wanted_bytes]
    if not any(service.delivered_bytes for service in active):
        return active
    mean_rate = fmean(service.delivered_bytes / service.span_s for service in active)
    found = []
    for service in active:
        fair_bytes = min(service.wanted_bytes, mean_rate * service.span_s)
        certain = fair_bytes >= LEAST_FAIR_PACKETS * service.packet_bytes
        got_nothing = service.left_waiting and not service.delivered_bytes
        if got_nothing or (certain and service.delivered_bytes < STARVED_SHARE * fair_bytes):
            found.append(service)
    return found


def worst_link_goodput_bps(services: Sequence[Service]) -> float | None:
    """Among the links that had traffic. A link's flows count together."""
    links = defaultdict(list)
    for service in services:
        if service.wanted_bytes:
            links[service.station, service.direction].append(service)
    goodputs = (
        8 * sum(each.delivered_bytes for each in flows) / _joint_span_s(flows)
        for flows in links.values()
    )
    return min(goodputs, default=None)


def _joint_span_s(services: Sequence[Service]) -> float:
    end_s = max(service.start_s + service.span_s for service in services)
    return end_s - min(service.start_s for service in services)
