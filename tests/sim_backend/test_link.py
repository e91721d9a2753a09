"""The link medium's own rules, and the same requests against the real PHY."""

from dataclasses import asdict

import numpy as np
import pytest

from dmw.testbed.devices import flowgraph
from mac.common import curves
from mac.radio import Heard, Listen, Transmit
from sim_backend.channel import Channel, ChannelSpec
from sim_backend.media.link import LinkMedium

STATIONS, TRIALS = 30, 150
FLAT = {"max_frequency_offset_hz": 1e4}
DELAYED = FLAT | {"max_delay_samples": 2}
ECHOES = DELAYED | {"fading": "rayleigh", "tap_powers_db": [0.0, -6.0]}


def medium(spec, ideal=False):
    return LinkMedium(Channel(spec), np.random.default_rng(1), 10**7, ideal)


def test_a_burst_must_lie_inside_the_window_and_adds_its_energy():
    link = medium(ChannelSpec([20.0], uplink_gain_db=-4.0), ideal=True)
    burst = Transmit(100, 0, bytes(11), gain_db=-6.0)  # 880 samples
    _, whole, cut = link.exchange([(1, burst), (0, Listen(0, 1760)), (0, Listen(540, 880))])
    assert [(r.time, round(r.snr_db, 6)) for r in whole.receptions] == [(100, 10.0)]
    assert (whole.power, cut.power, cut.receptions) == (pytest.approx(6), pytest.approx(6), ())


@pytest.mark.parametrize(("ideal", "heard"), [(True, [b"c"]), (False, [b"a", b"c"])])
def test_a_far_stronger_burst_is_captured_unless_the_medium_is_ideal(ideal, heard):
    link = medium(ChannelSpec([30.0, 10.0]), ideal)
    bursts = [(1, Transmit(0, 0, b"a")), (2, Transmit(0, 0, b"b")), (2, Transmit(2000, 0, b"c"))]
    window = link.exchange([*bursts, (0, Listen(0, 4000))])[-1]
    assert [reception.payload for reception in window.receptions] == heard


@pytest.fixture(scope="module")
def loopback():
    settings = {"channel": asdict(ChannelSpec([0.0])), "history_samples": 0}
    with flowgraph.start("flowgraphs.loopback", settings, timeout_s=60) as graph:
        yield graph


def share_decoded(radio, spec, mcs, size, snrs_db, delay):
    """Random stations send together, and arrive with `snrs_db` whatever their fading."""
    channel, rng, decoded = Channel(spec), np.random.default_rng(2), 0
    for trial in range(TRIALS):
        time, gains_db = 10_007 * trial, -channel.snr_db(trial, 0)
        batch = []
        for link, snr_db in zip(rng.permutation(STATIONS).tolist(), snrs_db, strict=False):
            start = time + 16 + delay * int(channel.delays[link])
            offset, gain_db = -channel.frequency_offsets[link], snr_db + gains_db[link]
            batch.append((link + 1, Transmit(start, mcs, rng.bytes(size), offset, trial, gain_db)))
        heard = radio.exchange([*batch, (0, Listen(time, 4000 if size > 11 else 912))])[-1]
        assert isinstance(heard, Heard)
        decoded += bool(heard.receptions)
    return decoded / TRIALS


@pytest.mark.gnuradio
@pytest.mark.parametrize(
    ("channel", "mcs", "size", "snrs_db"),
    [
        (FLAT, 0, 11, [10, 10, 10]),
        (DELAYED, 0, 11, [10, 10, 10]),
        (DELAYED, 0, 11, [10, 8]),
        (ECHOES, 0, 11, [10, 8]),
        (DELAYED, 2, 11, [10, 10]),
        (ECHOES, 2, 11, [10, 4]),
        (ECHOES, 3, 317, [curves.threshold_db(3, 321) + 0.5]),
        (ECHOES, 5, 521, [curves.threshold_db(5, 525) + 0.5]),
    ],
)
def test_capture_and_multipath_agree_with_the_phy(loopback, channel, mcs, size, snrs_db):
    spec = ChannelSpec([0.0] * STATIONS, **channel)
    loopback.client.hello({"channel": asdict(spec), "history_samples": 0})
    # On samples a station's beacon comes late, and so does its burst. The link adds that itself.
    real = share_decoded(loopback, spec, mcs, size, snrs_db, delay=1)
    modelled = share_decoded(medium(spec), spec, mcs, size, snrs_db, delay=0)
    assert modelled == pytest.approx(real, abs=0.17)  # three deviations of the difference
