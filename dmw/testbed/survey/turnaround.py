"""Chooses the turnaround and the buffer. All nodes rehearse together, as hosts may be shared."""

import math
from collections.abc import Callable

from dmw.config import build
from dmw.config.schema import Config
from dmw.testbed.devices.device import clock_speed
from dmw.testbed.node import advice
from dmw.testbed.node.rehearsal import Trial
from dmw.testbed.survey.crew import Crew
from dmw.testbed.survey.links import Sounding
from dmw.testbed.survey.setting import Setting
from mac.radio import ACCESS_POINT
from mac.wire.ofdm import MCS, SYMBOL_SAMPLES

MOST_OVERHEAD = 0.1  # of a filled period, for its control slot, its mini-slot and its pauses
BUFFERED_TURNAROUNDS = 10


def choose_turnaround(
    config: Config, crew: Crew, sounding: Sounding, show: Callable[[Trial], None]
) -> list[Setting]:
    """`config` has the other findings, and the devices are open with it. Empty if none held."""
    least_s = _least_s(config)
    own = [sounding.links.get((node, node)) for node in range(config.stations + 1)]
    is_deaf = not all(link and advice.can_rehearse(config, link.snr_db) for link in own)

    def attempt(turnaround_s: float) -> Trial | None:
        if not all(crew.ask("prepare", turnaround_s=turnaround_s, answers=advice.ANSWERS)):
            return None
        results = crew.ask("rehearse", most_late=int(advice.LATE_SHARE * advice.ANSWERS))
        worst = max((Trial(*each) for each in results), key=lambda trial: trial.late_share)
        show(worst)
        return worst

    held = advice.shortest_held(attempt, least_s / advice.DEAF_MARGIN if is_deaf else least_s)
    if held is None:
        return []
    needed_s = advice.with_deaf_margin(held.turnaround_s) if is_deaf else held.turnaround_s
    turnaround_s = max(needed_s, least_s)
    reason = f"all hosts held {held.turnaround_s * 1e3:g} ms, with {held.late_share:.1%} late"
    if config.mac.fill and turnaround_s == least_s:
        reason += ", and a shorter frame than this would waste over a tenth of the air"
    elif is_deaf:
        reason += ", but a device that does not hear itself clearly had nothing to decode"
    if clock_speed(config.radio) < 1:
        reason += " (on a slowed clock)"
    settings = [
        Setting(f"timing.{key}", f"{seconds * 1e3:g} ms", reason)
        for key, seconds in advice.timing_keys(config, turnaround_s).items()
    ]
    return [*settings, _buffer(config, turnaround_s)]


def _least_s(config: Config) -> float:
    """Find the shortest turnaround that is worth having, in the steps of the search."""
    for steps in range(advice.RUNGS[0], advice.RUNGS[-1]):
        turnaround_s = advice.in_seconds(steps)
        if tried := advice.with_turnaround(config, ACCESS_POINT, turnaround_s):
            timing = build.settings(tried).timing
            period = timing.period(1).end - timing.control + timing.shortest_control
            if not config.mac.fill or 2 * timing.data_in_turnaround >= (1 - MOST_OVERHEAD) * period:
                return turnaround_s
    return advice.in_seconds(advice.RUNGS[-1])


def _buffer(config: Config, turnaround_s: float) -> Setting:
    mcs = build.settings(config).rates[-1].mcs
    top_bps = config.phy.sample_rate * MCS[mcs].data_bits / SYMBOL_SAMPLES
    needed = math.ceil(BUFFERED_TURNAROUNDS * turnaround_s * top_bps / (8 * config.packet_bytes))
    if config.mac.fill and needed > config.mac.buffer:
        return Setting("mac.buffer", needed, "ten turnarounds' worth of packets at the highest MCS")
    return Setting("mac.buffer", config.mac.buffer, "the config's, which is enough")
