"""Measures, with one device alone, the turnaround that its host can hold and the device's delay."""

import math
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

import numpy as np

from dmw.config import build
from dmw.config.schema import Config
from dmw.testbed.devices.device import clock_speed
from dmw.testbed.devices.flowgraph import Flowgraph
from mac.radio import Heard, Late, Listen, Request, Transmit
from mac.wire.ofdm import CRC_BYTES, burst_samples

CANDIDATES_S = (0.001, 0.002, 0.003, 0.005, 0.007, 0.01, 0.015, 0.02, 0.03, 0.05, 0.1)
BURSTS = 200
LATE_SHARE = 0.01
MARGIN = 1.5  # a node also runs its state machine and writes its journal
PACKING_S = 0.003  # and where data fills the turnarounds, it packs and unpacks a period's packets
_DELAY_SAMPLES = 500  # the longest that is looked for
_SHORTEST_GAP_SAMPLES = 4000  # that has room for a burst and the pause after it


class Trial(NamedTuple):
    turnaround_s: float
    bursts: int
    late: int
    delays: list[int]  # of the bursts that the device heard itself

    @property
    def held(self) -> bool:
        return self.late < LATE_SHARE * BURSTS


class Advice(NamedTuple):
    turnaround_s: float | None  # None if no candidate held
    tx_delay_samples: int | None  # None if the device does not hear itself


class _Load(NamedTuple):
    """The bursts of one period, by their offsets from its start."""

    payload: bytes
    mcs: int
    before: list[int]  # these are heard before the next period is asked for
    during: list[int]  # and these fill that turnaround


def measure(radio: Flowgraph, config: Config, node: int, show: Callable[[Trial], None]) -> Advice:
    """Try longer and longer turnarounds until under 1% of the bursts are late."""
    fills = build.settings(config).timing.data_in_turnaround > 0
    for turnaround_s in CANDIDATES_S:
        gap = config.samples(turnaround_s) - _busy_samples(config)
        if gap < (_SHORTEST_GAP_SAMPLES if fills else 0):
            continue
        trial = _try(radio, config, node, turnaround_s)
        show(trial)
        if trial.held:
            break
    else:
        return Advice(None, None)
    # A device that does not hear itself has had nothing to decode, which takes as long again.
    heard = len(trial.delays) > BURSTS // 2
    needed_s = turnaround_s * MARGIN * (1 if heard else 2)
    if fills:
        needed_s += PACKING_S * clock_speed(config.radio)
    advised_s = next((s for s in CANDIDATES_S if s >= round(needed_s, 6)), needed_s)
    compensated = config.radio.device(node).tx_delay_samples
    return Advice(advised_s, compensated + round(median(trial.delays)) if heard else None)


def _busy_samples(config: Config) -> int:
    required = config.requirements()
    return required.trailing + required.leading


def _load(config: Config, turnaround: int) -> _Load:
    """One full data burst; in the filled frame, as many as fit two gaps."""
    settings = build.settings(config)
    rate, timing = settings.rates[-1], settings.timing
    size, before, during = rate.psdu_bytes - CRC_BYTES, [0], []
    if timing.data_in_turnaround:
        gap = turnaround - timing.minislot - _busy_samples(config)  # the rest is a pause
        count = math.ceil(gap / timing.data)
        size = timing.payload_bytes(gap // count, rate.mcs)
        before = [number * (gap // count) for number in range(count)]
        during = [gap + _DELAY_SAMPLES + offset for offset in before]
    # A first byte of 0 is no version of our frames, so a running testbed ignores these.
    return _Load(b"\0" + np.random.default_rng(0).bytes(size - 1), rate.mcs, before, during)


def _try(radio: Flowgraph, config: Config, node: int, turnaround_s: float) -> Trial:
    """Send a period's bursts, decode them, and begin the next one turnaround after that window.

    Only the first burst of a period answers anything, so a trial counts one for each period.
    """
    turnaround = config.samples(turnaround_s)
    payload, mcs, before, during = _load(config, turnaround)
    length = burst_samples(len(payload) + CRC_BYTES, mcs)
    period = before[-1] + length + _DELAY_SAMPLES + turnaround
    patience_s = period / config.phy.sample_rate / clock_speed(config.radio)
    at_first = radio.status()
    time, bursts, late, delays = at_first["now"] + 2 * turnaround, 0, 0, []
    unheard: list[int] = []
    while bursts < BURSTS and late < LATE_SHARE * BURSTS:
        sent: list[Request] = [Transmit(time + at, mcs, payload) for at in before + during]
        starts = [time + at for at in before] + unheard
        windows = [Listen(at - _DELAY_SAMPLES, length + 2 * _DELAY_SAMPLES) for at in starts]
        answers = radio.exchange([(node, each) for each in [*sent, *windows]], 2 * patience_s)
        heard = answers[len(sent)]
        assert isinstance(heard, Heard)
        delays += [own.time - time for own in heard.receptions if own.payload == payload]
        bursts, unheard, time = bursts + 1, [time + at for at in during], time + period
        if any(isinstance(fate, Late) for fate in answers):  # one stall counts once
            late, time = late + 1, max(time, radio.status()["now"] + 2 * turnaround)
    dropped = radio.status()["late_after_answer"] - at_first["late_after_answer"]
    late += math.ceil(dropped / len(before + during))  # a device drops joined bursts together
    return Trial(turnaround_s, bursts, min(late, bursts), delays)
