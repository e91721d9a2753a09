"""When one link's packets arrive, in seconds. That follows from the seed and the flow alone."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sim_backend.replay import Track
from sim_backend.seeds import stream
from sim_backend.traffic.arrivals import MAX_MEAN, TrafficSpec

# A link with more packets a second gets them in equal groups, so that a flood costs no more time.
MOST_ARRIVALS_PER_S = 20_000


class Arrival(NamedTuple):
    time_s: float  # from the flow's start
    packets: int
    size: int  # of each, in bytes


def arrivals(spec: TrafficSpec, index: int, station: int, downlink: bool) -> Iterator[Arrival]:
    """The arrivals of a flow's `index`th station, in order of time.

    >>> spec = TrafficSpec([100.0], "constant", per_second=True)
    >>> first, second = itertools.islice(arrivals(spec, 0, station=1, downlink=False), 2)
    >>> round(second.time_s - first.time_s, 9), first.packets
    (0.01, 1)
    """
    if spec.tracks:
        players = ((track, start) for track in spec.tracks for start in track["starts"])
        return _replayed(spec, *next(itertools.islice(players, index, None)))
    rng = stream(spec.seed, f"{'down' if downlink else 'up'}link of {spec.name}", station)
    make = _constant if spec.kind == "constant" else _random
    return make(spec, _stretches(spec, spec.rates[index]), rng)


class _Stretch(NamedTuple):
    """A time in which the mean rate is steady."""

    begin_s: float
    end_s: float
    rate: float  # in packets a second


def _stretches(spec: TrafficSpec, rate: float) -> Iterator[_Stretch]:
    """One for each of the spec's steps, without those that bring no packets."""
    steps = [(0.0, 1.0), *spec.steps, (math.inf, 0.0)]
    for (begin_s, factor), (end_s, _) in itertools.pairwise(steps):
        if rate * factor > 0 and end_s > begin_s:
            yield _Stretch(begin_s, end_s, min(rate * factor, MAX_MEAN))


def _group_size(rate: float) -> int:
    return max(math.ceil(rate / MOST_ARRIVALS_PER_S), 1)


def _constant(
    spec: TrafficSpec, stretches: Iterator[_Stretch], rng: np.random.Generator
) -> Iterator[Arrival]:
    wait = rng.random()  # as a share of the spacing, so that the links are out of step
    for begin_s, end_s, rate in stretches:
        group = _group_size(rate)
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
    for time_s, end_s, rate in stretches:
        group = _group_size(rate)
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


def _replayed(spec: TrafficSpec, track: Track, start_s: float) -> Iterator[Arrival]:
    """A capture from `start_s` on. A record above `packet_bytes` arrives as several packets."""
    times, period_s = track["times"], track["period"]
    group = _group_size(len(times) / period_s)
    first = int(np.searchsorted(times, start_s))
    numbers = (
        itertools.count(first, group) if spec.repeat else range(first, first + len(times), group)
    )
    for number in numbers:
        lap, row = divmod(number, len(times))
        time_s = float(lap * period_s + times[row] - start_s)
        records = group if spec.repeat else min(group, first + len(times) - number)
        whole, rest = divmod(int(track["values"][row]), spec.packet_bytes)
        if whole:
            yield Arrival(time_s, records * whole, spec.packet_bytes)
        if rest:
            yield Arrival(time_s, records, rest)
