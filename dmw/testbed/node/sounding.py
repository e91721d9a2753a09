"""What one node does in a survey: it listens to the empty channel, and then sounds the links.

Nodes share no clock, so each sends *probes* at random times, and listens all the while. A probe
names its sender, its time on the sender's clock, and how far it was lowered from full power.
"""

import math
import random
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dmw.config.schema import Config
from dmw.testbed.devices.device import clock_speed
from dmw.testbed.devices.flowgraph import Flowgraph
from dmw.testbed.devices.probe import NOTICE_S
from mac.common.rates import CONTROL_MCS
from mac.common.sensing import FOREIGN_MARGIN
from mac.radio import Heard, Late, Listen, Reception, Request, Transmit
from mac.wire.ofdm import CRC_BYTES, burst_samples

LISTEN_S, SOUND_S = 1.0, 1.5  # on the host's clock. The nodes begin within a small part of that.
WINDOWS, WINDOW_SAMPLES = 400, 1000  # in which it listens
PROBES = 24  # of each node, at least
GAINS_DB = (0, -15, -30)  # the weaker probes tell the level where the full ones clip
AIR_SHARE = 0.1  # of all nodes' probes together, so that few collide
MOST_MISSED = 0.25  # with more, a link that is there may go unheard
_STRETCH_SAMPLES = 50_000  # are searched at a time
_MARK = b"\0survey"  # a testbed ignores a burst whose first byte is 0
_PROBE = struct.Struct("<7sBHqb")  # the mark, the network, the sender, its time and its gain
_PROBE_SAMPLES = burst_samples(_PROBE.size + CRC_BYTES, CONTROL_MCS)
_LEAST_POWER = 1e-15  # a converter may give nothing but zeros


class Channel(NamedTuple):
    """What a node hears while all of ours are silent."""

    noise_dbfs: float
    busy_share: float  # of the time, in which somebody else sent


class Probe(NamedTuple):
    """One that was decoded."""

    sender: int
    sent: int  # on the sender's clock
    gain_db: int
    arrived: int  # on the receiver's
    power_dbfs: float  # with the noise
    snr_db: float
    offset_hz: float


class Sounded(NamedTuple):
    """What one node got from sounding the links."""

    probes: list[Probe]  # its own may be among them
    fell_behind: bool  # its host missed many of the probes to send, or of the samples to search


class Sounder:
    """One node's open radio in a survey."""

    def __init__(self, radio: Flowgraph, config: Config, node: int) -> None:
        self._radio, self._config, self._node = radio, config, node
        self._speed, device = clock_speed(config.radio), config.radio.device(node)
        self._notice = config.samples(NOTICE_S * self._speed + device.lead + device.lead_in)
        self._network = config.mac.network % 256
        self._late_probes = 0

    def listen(self) -> Channel | None:
        """Measure the noise floor and the use of the channel. None if all samples were lost."""
        spacing = max(self._config.samples(LISTEN_S * self._speed) // WINDOWS, WINDOW_SAMPLES)
        start = self._now() + self._notice
        windows = [Listen(start + n * spacing, WINDOW_SAMPLES) for n in range(WINDOWS)]
        powers = [max(each.power, _LEAST_POWER) for each in self._hear(windows) if not each.lost]
        if not powers:
            return None
        busy = np.array(powers) > FOREIGN_MARGIN * np.quantile(powers, 0.05)
        return Channel(_decibels(float(np.median(np.array(powers)[~busy]))), float(busy.mean()))

    def sound(self) -> Sounded:
        """Send probes, and return those that it hears meanwhile."""
        spacing = round((self._config.stations + 1) * _PROBE_SAMPLES / AIR_SHARE)
        length = max(PROBES * spacing, self._config.samples(SOUND_S * self._speed))
        start = self._now() + self._notice
        due = list(self._probes(start, length // PROBES))
        found: dict[bytes, Probe] = {}
        lost_samples = 0
        for time in range(start, start + length, _STRETCH_SAMPLES):
            window = Listen(time, _STRETCH_SAMPLES + _PROBE_SAMPLES)  # so no probe is cut in two
            soon = [each for each in due if each.time < time + 2 * window.samples + self._notice]
            del due[: len(soon)]
            (heard,) = self._hear([*soon, window])
            lost_samples += _STRETCH_SAMPLES * heard.lost
            found |= self._measure([each for each in heard.receptions if self._is_probe(each)])
        missed = max(self._late_probes / PROBES, lost_samples / length)
        return Sounded(list(found.values()), missed > MOST_MISSED)

    def _probes(self, start: int, spacing: int) -> Iterator[Transmit]:
        for number in range(PROBES):
            time = start + number * spacing + random.randrange(spacing - _PROBE_SAMPLES)
            gain_db = GAINS_DB[number % len(GAINS_DB)]
            payload = _PROBE.pack(_MARK, self._network, self._node, time, gain_db)
            yield Transmit(time, CONTROL_MCS, payload, gain_db=gain_db)

    def _is_probe(self, reception: Reception) -> bool:
        ours = reception.payload.startswith(_MARK + bytes([self._network]))
        return ours and len(reception.payload) == _PROBE.size

    def _measure(self, receptions: list[Reception]) -> dict[bytes, Probe]:
        """Listen again to just the samples of each probe, for its power."""
        if not receptions:
            return {}
        windows = self._hear([Listen(each.time, _PROBE_SAMPLES) for each in receptions])
        probes = {}
        for each, window in zip(receptions, windows, strict=True):
            if not window.lost:
                _, _, sender, sent, gain_db = _PROBE.unpack(each.payload)
                offset_hz = each.frequency_offset * self._config.phy.sample_rate
                measured = _decibels(window.power), each.snr_db, offset_hz
                probes[each.payload] = Probe(sender, sent, gain_db, each.time, *measured)
        return probes

    def _hear(self, requests: Sequence[Request]) -> list[Heard]:
        last = max(request.time for request in requests) + 2 * _STRETCH_SAMPLES
        patience_s = max(last - self._now(), 0) / self._config.phy.sample_rate / self._speed
        answers = self._radio.exchange([(self._node, each) for each in requests], patience_s)
        self._late_probes += sum(isinstance(answer, Late) for answer in answers)
        return [answer for answer in answers if isinstance(answer, Heard)]

    def _now(self) -> int:
        return self._radio.status()["now"]


def _decibels(power: float) -> float:
    return 10 * math.log10(max(power, _LEAST_POWER))
