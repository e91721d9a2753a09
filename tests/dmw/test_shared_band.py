"""A foreign transmitter on `link` and `loopback`."""

import numpy as np
import pytest

import dmw
from dmw.results.summary import readable
from mac.common.rates import RateControl
from mac.common.sensing import NoiseFloor
from mac.paper.rates import rate_table
from mac.radio import Heard, Listen, Transmit
from sim_backend.channel import Channel, ChannelSpec
from sim_backend.channel.interference import ForeignTransmitter
from sim_backend.media.air import Air
from sim_backend.media.link import LinkMedium

SPEC = ChannelSpec([25.0], foreign_duty_cycle=0.1, foreign_power_db=20, foreign_samples=1000)
NETWORK = {"backend": "link", "stations": 4, "traffic.kind": "saturated", "channel.snr_db": 25}
NETWORK |= {"channel.fading": "none", "channel.doppler_hz": 0, "mac.buffer": 30}
FOREIGN = {"interference.duty_cycle": 0.1, "interference.power_db": 30}


def lone_burst():
    spans = ForeignTransmitter(SPEC).spans(0, 10**6)
    triples = zip(spans, spans[1:], spans[2:], strict=False)
    return next(b for a, b, c in triples if a[1] + 9000 < b[0] and b[1] + 2000 < c[0])


def test_it_is_on_for_its_duty_cycle_whoever_asks():
    foreign = ForeignTransmitter(SPEC)
    assert foreign.share(0, 10**7) == pytest.approx(0.1, abs=0.009)  # 3 sigma of 10,000 slots
    begin, end = lone_burst()
    assert end - begin == 1000
    assert foreign.spans(begin + 10, end + 500) == [(begin + 10, end)]


def test_both_media_hear_its_power_at_the_same_time():
    begin, _ = lone_burst()
    window = Listen(begin - 1000, 2000)
    medium = LinkMedium(Channel(SPEC), np.random.default_rng(1), 10**6)
    assert [heard.power for heard in medium.exchange([(0, window), (1, window)])] == [51, 51]
    powers = abs(Air(Channel(SPEC), 10**6).listen([(0, window), (1, window)])) ** 2
    assert powers.reshape(4, 1000).mean(1) == pytest.approx([1, 101, 1, 101], rel=0.1)


@pytest.mark.parametrize(
    ("mcs", "before", "arrives"), [(7, 600, False), (7, 5000, True), (0, 600, True)]
)
def test_a_burst_that_it_touches_needs_the_snr_for_both(mcs, before, arrives):
    start, medium = lone_burst()[0] - before, LinkMedium(Channel(SPEC), np.random.default_rng(1), 1)
    burst = Transmit(start, mcs, bytes(200 if mcs else 30))
    _, heard = medium.exchange([(1, burst), (0, Listen(start, 4000))])
    assert bool(heard.receptions) == arrives


def test_the_noise_floor_ignores_short_bursts_and_recovers_from_a_long_one():
    noise = NoiseFloor(1.5)
    assert [noise.measure(Heard((), p)) for p in [1.0] * 15 + [99.0] * 7][14:] == [0] + [1] * 7
    assert noise.power == 1
    for power in [99.0] * 50 + [1.0] * 8:
        noise.measure(Heard((), power))
    assert noise.power == 1


def test_foreign_energy_in_a_lost_burst_does_not_raise_the_rate():
    control = RateControl(rate_table())
    control.learn(10, 40, lost=True)
    assert control.correction_db == 0
    control.learn(10, 4, lost=True)
    assert control.correction_db == -6


@pytest.mark.parametrize(
    "keys",
    [
        {"policy.name": "dmw-rs", "frames": 150},
        {"policy.name": "dmw-ladder", "frames": 300, "traffic.direction": "both"},
        {"policy.name": "dmw-rs", "frames": 60, "mac.fill": True, "phy.mcs": list(range(8))},
        pytest.param(
            {"policy.name": "tdma", "frames": 300, "backend": "loopback"},
            marks=pytest.mark.gnuradio,
        ),
    ],
    ids=str,
)
def test_at_a_tenth_of_the_time_it_leaves_over_half_of_the_goodput(keys):
    """The ledger raises if a packet is missing or out of order."""
    clean, shared = (dmw.run("demo", NETWORK | keys | k, save=False).summary for k in ({}, FOREIGN))
    assert 0.5 < shared["goodput_bps"] / clean["goodput_bps"] < 0.97
    assert shared["packets"]["duplicates"] == 0
    assert shared["mean_rounds"] <= clean["mean_rounds"] + 4  # a threshold that ran away: 60
    assert clean["interference"] == 0
    assert shared["interference"] == pytest.approx(0.11, abs=0.06)  # 3 sigma of 250 windows
    assert "quiet windows" in dict(readable(shared))["Interference"]


@pytest.mark.parametrize("preset", ["paper", "usrp-b2xx"])
def test_it_is_refused_where_it_would_do_nothing(preset):
    with pytest.raises(dmw.InputError, match="a foreign transmitter needs loopback"):
        dmw.load_config(preset, FOREIGN)
