"""Chooses each device's delay and the guard, from how late the probes arrived."""

from dmw.config.device_settings import tx_delay_samples
from dmw.config.radio import MOST_DELAY_SAMPLES
from dmw.config.schema import Config
from dmw.config.sections import MOST_GUARD_SAMPLES
from dmw.testbed.survey.links import Sounding
from dmw.testbed.survey.setting import Setting
from mac.radio import ACCESS_POINT

LEAST_GUARD_SAMPLES = 32  # for echoes, and a delay that changes a little when a device is opened


def choose_delays(config: Config, sounding: Sounding) -> list[Setting]:
    """`config` is that of the sounding. A station's burst is late by its own delay and by node 0's.

    So only that sum has to be right. It is split truly if the access point hears itself.
    """
    now = [
        tx_delay_samples(config.radio.device(node), config.phy.sample_rate)
        for node in range(config.stations + 1)
    ]
    measured = {n: sounding.delays[n] for n in sounding.stations if n in sounding.delays}
    sums = {n: delay.samples + now[n] + now[ACCESS_POINT] for n, delay in measured.items()}
    if not sums:
        return []
    if own := sounding.delays.get(ACCESS_POINT):
        first, reason = own.samples + now[ACCESS_POINT], "it heard its own bursts so much later"
    else:
        first, reason = min(sums.values()) // 2, "half of the shortest round trip"
    delays = {ACCESS_POINT: _allowed(min(first, *sums.values()))}
    reasons = {ACCESS_POINT: reason}
    for station, samples in sums.items():
        delays[station] = _allowed(samples - delays[ACCESS_POINT])
        reasons[station] = f"the rest of its round trip of {samples} samples"
    error = max(
        abs(sums[n] - delays[n] - delays[ACCESS_POINT]) + measured[n].spread for n in measured
    )
    guard = max(LEAST_GUARD_SAMPLES, config.guard_for_channel()) + error
    reason = f"arrivals vary by {error}; the rest is for echoes"
    if guard > MOST_GUARD_SAMPLES:
        guard, reason = MOST_GUARD_SAMPLES, f"the longest there is, though arrivals vary by {error}"
    if len(measured) < config.stations and guard < config.timing.guard_samples:
        guard, reason = config.timing.guard_samples, "the config's, because a delay is not known"
    return [
        *(Setting(f"radio.nodes.{n}.tx_delay_samples", delays[n], reasons[n]) for n in delays),
        Setting("timing.guard_samples", guard, reason),
    ]


def _allowed(samples: int) -> int:
    return min(max(samples, 0), MOST_DELAY_SAMPLES)
