"""The access point's noise floor, and its count of stations."""

import pytest

from mac.common.sensing import Census, NoiseFloor
from mac.radio import Heard


def window(power, lost=False):
    return Heard((), power, lost)


def floor_after(*powers, margin_db=10):
    floor = NoiseFloor(margin_db)
    for power in powers:
        floor.measure(window(power))
    return floor


def test_the_floor_is_the_median_of_the_last_15_windows():
    assert floor_after(1, 50, 3).power == 3
    assert [floor_after(*[9] * 30, *[2] * count).power for count in (7, 8)] == [9, 2]


def test_a_window_that_is_lost_or_blank_is_not_measured():
    floor = floor_after(3)
    assert [floor.measure(window(9, lost=True)), floor.measure(window(0))] == [None, None]
    assert floor.power == 3


@pytest.mark.parametrize(("margin_db", "limit"), [(10, 3 * 10), (1, 3 * 2)])
def test_a_foreign_sender_has_to_pass_the_margin_and_double_the_power(margin_db, limit):
    floor = floor_after(3, 3, 3, margin_db=margin_db)
    assert [floor.measure(window(limit + d)) for d in (-0.1, 0.1)] == [False, True]


def test_a_window_is_busy_above_the_margin():
    floor = floor_after(3)
    assert [floor.busy(w) for w in (window(29), window(31), window(31, True))] == [0, 1, 0]
    assert not floor_after().busy(window(1e9))


def test_the_snr_of_an_undecoded_burst_leaves_out_the_noise():
    assert floor_after(3).snr_db(window(3 + 300)) == pytest.approx(20)
    assert floor_after(3).snr_db(window(4)) is None


@pytest.mark.parametrize(("stations", "frames"), [(3, 200), (30, 30 * 20)])
def test_a_silent_station_drops_out_of_the_count(stations, frames):
    census = Census(stations)
    for station, frame in [(1, 5), (2, 10), (1, 20)]:
        census.heard(station, frame)
    assert [census.active(frames + frame) for frame in (10, 11, 20, 21)] == [2, 1, 1, 0]
