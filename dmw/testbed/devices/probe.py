"""Measures a device's delay, from the bursts that it hears itself send."""

from statistics import median

from dmw.config import build
from dmw.config.schema import Config
from dmw.testbed.devices.device import clock_speed
from dmw.testbed.devices.flowgraph import Flowgraph
from mac.radio import Heard, Listen, Request, Transmit
from mac.wire.ofdm import CRC_BYTES, burst_samples

BURSTS = 9
_LONGEST_DELAY_SAMPLES = 500
_NOTICE_S = 0.1  # of the host's time: each burst is asked for so long before it is due
_PAYLOAD = bytes(range(200))  # as if masked


def masked(payload: bytes) -> bytes:
    """Give a frame the first byte 0. That is no version of ours, so a testbed ignores it."""
    return b"\0" + payload[1:]


def delay_samples(radio: Flowgraph, config: Config, node: int) -> int | None:
    """Beyond what `radio.tx_delay_samples` takes out. None if the device does not hear itself."""
    device = config.radio.device(node)
    notice_s = _NOTICE_S * clock_speed(config.radio) + device.lead + device.lead_in
    mcs = build.settings(config).rates[-1].mcs  # at which a rehearsal has to hear it
    length = burst_samples(len(_PAYLOAD) + CRC_BYTES, mcs)
    delays: list[int] = []
    for _ in range(BURSTS):
        time = radio.status()["now"] + config.samples(notice_s)
        window = Listen(time - _LONGEST_DELAY_SAMPLES, length + 2 * _LONGEST_DELAY_SAMPLES)
        requests: list[Request] = [Transmit(time, mcs, _PAYLOAD), window]
        patience_s = 2 * (window.samples / config.phy.sample_rate + notice_s)
        _, heard = radio.exchange(
            [(node, each) for each in requests], patience_s / clock_speed(config.radio)
        )
        assert isinstance(heard, Heard)
        delays += [own.time - time for own in heard.receptions if own.payload == _PAYLOAD]
    return round(median(delays)) if len(delays) > BURSTS // 2 else None
