"""The control slot's length follows its lists, and every node keeps to what was announced."""

from itertools import pairwise

import pytest

from mac.filled.control_slot import ControlSlot
from mac.filled.timing import FilledTiming
from mac.wire import frames
from mac.wire.formats import Grant, Plan
from mac.wire.frames import Control
from tests.mac.helpers import assert_all_arrive, filled, offer, sent

# 20 stations at 3 ms. The lists have 120 bytes at most and 15,000 / 400 at least, in symbols of 3.
TIMING = FilledTiming.fill(20, turnaround=15_000)
LONGEST_RECEIPT = (2**39, 0, 0)


def announce(slot, unused_bytes, was_too_short=False):
    slot.sent(
        Control(1, 0, plan=Plan(0, next_shortened=slot.next_shortened(unused_bytes, was_too_short)))
    )
    return slot.shortened


def test_only_short_periods_shorten_it():
    assert TIMING.most_shortened == (120 - 37) // 3
    assert TIMING.shortest_control == TIMING.control - 27 * 80
    assert FilledTiming.fill(20, turnaround=50_000).most_shortened == 0
    assert ControlSlot(FilledTiming.fill(20, turnaround=50_000)).list_bytes(()) == 120
    assert FilledTiming.fill(20, turnaround=5000, min_gap=0).most_shortened == (120 - 24) // 3


def test_the_lists_get_what_the_receipt_and_the_lengths_leave():
    slot = ControlSlot(TIMING)
    assert (slot.list_bytes(LONGEST_RECEIPT), slot.list_bytes(())) == (118, 118 + 15)
    slot.shortened = 10
    assert slot.list_bytes((1, 0, 0)) == 118 + 12 - 30


def test_it_shrinks_in_steps_to_the_most_that_was_used_lately_and_two_grants():
    slot = ControlSlot(TIMING)
    assert announce(slot, unused_bytes=8 + 36) == 12
    assert [announce(slot, unused_bytes=8 + 35) for _ in range(32)] == [12] * 31 + [20]


def test_it_doubles_at_once_when_a_link_found_no_place():
    slot = ControlSlot(TIMING)
    assert announce(slot, unused_bytes=118) == 27
    assert announce(slot, unused_bytes=0, was_too_short=True) == 12  # 84 bytes hold twice 39
    assert announce(slot, unused_bytes=0, was_too_short=True) == 0


def test_the_second_gap_begins_behind_the_announced_slot():
    grants = Grant(1, False, False, 30), Grant(1, False, True, 30)
    control = Control(1, 0, slots=1, plan=Plan(0, grants=grants, next_shortened=4), shortened=10)
    longest = TIMING.period(1)
    assert TIMING.after(control).end == longest.end - 800
    assert [slot.offset for slot in TIMING.slots(control)] == [
        longest.minislots + TIMING.minislot - 800,
        longest.end - 800 + TIMING.control - 320,
    ]
    assert TIMING.air_time(control)["control"] == TIMING.control - 800


@pytest.mark.parametrize(("own", "following"), [(3, 0), (0, 200)])
def test_the_lengths_follow_the_count_of_acknowledgements(own, following):
    control = Control(1, 0, plan=Plan(7, next_shortened=following), shortened=own)
    payload = frames.encode(control)
    assert payload[frames.CALL_BYTES :] == bytes([0, 7, 0, 0x80, own, following])
    assert frames.decode(payload) == control


@pytest.mark.parametrize("faults", [{}, {"impairments.feedback_loss": 0.1}])
def test_every_control_burst_fits_its_slot_while_the_load_comes_and_goes(faults):
    bench = filled(20, keys=faults | {"timing.data_slot": None})
    offered = offer(bench, [(1, False, bytes(2000))] * 150)
    for _ in range(50):
        bench.step_period()
    crowd = [(station, down, b"x") for station in range(2, 21) for down in (False, True)]
    assert_all_arrive(bench, offered | offer(bench, crowd), 150 + 38)
    timing, controls = bench.settings.timing, sent(bench, Control)
    for control, following in pairwise(controls):
        room = timing.payload_bytes(timing.next_control(control), 0)
        assert following.shortened == control.plan.next_shortened
        assert len(frames.encode(following)) <= room
    assert controls[49].shortened > min(control.shortened for control in controls[50:])
