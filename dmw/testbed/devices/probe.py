"""Measures a device's delay, from the bursts that it hears itself send."""

from statistics import median
from typing import NamedTuple

from dmw.config.schema import Config
from dmw.testbed.devices.device import clock_speed
from dmw.testbed.devices.flowgraph import Flowgraph
from mac.common.rates import CONTROL_MCS
from mac.radio import Heard, Listen, Request, Transmit
from mac.wire.ofdm import CRC_BYTES, burst_samples

BURSTS = 9
_LONGEST_DELAY_SAMPLES = 500
NOTICE_S = 0.1  # of the host's time: each burst is asked for so long before it is due
_PAYLOAD = bytes(range(40))  # as if masked


def masked(payload: bytes) -> bytes:
    """Give a frame the first byte 0. That is no version of ours, so a testbed ignores it."""
    return b"\0" + payload[1:]


class Echo(NamedTuple):
    """How a device hears its own bursts."""

    delay_samples: int  # beyond what `radio.tx_delay_samples` takes out
    snr_db: float


def echo(radio: Flowgraph, config: Config, node: int) -> Echo | None:
    """Send bursts at the most robust rate, and listen for them. None if they are not heard."""
    device = config.radio.device(node)
    notice_s = NOTICE_S * clock_speed(config.radio) + device.lead + device.lead_in
    length = burst_samples(len(_PAYLOAD) + CRC_BYTES, CONTROL_MCS)
    echoes: list[Echo] = []
    for _ in range(BURSTS):
        time = radio.status()["now"] + config.samples(notice_s)
        window = Listen(time - _LONGEST_DELAY_SAMPLES, length + 2 * _LONGEST_DELAY_SAMPLES)
        requests: list[Request] = [Transmit(time, CONTROL_MCS, _PAYLOAD), window]
        patience_s = 2 * (window.samples / config.phy.sample_rate + notice_s)
        _, heard = radio.exchange(
            [(node, each) for each in requests], patience_s / clock_speed(config.radio)
        )
        assert isinstance(heard, Heard)
        own = (each for each in heard.receptions if each.payload == _PAYLOAD)
        echoes += [Echo(each.time - time, each.snr_db) for each in own]
    if len(echoes) <= BURSTS // 2:
        return None
    delays, snrs_db = zip(*echoes, strict=True)
    return Echo(round(median(delays)), median(snrs_db))
