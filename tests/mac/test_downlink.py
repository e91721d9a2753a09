"""Which station the access point sends to, when, and at what rate."""

import math

import pytest

from dmw import Bench
from mac.common.queues import PacketQueue
from mac.events import Delivered
from mac.paper.downlink import Downlink
from mac.wire import frames
from tests.mac.helpers import (
    ScriptedAccessPoint,
    events,
    paper,
    paper_settings,
    sent,
    watching,
)


def sizes(bench):
    return [len(data.packets) for data in sent(bench, frames.Data)]


def link(rules=()):
    queue = PacketQueue(limit=9)
    queue.offer(b"x")
    return Downlink(1, queue, paper_settings(rules=rules))


@pytest.mark.parametrize(
    ("snr_db", "expected"), [(30.0, [1, 5, 5]), (8.0, [1, 3, 3, 3, 1]), (2.0, [1] * 11)]
)
def test_the_rate_starts_lowest_and_then_follows_the_acknowledged_snr(snr_db, expected):
    bench = paper(1, snr_db=snr_db)
    bench.offer(1, 11, downlink=True)
    bench.drain()
    assert sizes(bench) == expected


def test_a_loss_gives_the_lowest_rate_and_counts_against_the_one_that_failed():
    downlink = link()
    downlink.answered(30.0)
    downlink.unanswered(frame=0)
    assert downlink.rate.packets == 1
    downlink.answered(30.0)
    assert downlink.rate.packets == 4  # two thirds of 5 are less
    downlink.answered(None)
    assert downlink.rate.packets == 1


def test_a_rate_that_has_often_worked_survives_a_loss():
    downlink = link()
    for _ in range(10):
        downlink.answered(30.0)
    downlink.unanswered(frame=0)
    downlink.answered(30.0)
    assert downlink.rate.packets == 5


def test_the_weight_sees_the_acknowledged_snr_or_else_the_lowest_rates_threshold():
    views = []
    downlink = link(watching(views))
    downlink.grant()
    downlink.begin_frame(frame=0, time=0, on_their_way=0, mean=0.0)
    downlink.answered(30.0)
    downlink.begin_frame(frame=1, time=0, on_their_way=0, mean=2.5)
    lowest_db = paper_settings().rates[0].threshold_db
    seen = [(me.downlink, me.snr_db, me.mean_rate, me.network_mean) for me in views]
    assert seen == [(True, lowest_db, 1, 0), (True, 30, (1 + 5) / 2, 2.5)]


def test_packets_about_to_be_sent_do_not_win_another_frame():
    # Under polling, the next frame's bid is made before this frame's data has left.
    bench, winners = paper(1, "max-weight"), []
    for packets in (1, 5):  # one burst each: the first at the lowest rate, then at the highest
        bench.offer(1, packets, downlink=True)
        winners += [frame.winner for frame in bench.run(5)]
    assert (winners.count(0), sizes(bench)) == (2, [1, 5])


@pytest.mark.parametrize(("to_the_far_one", "first"), [(9, 1), (11, 2)])
def test_the_largest_queue_times_rate_goes_first(to_the_far_one, first):
    bench = paper(2, "max-weight", snr_db=[30.0, 2.0])
    for station in (1, 2):  # so that it learns their rates, 5 and 1
        bench.offer(station, downlink=True)
    bench.drain()
    bench.offer(1, 2, downlink=True)  # a weight of 10
    bench.offer(2, to_the_far_one, downlink=True)
    assert bench.step().recipient == first


def test_a_packet_that_is_fed_as_a_frame_begins_contends_in_it_and_adds_to_the_mean():
    node = ScriptedAccessPoint(paper_settings(rules=watching([])))
    node.machine.feed = lambda frame, time: frame == 1 and node.machine.offer(b"x", 2)
    for _ in range(3):
        node.step()
    control = node.control
    assert (control.frame, control.grant, control.downlink, control.mean) == (2, 2, True, 1 / 16)


def test_losses_in_a_row_pause_the_queue_for_longer_and_longer():
    bench = paper(1, "dmw-split")
    bench.offer(1, downlink=True)
    bench.lose("data", count=math.inf)
    assert [frame.number for frame in bench.run(32) if frame.winner == 0] == [0, 1, 3, 7, 15, 31]
    assert bench.downlink_queues == {1: 1}


def test_losses_that_are_not_in_a_row_do_not_pause_the_queue():
    bench = paper(1, "dmw-split")
    bench.offer(1, 100, downlink=True)
    for _ in range(4):
        bench.lose("data")
        assert [frame.winner for frame in bench.run(2)] == [0, 0]


@pytest.mark.parametrize("downlink", [False, True])
def test_a_packet_is_delivered_as_its_data_slot_ends(downlink):
    bench = paper(1)
    bench.offer(1, downlink=downlink)
    bench.drain()
    (burst,) = (each for each in bench.bursts if isinstance(each.content, frames.Data))
    (delivered,) = events(bench, Delivered)
    assert delivered.time == burst.time - 16 + 3632  # a burst starts a guard into its slot


def test_a_downlink_period_has_a_data_slot_and_a_short_one_for_the_acknowledgement():
    bench = paper(1)
    bench.offer(1, downlink=True)
    bench.drain()
    bench.step_period()
    control, data, ack, beacon = sorted(burst.time for burst in bench.bursts)[-4:]
    assert (data - control, ack - data, beacon - ack) == (1552, 3632 + 100, 992 + 100)


def weights(downlink, frames):
    return [downlink.begin_frame(frame, 0, 0, 0.0).weight for frame in range(frames)]


def test_an_untried_link_weighs_as_the_highest_rate_but_sends_at_the_lowest():
    downlink = link()
    assert (weights(downlink, 2), downlink.rate.packets) == ([5, 5], 1)


def test_a_weak_link_weighs_as_the_highest_rate_from_its_twentieth_frame_until_it_is_served():
    downlink = link()
    for _ in range(2):
        downlink.grant()
        downlink.answered(2.0)
        assert weights(downlink, 22) == [1] * 19 + [5] * 3


@pytest.mark.parametrize(("frames", "rate"), [(19, 4), (20, 5)])
def test_after_a_long_wait_it_doubts_a_loss(frames, rate):
    downlink = link()
    downlink.answered(30.0)
    downlink.unanswered(frame=0)
    downlink.answered(30.0)
    weights(downlink, frames)
    assert downlink.rate.packets == rate  # 5 * 2/3 is less than 4, and 5 * 2/2.25 is more


def test_a_link_without_packets_is_not_being_passed_over():
    downlink = Downlink(1, PacketQueue(limit=9), paper_settings())
    assert (downlink.begin_frame(0, 0, 0, 0.0), downlink.waiting.count) == (None, 0)


def test_of_equal_weights_the_link_that_has_waited_longest_goes_first():
    bench = Bench("paper", {"stations": 3, "policy.name": "max-weight"}, weight=lambda me: 1.0)
    for station in (1, 2, 3):
        bench.offer(station, 50, downlink=True)
    bench.run(7)
    assert [data.station for data in sent(bench, frames.Data)] == [1, 2, 3] * 2
