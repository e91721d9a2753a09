"""The sender's queue and the receiver's inbox."""

import pytest

from mac.common.inbox import Inbox
from mac.common.queues import Backlog, Flow, PacketQueue

NOTHING_YET = 2**32 - 1
LAST = 2**32 - 2  # the sequence number before 0


def queue_of(*packets, sequence=0, flows=None, limit=9):
    """Each packet is a payload, its arrival time and perhaps its flow."""
    queue = PacketQueue(limit, sequence, flows or [Flow()])
    for packet in packets:
        assert queue.offer(*packet)
    return queue


def test_packets_take_up_room_until_they_are_acknowledged():
    queue = queue_of((b"a", 1), (b"bb", 2), (b"cccc", 3), limit=3, sequence=10)
    assert queue.send(2) == queue.send(2) == (b"a", b"bb")
    assert (len(queue), queue.sent, queue.unsent, queue.unsent_bytes) == (3, 2, 1, 4)
    assert (queue.room(), queue.offer(b"d"), queue.bytes_sent) == (0, False, [3])
    assert queue.acknowledge(11) == 1
    assert (queue.room(), queue.sequence, queue.removed) == (1, 11, 1)
    assert queue.send(9) == (b"bb", b"cccc")


def test_an_acknowledgement_covers_only_what_was_sent():
    queue = queue_of((b"a", 1), (b"b", 2), (b"c", 3), sequence=10)
    queue.send(2)
    assert [queue.covered_by(number) for number in (9, 10, 11, 12, 13)] == [0, 0, 1, 2, 0]


def test_sequence_numbers_wrap_before_the_one_that_means_nothing_yet():
    queue = queue_of((b"a", 1), (b"b", 2), sequence=LAST)
    assert queue.next_ticket == 1
    queue.send(2)
    assert (queue.acknowledge(NOTHING_YET), queue.acknowledge(1), queue.sequence) == (0, 2, 1)
    assert queue.numbered == []


def test_a_packet_counts_after_its_arrival_time_or_at_once_without_one():
    queue = queue_of((b"a", 10), (b"b", 20), (b"c", 30))
    queue.send(1)
    assert [queue.arrived_before(time) for time in (20, 21, 31)] == [1, 2, 3]
    queue = queue_of()
    queue.offer(b"a", now=50)
    assert queue.backlogs(0, 0) == [Backlog(0, 1, 0, oldest=50, newest_sent=0)]


@pytest.mark.parametrize("shift", [0, 1000])
@pytest.mark.parametrize("sent", [0, 1])
def test_until_a_packet_has_got_through_a_flow_is_as_old_as_its_queue(shift, sent):
    queue = PacketQueue(9, began=20)
    queue.shift_times(shift)
    queue.offer(b"a", shift + 50)
    queue.send(sent)
    assert queue.backlogs(shift + 60, 0)[0].newest_sent == shift + 20


@pytest.mark.parametrize(
    ("newest_only", "time", "oldest"), [(True, 30, 20), (True, 15, 10), (False, 30, 10)]
)
def test_the_wait_of_a_repeat_does_not_count_once_a_newer_packet_supersedes_it(
    newest_only, time, oldest
):
    queue = queue_of((b"a", 10), (b"b", 20), flows=[Flow(newest_only=newest_only)])
    queue.send(1)
    assert queue.backlogs(time, 0)[0].oldest == oldest


def test_only_the_packet_that_goes_next_says_whether_it_is_replaceable():
    flows = [Flow(newest_only=True), Flow(priority=2)]
    queue, answers = queue_of((b"abc", 1, 0), (b"xyz", 2, 1), flows=flows), []
    for sent in range(3):
        queue.send(sent)
        answers.append([queue.next_is_replaceable(over) for over in (2, 3)])
    assert answers == [[False, False], [True, False], [False, False]]


def test_only_stale_packets_that_were_never_sent_are_dropped():
    queue = queue_of((b"a", 10), (b"bb", 20), (b"ccc", 30), sequence=5)
    queue.send(1)
    assert (queue.drop_stale(0, 30), len(queue), queue.unsent_bytes) == ([6], 2, 3)
    assert queue.drop_stale(0, 99) == [7]
    assert queue_of().drop_stale(0, 99) == []


@pytest.mark.parametrize(
    ("flows", "order"),
    [
        ([Flow(), Flow()], b"axby"),
        ([Flow(deadline=1), Flow(priority=2)], b"xyab"),
        ([Flow(deadline=100), Flow(deadline=75)], b"xayb"),  # due at 110, 120 and 105, 115
    ],
)
def test_flows_go_by_priority_then_by_deadline_then_in_turn(flows, order):
    queue = queue_of((b"a", 10, 0), (b"b", 20, 0), (b"x", 30, 1), (b"y", 40, 1), flows=flows)
    assert b"".join(queue.send(4)) == order


def test_turns_go_on_across_acknowledgements():
    packets = [(b"a", 0, 0), (b"x", 0, 1)] * 3
    queue, sent = queue_of(*packets, flows=[Flow(), Flow()]), b""
    for _ in packets:
        sent += queue.send_one(0)
        queue.acknowledge(queue.sequence + 1)
    assert sent == b"axaxax"


def test_with_several_flows_a_ticket_gets_its_number_when_it_is_sent():
    flows = [Flow(), Flow(priority=2)]
    queue = queue_of((b"a", 1, 0), (b"xx", 2, 1), sequence=LAST, flows=flows, limit=1)
    queue.send(2)
    assert queue.numbered == [(-2 - LAST, LAST), (-1 - LAST, 0)]
    assert queue.bytes_sent == [1, 2]


@pytest.mark.parametrize("shift", [0, 1000])
def test_a_backlog_counts_repeats_as_waiting_on_any_clock(shift):
    queue = queue_of(*((b"a", time) for time in (5, 10, 20, 30, 40, 50)))
    queue.send(4)
    queue.acknowledge(2)
    queue.shift_times(shift)
    assert queue.backlogs(shift + 45, 2) == [Backlog(0, 1, 2, shift + 40, shift + 30)]
    assert queue.backlogs(shift + 55, 1) == [Backlog(0, 3, 1, shift + 30, shift + 10)]
    assert queue.backlogs(shift + 35, 2) == []


def test_an_inbox_passes_each_packet_once():
    inbox = Inbox()
    assert inbox.next_from(1) == NOTHING_YET
    assert inbox.accept(1, 10, [b"a", b"b"]) == [(10, b"a"), (11, b"b")]
    assert inbox.accept(1, 11, [b"b", b"c"]) == [(12, b"c")]
    assert inbox.accept(1, 10, [b"a"]) == []
    assert (inbox.next_from(1), inbox.next_from(2)) == (13, NOTHING_YET)


def test_an_inbox_counts_across_the_wrap():
    inbox = Inbox({1: 0})
    assert inbox.accept(1, LAST, [b"a", b"b"]) == [(0, b"b")]
    assert inbox.next_from(1) == 1


@pytest.mark.parametrize(("behind", "new"), [(2048, 0), (2049, 1), (-1, 1)])
def test_a_sender_outside_the_window_has_restarted(behind, new):
    assert len(Inbox({1: 5000}).accept(1, 5000 - behind, [b"a"])) == new


def test_one_flows_next_ticket_follows_the_packets_that_are_sent_and_those_that_wait():
    queue = queue_of((b"a", 1), (b"b", 2), (b"c", 3), sequence=10)
    queue.send(2)
    assert queue.next_ticket == 13
