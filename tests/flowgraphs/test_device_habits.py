"""Each device's habit shows as a fault on the virtual radio, and its preset's settings cure it."""

import os
import time
from contextlib import contextmanager

import psutil
import pytest

from benchmarks.presets import rehearsal
from dmw.config.load import load_config
from dmw.testbed.devices.device import open_radio
from mac.radio import Late, Listen, RadioError, Sent, Transmit
from mac.wire.ofdm import burst_samples

pytestmark = pytest.mark.gnuradio
DATA = os.urandom(1500)
LENGTH = burst_samples(len(DATA) + 4, 7)


@pytest.fixture
def device(tmp_path):
    @contextmanager
    def opened(preset, node=0, speed=0.05, **keys):
        keys = {f"radio.{key}": value for key, value in keys.items()}
        keys |= {"radio.virtual.air": str(tmp_path / "air"), "radio.virtual.speed": speed}
        config = load_config({"extends": [preset, "filled"]}, rehearsal(preset) | keys)
        with open_radio(config.radio, node, config.phy.sample_rate) as radio:
            yield radio

    return opened


def ask(radio, *requests):
    return radio.exchange([(0, request) for request in requests], extra_s=20)


def across(device, preset, **keys):
    """What one device decodes of three bursts at MCS 7 from another, at an SNR of 28 dB or more."""
    with device(preset, 0, **keys) as sender, device(preset, 1, **keys) as listener:
        began, first = listener.status()["now"], sender.status()["now"] + 150_000
        ask(sender, *(Transmit(first + 30_000 * n, 7, DATA) for n in range(3)))
        return ask(listener, Listen(began, 300_000))[0].receptions


def test_a_bladerfs_filter_for_2_ms_per_s_cuts_into_5(device):
    assert not across(device, "bladerf", bandwidth_hz=2.5e6)
    arrived = across(device, "bladerf")
    assert [each.snr_db for each in arrived] == [pytest.approx(20 - 12 - 70 + 90, abs=1)] * 3


def test_an_oscillator_inside_the_signal_is_noise(device):
    """The leak is 25 dB below a burst, which has 35 dB otherwise, or 33.7 with its IQ image."""
    inside = across(device, "usrp-n2xx", tx_gain_db=12, lo_offset_hz=2e6)
    assert all(each.snr_db < 27 for each in inside)
    outside = across(device, "usrp-n2xx", tx_gain_db=12)
    assert [each.snr_db for each in outside] == [pytest.approx(33.7, abs=1)] * 3


def test_a_b2xx_needs_zeros_while_it_switches_on(device):
    assert not across(device, "usrp-b2xx", lead_in=0)
    first, second, _ = across(device, "usrp-b2xx")
    assert second.time - first.time == pytest.approx(30_000, abs=1)


def test_leading_zeros_do_not_move_a_burst(device):
    with device("usrp-b2xx", **{"virtual.leakage_loss_db": 85}) as radio:
        start = radio.status()["now"] + 150_000
        _, heard = ask(radio, Transmit(start, 7, DATA), Listen(start - 100, LENGTH + 200))
    assert [each.time for each in heard.receptions] == [start]


@pytest.mark.parametrize(("preset", "fate"), [("pluto", Sent), ("bladerf", Late)])
def test_a_burst_in_the_padding_of_the_one_before_is_lost(device, preset, fate):
    """The first has 640 samples, so it keeps the device for one block of 2,044 or 4,096."""
    with device(preset, **{"virtual.leakage_loss_db": 85}) as radio:
        for apart, arrives in ((1800, False), (4096, True)):
            start = radio.status()["now"] + 150_000
            ask(radio, Transmit(start, 0, b"a"))
            second, heard = ask(radio, Transmit(start + apart, 0, b"b"), Listen(start - 99, 40_000))
            assert [each.payload for each in heard.receptions] == [b"a", b"b"][: 1 + arrives]
            assert isinstance(second, Sent if arrives else fate)


@pytest.mark.parametrize(("keys", "overflows"), [({"base_args": ""}, True), ({}, False)])
def test_a_b2xxs_usb_buffers_outlast_a_stall_also_with_a_nodes_own_args(device, keys, overflows):
    """UHD's own hold 13 ms at 5 MS/s, and the preset's 211 ms. The stall is 30 ms."""
    before = set(psutil.Process().children())
    with device("usrp-b2xx", **{"nodes.0.args": "type=b200,serial=1"}, **keys) as radio:
        (process,) = set(psutil.Process().children()) - before
        process.suspend()
        time.sleep(0.03 / 0.05)
        process.resume()
        ask(radio, Listen(radio.status()["now"] + 10_000, 100))
        assert bool(radio.status()["overflows"]) == overflows


@pytest.mark.parametrize(
    ("preset", "keys", "reason"),
    [
        ("usrp-n2xx", {"tx_gain_db": 40}, "the device has 0 to 31.5 dB"),
        ("bladerf", {"rx_antenna": "RX2"}, "the device has RX$"),
        ("pluto", {"base_args": ""}, "has no hardware time"),
    ],
)
def test_a_rehearsal_refuses_what_the_device_would(device, preset, keys, reason):
    with pytest.raises(RadioError, match=reason), device(preset, **keys):
        pass
