"""How a station on a radio learns when the run began."""

from mac import Settings
from mac.common.run_clock import RunStart, clock_of
from mac.wire import frames
from mac.wire.frames import Control
from tests.mac.helpers import ScriptedAccessPoint, ScriptedStation

RATE = 1e6  # so a tick is 10 samples
SIGNED = Settings.default(1, signed=True, sample_rate=RATE)
LATER = Control(1, frame=5)


def test_a_clock_is_five_bytes_in_front_of_a_control_burst():
    control = Control(1, 2, mean=2.0, clock=0x0102_0304)
    payload = frames.encode(control)
    assert payload[:10].hex() == "1f01020304" + "1a40000000"
    assert (frames.decode(payload), frames.peek(payload)) == (control, (1, 2))
    assert frames.decode(payload[:5] + payload) is None
    assert frames.decode(payload[:5] + frames.encode(frames.Request(1, 2, 3))) is None


def test_every_eighth_control_burst_has_the_clock_in_place_of_the_signature():
    node, sent = ScriptedAccessPoint(SIGNED), []
    for _ in range(16):
        sent.append((node.bursts[0].time, node.control))
        node.step()
    with_clock = [place for place, (_, control) in enumerate(sent) if control.signature is None]
    assert with_clock == [7, 15]
    assert sent[15][1].clock == round((sent[15][0] - sent[0][0]) / 10)


def test_the_first_burst_of_a_run_is_its_start():
    start = RunStart(RATE)
    start.heard(Control(1, frame=0, round=1), time=100)
    assert start.time is None
    start = RunStart(RATE)
    start.heard(Control(1, frame=0, round=0), time=123)
    assert start.time == 123


def test_a_clock_sets_the_start_and_corrects_only_a_drift():
    start = RunStart(RATE)
    start.heard(LATER._replace(clock=300), time=5004)
    assert start.time == 2004
    start.heard(LATER._replace(clock=400), time=6014)
    assert start.time == 2004
    start.heard(LATER._replace(clock=500), time=7020)
    assert start.time == 2020


def test_the_clock_may_wrap():
    start = RunStart(RATE)
    start.heard(LATER._replace(clock=0), time=0)
    lap = 10 * 2**32
    assert clock_of(lap + 70, RATE) == 7
    start.heard(LATER._replace(clock=7), time=lap + 100)
    assert start.time == 30
    start.heard(LATER._replace(clock=2**32 - 5), time=2 * lap - 20)
    assert start.time == 30


def test_without_any_clock_the_run_begins_with_the_first_burst_that_was_heard():
    start = RunStart(RATE)
    for number in range(32):
        start.heard(LATER, time=700 + number)
    assert start.time is None
    start.heard(LATER, time=800)
    assert start.time == 700


def test_a_station_trusts_a_clock_only_after_a_signature():
    node = ScriptedStation(SIGNED)
    node.hear(5, clock=300)
    assert (node.machine.frame, node.machine.run_began) == (-1, None)
    node.hear(6, signature=node.machine.signature)
    time = node.window.time + SIGNED.timing.guard
    node.hear(7, clock=300)
    assert (node.machine.frame, node.machine.run_began) == (7, time - 3000)
    node.hear(8, signature=~node.machine.signature % 2**32)
    node.hear(9, clock=400)
    assert node.machine.frame == 7
