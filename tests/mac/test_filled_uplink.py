"""The access point's books on an uplink: what it needs, and the acknowledgements it is owed."""

import pytest

from mac.filled.acknowledgements import OwedAcknowledgements
from mac.filled.claim import Claim
from mac.filled.uplink import Uplink


@pytest.fixture
def uplink():
    """It needed 100 symbols, and got 30, 50 and 40 in periods 1, 2 and 3."""
    uplink = Uplink(Claim(1, False, need=100))
    for period, symbols in enumerate([30, 50, 40], 1):
        uplink.granted(period, symbols)
    return uplink


def test_grants_use_up_the_need(uplink):
    assert [uplink.needed(period) for period in (1, 2, 3, 4)] == [30, 50, 20, 0]
    assert uplink.claim.need == 0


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
