import random
from dataclasses import asdict

import pytest

from benchmarks import minislots
from dmw.testbed.devices import flowgraph
from mac.radio import Heard, Listen, RadioError, Sent, Transmit
from mac.wire.ofdm import CRC_BYTES, MAX_PSDU_BYTES, burst_samples
from sim_backend.channel import Channel, ChannelSpec

pytestmark = pytest.mark.gnuradio

SPEC = ChannelSpec([30.0, 15.0, -20.0], max_frequency_offset_hz=20e3, max_delay_samples=5, seed=3)
SETTINGS = {"channel": asdict(SPEC), "history_samples": 65_536}
EPOCH = 1_700_000_000 * 5_000_000 + 1  # beyond what a double holds exactly, once doubled


@pytest.fixture(scope="module")
def process():
    with flowgraph.start("flowgraphs.loopback", SETTINGS, timeout_s=60) as graph:
        yield graph


@pytest.fixture
def radio(process):
    process.client.hello(SETTINGS)
    return process


def test_each_station_decodes_its_own_samples(radio):
    time, channel = 2 * EPOCH + 1, Channel(SPEC)
    listens = [(node, Listen(time - 20, 1500)) for node in (1, 2, 3)]
    *heard, sent = radio.exchange([*listens, (0, Transmit(time, 0, b"a beacon, as it were"))])
    assert sent == Sent(time)
    for link in (0, 1):
        (reception,) = heard[link].receptions
        assert reception[:3] == (time + int(channel.delays[link]), 0, b"a beacon, as it were")
        assert reception.snr_db == pytest.approx(SPEC.mean_snr_db[link], abs=1)
        assert reception.frequency_offset == pytest.approx(
            -channel.frequency_offsets[link], abs=5e-5
        )
    assert heard[2].receptions == ()
    assert heard[2].power == pytest.approx(1, abs=0.1)


def test_gain_and_frequency_offset_reach_the_air(radio):
    offset = -Channel(SPEC).frequency_offsets[0]
    burst = Transmit(100, 0, bytes(40), frequency_offset=offset, gain_db=-12)
    (reception,) = radio.exchange([(1, burst), (0, Listen(0, 2500))])[1].receptions
    assert reception.snr_db == pytest.approx(18, abs=1)
    assert reception.frequency_offset == pytest.approx(0, abs=5e-5)


@pytest.mark.parametrize("size", [1, MAX_PSDU_BYTES - CRC_BYTES])
def test_the_smallest_and_largest_burst_at_each_rate_in_one_batch(radio, size):
    bursts = [Transmit(200_000 * mcs, mcs, random.Random(mcs).randbytes(size)) for mcs in range(8)]
    listens = [Listen(b.time - 9, burst_samples(size + CRC_BYTES, b.mcs) + 30) for b in bursts]
    heard = radio.exchange([(1, b) for b in bursts] + [(0, listen) for listen in listens])[8:]
    assert [[r.payload for r in h.receptions] for h in heard] == [[b.payload] for b in bursts]


def test_a_burst_waits_for_a_later_window_and_must_lie_inside_it(radio):
    radio.exchange([(1, Transmit(10**6, 0, b"later")), (0, Listen(0, 900))])
    windows = [Listen(10**6 - 50, 900), Listen(10**6 - 50, 500), Listen(10**6, 0)]
    whole, cut, empty = radio.exchange([(0, window) for window in windows])
    assert [reception.payload for reception in whole.receptions] == [b"later"]
    assert cut.receptions == () and cut.power > 100
    assert empty == Heard((), 0.0)


@pytest.mark.parametrize(
    ("request_", "reason"),
    [
        ((1, Transmit(0, 9, b"x")), "MCS must be 0 to 7"),
        ((1, Transmit(0, 0, bytes(5000))), "1 to 4095 bytes"),
        ((7, Listen(0, 100)), "no node 7"),
        ((1, Listen(0, 2**32 - 1)), "longest window"),
    ],
)
def test_an_impossible_request_is_refused_and_the_next_one_works(radio, request_, reason):
    with pytest.raises(RadioError, match=reason):
        radio.exchange([(2, Listen(0, 70_000)), request_])
    assert radio.exchange([(1, Transmit(5, 0, b"x"))]) == [Sent(5)]


def test_minislot_decisions_at_the_weakest_usable_snr():
    shares = minislots.measure(minislots.weakest_usable_snr_db(), trials=400)
    assert shares["Idle called busy"] < 0.01
    assert shares["Two called idle"] < 0.01
    assert shares["Three called idle"] < 0.01
    assert shares["One request decoded"] > 0.95
