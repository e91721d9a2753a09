"""Where a station listens for the next control burst."""

import pytest
from pytest import approx

from mac.common.sync import Sync
from mac.paper.timing import PapersTiming
from mac.radio import Listen, Reception

TIMING = PapersTiming(turnaround=100, guard=10, control=1000, minislot=500, data=3000, ack=700)


def hear(sync, slot_start, period, frequency_offset=0.0):
    sync.heard(Reception(slot_start + 10, 0, b"", 20.0, frequency_offset), period)


def after_periods(*periods):
    """The last of them begins at 100,000."""
    sync, time = Sync(TIMING, 0), 100_000 - sum(periods[:-1])
    for period in periods:
        hear(sync, time, period)
        time += period
    return sync


def tries(sync):
    """The offsets at which it listens in vain before it loses the lock."""
    offsets = []
    while sync.locked and len(offsets) < 99:
        offsets.append(sync.window().time - 100_000)
        sync.missed()
    return offsets


def test_search_windows_overlap_by_a_control_slot():
    sync, hop = Sync(TIMING, now=50), 1000 + 2 * 100
    assert sync.window() == Listen(50, hop + 1000)
    sync.missed()
    assert (sync.locked, sync.window()) == (False, Listen(50 + hop, hop + 1000))


def test_a_control_burst_says_where_the_next_is():
    assert after_periods(5000).window() == Listen(105_000, 1000)


def test_after_four_misses_it_searches_from_there():
    sync = after_periods(5000)
    assert tries(sync) == [5000, 10_000, 15_000, 20_000]
    assert sync.window() == Listen(120_000, 2200)


def test_after_a_miss_it_tries_sums_of_the_recent_periods():
    # 2,000 and up to three more of 2,000 or 7,000. Repeats of one length do not push out another.
    thousands = [2, 4, 6, 8, 9, 11, 13, 16, 18, 23]
    assert tries(after_periods(7000, 2000, 2000, 2000)) == [1000 * k for k in thousands]


def test_only_three_period_lengths_are_remembered():
    assert 5000 + 2001 not in tries(after_periods(2001, 3000, 4000, 5000))


def test_it_can_be_told_where_the_first_burst_is():
    sync = Sync(TIMING, 0)
    sync.expect(700)
    assert (sync.locked, sync.window()) == (True, Listen(700, 1000))


def test_the_first_carrier_offset_is_taken_whole_and_later_ones_by_an_eighth():
    sync = Sync(TIMING, 0)
    hear(sync, 0, 5000, 0.002)
    hear(sync, 5000, 5000, 0.010)
    assert sync.frequency_offset == approx(0.002 + 0.008 / 8)


@pytest.mark.parametrize(("error", "ppm"), [(3, 60), (-3, -60), (50, 200), (-50, -200)])
def test_drift_is_measured_over_100_000_samples_up_to_200_ppm(error, ppm):
    sync = Sync(TIMING, 0)
    for count in range(3):
        assert sync.drift == 0
        hear(sync, 700 + count * (50_000 + error), 50_000)
    assert sync.drift == approx(ppm * 1e-6)
    assert sync.local(1_000_000) == 700 + 2 * (50_000 + error) + 1_000_000 + ppm
