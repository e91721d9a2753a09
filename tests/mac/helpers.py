"""Short ways to make and read a `dmw.Bench`, and single nodes whose radio a test plays."""

from collections import defaultdict
from dataclasses import replace
from itertools import chain, repeat

import numpy as np

from dmw import Bench
from mac import POLICIES, Settings
from mac.events import Acknowledged
from mac.radio import Heard, Late, Listen, Reception, Sent, Transmit
from mac.scheduling.spare import by_weight, equally
from mac.wire import frames

ON_AIR = [name for name, policy in POLICIES.items() if not policy.model_only]
IN_BOTH_FRAMES = [name for name in ON_AIR if not POLICIES[name].filled_only]
BY_WEIGHT = {"share": by_weight}
NOISE, ENERGY, OVERFLOW = Heard((), 1.0), Heard((), 11.0), Heard((), 0.0, lost=True)


def paper(stations, policy="dmw-rs", keys=(), **others):
    """A bench on which only the test loses bursts."""
    ours = {"stations": stations, "policy.name": policy, "link.ideal": True}
    return Bench("paper", ours | dict(keys), **others)


def filled(stations, policy="dmw-rs", keys=(), **others):
    """Likewise, with short gaps, so that a test needs few packets to fill them."""
    ours = {"stations": stations, "policy.name": policy, "link.ideal": True}
    ours |= {"timing.turnaround": 0.0024, "timing.min_gap": 0.0024, "timing.data_slot": 0.001}
    return Bench("filled", ours | {"traffic.packet_bytes": 2304} | dict(keys), **others)


def offer(bench, packets):
    """Each is a station, whether it goes down to it, and a payload. Compare with `received`."""
    offered = defaultdict(list)
    for station, downlink, payload in packets:
        assert bench.offer(station, [payload], downlink=downlink) == 1
        offered[station, downlink].append(payload)
    return offered


def received(bench):
    payloads = defaultdict(list)
    for each in bench.deliveries:
        payloads[each.station, each.downlink].append(each.payload)
    return payloads


def sent(bench, kind):
    return [burst.content for burst in bench.bursts if isinstance(burst.content, kind)]


def events(bench, kind):
    return [event for _, event in bench.events if isinstance(event, kind)]


def assert_all_arrive(bench, offered, count):
    """Intact, in order and once, with each of the `count` packets acknowledged."""
    bench.drain()
    assert received(bench) == offered
    assert sum(event.packets for event in events(bench, Acknowledged)) == count
    assert sum(node.late_bursts for node in bench.nodes) == 0


def deaf(heard):
    return heard._replace(receptions=())


def in_runs(runs):
    """For `Bench.spoil`: runs of windows are kept, undecodable, silent or overflowed."""
    fates = chain(*(repeat(fate, count) for fate, count in runs), repeat("k"))
    return lambda node, heard: {"d": deaf(heard), "s": NOISE, "o": OVERFLOW}.get(next(fates), heard)


def paper_settings(stations=2, policy="max-weight", rules=(), **others):
    """Guard 16, turnaround 100, control slot 1,552, mini-slot 912, data 3,632 and ack 992."""
    settings = Settings.default(stations, POLICIES[policy].replace(**dict(rules)), **others)
    if policy == "dmw-rs":
        return replace(settings, parameters=settings.parameters._replace(initial_alpha=5.0))
    return settings


def filled_settings(policy="max-weight", rules=(), **others):
    """Two stations. Guard 20, control slot 2,760, mini-slot 1,000, and packets of 1,500 bytes.

    In symbols, a gap has 300, and a slot from 21 to 158. Shares are equal unless the rules say
    otherwise, and then weights make a mini-slot one symbol longer and a gap one shorter.
    """
    policy = POLICIES[policy].replace(**{"share": equally} | dict(rules))
    settings = Bench("filled", {"stations": 2}, policy=policy).settings
    pause = settings.timing.minislot  # which keeps the numbers round
    timing = replace(settings.timing, quiet=pause, gap=25_000 - pause)
    return replace(settings, **{"timing": timing} | others)


def watching(views):
    """Rules whose weight is the queue, and which put each `StationView` into a list."""
    return {"weight": lambda me: views.append(me) or me.queue, "average": lambda me: me.queue}


def holding(burst, snr_db=30.0, time=0, mcs=0):
    """A window in which this burst was decoded."""
    return Heard((Reception(time, mcs, frames.encode(burst), snr_db),), 1000.0)


class Scripted:
    """One node, and its latest batch of requests."""

    def __init__(self, machine):
        self.machine, self.requests = machine, machine.start(0)

    def step(self, *last, late_until=None):
        """The last requests get these answers. Other windows hold noise; other bursts are sent."""
        answers = [
            NOISE if isinstance(r, Listen) else Late(late_until) if late_until else Sent(r.time)
            for r in self.requests
        ]
        self.requests = self.machine.step([*answers[: len(answers) - len(last)], *last])

    @property
    def bursts(self):
        return [request for request in self.requests if isinstance(request, Transmit)]

    @property
    def windows(self):
        return [request for request in self.requests if isinstance(request, Listen)]

    @property
    def contents(self):
        return [frames.decode(burst.payload) for burst in self.bursts]

    def events(self, kind):
        return [event for event in self.machine.events if isinstance(event, kind)]


class ScriptedAccessPoint(Scripted):
    """It has measured a noise floor of 1, and is about to send its first burst."""

    def __init__(self, settings, expected=None, **attributes):
        machine = settings.method.access_point(settings, np.random.default_rng(1), expected)
        for name, value in attributes.items():
            setattr(machine, name, value)
        super().__init__(machine)
        self.step()

    @property
    def control(self):
        return self.contents[0]

    @property
    def start(self):
        """Of the control slot."""
        return self.bursts[0].time - self.machine.settings.timing.guard


class ScriptedStation(Scripted):
    """It expects a control slot at time 0, unless it has to search. Its packets count from 70."""

    def __init__(self, settings, node=1, searches=False):
        machine = settings.method.station(node, settings, np.random.default_rng(1))
        machine.queue.sequence = 70
        if not searches:
            machine.lock_on(0)
        super().__init__(machine)

    @property
    def window(self):
        return self.windows[-1]

    def offer(self, packets=1, size=1):
        for _ in range(packets):
            assert self.machine.offer(bytes(size))

    def hear(self, frame, slots=1, *, snr_db=30.0, before=(), late_until=None, **fields):
        """A control burst, where it listens for one. `before` answers the requests before that."""
        control = frames.Control(1, frame, slots=slots, **fields)
        time = self.window.time + self.machine.settings.timing.guard
        self.step(*before, holding(control, snr_db, time), late_until=late_until)
