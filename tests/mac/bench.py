"""Stations and an access point on a perfect medium that a test can spoil."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from mac import POLICIES, Settings
from mac.events import Delivered
from mac.filled.adaptation import filled_rates
from mac.filled.timing import FilledTiming
from mac.methods import FILLED
from mac.radio import Heard, Transmit
from mac.wire import frames
from sim_backend.channel import Channel, ChannelSpec
from sim_backend.engine import Engine
from sim_backend.media.link import LinkMedium

ON_AIR = [name for name, policy in POLICIES.items() if not policy.model_only]


def network_settings(stations, policy="dmw-rs", **others):
    network = Settings.default(stations, POLICIES[policy], **others)
    if policy == "dmw-rs":
        parameters = network.parameters._replace(initial_alpha=5.0)
        return replace(network, parameters=parameters)
    return network


def filled_settings(stations, policy="dmw-rs", gap=12_000, mcs=range(8), **others):
    """Short gaps, so that a test needs few packets to fill them."""
    timing = FilledTiming.fill(stations, turnaround=gap, min_gap=gap, longest_slot=5000)
    network = network_settings(stations, policy, **others)
    rates = filled_rates(timing, mcs, top_rate=5)
    return replace(network, timing=timing, rates=rates, packet_bytes=2304, method=FILLED)


class Bench:
    """`spoil(node, heard)` may change whatever any node hears."""

    def __init__(self, network, spoil=None, start=0, sequence=None, ideal=True, **channel):
        self.rng = np.random.default_rng(1)
        self.nodes = [network.method.access_point(network, self.rng)]
        self.nodes += [
            network.method.station(i + 1, network, self.rng) for i in range(network.stations)
        ]
        if sequence is not None:
            self.nodes[1].queue.sequence = sequence
        spec = ChannelSpec(**{"mean_snr_db": [30.0] * network.stations} | channel)
        self.medium = LinkMedium(Channel(spec), self.rng, network.history_samples, ideal)
        self.spoil = spoil or (lambda node, heard: heard)
        self.got = defaultdict(list)  # by (source, destination)
        self.events = defaultdict(list)
        self.sent = []
        self.restart(start)

    def restart(self, now=None):
        self.engine = Engine(
            self.nodes, self, start=self.engine.now + 10**6 if now is None else now
        )
        self.steps = self.engine.steps()

    def exchange(self, requests):
        self.sent += [(node, r) for node, r in requests if isinstance(r, Transmit)]
        return [
            self.spoil(node, answer) if isinstance(answer, Heard) else answer
            for (node, _), answer in zip(requests, self.medium.exchange(requests), strict=True)
        ]

    def run(self, frames=3000, until=lambda: False):
        last = self.nodes[0].frame + frames
        while self.nodes[0].frame < last and not until():
            machine = next(self.steps).machine
            for event in machine.events:
                self.events[type(event)].append((machine.id, event))
                if isinstance(event, Delivered):
                    self.got[event.source, machine.id].append(event.payload)
            machine.events.clear()

    def drain(self):
        queues = [station.queue for station in self.nodes[1:]]
        queues += [self.nodes[0].queue_to(station.id) for station in self.nodes[1:]]
        self.run(until=lambda: not any(map(len, queues)))

    def bursts(self, kind):
        return [burst for _, r in self.sent if isinstance(burst := frames.decode(r.payload), kind)]


def deaf(heard):
    return heard._replace(receptions=())
