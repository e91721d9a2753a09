"""The order of the transceiver's work, on a device that only takes notes."""

from types import SimpleNamespace

import numpy as np
import pytest

from dmw.config.device_settings import resolved
from dmw.config.radio import DeviceConfig
from dmw_phy import Receiver
from flowgraphs import sending
from flowgraphs.radio.clock import DeviceClock
from flowgraphs.radio.timebase import Timebase
from flowgraphs.radio.transceiver import Transceiver
from mac.radio import Late, Listen, Sent, Transmit

REQUEST = Transmit(100_000, 0, b"request")
DATA = [Transmit(101_000 + 12_500 * slot, 7, bytes([slot]) * 4000) for slot in range(2)]


class Bench:
    timebase = Timebase(5e6)

    def __init__(self, monkeypatch):
        self.clock, self.log, self.sent, self.answers = 0, [], [], None
        settings = resolved(DeviceConfig(), self.timebase.rate_hz).model_dump()
        self.radio = Transceiver(self, settings, lambda samples: None, None)
        modulate, listen = sending.burst, Receiver.listen

        def noted_burst(request, *others):
            self.log.append(("modulated", request.time))
            return modulate(request, *others)

        def noted_listen(receiver, samples, lengths):
            self.log.append(("decoded", len(samples)))
            return listen(receiver, samples, lengths)

        monkeypatch.setattr(sending, "burst", noted_burst)
        monkeypatch.setattr(Receiver, "listen", noted_listen)

    def now(self):
        return self.clock

    def send(self, time, length, pieces):
        taken = []
        for piece in pieces:
            self.log += [("sent", time + sum(map(len, taken)))] * bool(piece.any())
            taken.append(piece)
        self.sent.append((time, length, np.concatenate(taken)))

    def ask(self, *requests):
        self.radio.begin(requests, lambda answers: setattr(self, "answers", answers))

    def receive_until(self, end):
        self.radio.feed(self.clock, np.zeros(end - self.clock, np.complex64))
        self.clock = end


@pytest.fixture
def bench(monkeypatch):
    return Bench(monkeypatch)


def test_a_request_is_on_its_way_before_the_data_joined_to_it_is_modulated(bench):
    bench.ask(*DATA, REQUEST)
    bursts = [REQUEST, *DATA]
    assert bench.log == [(step, b.time) for b in bursts for step in ("modulated", "sent")]
    ((time, length, samples),) = bench.sent
    assert length == len(samples)
    (found,) = Receiver().receive(np.pad(samples, 100)[None])
    assert [(time + b.start - 100, b.payload) for b in found] == [
        (b.time, b.payload) for b in bursts
    ]


def test_a_late_request_does_not_take_its_data_with_it(bench):
    bench.receive_until(REQUEST.time - 1000)  # the lead is 1,500 samples
    bench.ask(REQUEST, *DATA)
    assert bench.answers == [Late(bench.clock), *(Sent(burst.time) for burst in DATA)]
    assert [time for time, _, _ in bench.sent] == [DATA[0].time]


def test_a_burst_that_overlaps_the_one_before_is_left_out(bench):
    bench.receive_until(1)
    bench.ask(REQUEST, REQUEST._replace(time=REQUEST.time + 100), DATA[0])
    assert [type(answer) for answer in bench.answers] == [Sent, Late, Sent]
    ((_, length, samples),) = bench.sent
    assert length == len(samples)


def test_a_control_burst_is_sent_before_earlier_data_is_decoded(bench):
    bench.receive_until(50_000)
    bench.ask(Listen(10_000, 12_000), REQUEST)
    assert [step for step, _ in bench.log] == ["modulated", "sent", "decoded"]


def test_data_is_decoded_as_it_passes_and_only_the_minislots_at_the_end(bench):
    bench.receive_until(1)
    minislots = [Listen(26_000 + 1000 * slot, 1000) for slot in range(3)]
    bench.ask(Listen(1000, 12_000), Listen(13_000, 12_000), *minislots)
    wakes = []
    while bench.answers is None:
        bench.log.clear()
        bench.receive_until(bench.radio.due)
        wakes.append((bench.clock, [samples for _, samples in bench.log]))
    assert wakes == [(13_000, [12_000]), (25_000, [12_000]), (29_000, [1000] * 3)]


@pytest.mark.parametrize(("ran_dry", "sent"), [(False, 0), (True, 2)])
@pytest.mark.parametrize("answered", [False, True])
def test_what_a_device_reports_counts_once(bench, ran_dry, sent, answered):
    bench.ask(REQUEST, *DATA, Listen(0, 1000))
    bench.receive_until(1000 if answered else 1)
    for _ in range(2):
        bench.radio.report_late(DATA[1].time, ran_dry)
    bench.receive_until(2000)
    fates = [Sent] * 3 if answered else [Sent] * sent + [Late] * (3 - sent)
    assert [type(answer) for answer in bench.answers[:3]] == fates
    assert bench.radio.counters()["late_after_answer"] == (3 - sent) * answered


def test_windows_with_bursts_are_answered_early_and_only_once(bench):
    air, early = np.zeros(40_000, np.complex64), []
    for start in (1000, 30_000):
        air[start : start + 640] = sending.burst(Transmit(0, 0, b"hi"), 12)[:640]
    windows = [Listen(29_000, 5000), Listen(0, 5000), Listen(10_000, 5000)]
    bench.radio.begin([REQUEST, *windows], early.append, early.append)
    for start in range(0, 40_000, 8000):
        bench.radio.feed(start, air[start : start + 8000])
    first, (fate, last, silent) = early
    assert {index: heard.receptions[0].time for index, heard in first.items()} == {2: 1000}
    assert (fate, last.receptions[0].time, silent.receptions) == (Sent(REQUEST.time), 30_000, ())


def test_a_silent_window_goes_early_with_the_next_burst(bench):
    air, early = np.zeros(40_000, np.complex64), []
    air[11_000:11_640] = sending.burst(Transmit(0, 0, b"hi"), 12)[:640]
    windows = [Listen(0, 5000), Listen(10_000, 5000), Listen(35_000, 5000)]
    bench.radio.begin(windows, early.append, early.append)
    for start in range(0, 40_000, 8000):
        bench.radio.feed(start, air[start : start + 8000])
    first, last = early
    assert ([len(heard.receptions) for heard in first.values()], len(last)) == ([0, 1], 1)


@pytest.mark.parametrize(("peak", "clipped"), [(0.9, 0), (1.0, 1)])
def test_a_short_burst_that_clips_is_noticed_in_a_long_window(bench, peak, clipped):
    air, burst = np.zeros(200_000, np.complex64), sending.burst(Transmit(0, 0, b"hi"), 12)
    air[1000 : 1000 + len(burst)] = burst * (peak / np.abs(burst.view(np.float32)).max())
    bench.ask(Listen(0, len(air)))
    bench.radio.feed(0, air)
    assert len(bench.answers[0].receptions) == 1
    assert bench.radio.counters()["clipped_windows"] == clipped


@pytest.mark.parametrize("reported", ["before the rest", "after the rest", None])
def test_a_burst_sent_ahead_leaves_at_once_and_has_its_fate_in_the_batch(bench, reported):
    later, replies = DATA[1], []
    bench.radio.send_ahead([REQUEST])
    bench.receive_until(50_000)
    assert [time for time, _, _ in bench.sent] == [REQUEST.time]
    if reported == "before the rest":
        bench.radio.report_late(REQUEST.time)
    bench.radio.begin([later, Listen(0, 60_000)], replies.append, continues=True)
    if reported == "after the rest":
        bench.radio.report_late(REQUEST.time)
    bench.receive_until(60_000)
    ((first, second, heard),) = replies
    assert first == (Late(50_000) if reported else Sent(REQUEST.time))
    assert (second, heard.receptions) == (Sent(later.time), ())
    assert bench.radio.counters()["late_after_answer"] == 0


def test_bursts_sent_ahead_of_a_batch_that_never_came_are_forgotten(bench):
    bench.receive_until(1)
    bench.radio.send_ahead([REQUEST])
    bench.ask(DATA[1])
    assert bench.answers == [Sent(DATA[1].time)]


def test_the_device_is_asked_for_its_time_only_if_a_burst_may_be_late(monkeypatch):
    host, asked = SimpleNamespace(monotonic=lambda: 10.0), []
    monkeypatch.setattr("flowgraphs.radio.clock.time", host)
    clock = DeviceClock(lambda: asked.append(1) or 500, rate_hz=1000)
    assert clock.at_most(deadline=9000, newest_sample=0) == 500
    host.monotonic = lambda: 11.5  # 1,500 samples, and a thousandth more
    assert (clock.at_most(2002, 0), len(asked)) == (2002, 1)
    assert (clock.at_most(2001, 0), len(asked)) == (500, 2)
    assert (clock.at_most(9000, newest_sample=501), len(asked)) == (500, 3)  # it was set anew
