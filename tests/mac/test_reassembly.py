"""The receiver's side of selective repeat."""

from itertools import permutations

import pytest

from mac.filled.reassembly import Arrivals, Reassembly
from mac.wire.formats import Piece

NOTHING_YET = 2**32 - 1
LAST = 2**32 - 2  # the sequence number before 0


def whole(place, payload):
    return Piece(place, 0, True, payload)


@pytest.mark.parametrize(
    "pieces",
    list(
        permutations(
            [Piece(0, 0, False, b"abc"), Piece(0, 2, False, b"cd"), Piece(0, 4, True, b"e")]
        )
    ),
)
def test_a_packet_is_ready_once_all_its_bytes_have_come_in_any_order(pieces):
    reassembly = Reassembly()
    assert [reassembly.add(7, (piece,), 7)[1] for piece in pieces] == [[], [], [b"abcde"]]


def test_packets_wait_for_one_that_they_overtook_and_repeats_are_dropped():
    reassembly = Reassembly()
    assert reassembly.add(7, (whole(0, b"a"), whole(2, b"c"), whole(3, b"")), 8) == (8, [])
    assert reassembly.add(8, (whole(0, b"b"),), 8) == (8, [b"b", b"c", b""])


def test_sequence_numbers_wrap():
    pieces = whole(0, b"a"), whole(1, b"b"), whole(2, b"c")
    assert Reassembly().add(LAST, pieces, expected=LAST) == (LAST, [b"a", b"b", b"c"])
    assert Reassembly().add(LAST, pieces, expected=1) == (1, [b"c"])


@pytest.mark.parametrize(("first", "expected"), [(0, NOTHING_YET), (7, 6), (7, 7 + 2049)])
def test_a_new_or_restarted_sender_begins_at_its_own_number_with_nothing_held(first, expected):
    reassembly = Reassembly()
    reassembly.add(first, (whole(1, b"stale"),), first)
    assert reassembly.add(first, (whole(0, b"a"),), expected) == (first, [b"a"])


def test_a_piece_beyond_the_window_is_not_kept():
    reassembly = Reassembly()
    reassembly.add(0, (whole(2047, b"a"), whole(2048, b"b")), 0)
    assert reassembly.add(2047, (), 2047) == (2047, [b"a"])


@pytest.mark.parametrize("first", [10, 65_534])
def test_a_receipt_tells_of_the_slots_two_to_four_periods_ago(first):
    arrivals = Arrivals()
    assert arrivals.receipt(first) == ()
    arrivals.listened(first)
    arrivals.arrived(first, slot=0)
    arrivals.arrived(first, slot=2)
    arrivals.listened(first + 1)
    receipts = [arrivals.receipt((first + age) % 2**16) for age in range(1, 7)]
    assert receipts == [(), (0b1011, 0, 0), (1, 0b1011, 0), (0, 1, 0b1011), (0, 0, 1), ()]
    assert arrivals.receipt((first + 2) % 2**16) == ()  # when the numbers have come round again
