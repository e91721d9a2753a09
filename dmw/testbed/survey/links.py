"""From the probes that the nodes heard to the figures of each link."""

import math
from collections.abc import Sequence
from statistics import median
from typing import Any, NamedTuple

from scipy.stats import theilslopes

from dmw.testbed.node.sounding import Channel, Probe
from mac.radio import ACCESS_POINT

CLIPS_DBFS = -9.0  # from this mean power on, the peaks of a burst reach full scale
LEAST_PROBES = 2


class Link(NamedTuple):
    """One direction between two nodes, for a burst at full power."""

    level_dbfs: float  # above 0 if only the lowered probes fit into the converter
    over_noise_db: float
    snr_db: float  # as the receiver estimates it, so with clipping and distortion
    offset_hz: float  # of the carrier

    @property
    def clips(self) -> bool:
        return self.level_dbfs > CLIPS_DBFS


class Delay(NamedTuple):
    """How late bursts arrive, in samples. For a station that is the sum of both ends' delays."""

    samples: int
    spread: int  # between the earliest and the latest probe


class Sounding(NamedTuple):
    """One round of measurements. The lists are by node."""

    devices: list[dict[str, Any]]  # what each really set
    channels: list[Channel]
    links: dict[tuple[int, int], Link]  # by sender and receiver, for those that were heard
    delays: dict[int, Delay]  # by node. The access point's is that of its own bursts.
    slow: Sequence[int] = ()  # the nodes whose hosts fell behind

    @property
    def stations(self) -> range:
        return range(1, len(self.devices))

    def peers(self, node: int) -> Sequence[int]:
        """The nodes that this one has to hear, and to reach."""
        return self.stations if node == ACCESS_POINT else [ACCESS_POINT]


def sounding_of(
    devices: list[dict[str, Any]], channels: list[Channel], heard: list[list[Probe]]
) -> Sounding:
    """`heard` has the probes that each node decoded."""
    probes: dict[tuple[int, int], list[Probe]] = {}
    for receiver, decoded in enumerate(heard):
        for probe in decoded:
            probes.setdefault((probe.sender, receiver), []).append(probe)
    probes = {pair: each for pair, each in probes.items() if len(each) >= LEAST_PROBES}
    links = {pair: link_of(each, channels[pair[1]].noise_dbfs) for pair, each in probes.items()}
    delays = {}
    if own := probes.get((ACCESS_POINT, ACCESS_POINT)):
        delays[ACCESS_POINT] = _delay([probe.arrived - probe.sent for probe in own])
    for station in range(1, len(heard)):
        down, up = probes.get((ACCESS_POINT, station)), probes.get((station, ACCESS_POINT))
        if down and up:
            delays[station] = round_trip(down, up)
    return Sounding(devices, channels, links, delays)


def link_of(probes: list[Probe], noise_dbfs: float) -> Link:
    """The level comes from the strongest probes that did not clip."""
    gains_db = sorted({probe.gain_db for probe in probes}, reverse=True)
    groups = [[probe for probe in probes if probe.gain_db == each] for each in gains_db]
    powers_dbfs = [median(probe.power_dbfs for probe in group) for group in groups]
    chosen = next((n for n, each in enumerate(powers_dbfs) if each <= CLIPS_DBFS), -1)
    noise = 10 ** (noise_dbfs / 10)
    signal = max(10 ** (powers_dbfs[chosen] / 10) - noise, noise / 10)
    level_dbfs = 10 * math.log10(signal) - gains_db[chosen]
    snr_db = median(probe.snr_db for probe in groups[0])
    offset_hz = median(probe.offset_hz for probe in probes)
    return Link(level_dbfs, level_dbfs - noise_dbfs, snr_db, offset_hz)


def round_trip(down: list[Probe], up: list[Probe]) -> Delay:
    """Find the sum of both delays, from probes in both directions between two clocks.

    Arrival less sending time is the sender's delay plus the difference of the clocks. That
    difference has the other sign on the way back, so it cancels once its drift is taken out.
    """
    # The clocks may be too large for floats, so everything counts from the first probe.
    origin, apart = down[0].sent, down[0].arrived - down[0].sent
    times_down = [probe.sent - origin for probe in down]  # on the access point's clock
    times_up = [probe.arrived - origin for probe in up]
    there = [probe.arrived - probe.sent - apart for probe in down]
    back = [probe.arrived - probe.sent + apart for probe in up]
    drift = (theilslopes(there, times_down)[0] - theilslopes(back, times_up)[0]) / 2
    one = _delay([each - drift * time for each, time in zip(there, times_down, strict=True)])
    other = _delay([each + drift * time for each, time in zip(back, times_up, strict=True)])
    return Delay(one.samples + other.samples, one.spread + other.spread)


def _delay(samples: Sequence[float]) -> Delay:
    """The spread leaves out the two extremes, because some devices send a late burst anyway."""
    usual = sorted(samples)[1:-1] or samples
    return Delay(round(median(samples)), math.ceil(max(usual) - min(usual)))
