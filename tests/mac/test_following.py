"""One station against scripted control bursts: where it listens, and what it asks for."""

import numpy as np
import pytest

from mac import Station
from mac.events import FrameBegan, LockChanged, Requested
from mac.radio import Heard, Late, Reception, Sent, Transmit
from mac.wire import frames
from tests.mac.bench import network_settings

GUARD = 16
SHORT, LONG = 1752 + 912, 1752 + 2 * 912  # periods with one mini-slot and with two


class Scripted:
    """A polled station. Unless told otherwise, its bursts are sent."""

    def __init__(self):
        self.station = Station(1, network_settings(1, "max-weight"), np.random.default_rng(1))
        self.bursts, (self.window,) = [], self.station.start(0)

    def hear(self, frame, slots=1, **fields):
        """A control burst, where the station listens for it."""
        payload = frames.encode(frames.Control(1, frame, slots=slots, **fields))
        self._step(Heard((Reception(self.window.time + GUARD, 0, payload, 30.0),), 1000.0))

    def miss(self, late_until=None):
        self._step(Heard((), 1.0), late_until)

    def events(self, kind):
        return [event for event in self.station.events if isinstance(event, kind)]

    def weight(self):
        """Polling adds less than 1 to it, to break ties."""
        return int(frames.decode(self.bursts[-1].payload).report)

    def _step(self, heard, late_until=None):
        fates = [Late(late_until) if late_until else Sent(burst.time) for burst in self.bursts]
        *self.bursts, self.window = self.station.step([*fates, heard])
        assert all(isinstance(burst, Transmit) for burst in self.bursts)


@pytest.fixture
def node():
    """It has heard frame 0 at time 0."""
    node = Scripted()
    node.hear(frame=0)
    return node


def test_the_lock_survives_three_misses_in_a_row_but_not_four(node):
    for misses in (1, 2, 3):
        node.miss()
        assert node.window == ((misses + 1) * SHORT, 1552)
        assert [event.locked for event in node.events(LockChanged)] == [True]
    node.miss()
    assert [event.locked for event in node.events(LockChanged)] == [True, False]


def test_after_a_miss_each_recent_period_length_is_tried(node):
    node.hear(frame=1, slots=2)
    missed = SHORT + LONG
    assert node.window.time == missed
    node.miss()
    assert node.window.time == missed + SHORT
    node.miss()
    assert node.window.time == missed + LONG


def test_after_a_long_stall_it_searches_from_the_radios_time(node):
    node.station.offer(b"x")
    node.hear(frame=1)
    now = SHORT + node.station.settings.history_samples + 1
    node.miss(late_until=now)
    assert node.window.time == now
    assert [event.locked for event in node.events(LockChanged)] == [True, False]


def test_after_a_stall_that_the_radio_remembers_it_catches_up(node):
    node.station.offer(b"x")
    node.hear(frame=1)
    node.miss(late_until=SHORT + node.station.settings.history_samples)
    assert node.window.time == 3 * SHORT
    assert [event.locked for event in node.events(LockChanged)] == [True]


def test_frame_numbers_count_on_where_the_16_bits_on_the_air_wrap():
    node, numbers = Scripted(), [65_534, 65_535, 65_536, 65_540]
    for frame in numbers:
        node.hear(frame)
    assert [event.frame for event in node.events(FrameBegan)] == numbers


@pytest.mark.parametrize(("late_until", "logged"), [(None, [(1, 0, 0)]), (2 * SHORT, [])])
def test_only_a_request_that_went_on_the_air_is_logged(node, late_until, logged):
    node.station.offer(b"x")
    node.hear(frame=1)
    node.miss(late_until)
    assert node.events(Requested) == logged


def test_the_weight_counts_the_packets_that_came_before_the_beacon(node):
    beacon = SHORT + GUARD
    for time in (None, beacon - 1, beacon, beacon + 1):
        node.station.offer(b"x", time=time)
    node.hear(frame=1)
    assert node.weight() == 2 * 5


def test_the_weight_leaves_out_the_packets_of_the_burst_before_the_request(node):
    for _ in range(12):
        node.station.offer(b"x")
    node.hear(frame=1)
    assert node.weight() == 12 * 5
    node.hear(frame=2, grant=1, grant_sequence=frames.NO_SEQUENCE)
    assert node.weight() == (12 - 5) * 5


def test_weight_and_score_last_for_the_whole_frame(node):
    node.station.offer(b"x")
    node.hear(frame=1)
    first = node.bursts[-1].payload
    node.station.offer(b"x")
    node.hear(frame=1, round=1)
    assert node.bursts[-1].payload == first


def test_an_acknowledgement_of_packets_that_were_never_sent_is_ignored(node):
    for _ in range(8):
        node.station.offer(b"x")
    node.hear(frame=1, slots=0, grant=1, grant_sequence=frames.NO_SEQUENCE)
    first = frames.decode(node.bursts[0].payload).sequence
    node.hear(frame=2, ack=1, ack_sequence=first + 6)
    assert len(node.station.queue) == 8
    node.hear(frame=3, ack=1, ack_sequence=first + 5)
    assert len(node.station.queue) == 3


def test_after_64_requests_without_a_report_they_go_at_full_power_and_mcs_0(node):
    node.station.offer(b"x")
    node.hear(frame=1, slots=0, grant=1, grant_sequence=frames.NO_SEQUENCE)
    node.hear(frame=2, slots=0, ack=1, ack_sequence=frames.NO_SEQUENCE, ack_snr_db=30.0)
    requests = []
    for frame in range(3, 3 + 66):
        node.hear(frame)
        requests.append((node.bursts[-1].mcs, node.bursts[-1].gain_db))
    assert requests == [(2, 10.0 - 30.0)] * 64 + [(0, 0.0)] * 2
