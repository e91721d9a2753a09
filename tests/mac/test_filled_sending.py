"""The sending end of a filled link, and the access point's downlink, which is one."""

import math

import numpy as np
import pytest

from mac.common.queues import Flow, PacketQueue
from mac.common.weigher import Weigher
from mac.filled.claim import Claim
from mac.filled.downlink import Downlink
from mac.filled.forecast import Forecast, Outlook
from mac.filled.sender import Sender
from mac.filled.timing import Slot
from mac.scheduling.bidder import Bidder
from mac.wire.formats import Report
from mac.wire.frames import Control
from tests.mac.helpers import BY_WEIGHT, filled_settings, watching

SLOT = Slot(0, 1, True, False, 0, samples=21 * 80)  # 15 symbols of data: 398 bytes at MCS 7
STRONG, WEAK = Forecast(30.0, 0.0), Forecast(1.0, 0.0)
STEADY = Outlook(Forecast(30.0, 0.01), Forecast(30.0, 0.01))
ARRIVED, LOST = (0b11,), (0b01,)  # receipts for that slot, two periods on


def queue_of(*sizes):
    queue = PacketQueue(limit=99)
    for size in sizes:
        queue.offer(bytes(size))
    return queue


def sender_of(queue, **rules):
    settings = filled_settings(rules=rules)
    weigher = Weigher(1, False, queue, settings)
    bidder = Bidder(1, settings.policy, settings.parameters, np.random.default_rng(1))
    return Sender(queue, weigher, bidder, settings)


def downlink_of(*sizes, rules=(), asked_in=-1):
    uplink = Claim(1, False, asked_in=asked_in)
    return Downlink(
        uplink, queue_of(*sizes), filled_settings(rules=rules), np.random.default_rng(1)
    )


def report(receipt=(), outlook=STEADY):
    return Report(0, False, 0, outlook.to_db(), receipt)


def bid(link):
    made = link.bidder.bid(Control(1, 0, slots=1))
    return made and round(made.report, 2)


def test_a_burst_holds_what_its_header_and_report_leave():
    sender = sender_of(queue_of(1500))
    (piece,) = sender.fill(SLOT, 1, sender.adaptation.choose(STRONG), report_bytes=12)
    assert len(piece.payload) == 398 - 11 - 12 - 6


@pytest.mark.parametrize(("report_bytes", "symbols"), [(0, 44), (12, 48)])
def test_the_need_is_the_air_for_what_waits_with_its_headers(report_bytes, symbols):
    """100 bytes and 27 of headers and CRC, at 3 to a symbol. Preamble and guards take 6 more."""
    sender = sender_of(queue_of(100))
    assert sender.need(sender.adaptation.choose(WEAK), report_bytes) == symbols + 6


def test_the_policy_remembers_how_many_packets_began_in_a_frame():
    sender = sender_of(
        queue_of(*[200] * 9),
        remember=lambda memory, sent, p: sent,
        weight=lambda queue, rate, memory, p: memory,
    )
    choice = sender.adaptation.choose(STRONG)
    sender.weigh(0, 0, choice, mean=0.0)
    for _ in range(2):  # each has room for 387 bytes
        sender.fill(SLOT, 1, choice, report_bytes=0)
    sender.weigh(1, 0, choice, mean=0.0)
    assert bid(sender) == 4


@pytest.mark.parametrize(("renew", "in_the_next_round"), [(True, 10), (False, 5)])
def test_within_a_frame_the_weight_changes_only_if_the_policy_renews_it(renew, in_the_next_round):
    queue, bids = queue_of(), []
    sender = sender_of(queue, renew_weights=renew)
    for frame in (0, 0, 1):
        queue.offer(b"x")
        sender.weigh(frame, 0, sender.adaptation.choose(STRONG), mean=0.0)
        bids.append(bid(sender))
    assert bids == [5, in_the_next_round, 15]


def test_the_draw_lasts_for_a_frame():
    sender, draws = sender_of(queue_of(1), renew_weights=True, score=lambda w, draw, p: draw), []
    for frame in (0, 0, 1):
        sender.weigh(frame, 0, sender.adaptation.choose(STRONG), mean=0.0)
        draws.append(bid(sender))
    assert draws[0] == draws[1] != draws[2]


def test_packets_on_their_way_count_in_the_weight_while_any_other_waits():
    sender, bids = sender_of(queue_of(300, 300)), []
    choice = sender.adaptation.choose(STRONG)
    for frame in (0, 1):
        sender.fill(SLOT, 1, choice, report_bytes=0)
        sender.weigh(frame, 0, choice, mean=0.0)
        bids.append(bid(sender))
    assert bids == [2 * 5, None]


def test_a_rate_that_is_used_as_an_index_rounds():
    sender = sender_of(queue_of(1), weight=lambda queue, rate, memory, p: [0, 10, 20, 30][rate])
    sender.weigh(0, 0, sender.adaptation.choose(STRONG)._replace(goodput=1.7), mean=0.0)
    assert bid(sender) == 20


@pytest.mark.parametrize(("rules", "weights"), [(BY_WEIGHT, [0, 5, 10]), ({}, [None] * 3)])
def test_where_weights_are_reported_they_are_fresh_in_every_round_but_the_bid_is_not(
    rules, weights
):
    queue, reported = queue_of(), []
    sender = sender_of(queue, **rules)
    for frame in (0, 1, 1):
        sender.weigh(frame, 0, sender.adaptation.choose(STRONG), mean=0.0)
        reported.append(sender.weight)
        queue.offer(b"x")
    assert (reported, bid(sender)) == (weights, 5)


def test_a_weight_sees_the_rounded_goodput():
    views = []
    sender = sender_of(queue_of(1), **watching(views))
    sender.weigh(0, 0, sender.adaptation.choose(STRONG)._replace(goodput=4.6), mean=0.0)
    assert [(me.rate, me.mean_rate) for me in views] == [(4.5, 4.5)]


def test_a_short_slot_is_no_poll_unless_the_sender_is_told_so():
    queue = PacketQueue(9, flows=[Flow(newest_only=True)])
    queue.offer(bytes(1500))
    sender = sender_of(queue)
    choice = sender.adaptation.choose(STRONG)
    assert sender.fill(SLOT, 1, choice, report_bytes=0, polled=True) == ()
    assert len(sender.fill(SLOT, 1, choice, report_bytes=0)) == 1


@pytest.mark.parametrize(
    ("packets", "periods", "symbols", "mcs"),
    [(9, 19, 0, 6), (9, 20, 0, 7), (9, 20, 21, 6), (0, 20, 0, 6)],
)
def test_a_sender_whose_packets_get_no_air_for_twenty_periods_doubts_a_loss(
    packets, periods, symbols, mcs
):
    """The loss leaves MCS 7 a chance of 0.73, and 0.92 in doubt. MCS 6 has 0.89 of its rate."""
    sender = sender_of(queue_of(*[1500] * packets))
    choice = sender.adaptation.choose(STRONG)
    sender.adaptation.learn([(choice._replace(promised=0.9), False)])
    for period in range(periods):
        sender.weigh(period, 0, choice, mean=0.0)
        if period == 10:
            sender.fill(SLOT._replace(samples=symbols * 80), period, choice, report_bytes=0)
    assert sender.adaptation.choose(STRONG).rate.mcs == mcs


@pytest.mark.parametrize(("receipt", "mcs"), [(ARRIVED, 7), (LOST, 6)])
def test_a_downlink_starts_at_the_lowest_rate_and_then_follows_forecasts_and_receipts(receipt, mcs):
    link = downlink_of(1500)
    assert link.fill(SLOT, 1)[0] == 0
    link.take_report(3, report(ARRIVED))
    assert link.fill(SLOT, 5)[0] == 7
    link.take_report(7, report(receipt))
    assert link.fill(SLOT, 9)[0] == mcs


def test_a_forecast_is_for_three_periods_after_its_grant_and_then_fades():
    views = []
    link = downlink_of(100, rules=watching(views))
    link.take_report(10, report(outlook=Outlook(Forecast(6.0, 0.6), Forecast(3.0, 1.0))))
    for period in (12, 15):  # whose slots lie around the next control burst
        link.prepare(period, period, time=0, mean=0.0)
    amplitudes = [6, 3 + 3 * 0.64**1.5]
    assert [me.snr_db for me in views] == pytest.approx([20 * math.log10(x) for x in amplitudes])


def test_a_downlink_that_waits_asks_for_a_first_forecast():
    link, empty = downlink_of(100), downlink_of()
    for each in (link, empty):
        each.prepare(0, 1, time=0, mean=0.0)
    assert (link.claim.need, link.report_wait(1), empty.report_wait(1)) == (50, 1, 0)
    link.take_report(1, report())
    assert link.report_wait(3) == 0


def test_it_waits_two_periods_for_the_answer_before_it_asks_for_a_forecast_again():
    link = downlink_of(100, asked_in=5)
    link.prepare(0, 6, time=0, mean=0.0)
    assert [link.report_wait(period) for period in (6, 7)] == [0, 1]


def test_a_receipt_is_wanted_from_two_to_four_periods_after_its_burst():
    link = downlink_of(1500)
    link.prepare(0, 10, time=0, mean=0.0)
    link.fill(SLOT, 10)
    assert [link.report_wait(period) for period in range(10, 16)] == [0, 0, 2, 3, 4, 0]


@pytest.mark.parametrize(
    ("sent_in", "asked_in", "period", "wait"),
    [
        ([10], 11, 12, 2),  # that slot came too early for the receipt
        ([10], 12, 13, 0),  # the answer is on its way
        ([10], 12, 14, 4),  # it was not heard
        ([10], 13, 14, 0),
        ([10, 11], 12, 13, 3),  # it cannot tell of the second burst
        ([10, 12], 12, 13, 0),  # and nothing can yet
    ],
)
def test_it_polls_again_only_for_a_receipt_that_no_answer_on_its_way_can_hold(
    sent_in, asked_in, period, wait
):
    link = downlink_of(1500, asked_in=asked_in)
    for each in sent_in:
        link.fill(SLOT, each)
    assert link.report_wait(period) == wait


@pytest.mark.parametrize(("sizes", "weight", "share"), [((1, 1, 1), 10**0.477, 3), ((), 0, None)])
def test_a_downlinks_claim_has_its_weight_on_the_scale_of_the_reports(sizes, weight, share):
    link = downlink_of(*sizes, rules=BY_WEIGHT | watching([]))
    link.prepare(0, 1, time=0, mean=0.0)
    assert (link.claim.weight, link.mean_share) == (pytest.approx(weight), share)


def test_after_six_periods_without_a_receipt_a_burst_has_failed_and_is_due_again():
    link, seen = downlink_of(1), []
    link.fill(SLOT, 10)
    for period in (15, 16):
        link.prepare(0, period, time=0, mean=0.0)
        seen.append((link.claim.need > 0, link.claim.pause.failures))
    assert seen == [(False, 0), (True, 1)]


@pytest.mark.parametrize(
    ("receipts", "pauses"),
    [([LOST], False), ([LOST, LOST], True), ([LOST, ARRIVED, LOST], False)],
)
def test_two_losses_in_a_row_keep_a_downlink_out_of_the_contention(receipts, pauses):
    link, period = downlink_of(1500, 1500), 0
    for receipt in receipts:
        link.fill(SLOT, period)
        period += 2
        link.take_report(period, report(receipt))
        link.take_report(period, report(receipt))  # which has no news, so is no failure
    link.prepare(0, period + 1, time=0, mean=0.0)
    assert (bid(link) is None) == pauses


def test_a_station_that_has_sent_all_reports_the_weight_of_that_once():
    sender = sender_of(queue_of(100, 100, 100, 100, 100), **BY_WEIGHT | watching([]))
    choice, reported = sender.adaptation.choose(STRONG), []
    for number in (0, 1):
        sender.fill(SLOT._replace(number=number), 1, choice, report_bytes=12)
    for frame in (0, 1):
        sender.weigh(frame, 1, choice, mean=0.0)
        reported.append((sender.weight, sender.mean_share, sender.bidder.weight))
    assert reported == [(5, None, None), (0, None, None)]


def test_a_downlink_that_has_sent_all_weighs_nothing():
    link = downlink_of(1, rules=BY_WEIGHT | watching([]))
    link.fill(SLOT, 1)
    link.prepare(0, 2, time=0, mean=0.0)
    assert link.claim.weight == 0
