"""The access point's books on an uplink: what it needs, and the acknowledgements it is owed."""

import pytest

from mac.filled.claim import Claim, OwedAcknowledgements, Uplink
from mac.wire.formats import Report


@pytest.fixture
def uplink():
    """It needed 100 symbols, and got 30, 50 and 40 in periods 1, 2 and 3."""
    uplink = Uplink(Claim(1, False, need=100))
    for period, symbols in enumerate([30, 50, 40], 1):
        uplink.granted(period, symbols)
    return uplink


def test_a_link_fades_by_its_latest_report_unless_a_request_is_newer(uplink):
    poor, good = (Report(9, False, 0, (soon_db, 0, 10, 4), weight=5.0) for soon_db in (8, 10))
    uplink.take_report(1, poor)
    assert uplink.claim.fades
    uplink.reported(3, need=9, weight=7.0)  # a request, which overtakes the report of period 2
    uplink.take_report(2, poor)
    assert not uplink.claim.fades
    uplink.take_report(4, poor)
    uplink.take_report(5, good)
    assert not uplink.claim.fades


def test_grants_use_up_the_need(uplink):
    assert [uplink.needed(period) for period in (2, 3, 4)] == [50, 20, 0]
    assert uplink.claim.need == 0


def test_grants_whose_slots_have_been_heard_are_forgotten(uplink):
    assert uplink.needed(1) == 0


def test_two_periods_may_have_four_grants():
    uplink = Uplink(Claim(1, False, need=100))
    for period, symbols in [(1, 10), (1, 20), (2, 40), (2, 25)]:
        uplink.granted(period, symbols)
    assert (uplink.needed(1), uplink.needed(2)) == (30, 65)
    uplink.take_back(1)
    assert uplink.claim.need == 5 + 30


def weighed(*reports, served_in=-1):
    """The weight and trend after reports of 10 in period 2, 30 in period 6, and these."""
    uplink = Uplink(Claim(1, False))
    uplink.reported(2, 9, 10.0)
    uplink.reported(6, 9, 30.0)
    uplink.claim.served_in = served_in
    for period, weight in reports:
        uplink.reported(period, 9, weight)
    return uplink.claim.weight, uplink.claim.trend


def test_the_trend_is_the_rise_in_a_period_between_the_last_two_weights():
    assert [weighed(), weighed((7, 0.0))] == [(30, 5), (0, -30)]


@pytest.mark.parametrize("report", [(5, 99.0), (6, 99.0), (9, None)])
def test_a_report_without_a_newer_weight_changes_neither(report):
    assert weighed(report) == (30, 5)


@pytest.mark.parametrize(("served_in", "trend"), [(6, -9), (7, 5)])
def test_a_link_that_was_served_since_its_last_weight_keeps_its_trend(served_in, trend):
    assert weighed((9, 3.0), served_in=served_in) == (3, trend)


@pytest.mark.parametrize(("period", "need", "left"), [(3, 99, 99), (1, 99, 9), (1, 80, 0)])
def test_later_grants_count_against_a_report(uplink, period, need, left):
    uplink.reported(period, need)
    assert uplink.claim.need == left


def test_only_the_needed_part_of_a_grant_is_taken_back(uplink):
    uplink.take_back(2)
    uplink.take_back(3)
    assert uplink.claim.need == 50 + 20


def test_the_eighth_failure_in_a_row_forgets_the_need():
    uplink, needs = Uplink(Claim(1, False, need=100)), []
    for period in range(8):
        uplink.failed(period)
        needs.append(uplink.claim.need)
    assert needs == [100] * 7 + [0]


def test_each_acknowledgement_goes_twice_and_first_copies_go_first():
    owed = OwedAcknowledgements()
    for station in (3, 1, 2):
        owed.owe(station)
    assert owed.take(2) == [3, 1]
    owed.owe(4)
    assert [owed.take(2) for _ in range(4)] == [[2, 4], [3, 1], [2, 4], []]


def test_the_usual_weight_is_the_largest_lately_also_of_packets_that_have_just_gone():
    uplink, seen = Uplink(Claim(1, False)), []
    for period, need, weight in [(1, 9, 80.0), (2, 0, 0.0), (3, 9, 10.0), (4, 0, 30.0)]:
        uplink.reported(period, need, weight)
        seen.append((uplink.claim.weight, uplink.claim.view(period).usual_weight))
    assert seen == [(80, 80), (0, 80), (10, 40), (0, 30)]
