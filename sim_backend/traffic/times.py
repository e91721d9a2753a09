"""When one link's packets arrive, in seconds. That follows from the seed and the flow alone."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sim_backend.replay import Track
from sim_backend.seeds import stream
from sim_backend.traffic.arrivals import MAX_MEAN, TrafficSpec

# A link whose packets come closer together gets them in groups, so that a flood runs quickly. No
# burst is so short, so the link could not have sent them one by one.
CLOSEST_SAMPLES, LEAST_FLOOD_PER_S = 250, 20_000


class Arrival(NamedTuple):
    time_s: float  # from the flow's start
    packets: int
    size: int  # of each, in bytes


def arrivals(
    spec: TrafficSpec, index: int, station: int, downlink: bool, sample_rate: float = 5e6
) -> Iterator[Arrival]:
    """The arrivals of a flow's `index`th station, in order of time.

    >>> spec = TrafficSpec([100.0], "constant", per_second=True)
    >>> first, second = itertools.islice(arrivals(spec, 0, station=1, downlink=False), 2)
    >>> round(second.time_s - first.time_s, 9), first.packets
    (0.01, 1)
    """
    flood_per_s = max(sample_rate / CLOSEST_SAMPLES, LEAST_FLOOD_PER_S)
    if spec.tracks:
        players = ((track, start) for track in spec.tracks for start in track["starts"])
        track, start_s = next(itertools.islice(players, index, None))
        return _replayed(spec, track, start_s, flood_per_s)
    rng = stream(spec.seed, f"{'down' if downlink else 'up'}link of {spec.name}", station)
    make = _constant if spec.kind == "constant" else _random
    return make(spec, _stretches(spec, spec.rates[index], flood_per_s), rng)


class _Stretch(NamedTuple):
    """A time in which the mean rate is steady."""

    begin_s: float
    end_s: float
    rate: float  # in packets a second
    group: int  # the packets that arrive together


def _stretches(spec: TrafficSpec, rate: float, flood_per_s: float) -> Iterator[_Stretch]:
    """One for each of the spec's steps, without those that bring no packets."""
    steps = [(0.0, 1.0), *spec.steps, (math.inf, 0.0)]
    for (begin_s, factor), (end_s, _) in itertools.pairwise(steps):
        stepped = min(rate * factor, MAX_MEAN)
        if stepped > 0 and end_s > begin_s:
            yield _Stretch(begin_s, end_s, stepped, max(math.ceil(stepped / flood_per_s), 1))


def _constant(
    spec: TrafficSpec, stretches: Iterator[_Stretch], rng: np.random.Generator
) -> Iterator[Arrival]:
    wait = rng.random()  # as a share of the spacing, so that the links are out of step
    for begin_s, end_s, rate, group in stretches:
        spacing_s = group / rate
        for number in itertools.count():
            time_s = begin_s + (wait + number) * spacing_s
            if time_s >= end_s:
                wait += number - (end_s - begin_s) / spacing_s
                break
            yield Arrival(time_s, group, spec.packet_bytes)


def _random(
    spec: TrafficSpec, stretches: Iterator[_Stretch], rng: np.random.Generator
) -> Iterator[Arrival]:
    """Poisson arrivals. A bursty source has them only while it is on."""
    is_bursty = spec.kind == "bursty"
    duty = spec.on / (spec.on + spec.off) if is_bursty else 1.0
    for time_s, end_s, rate, group in stretches:
        if rng.random() >= duty:  # it begins in an off phase
            time_s += rng.exponential(spec.off)
        while True:
            on_s = rng.standard_gamma(group) * duty / rate  # a sum of exponential waits
            time_s += on_s
            if is_bursty:  # add the off phases that interrupt this wait
                time_s += rng.gamma(rng.poisson(min(on_s / spec.on, 1e18)), spec.off)
            if time_s >= end_s:
                break
            yield Arrival(time_s, group, spec.packet_bytes)


def _replayed(
    spec: TrafficSpec, track: Track, start_s: float, flood_per_s: float
) -> Iterator[Arrival]:
    """A capture from `start_s` on. A record above `packet_bytes` arrives as several packets."""
    times, sizes, period_s = track["times"], track["values"], track["period"]
    group = math.ceil(len(times) / period_s / flood_per_s)
    first = int(np.searchsorted(times, start_s))
    end = math.inf if spec.repeat else first + len(times)
    for number in itertools.takewhile(lambda n: n < end, itertools.count(first, group)):
        lap, row = divmod(number, len(times))
        time_s = float(lap * period_s + times[row] - start_s)
        if group > 1:  # its packets all get their mean size
            records = sizes.take(np.arange(row, row + min(group, end - number)), mode="wrap")
            packets = int(np.ceil(records / spec.packet_bytes).sum())
            yield Arrival(time_s, packets, round(records.sum() / max(packets, 1)))
            continue
        whole, rest = divmod(int(sizes[row]), spec.packet_bytes)
        if whole:
            yield Arrival(time_s, whole, spec.packet_bytes)
        if rest:
            yield Arrival(time_s, 1, rest)
