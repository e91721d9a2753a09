"""The faults of delivery that the ledger has to notice. A sound MAC never shows it one."""

import pytest

from mac.wire.frames import SEQUENCE_MODULUS
from sim_backend.ledger.entries import Offered, Received
from sim_backend.ledger.transit import Link, Transit

LINK = Link.between(source=1, destination=0)
A, B, C = SEQUENCE_MODULUS - 1, 0, 1  # in order, across the wrap
CRC = 77


@pytest.fixture
def transit():
    transit = Transit()
    for sequence in (A, B, C):
        transit.add(LINK, Offered(0, sequence, 100, CRC, frame=0, time=0))
    return transit


def arrive(transit, sequence, crc=CRC):
    transit.arrive(LINK, Received(1, sequence, 100, crc, time=1))


def test_packets_that_arrive_in_order_and_are_then_acknowledged_are_sound(transit):
    for sequence in (A, B, C):
        arrive(transit, sequence)
    transit.acknowledge(LINK, first=A, count=3)
    assert transit.sound


def test_a_changed_packet(transit):
    arrive(transit, A, crc=CRC + 1)
    assert (transit.corrupted, transit.sound) == (1, False)


def test_a_packet_that_overtakes(transit):
    arrive(transit, B)
    assert (transit.out_of_order, transit.sound) == (1, False)


def test_packets_that_are_acknowledged_and_never_arrived(transit):
    arrive(transit, A)
    transit.acknowledge(LINK, first=A, count=3)
    assert (transit.acknowledged_but_lost, transit.sound) == (2, False)


def test_a_packet_that_nobody_offered(transit):
    arrive(transit, 5000)
    assert (transit.unknown_senders, transit.sound) == ({1}, False)


def test_only_what_has_arrived_before_is_a_repeat(transit):
    arrive(transit, A)
    arrive(transit, B)
    repeats = [transit.is_repeat(LINK, sequence) for sequence in (A, B, C, 5000)]
    assert (repeats, transit.duplicates) == ([True, True, False, False], 2)
