"""The stations' emulators under the real MAC, on constant links and in virtual time."""

import json
from collections import defaultdict
from contextlib import nullcontext
from statistics import fmean

import numpy as np
import pytest

import dmw
from dmw.backends import simulated
from dmw.config import build
from dmw.testbed.node import emulation
from dmw_phy import Receiver
from flowgraphs import hearing, sending
from flowgraphs.radio.emulator import Emulator
from mac.radio import Listen, Sent, Transmit
from mac.wire import frames
from sim_backend.channel import Channel, ChannelSpec
from sim_backend.media.air import Air

BACKOFF_DB = 12
EMULATED = {"backend": "radio", "radio": {"emulate_channel": True}}
NETWORK = {"stations": 2, "frames": 100, "policy.initial_alpha": 10, "mac.max_rounds": 6}
FILLED = {"mac.fill": True, "timing.min_gap": "1 ms", "traffic.kind": "saturated"}
both_frames = pytest.mark.parametrize("frame", [{}, FILLED], ids=["paper", "filled"])


class Cables:
    """A medium that notes the SNR at which each burst is heard, by its station and frame."""

    def __init__(self, config, down_db, up_db, **faults):
        levels_db = [down_db + BACKOFF_DB] * config.stations
        spec = ChannelSpec(levels_db, uplink_gain_db=up_db - down_db, **faults)
        self._air, self._receiver = Air(Channel(spec), 10**6), Receiver()
        self.emulators = {
            station: Emulator(
                **json.loads(json.dumps(emulation.settings(config, station)))["emulation"]
            )
            for station in range(1, config.stations + 1)
        }
        self.beacons_db, self.data_db, self.reports_db = (defaultdict(list) for _ in range(3))

    def exchange(self, requests):
        answers = [self._send(*r) if type(r[1]) is Transmit else self._hear(*r) for r in requests]
        self._air.forget(min(request.time for _, request in requests) + 900_000)
        return answers

    def _send(self, node, request):
        samples = sending.burst(request, BACKOFF_DB)
        if node:
            samples = self.emulators[node].send(request, samples, BACKOFF_DB)
        self._air.transmit(node, request, samples)
        return Sent(request.time)

    def _hear(self, node, window):
        samples = self._air.listen([(node, window)]) + np.complex64(10)  # a receiver's DC
        (bursts,), (power,) = self._receiver.listen(samples, [len(samples)])
        heard = hearing.heard(window.time, bursts, power)
        if node:
            heard = self.emulators[node].hear(window.time, samples, bursts, power)
        for reception in heard.receptions:
            burst = frames.decode(reception.payload)
            if isinstance(burst, frames.Control):
                self.beacons_db[node].append((burst.frame, reception.snr_db))
                acks = burst.plan.acknowledgements if burst.plan else ()
                reports = {burst.ack: burst.ack_snr_db} | {a.station: a.snr_db for a in acks}
                if reports.get(node) is not None:
                    self.reports_db[node].append(reports[node])
            elif isinstance(burst, frames.Data | frames.Pieces) and not node:
                self.data_db[burst.station].append((burst.frame, reception.snr_db))
        return heard


def on_link(config):
    return dmw.run(config, {"backend": "link"}, save=False).summary


@pytest.fixture
def emulate(monkeypatch):
    def run(keys, down_db=35, up_db=35, **faults):
        config = dmw.load_config(EMULATED, NETWORK | keys)
        cables = Cables(config, down_db, up_db, **faults)
        with monkeypatch.context() as patch:
            patch.setitem(simulated._MEDIA, "link", lambda *_: nullcontext(cables))
            return config, cables, on_link(config)

    return run


def warnings(config, cables):
    said = []
    watch = emulation.Watch(config, 1, said.append)
    for _ in range(2):
        watch.take({"emulation": cables.emulators[1].status()})
    return said


@both_frames
@pytest.mark.parametrize(("down_db", "up_db"), [(45, 22), (19, 40)])
def test_both_directions_reach_the_snr_asked_over_unequal_links(emulate, frame, down_db, up_db):
    channel = {"channel.fading": "none", "channel.snr_db": [17, 9], "channel.uplink_gain_db": -2}
    config, cables, _ = emulate(frame | channel | {"frames": 110}, down_db, up_db)
    for station, asked_db in {1: 17, 2: 9}.items():
        down, up = (
            [db for _, db in heard[station]] for heard in (cables.beacons_db, cables.data_db)
        )
        assert fmean(down) == pytest.approx(asked_db, abs=0.3)
        assert fmean(up[-10:]) == pytest.approx(asked_db - 2, abs=0.5)
        # The first bursts went at full power, and the MAC must not learn from those.
        assert up[0] > 20 and max(cables.reports_db[station]) < asked_db
    known = cables.emulators[1].status()
    assert known["downlink"]["snr_db"] == pytest.approx(down_db, abs=0.5)
    assert known["uplink"]["snr_db"] == pytest.approx(up_db, abs=0.5)
    assert not warnings(config, cables)


def test_an_uplink_whose_distortion_hides_its_strength_is_found_too(emulate):
    keys = {"channel.fading": "none", "channel.snr_db": 12, "frames": 60}
    _, cables, _ = emulate(keys, 50, 50, iq_gain_db=0.7)
    heard = [snr_db for _, snr_db in cables.data_db[1]]
    assert heard[0] < 30
    assert fmean(heard[-10:]) == pytest.approx(12, abs=0.5)


@pytest.mark.parametrize("kind", ["rayleigh", "rates", "trace"])
def test_each_frame_has_the_snr_that_it_has_on_link(emulate, kind, tmp_path):
    trace = tmp_path / "snr.csv"
    trace.write_text("snr\n" + "\n".join(map(str, [8, 20, 12, 16, 6, 18, 10])))
    keys = {"channel.fading": "none", "channel.file": str(trace)}
    config, cables, _ = emulate(keys if kind == "trace" else {"channel.fading": kind})
    channel = Channel(build.scenario(config).channel)
    for station in (1, 2):
        for heard in (cables.beacons_db[station], cables.data_db[station][5:]):
            errors = [db - channel.snr_db(frame, 0)[station - 1] for frame, db in heard]
            assert len(errors) > 20 and np.std([db for _, db in heard]) > 2
            assert abs(np.mean(errors)) < 0.3 and np.std(errors) < 0.5


@pytest.mark.parametrize(
    "keys",
    [
        {"traffic.load": 3, "frames": 300},
        FILLED | {"channel.doppler_hz": 20, "traffic.direction": "both", "frames": 100},
    ],
    ids=["paper", "filled"],
)
def test_queue_and_throughput_agree_with_link(emulate, keys):
    config, _, emulated = emulate(keys | {"stations": 3, "channel.snr_db": 14}, 35, 28)
    link = on_link(config)
    for figure in ("mean_total_queue", "goodput_bps"):
        assert emulated[figure] == pytest.approx(link[figure], rel=0.1)


def test_echoes_delay_and_carrier_offset_are_those_of_loopback():
    keys = {"channel.tap_powers_db": [0, -3, -6], "channel.doppler_hz": 200, "channel.snr_db": 10}
    keys |= {"channel.max_delay_samples": 5, "channel.max_frequency_offset_hz": 50e3}
    config = dmw.load_config(EMULATED, NETWORK | keys)
    cables = Cables(config, 40, 40)
    emulator, channel = cables.emulators[2], Channel(build.scenario(config).channel)
    data = Transmit(
        20_000, 0, frames.encode(frames.Data(config.mac.network, 0, 2, 0, (b"x" * 99,)))
    )
    samples = sending.burst(data)
    for time, report in ((0, None), (10_000, 40.0)):  # on the first burst, which goes as it is
        control = frames.Control(config.mac.network, 0, ack=2, ack_snr_db=report)
        beacon = Transmit(time + 16, 0, frames.encode(control))
        cables.exchange([(0, beacon), (2, Listen(time, 2000))])
        sent = emulator.send(data, samples, 0) * 100

    air = Air(channel, 0)
    air.noise.take = lambda count: np.zeros(count, np.complex64)
    air.transmit(2, data, samples)
    assert channel.delays[1] > 0 and len(sent) == len(samples) + channel.delays[1] + 2
    assert sent == pytest.approx(
        air.listen([(0, Listen(data.time, len(sent)))]), rel=0.02, abs=1e-3
    )


@pytest.mark.parametrize(("weak", "real_db"), [("downlink", (14, 35)), ("uplink", (35, 14))])
def test_a_link_that_is_too_weak_is_named_and_not_overdriven(emulate, weak, real_db):
    keys = {"channel.fading": "none", "channel.snr_db": 20, "frames": 60}
    config, cables, _ = emulate(keys, *real_db)
    (text,) = warnings(config, cables)
    assert f"Station 1's real {weak} is too weak" in text
    assert "has 14 dB, and the channel asks for up to 20 dB" in text
    heard = (cables.beacons_db if weak == "downlink" else cables.data_db)[1]
    assert fmean(snr_db for _, snr_db in heard) == pytest.approx(14, abs=0.5)
