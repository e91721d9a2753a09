"""How an access point keeps time, ends a run, and hands out turns."""

import pytest

from mac.events import FrameBegan, FrameEnded
from mac.scheduling.policy import AGAIN, NOBODY, PolicyError
from mac.wire import frames
from tests.mac.helpers import (
    ScriptedAccessPoint,
    filled,
    filled_settings,
    holding,
    paper,
    paper_settings,
    sent,
    watching,
)

UNDECIDED = {"settle": lambda state, heard, reports, p: AGAIN}
EMPTY, GRANTED, POLLED = 1752, 1752 + 3632, 1752 + 2 * 912  # periods of the paper's frame


def controls(node, count):
    bursts = []
    for _ in range(count):
        bursts.append(node.control)
        node.step()
    return bursts


def test_the_first_burst_follows_five_noise_windows_and_asks_for_nothing():
    node = ScriptedAccessPoint(paper_settings())
    assert node.bursts[0][:2] == (5 * 912 + 100 + 16, 0)
    assert node.control == frames.Control(network=1, frame=0, stations=2)
    assert node.events(FrameBegan) == [(0, 4676)]
    assert node.machine.noise.power == 1


def test_stations_that_are_locked_are_asked_at_once_but_not_after_a_restart():
    node = ScriptedAccessPoint(paper_settings(), stations_locked=True)
    assert node.control.slots == 2
    node.requests = node.machine.start(10**6)
    node.step()
    assert node.control.slots == 0


@pytest.mark.parametrize(
    ("length", "first_closing"),
    [
        ({}, 4),
        ({"frames": 3}, 3),
        ({"air_samples": EMPTY + GRANTED}, 1),
        ({"air_samples": EMPTY + GRANTED + 1}, 2),
    ],
)
def test_the_frames_after_the_runs_length_are_closing_frames(length, first_closing):
    node = ScriptedAccessPoint(paper_settings(policy="tdma"), **length)
    closing = {control.frame: control.closing for control in controls(node, 5)}
    assert closing == {frame: frame >= first_closing for frame in range(4)}


@pytest.mark.parametrize(
    ("air_samples", "rounds"), [(1, 1), (EMPTY + 2 * POLLED, 2), (EMPTY + 2 * POLLED + 1, 3)]
)
def test_the_end_of_the_runs_time_cuts_one_frame_short_but_not_to_nothing(air_samples, rounds):
    settings = paper_settings(rules=UNDECIDED, max_rounds=5)
    node = ScriptedAccessPoint(settings, air_samples=air_samples)
    controls(node, 1 + rounds + 5)
    assert [frame.rounds for frame in node.events(FrameEnded)] == [rounds, 5]


def test_a_filled_run_ends_on_time_too():
    node = ScriptedAccessPoint(filled_settings(rules=UNDECIDED), air_samples=2 * 54_760)
    told = [(c.frame, c.round, c.closing) for c in controls(node, 4)]
    assert told == [(0, 0, False), (0, 1, False), (1, 0, True), (1, 1, True)]


@pytest.mark.parametrize(
    ("now", "periods"), [(-100, 1), (POLLED - 100, 1), (POLLED - 99, 2), (9 * POLLED - 100, 9)]
)
def test_after_a_stall_it_takes_the_first_whole_period_that_is_a_turnaround_away(now, periods):
    node = ScriptedAccessPoint(paper_settings())
    node.step()
    start = node.start
    node.step(late_until=start + now)
    assert (node.start - start, node.machine.late_bursts) == (periods * POLLED, 1)


def test_a_round_whose_control_burst_was_late_teaches_the_policy_nothing():
    node = ScriptedAccessPoint(paper_settings(policy="dmw-rs"))
    node.step()
    node.step(late_until=10**6)
    assert (node.control.round, node.control.level) == (1, 5)


@pytest.mark.parametrize("settings", [paper_settings, filled_settings])
def test_the_host_may_feed_it_for_each_control_burst(settings):
    fed, bursts = set(), set()
    node = ScriptedAccessPoint(settings(rules=UNDECIDED, max_rounds=2), feed=lambda *a: fed.add(a))
    for _ in range(5):
        node.step()
        bursts.add((node.control.frame, node.bursts[0].time))
    assert bursts < fed


@pytest.mark.parametrize("frame", [paper, filled])
def test_stepwise_it_pauses_once_before_each_control_burst(frame):
    bench = frame(2)
    for _ in range(6):
        bench.step_period()
    assert len(sent(bench, frames.Control)) == 6


def test_each_decoded_request_moves_the_mean_a_sixteenth_of_the_way():
    node = ScriptedAccessPoint(paper_settings(rules=watching([])))
    node.step()
    node.step(*(holding(frames.Request(1, 0, n, mean=share)) for n, share in [(1, 32), (2, 50)]))
    assert node.control.mean == 2 + (50 - 2) / 16


def test_a_frame_without_minislots_or_a_winner_still_has_its_beacon():
    node = ScriptedAccessPoint(paper_settings(policy="tdma", rules=UNDECIDED))
    assert [control.frame for control in controls(node, 4)] == [0, 0, 1, 2]
    assert node.events(FrameEnded) == [(frame, NOBODY, 0, 0) for frame in range(3)]


def test_a_policy_that_overlaps_needs_minislots_after_a_win():
    slots = iter([1, 0])
    node = ScriptedAccessPoint(paper_settings(rules={"call": lambda state, p: (next(slots), 0, 0)}))
    node.step()
    with pytest.raises(PolicyError, match="overlaps"):
        node.step(holding(frames.Request(1, 0, 1)))


@pytest.mark.parametrize("settings", [paper_settings, filled_settings])
@pytest.mark.parametrize("station", [0, 3])
def test_it_has_queues_only_to_its_stations(settings, station):
    with pytest.raises(ValueError, match="1 to 2"):
        ScriptedAccessPoint(settings()).machine.offer(b"x", station)
