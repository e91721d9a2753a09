"""The sender's side of selective repeat. A piece has a header of 6 bytes."""

import pytest

from mac.common.queues import Flow, PacketQueue
from mac.filled.window import Flight, Window
from mac.wire.formats import Piece

LISTENED = 1


def window_of(*payloads, newest_only=False):
    """Its queue has already seen three packets come and go."""
    queue = PacketQueue(9999, flows=[Flow(newest_only=newest_only)])
    for payload in (b"", b"", b"", *payloads):
        queue.offer(payload)
    queue.send(3)
    queue.acknowledge(3)
    return Window(queue)


def send(window, room_bytes=999, period=10, slot=0):
    return list(window.fill(room_bytes, period, slot, choice=None))


def arrived(*slots):
    return LISTENED + sum(2 << slot for slot in slots)


@pytest.mark.parametrize(
    ("sent", "now", "age"), [(10, 13, 3), (10, 8, -2), (65_535, 1, 2), (0, 65_535, -1)]
)
def test_a_flights_age_counts_across_the_wrap_of_periods(sent, now, age):
    assert Flight(sent, 0, None, []).age(now) == age


def test_packets_are_packed_into_bursts_and_cut_across_them():
    window = window_of(b"abc", b"defghijk", b"lm")
    assert (window.waiting_bytes, window.unacknowledged) == (13 + 3 * 6, False)
    assert send(window, 6 + 3 + 6 + 2) == [Piece(0, 0, True, b"abc"), Piece(1, 0, False, b"de")]
    assert (window.waiting_bytes, window.on_their_way, window.unacknowledged) == (8 + 12, 1, True)
    assert send(window, 6 + 3) == [Piece(1, 2, False, b"fgh")]
    assert send(window, 6 + 3 + 6 + 2) == [Piece(1, 5, True, b"ijk"), Piece(2, 0, True, b"lm")]
    assert (window.waiting_bytes, window.on_their_way) == (0, 3)


def test_a_burst_without_pieces_is_not_followed():
    window = window_of(b"abc")
    assert send(window, room_bytes=6) == send(window_of()) == window.flights == []


def test_at_most_2048_packets_are_on_their_way():
    window = window_of(*[b"ab"] * 2050)
    assert window.waiting_bytes == 2048 * (6 + 2)
    assert len(send(window, 10**6)) == 2048
    assert window.waiting_bytes == 0


def test_only_the_slots_that_a_receipt_misses_are_repeated():
    window = window_of(b"a", b"b", b"c", b"d")
    for period, slot in [(9, 0), (10, 0), (10, 1), (11, 0)]:
        send(window, 7, period, slot)
    ended = window.take_receipt(12, (arrived(1), arrived(0), 0))
    assert [flight.arrived for flight in ended] == [True, False, True]
    assert [flight.period for flight in window.flights] == [11]
    assert send(window) == [Piece(1, 0, True, b"b")]


@pytest.mark.parametrize(
    ("period", "receipt", "late"),
    [(12, (), False), (12, (LISTENED, 0, 0), True), (15, (arrived(0),) * 3, False)],
    ids=["not listening", "sent late", "too old"],
)
def test_a_loss_that_says_nothing_of_the_channel_is_repeated_too(period, receipt, late):
    window = window_of(b"a")
    send(window)
    window.flights[0].late = late
    assert [flight.arrived for flight in window.take_receipt(period, receipt)] == [None]
    assert send(window) == [Piece(0, 0, True, b"a")]


def test_flights_without_a_receipt_are_given_up_and_neighbours_join():
    window = window_of(b"abcdef", b"g")
    for period in (10, 10, 11):
        send(window, 6 + 2, period)
    assert len(window.give_up(15, age=5)) == 2
    assert send(window) == [Piece(0, 0, False, b"abcd"), Piece(1, 0, True, b"g")]


def test_lost_pieces_with_a_gap_between_them_stay_apart():
    window = window_of(b"abcdef")
    for slot in range(3):
        send(window, 6 + 2, slot=slot)
    window.take_receipt(12, (arrived(1), 0, 0))
    assert send(window) == [Piece(0, 0, False, b"ab"), Piece(0, 4, True, b"ef")]


def test_what_is_acknowledged_meanwhile_is_not_repeated():
    window = window_of(b"a", b"b")
    send(window)
    window.give_up(20, age=5)
    window.queue.acknowledge(4)
    window.acknowledged()
    assert send(window) == [Piece(0, 0, True, b"b")]


def test_nothing_is_repeated_while_the_head_is_on_its_way():
    window = window_of(b"a", b"b")
    send(window)
    window.acknowledged()
    assert send(window) == []


def test_all_goes_again_if_the_receiver_has_forgotten_the_head():
    window = window_of(b"a", b"bc")
    send(window, 7)
    send(window, period=11)
    window.take_receipt(12, (arrived(0), 0, 0))
    window.acknowledged()
    assert send(window, period=99) == [Piece(0, 0, True, b"a"), Piece(1, 0, True, b"bc")]
    assert [flight.arrived for flight in window.take_receipt(97, ()) if flight.period == 11] == [
        None
    ]
    assert send(window) == []


@pytest.mark.parametrize(
    ("newest_only", "polled", "room_bytes", "payloads"),
    [
        (True, True, 6 + 2, []),
        (True, True, 6 + 3, [b"abc"]),
        (True, False, 6 + 2, [b"ab"]),
        (False, True, 6 + 2, [b"ab"]),
    ],
)
def test_a_poll_begins_a_replaceable_packet_only_if_all_of_it_fits(
    newest_only, polled, room_bytes, payloads
):
    pieces = window_of(b"abc", newest_only=newest_only).fill(room_bytes, 10, 0, None, polled)
    assert [piece.payload for piece in pieces] == payloads


def test_a_poll_carries_on_with_a_packet_that_was_begun():
    window = window_of(b"abc", b"defghijklmnop", newest_only=True)
    send(window, 6 + 1)
    assert window.fill(6 + 2 + 6 + 1, 11, 0, None, polled=True) == (Piece(0, 1, True, b"bc"),)
