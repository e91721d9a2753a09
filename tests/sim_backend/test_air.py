import numpy as np
import pytest

from mac.radio import Listen, RadioError, Transmit
from sim_backend.channel import Channel, ChannelSpec
from sim_backend.media.air import Air

LOUD_DB = 80.0  # noise is then a ten-thousandth of the amplitude
ROUGH = {
    "fading": "rayleigh",
    "tap_powers_db": [0.0, -3.0, -6.0],
    "max_frequency_offset_hz": 2e4,
    "max_delay_samples": 7,
    "uplink_gain_db": -4.0,
}


@pytest.fixture(params=["", "numpy"], autouse=True)
def with_and_without_the_kernels(request, monkeypatch):
    monkeypatch.setenv("DMW_KERNELS", request.param)


def make_air(history=10_000, **spec):
    channel = Channel(ChannelSpec([LOUD_DB] * 3, **spec))
    return Air(channel, history), channel


def burst(seed, length=900):
    return np.exp(2j * np.pi * np.random.default_rng(seed).random(length)).astype(np.complex64)


def by_definition(channel, station, uplink, request, samples, listen):
    """The window, one sample at a time, with exact taps at each."""
    link, window = station - 1, np.zeros(listen.samples, complex)
    offset = channel.frequency_offsets[link] * (1 if uplink else -1)
    sent = samples * np.exp(2j * np.pi * request.frequency_offset * np.arange(len(samples)))
    for index in range(listen.samples):
        time = listen.time + index - channel.delays[link]
        for lag, tap in enumerate(channel.taps(request.block, time)[link]):
            if 0 <= time - lag - request.time < len(sent):
                window[index] += tap * sent[time - lag - request.time]
        window[index] *= np.exp(2j * np.pi * offset * time)
    return window * (channel.uplink_gain if uplink else 1)


def assert_close(window, expected):
    assert np.abs(window - expected).max() < 5e-3 * 10 ** (LOUD_DB / 20)


@pytest.mark.parametrize("doppler_hz", [0.0, 20.0, 2000.0])
def test_each_station_hears_the_access_point_through_its_own_link(doppler_hz):
    air, channel = make_air(doppler_hz=doppler_hz, **ROUGH)
    request = Transmit(2**33, 0, b"", block=5)
    air.transmit(0, request, burst(1))
    listens = [(3, Listen(2**33 - 50, 1000)), (1, Listen(2**33 + 400, 1000))]
    for (node, listen), window in zip(listens, air.listen(listens).reshape(2, -1), strict=True):
        assert_close(window, by_definition(channel, node, False, request, burst(1), listen))


def test_overlapping_bursts_add_up_at_the_access_point():
    air, channel = make_air(**ROUGH)
    requests = {1: Transmit(100, 0, b"", 1e-3, block=1), 2: Transmit(300, 0, b"", block=2)}
    for node, request in requests.items():
        air.transmit(node, request, burst(node))
    listens = [(0, Listen(0, 800)), (0, Listen(600, 800))]
    for (_, listen), window in zip(listens, air.listen(listens).reshape(2, -1), strict=True):
        parts = [by_definition(channel, n, True, r, burst(n), listen) for n, r in requests.items()]
        assert_close(window, sum(parts))


@pytest.mark.parametrize(("sender", "listener"), [(1, 2), (1, 1), (0, 0)])
def test_other_pairs_hear_only_noise(sender, listener):
    air, _ = make_air()
    air.transmit(sender, Transmit(0, 0, b""), burst(1))
    assert np.var(air.listen([(listener, Listen(0, 900))])) < 1.2


def test_noise_is_white_gaussian_of_power_one_and_differs_between_nodes():
    air, _ = make_air()
    one, two = air.listen([(1, Listen(0, 100_000)), (2, Listen(0, 100_000))]).reshape(2, -1)
    assert np.mean(abs(one) ** 2) == pytest.approx(1, abs=0.015)
    assert np.mean(abs(one) ** 4) == pytest.approx(2, abs=0.06)
    for product in (one, one * one, one * two.conj(), one[1:] * one[:-1].conj()):
        assert abs(product.mean()) < 0.015


def test_the_seed_decides_the_noise():
    first, again, other = (make_air(seed=s)[0].listen([(1, Listen(0, 99))]) for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_history_is_kept_and_older_windows_are_refused():
    air, _ = make_air(history=5000)
    air.transmit(0, Transmit(0, 0, b""), burst(1))
    air.forget(5000)
    assert np.var(air.listen([(1, Listen(0, 900))])) > 1e7
    air.forget(6000)
    with pytest.raises(RadioError, match="history"):
        air.listen([(1, Listen(0, 900))])


def test_an_unknown_node_is_refused():
    with pytest.raises(RadioError, match="no node 4"):
        make_air()[0].listen([(4, Listen(0, 10))])
