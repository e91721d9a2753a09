"""What a node under DCF decides: its timing, its queues, its rates and its window."""

import itertools
import math
import random

import pytest

from mac.common.queues import Flow
from mac.dcf import timing
from mac.dcf.delivery import Reorderer
from mac.dcf.node import Node
from mac.dcf.rates import rate_control
from mac.dcf.settings import DcfSettings
from mac.scheduling.policy import bound

URGENT_AND_BULK = (Flow(deadline=1000), Flow())
US = 20  # samples, at 20 MS/s


def node(packets=0, size=1500, number=1, **keys):
    made = Node(number, DcfSettings(stations=3, **keys), random.Random(1))
    for count in range(packets):
        made.offer(bytes([count % 256]) * size, 0, time=count)
    return made


def link_of(made, category=0):
    return made.contenders[category].next_link()


def numbers(flights):
    return [flight.number for flight in flights]


def test_the_gaps_are_those_of_the_standard():
    slot = timing.slot_samples(20e6)
    assert (timing.SIFS, slot, timing.DETECTION) == (16 * US, 9 * US, 4 * US)
    assert timing.SIFS + 2 * slot + timing.EIFS_BEYOND_DIFS == 94 * US
    assert timing.answer_timeout(slot) == 45 * US
    assert timing.reserved_by_rts(slot, mcs=4) == (2 * 16 + 28 + 20 + 2 * 9) * US
    assert [timing.control_mcs(mcs) for mcs in range(8)] == [0, 0, 2, 2, 4, 4, 4, 4]
    assert [timing.subframe_bytes(size) for size in (1500, 1501, 1504)] == [1540, 1544, 1544]
    assert [timing.VOICE.window(retries) for retries in (0, 1, 2, 10**6)] == [3, 7, 7, 7]
    assert timing.BEST_EFFORT == (15, 1023, 3, 0) and timing.VOICE[2:] == (2, 2080 * US)


def test_a_packet_keeps_its_place_until_it_is_acknowledged_or_given_up():
    link = link_of(node(2, buffer=2, attempts=3))
    (outbox,) = link.outboxes
    for _ in range(2):
        flights, sizes = link.fill(0, mcs=7)
        assert (numbers(flights), sizes, outbox.settle(flights, None)) == ([0], [1536], [])
        assert link.queue.room() == 0
    assert numbers(outbox.settle(link.fill(0, mcs=7)[0], None)) == [0]
    assert link.queue.room() == 1
    assert outbox.settle(link.fill(0, mcs=7)[0], {1}.__contains__) == []
    assert (link.queue.room(), link.queue.removed, outbox.waits) == (2, 2, False)


@pytest.mark.parametrize(
    ("longest_us", "mcs", "packets"),
    [(708, 7, 3), (707, 7, 2), (4132, 0, 2), (4131, 0, 1), (10, 7, 1), (100_000, 7, 64)],
)
def test_an_aggregate_holds_what_fits(longest_us, mcs, packets):
    """Three subframes are 36,982 bits, which take 172 symbols of 216 after 20 us of preamble."""
    flights, sizes = link_of(node(100, aggregate=longest_us * US)).fill(0, mcs)
    assert (numbers(flights), sizes) == (list(range(packets)), [1540] * packets)


def test_repeats_go_first_and_hold_the_block_back():
    link = link_of(node(100, size=10, aggregate=10**6))
    link.outboxes[0].settle(link.fill(0, 7)[0], lambda number: number not in (2, 40))
    assert numbers(link.fill(0, 7)[0]) == [2, 40, 64, 65]


def test_a_shorter_aggregate_leaves_the_other_repeats_waiting():
    link = link_of(node(3, aggregate=708 * US))
    link.outboxes[0].settle(link.fill(0, 7)[0], None)
    link.outboxes[0].settle(link.fill(0, 0)[0], {0}.__contains__)
    assert [(f.number, f.failures) for f in link.outboxes[0].flights] == [(1, 1), (2, 1)]


def test_packets_are_delivered_in_order_and_once():
    inbox = Reorderer()
    taken = [(1, "b"), (1, "b"), (3, "d"), (0, "a"), (0, "a"), (3, None), (2, None), (4, "e")]
    assert [inbox.take(*each) for each in taken] == [[], [], [], ["a", "b"], [], [], ["d"], ["e"]]
    assert [inbox.has(number) for number in (4, 5)] == [True, False]


def test_with_edca_a_flow_with_a_deadline_is_voice_and_has_short_aggregates():
    made = node(flows=URGENT_AND_BULK, edca=True, aggregate=10**6)
    for _ in range(20):
        made.offer(b"b" * 1500, 0, 0, flow=1)
    assert link_of(made, 0) is None
    for _ in range(20):
        made.offer(b"v" * 1500, 0, 0, flow=0)
    filled = [link_of(made, category).fill(category, 7)[0] for category in (0, 1)]
    assert [bytes(f.packet.payload[0] for f in each) for each in filled] == [b"v" * 9, b"b" * 20]
    assert DcfSettings(1, flows=URGENT_AND_BULK).category_of == [0, 0]


def test_equal_flows_take_turns():
    made = node(flows=(Flow(), Flow()), aggregate=10**6)
    for flow in (0, 0, 0, 1, 1):
        made.offer(b"x", 0, 0, flow)
    assert [f.packet.flow for f in link_of(made).fill(0, 7)[0]] == [0, 1, 0, 1, 0]


def test_the_access_point_serves_its_links_in_turn():
    made, served = node(number=0), []
    for station in (2, 2, 2, 1, 3):
        made.offer(b"x", station)
    (contender,) = made.contenders
    while link := contender.next_link():
        served.append(link.destination)
        link.outboxes[0].settle(link.fill(0, 7)[0], lambda number: True)
        contender.end_turn()
    assert served == [2, 1, 3, 2, 2]


@pytest.mark.parametrize(("retries", "largest"), [(0, 15), (2, 63)])
def test_a_back_off_is_uniform_up_to_the_window(retries, largest):
    (contender,) = node(1).contenders
    contender.retries = retries
    assert {contender.draw_backoff(0) for _ in range(2000)} == set(range(largest + 1))


def test_a_users_window_sees_what_a_weight_would():
    seen = []

    def window(me):
        seen.append(me)
        return 2.4

    p = bound(3, 1000, True, {"scale": 7})
    made = node(3, mcs=(3,), window=window, parameters=p, frame=1000, top_rate=4)
    link, (contender,) = link_of(made), made.contenders
    link.outboxes[0].settle(link.fill(0, 3)[0], lambda number: True)
    link.outboxes[0].settle(link.fill(0, 3)[0], None)
    contender.retries, link.snr_db = 1, 12.0
    assert {contender.draw_backoff(time=2001) for _ in range(50)} == {0, 1, 2}
    me = seen[-1]
    assert (me.id, me.downlink, me.queue, me.retries, me.snr_db, me.p.scale) == (1, 0, 2, 1, 12, 7)
    assert (me.rate, me.mean_rate, me.delay_s, me.age_s) == (4, 4, 2000 / 20e6, 2001 / 20e6)
    assert me.throughput == pytest.approx(2 / 100 * 0.99**2)  # two packets, three frames ago


def test_a_users_window_has_a_limit_and_is_not_asked_without_a_packet():
    endless = {"window": lambda me: math.inf}
    (busy,), (idle,) = node(1, **endless).contenders, node(0, **endless).contenders
    assert 30_000 < max(busy.draw_backoff(0) for _ in range(200)) <= 32_767
    assert max(idle.draw_backoff(0) for _ in range(200)) == 15


def test_an_rts_falls_to_the_lowest_rate_after_two_that_went_unanswered():
    rates, found = control("minstrel", mcs=(2, 5, 7)), []
    for answered in (False, False, True, False):
        found.append(rates.choose_for_rts(0))
        rates.learn_from_rts(answered)
    assert found == [4, 4, 2, 4]


def test_a_failed_rts_is_an_attempt_of_the_first_packet():
    link = link_of(node(3, attempts=3))
    (outbox,) = link.outboxes
    assert [numbers(outbox.count_failed_rts()) for _ in range(3)] == [[], [], [0]]
    assert outbox.count_failed_rts() == outbox.settle(link.fill(0, 7)[0], None) == []
    assert numbers(outbox.count_failed_rts()) == [1]
    assert link.queue.removed == 2


def test_a_packet_that_expires_takes_its_failed_rts_with_it():
    link = link_of(node(2, attempts=2, flows=(Flow(deadline=1000),)))
    (outbox,) = link.outboxes
    for arrived_before in (1, 2):
        assert outbox.count_failed_rts() == []
        assert len(link.queue.drop_stale(0, arrived_before)) == 1
    assert outbox.count_failed_rts() == []


def test_packets_under_a_block_acknowledgement_are_not_given_up():
    link = link_of(node(2, attempts=1, aggregate=708 * US))
    (outbox,) = link.outboxes
    assert outbox.count_failed_rts() == outbox.settle(link.fill(0, 7)[0], None) == []
    assert numbers(outbox.flights) == [0, 1]


def test_the_window_starts_anew_after_as_many_failures_as_a_packet_has_attempts():
    (contender,), retries = node(1, attempts=3).contenders, []
    for _ in range(4):
        contender.count_failure()
        retries.append(contender.retries)
    assert retries == [1, 2, 0, 1]


def control(kind, **keys):
    return rate_control(DcfSettings(1, rate_control=kind, **keys), random.Random(1))


@pytest.mark.parametrize(("snr_db", "mcs"), [(-9, 0), (8.04, 3), (8.6, 4), (17.5, 6), (17.9, 7)])
def test_the_snr_chooses_the_rate_that_carries_the_most(snr_db, mcs):
    """Exchanges take 854 and 682 us at MCS 3 and 4, so 4 may lose 20%. At 6 and 7 it is 5.7%.

    By curves.json, MCS 4 loses 30% at 8.04 dB and 10% at 8.6. MCS 7 loses 10% at 17.54, 5% at 17.9.
    """
    rates = control("snr")
    assert rates.choose(0) == 0
    rates.take_snrs([snr_db] * 8)
    assert rates.choose(0) == mcs


def reported(*snrs_db):
    rates = control("snr")
    for snr_db in snrs_db:
        rates.take_snrs([snr_db] * 8)
    return rates


def failing(rates, times):
    chosen = []
    for _ in range(times):
        chosen.append(rates.choose(0))
        rates.learn(chosen[-1], 1, 0)
    return chosen


def test_reports_that_differ_only_by_their_error_are_averaged():
    """MCS 4 leads from 8.25 dB on."""
    assert [reported(8, then).mcs for then in (8.5, 8.7)] == [3, 4]
    assert [reported(8, *[8.5] * times).mcs for times in (2, 3)] == [3, 4]  # 8.22 and 8.29 dB


def test_failures_lower_the_rate_as_far_as_the_worst_recent_report():
    assert failing(reported(-5, 30), 6) == [7, 7, 6, 5, 3, 0]
    assert failing(reported(13, *[30] * 31), 6) == [7, 7, 6, 5, 5, 0]
    assert failing(reported(13, *[30] * 32), 6) == [7, 7, 7, 7, 7, 0]
    assert failing(reported(8, 8.7), 5) == [4] * 5  # 8 dB may have been an error
    assert failing(reported(8), 5) == [3] * 5


def test_a_link_that_is_used_to_collisions_keeps_its_rate_for_longer():
    rates = reported(30)
    failing(rates, 3)
    rates.take_snrs([30] * 8)
    rates.learn(7, 1, 1)
    assert failing(rates, 12) == [7] * 11 + [0]


def test_an_rts_on_a_steady_link_falls_back_as_late_as_data_does():
    rates, found = reported(30), []
    for _ in range(6):
        found.append(rates.choose_for_rts(0))
        rates.learn_from_rts(answered=False)
    assert found == [4] * 5 + [0]
    assert failing(control("snr"), 3) == [0] * 3


def run_minstrel(rates, works, seconds, start_s=0):
    """A frame each millisecond."""
    chosen = []
    for ms in range(round(1000 * start_s), round(1000 * (start_s + seconds))):
        chosen.append(rates.choose(ms * 1000 * US))
        rates.learn(chosen[-1], 1, int(works(chosen[-1])))
    return chosen


def test_minstrel_finds_the_best_rate_probes_faster_ones_and_follows_a_change():
    rates = control("minstrel")
    assert rates.choose(0) == 4
    chosen = run_minstrel(rates, lambda mcs: mcs <= 5, 10)[1000:]
    assert set(chosen) == {5, 6, 7}
    # A tenth of the packets would bring 17 probing frames to every 100. The limit is 2 x 4 x 2.
    assert 0.12 < 1 - chosen.count(5) / len(chosen) < 0.16
    run_minstrel(rates, lambda mcs: mcs <= 2, 2, start_s=10)
    assert rates.mcs == 2


def test_minstrel_keeps_three_quarters_of_its_average_every_100_ms():
    """A 1,500-byte exchange takes 394 us at MCS 7 and 2,234 at MCS 0, so 7 needs 16% to lead."""
    rates, best = control("minstrel", mcs=(0, 7)), []
    rates.learn(0, 1, 1)
    rates.learn(7, 1, 1)
    for update in range(1, 10):
        rates.choose(update * 100_000 * US)
        best.append(rates.mcs)
        rates.learn(7, 10, 0)
        rates.choose(update * 100_000 * US + 99_999 * US)
    assert best == [7] * 7 + [0] * 2  # 0.75**6 is 18%, and 0.75**7 is 13%


def test_minstrel_retries_at_the_best_the_second_the_surest_and_the_lowest_rate():
    rates = control("minstrel")
    for mcs, arrived in ((7, 8), (6, 8), (2, 10), (1, 10)):
        rates.learn(mcs, 10, arrived)
    rates.choose(100_000 * US)
    rates.learn(5, 1, 0)
    # With their back-offs, five tries fit 6 ms at the first two rates, and four at the third.
    assert (
        run_minstrel(rates, lambda mcs: False, 0.015, 0.1) == [7] * 4 + [6] * 5 + [2] * 4 + [0] * 2
    )


def test_minstrel_forgets_the_failures_before_a_rates_first_success():
    rates = control("minstrel", mcs=(4, 7))
    for update, arrived in ((1, 0), (2, 1)):
        rates.learn(7, 1, arrived)
        rates.learn(4, 1, 1)
        rates.choose(update * 100_000 * US)
    assert rates.mcs == 7


def test_minstrel_probes_the_next_slower_rate_once_it_has_gone_unused_for_two_seconds():
    """MCS 7 loses every other frame, so no retry ever gets as far as 6."""
    rates, turns = control("minstrel", mcs=(0, 1, 6, 7)), itertools.cycle([True, False])
    rates.learn(7, 1, 1)
    rates.choose(100_000 * US)
    chosen = run_minstrel(rates, lambda mcs: mcs < 7 or next(turns), 3, start_s=0.1)
    assert set(chosen[:1900]) == {7} and set(chosen) == {6, 7} and rates.mcs == 6


def test_one_rate_is_kept_whatever_happens():
    assert set(run_minstrel(control("minstrel", mcs=(5,)), lambda mcs: False, 1)) == {5}
