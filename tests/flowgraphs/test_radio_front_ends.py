"""gr-uhd and SoapySDR against the virtual radio, on its slowed clock."""

import os
from contextlib import ExitStack

import psutil
import pytest

from dmw.config.radio import RadioConfig
from dmw.testbed.devices.device import open_radio
from mac.radio import Late, Listen, RadioError, Sent, Transmit
from mac.wire.ofdm import burst_samples
from sim_backend.virtual_radio import force_overflow

pytestmark = pytest.mark.gnuradio
RATE_HZ = 1e6
both = pytest.mark.parametrize("driver", ["uhd", "soapy"])


def radio_config(air, driver, virtual=None, **keys):
    tuning = {"frequency_hz": 915e6, "tx_gain_db": 40, "rx_gain_db": 30, "driver": driver}
    simulated = {"enabled": True, "speed": 0.2, "air": str(air), "leakage_loss_db": 85}
    return RadioConfig.model_validate(tuning | keys | {"virtual": simulated | (virtual or {})})


@pytest.fixture
def device(tmp_path):
    with ExitStack() as stack:

        def open_device(driver, node=0, rate_hz=RATE_HZ, **keys):
            config = radio_config(tmp_path / "air", driver, **keys)
            return stack.enter_context(open_radio(config, node, rate_hz))

        yield open_device


def ask(radio, *requests):
    return radio.exchange([(0, request) for request in requests], extra_s=20)


def echo(radio, payload=b"echo", mcs=0, offset=0.0, notices=(20_000, 100_000, 500_000)):
    """Send a burst and hear it through the leakage; with more notice if the host was too slow."""
    for notice in notices:
        time = radio.status()["now"] + notice
        window = Listen(time - 100, burst_samples(len(payload) + 4, mcs) + 300)
        fate, heard = ask(radio, Transmit(time, mcs, payload, offset), window)
        if isinstance(fate, Sent) and not heard.lost:
            break
    return time, heard


@both
def test_bursts_leave_on_their_sample_at_a_large_epoch(device, driver):
    radio = device(driver, virtual={"nodes": {0: {"epoch": 1.7e9, "ppm": 10}}})
    assert 0 < radio.ready["now"] - 1_700_000_000_000_000 < 60_000_000
    # The first burst, one of many packets, and the longest there is.
    for payload, mcs in [(b"first", 0), (os.urandom(3018), 7), (os.urandom(4091), 0)]:
        time, heard = echo(radio, payload, mcs, offset=0.01)
        ((at, _, received, _, offset),) = heard.receptions
        assert (at, received) == (time, payload)
        assert offset == pytest.approx(0.01, abs=1e-4)

    # Windows may overlap and lie in the past.
    again, half = ask(radio, Listen(time - 50, 110_000), Listen(time - 50, 50_000))
    assert [reception.time for reception in again.receptions] == [time]
    assert not half.receptions and not half.lost


@both
def test_a_late_burst_is_not_sent_and_an_overflow_loses_only_its_window(device, driver, tmp_path):
    log = tmp_path / "log"
    radio = device(driver, args=f"log={log}")
    now = radio.status()["now"]
    (fate,) = ask(radio, Transmit(now, 0, b"late"))
    assert isinstance(fate, Late) and fate.now >= now

    force_overflow(tmp_path / "air", 0)
    (across,) = ask(radio, Listen(now, radio.status()["now"] - now + 100_000))
    assert across.lost
    time, heard = echo(radio)
    assert [reception.time for reception in heard.receptions] == [time]
    assert radio.status()["overflows"] >= 1
    assert all(int(line.split()[1]) > now + 100_000 for line in log.read_text().splitlines())


@both
def test_one_overflow_does_not_cause_the_next(device, driver, tmp_path):
    # At full speed, so that a pause of the source outlasts the device's buffer.
    radio = device(driver, virtual={"speed": 1.0}, stream_args="spp=16000")  # a packet a call
    force_overflow(tmp_path / "air", 0)
    assert any(not ask(radio, Listen(radio.status()["now"] + 200_000, 100))[0].lost for _ in "123")
    assert radio.status()["overflows"] >= 1


def test_an_overflow_shows_in_the_time_stamps_alone(device, tmp_path):
    radio = device("soapy", args="reports_overflow=0")
    now = radio.status()["now"]
    force_overflow(tmp_path / "air", 0)
    assert ask(radio, Listen(now, radio.status()["now"] - now + 100_000))[0].lost
    time, heard = echo(radio)
    assert [reception.time for reception in heard.receptions] == [time]


@pytest.mark.parametrize(("driver", "quirk"), [("uhd", 0), ("soapy", 0), ("soapy", 1)])
def test_a_burst_that_the_device_finds_late_is_counted_once(device, driver, quirk):
    # The transport is so slow that a burst in time for the flowgraph is late for the device.
    radio = device(driver, args=f"transport_samples=60000,late_on_write={quirk}")
    time = radio.status()["now"] + 50_000
    fate, heard = ask(radio, Transmit(time, 0, bytes(300)), Listen(time - 100, 200_000))
    assert not heard.receptions
    assert isinstance(fate, Late) + radio.status()["late_after_answer"] == 1
    time, heard = echo(radio, notices=(150_000, 500_000))
    assert [reception.time for reception in heard.receptions] == [time]


def test_the_last_symbol_needs_the_tail_of_zeros(device):
    payload = bytes(range(180))  # its last symbol is nearly full
    assert echo(device("uhd"), payload, mcs=7)[1].receptions
    assert not echo(device("uhd", 1, tail_samples=0), payload, mcs=7)[1].receptions


@pytest.mark.parametrize(("join_samples", "arrive"), [(2048, 2), (0, 1)])
def test_close_bursts_go_as_one_on_a_device_that_sends_whole_buffers(device, join_samples, arrive):
    radio = device("soapy", args="block_samples=2044,late_on_write=1", join_samples=join_samples)
    time = radio.status()["now"] + 150_000
    bursts = [Transmit(time, 0, b"one"), Transmit(time + 1200, 0, b"two")]
    *fates, heard = ask(radio, *bursts, Listen(time - 100, 50_000))
    assert [reception.time for reception in heard.receptions] == [time, time + 1200][:arrive]
    assert sum(isinstance(fate, Sent) for fate in fates) == arrive


@pytest.mark.parametrize(("lead", "on_air"), [(0.15, False), (0.0, True)])
def test_the_lead_holds_back_what_a_device_would_send_late(device, lead, on_air):
    virtual = {"nodes": {0: {"epoch": 1}}}  # so that an old reading is not before zero
    radio = device(
        "soapy", args="sends_late=1,clock_age_samples=140000", lead=lead, virtual=virtual
    )
    time = radio.status()["now"] + 130_000
    fate, heard = ask(radio, Transmit(time, 0, b"late"), Listen(time + 10_000, 150_000))
    assert (isinstance(fate, Sent), bool(heard.receptions)) == (on_air, on_air)


def test_time_stamps_follow_the_rate_asked_for_when_the_synthesiser_is_just_off(device):
    radio = device("soapy", args="rate_error=1e-8")
    assert radio.ready["device"]["rx_sample_rate_hz"] > radio.ready["sample_rate_hz"] == RATE_HZ


def test_an_oscillator_offset_that_the_driver_cannot_apply_is_refused(device):
    with pytest.raises(RadioError, match="lo_offset_hz"):
        device("soapy", lo_offset_hz=2e6)


def test_two_devices_hear_each_other_through_their_own_clocks(device):
    nodes = {0: {"ppm": -10}, 1: {"ppm": 10, "epoch": 5000, "downlink_loss_db": 95}}
    virtual = {"nodes": nodes, "dc_offset": 0.1, "speed": 0.5}
    sender = device("uhd", 0, virtual=virtual)
    listener = device("soapy", 1, virtual=virtual, args="buffer_seconds=5")
    elsewhere = device("soapy", 2, virtual=virtual, args="buffer_seconds=5", frequency_hz=920e6)
    starts = [radio.status()["now"] for radio in (listener, elsewhere)]
    time, gap = sender.status()["now"] + 300_000, 400_000
    ask(sender, Transmit(time, 0, b"one"), Transmit(time + gap, 0, b"two"))
    windows = [Listen(starts[0] + at, 1_000_000) for at in (0, 500_000)]
    *heard, quiet = ask(listener, *windows, Listen(starts[0], 50_000))
    found = {r.payload: r for window in heard for r in window.receptions}
    assert found[b"two"].time - found[b"one"].time == pytest.approx(gap * (1 + 20e-6), abs=1.5)
    assert found[b"one"].frequency_offset * RATE_HZ == pytest.approx(-915e6 * 20e-6, abs=200)
    assert found[b"one"].snr_db == pytest.approx(-12 + 40 - 95 + 90, abs=1.5)
    assert quiet.power == pytest.approx(1e-6, rel=0.05)  # the noise, without 1e-2 of DC
    assert not ask(elsewhere, Listen(starts[1], 1_000_000))[0].receptions


def test_the_delay_of_a_device_is_taken_out(device):
    radio = device("soapy", virtual={"delay_samples": 70}, tx_delay_samples=70)
    time, heard = echo(radio)
    assert [reception.time for reception in heard.receptions] == [time]


@both
def test_settings_are_read_back_in_a_namespace_without_a_route(device, driver):
    before = set(psutil.Process().children())
    actual = device(driver, rx_gain_db=30.2, rx_antenna="TX/RX", bandwidth_hz=1e3).ready["device"]
    assert (actual["rx_gain_db"], actual["rx_antenna"]) == (30.0, "TX/RX")
    assert (actual["tx_frequency_hz"], actual["tx_bandwidth_hz"]) == (915e6, 200e3)
    (process,) = set(psutil.Process().children()) - before
    with open(f"/proc/{process.pid}/net/route") as table:
        assert not table.readlines()[1:]


@both
@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"args": "timed=0"}, "cannot send a burst at a set time"),
        ({"rate_hz": 3e6}, "3030303.03 samples a second"),
        ({"frequency_hz": 10e6}, "tuned to 70 MHz"),
        ({"tx_gain_db": 80}, "radio.tx_gain_db is 80; the device has 0 to 70 dB"),
        ({"rx_antenna": "LNAW"}, "the device has TX/RX, RX2"),
        ({"virtual": {"air": "/no/such/folder/air"}}, "cannot open the .* device"),
    ],
)
def test_a_device_that_cannot_do_it_is_refused(device, driver, keys, reason):
    with pytest.raises(RadioError, match=reason):
        device(driver, **keys)


def test_a_missing_reference_is_refused(device):
    with pytest.raises(RadioError, match="did not lock to the clock source 'external'"):
        device("uhd", clock_source="external")
