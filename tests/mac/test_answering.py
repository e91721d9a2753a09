"""The order of a node's work in the filled frame: what is urgent, and what a host may do early."""

import random
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

from dmw import load_config
from dmw.backends.link import medium_for
from dmw.config import build
from mac.common.machine import Ahead
from mac.common.queues import PacketQueue
from mac.filled.claim import Claim
from mac.filled.downlink import Downlink
from mac.filled.timing import Slot
from mac.radio import Listen, Sent, Transmit
from mac.wire import frames
from mac.wire.formats import Report
from sim_backend.engine import Engine
from sim_backend.simulation import Simulation
from tests.mac.helpers import NOISE, ScriptedAccessPoint, filled_settings

NETWORK = {"stations": 6, "duration": 9, "timing.turnaround": 0.003}
NETWORK |= {"traffic.kind": "saturated", "traffic.direction": "both", "mac.buffer": 20}
FADING = {"channel.fading": "rayleigh", "channel.snr_db": 12, "channel.doppler_hz": 10}


class Previewing(Engine):
    """Shows each node some of its windows early, as old and new flowgraphs do."""

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self._asked, self._rng = {}, random.Random(1)

    def _submit(self, machine, now, answers, requests):
        self._asked[machine.id] = requests
        return super()._submit(machine, now, answers, requests)

    def _step(self, answered):
        for machine, _, answers in answered:
            pairs = zip(self._asked[machine.id], answers, strict=True)
            windows = [pair for pair in pairs if isinstance(pair[0], Listen)]
            with_silent = self._rng.random() < 0.5
            for window, heard in windows[: self._rng.randrange(len(windows))]:
                if heard.receptions or with_silent:
                    machine.preview(window, heard)
        return super()._step(answered)


def steps(keys, count, engine=Engine):
    config = load_config("filled", NETWORK | keys)
    scenario = build.scenario(config)
    simulation = Simulation(scenario, medium_for(config, scenario), engine=engine)
    return islice(simulation.engine.steps(), count)


@pytest.mark.parametrize("policy", ["dmw-rs", "polled"])
def test_previews_change_no_decision_even_with_losses_and_late_answers(policy):
    keys = FADING | {"policy.name": policy, "impairments.late_share": 0.1}
    plain, previewed = ([s.requests for s in steps(keys, 700, e)] for e in (Engine, Previewing))
    assert plain == previewed
    assert sum(isinstance(r, Transmit) and len(r.payload) > 500 for b in plain for r in b) > 100


def answer(node):
    """The urgent part of its next step, after a period in which it heard nothing."""
    return node.machine.answer(
        [NOISE if isinstance(r, Listen) else Sent(r.time) for r in node.requests]
    )


def test_the_control_burst_goes_ahead_with_the_data_that_no_pause_parts_from_it():
    node = ScriptedAccessPoint(filled_settings())
    for _ in range(100):
        node.machine.offer(bytes(1500), 1)
    node.step()
    ahead, rest, timing = answer(node), node.machine.finish(), node.machine.settings.timing
    assert isinstance(ahead, Ahead)
    control, *data = (frames.decode(burst.payload) for burst in ahead)
    assert data and {type(burst) for burst in data} == {frames.Pieces}
    pause = ahead[0].time + timing.after(control).quiet
    later = [request.time for request in rest if isinstance(request, Transmit)]
    assert ahead[-1].time < pause < min(later) - timing.pause


@pytest.mark.parametrize(("sees_clock", "urgent"), [(False, [2]), (True, [1, 2])])
def test_only_downlinks_with_news_are_weighed_before_the_control_burst_leaves(sees_clock, urgent):
    queues = []

    def by_queue(queue, rate, memory, p):
        queues.append(queue)
        return queue

    weight = (lambda me: by_queue(me.queue, 0, 0, None)) if sees_clock else by_queue
    rules = {"weight": weight, "share": lambda air, p: None}
    node = ScriptedAccessPoint(filled_settings("aloha", rules))
    node.machine._note_winner = lambda: None  # so nobody is served
    for station in (1, 2):
        node.machine.offer(b"x", station)
    node.step()
    node.machine.offer(b"y", 2)
    queues.clear()
    answer(node)
    assert queues == urgent
    node.machine.finish()
    assert sorted(queues) == [1, 2]


def report(soon_db, usual_db):
    """With a forecast that is all but sure, and a usual SNR that has some spread."""
    return Report(0, False, 0, (soon_db, -20.0, usual_db, -10.0), ())


@pytest.fixture
def link():
    """It has a packet and a steady 30 dB, and is ready for period 5."""
    link = Downlink(Claim(1, False), PacketQueue(9), filled_settings(), np.random.default_rng(1))
    link.queue.offer(b"x")
    link.take_report(2, report(30.0, 30.0))
    link.prepare(0, 4, 0, 0.0)
    link.look_ahead(4)
    assert not link.has_news
    return link


@pytest.mark.parametrize(
    "change",
    [
        lambda link: link.queue.offer(b"y"),
        lambda link: link.take_report(3, report(30.0, 30.0)),
        lambda link: link.fill(Slot(0, 1, True, False, 0, 8000), 5),
        lambda link: link.take_back(4),
    ],
)
def test_a_packet_a_report_a_burst_and_a_late_control_burst_are_news(link, change):
    change(link)
    assert link.has_news
    link.prepare(0, 5, 0, 0.0)
    assert not link.has_news


@pytest.mark.parametrize(("until", "news"), [(5, False), (6, True), (7, False)])
def test_the_end_of_a_pause_is_news(link, until, news):
    link.claim.pause.until = until
    link.look_ahead(5)
    assert link.has_news == news


@pytest.mark.parametrize(
    ("rates", "news"), [((7, 5.0, 7, 4.9), False), ((7, 5.0, 7, 4.8), True), ((7, 4, 6, 4), True)]
)
def test_another_mcs_or_3_percent_less_goodput_is_news(link, rates, news, monkeypatch):
    table = filled_settings().rates
    choices = {
        period: SimpleNamespace(rate=table[mcs], rate_in_weight=goodput)
        for period, mcs, goodput in ((5, *rates[:2]), (6, *rates[2:]))
    }
    monkeypatch.setattr(link, "_choose", choices.get)
    link.look_ahead(5)
    assert link.has_news == news


def test_a_report_outdates_the_rate_that_was_chosen_ahead(link):
    link.take_report(3, report(0.0, 0.0))
    mcs, _ = link.fill(Slot(0, 1, True, False, 0, 8000), 5)
    assert mcs == 0
