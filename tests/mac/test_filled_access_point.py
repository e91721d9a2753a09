"""The access point of the filled frame against scripted windows. The test plays its planner too."""

from collections import Counter
from types import SimpleNamespace

import pytest

from mac.events import Acknowledged, Delivered, FrameEnded, PeriodEnded, SlotsEnded
from mac.filled import access_point
from mac.filled.claim import Claim
from mac.radio import Heard, Late, Sent
from mac.wire import frames
from mac.wire.formats import Grant, Piece, Report
from tests.mac.helpers import (
    BY_WEIGHT,
    ENERGY,
    NOISE,
    OVERFLOW,
    ScriptedAccessPoint,
    filled_settings,
    holding,
    watching,
)

# From the start of a control slot, with two mini-slots.
QUIET, MINISLOTS, FIRST_GAP, PERIOD, SECOND_GAP = 26_760, 27_760, 29_760, 54_760, 57_520
UP, DOWN = Grant(1, False, False, 100), Grant(1, True, False, 100)
FOUR_SLOTS = [Grant(1, False, second_gap, 300) for second_gap in (False, True)]  # of 150 symbols


class StandIn:
    """Grants what it is told to, and keeps what it was asked."""

    def __init__(self, settings):
        self.uplinks = {n: Claim(n, False) for n in range(1, settings.stations + 1)}
        self.downlinks, self.grants = {}, ()

    def share(self, period, winner, to_poll, most_grants):
        self.winner = winner and (winner.station, winner.downlink)
        self.to_poll, self.most_grants = to_poll, most_grants
        grants, self.grants = tuple(self.grants), ()
        reasons = {claim: Counter(won=1) for claim in self.uplinks.values()}
        reasons |= {claim: Counter(spare=1) for claim in self.downlinks.values()}
        return SimpleNamespace(
            grants=lambda period: grants, reasons=reasons, ran_out_of_places=False
        )


@pytest.fixture(autouse=True)
def stand_in(monkeypatch):
    monkeypatch.setattr(access_point, "Planner", StandIn)


class Node(ScriptedAccessPoint):
    def __init__(self, policy="max-weight", **others):
        super().__init__(filled_settings(policy, **others))
        self.planner = self.machine._planner
        self.claim = self.planner.uplinks[1]

    def grant(self, *grants, need=None):
        """In the next period. In this one, station 1 may request with a need."""
        self.planner.grants = grants
        self.step(NOISE if need is None else request(1, need), NOISE)

    def hear_slots(self, *windows):
        """Those that it is about to grant, which takes two periods."""
        self.step()
        self.step(*windows, NOISE, NOISE, NOISE)


def request(station, need=0, report=1.0, weight=None):
    return holding(frames.Request(1, 0, station, report, need, weight=weight))


def data(payload=None, snr_db=30.0, station=1, mean=None, **fields):
    report = Report(0, payload is not None, frames.NO_SEQUENCE, (30, -60, 30, -60))
    pieces = () if payload is None else (Piece(0, 0, True, payload),)
    return holding(
        frames.Pieces(1, 0, station, 40, pieces, report._replace(**fields), mean), snr_db
    )


def test_it_hears_a_pause_and_the_minislots_and_with_the_next_period_the_slots():
    node = Node()
    node.grant(UP, UP._replace(second_gap=True))
    start = node.start
    own = [(QUIET, 1000), (MINISLOTS, 1000), (MINISLOTS + 1000, 1000)]
    assert [(time - start, samples) for time, samples in node.windows] == own
    node.step()
    assert node.start == start + PERIOD
    assert node.windows[:-3] == [(start + FIRST_GAP, 8000), (start + SECOND_GAP, 8000)]


def test_it_tells_of_each_period_and_frame():
    node = Node()
    start, control = node.start, node.control
    node.step(ENERGY, NOISE, request(2))
    assert node.events(PeriodEnded) == [(start, control._replace(plan=None), (-1, 2), True)]
    assert node.events(FrameEnded) == [(0, 2, 1, 2)]
    assert (control.plan.period, node.control.plan.period) == (1, 2)


def test_a_winner_stays_until_there_is_a_new_one():
    node, winners = Node(), []
    for minislots in ([NOISE], [request(2)], [NOISE], [request(1), OVERFLOW], [request(1), NOISE]):
        node.step(*minislots)
        winners.append(node.planner.winner and node.planner.winner[0])
    assert winners == [None, 2, 2, 2, 1]


def test_without_minislots_the_turn_is_that_of_the_same_period():
    node = Node("tdma")
    node.machine.offer(b"x", 1)
    winners = []
    for _ in range(3):
        winners.append(node.planner.winner)
        node.step()
    assert winners == [(1, False), (1, True), (2, False)]


@pytest.mark.parametrize(("queues", "station"), [((3, 2), 1), ((2, 3), 2)])
def test_the_heaviest_downlink_contends_and_adds_to_the_mean(queues, station):
    node = Node(rules=watching([]))
    for destination, packets in enumerate(queues, 1):
        for _ in range(packets):
            node.machine.offer(b"x", destination)
    node.step()
    node.step(OVERFLOW)  # a round that goes unheard changes nothing
    assert (node.planner.winner, node.control.mean) == (None, 0)
    node.step()
    assert (node.planner.winner, node.control.mean) == ((station, True), 3 / 16)


def test_a_request_gives_the_need_and_a_grant_uses_it_up():
    node = Node()
    node.machine.offer(b"x", 1)
    node.grant(UP, DOWN, need=500)
    assert node.claim.need == 400


def test_a_report_gives_the_need_less_what_has_been_granted_since():
    node = Node()
    node.grant(UP)
    node.grant(UP._replace(symbols=30))
    node.step(data(need=500), NOISE, NOISE, NOISE)
    assert node.claim.need == 470


def test_after_a_stall_it_skips_whole_periods_and_takes_back_its_late_grants():
    node = Node()
    node.grant(UP, UP._replace(second_gap=True), need=500)
    start = node.start
    assert node.claim.need == 300
    node.step(late_until=start + 3 * PERIOD)
    assert (node.start, node.machine.late_bursts) == (start + 4 * PERIOD, 1)
    assert len(node.windows) == 3  # none for those slots
    assert node.claim.need == 500


def test_data_is_delivered_as_its_slot_ends_and_gets_a_receipt_and_two_acknowledgements():
    node = Node()
    node.grant(UP, UP._replace(second_gap=True))
    end = node.start + FIRST_GAP + 8000
    assert node.planner.most_grants == 48 // 4
    node.hear_slots(data(b"x", snr_db=10.0), data(b"x", snr_db=20.0))
    assert node.events(Delivered) == [(1, 40, b"x", end)]
    assert node.control.plan[1:3] == ((0b111, 1, 0), ((1, 41, 15.0),))  # 1: it only listened
    assert (node.machine.snr_db, node.planner.most_grants) == (15, (48 - 7) // 4)
    node.step()
    assert node.control.plan[1:3] == ((1, 0b111, 1), ((1, 41, None),))
    node.step()
    assert node.control.plan.acknowledgements == ()


@pytest.mark.parametrize(
    ("window", "receipt", "snrs_db"),
    [
        (NOISE, 0b01, []),
        (OVERFLOW, 0, []),
        (ENERGY, 0b01, [10]),
        (data(), 0b11, []),
        (data(b"x", station=2), 0b01, [30]),
        (holding(frames.Pieces(1, 0, 1, 40, ())), 0b01, [30]),  # a downlink's echo
    ],
)
def test_what_it_answers_to_a_slot_without_data(window, receipt, snrs_db):
    node = Node()
    node.grant(UP)
    node.hear_slots(window)
    assert node.control.plan.receipt[0] == receipt
    assert [ack.snr_db for ack in node.control.plan.acknowledgements] == snrs_db


def test_the_snr_of_a_decoded_burst_outweighs_the_energy_of_others():
    node = Node()
    node.grant(*FOUR_SLOTS)
    node.hear_slots(data(b"x", snr_db=12.0), Heard((), 1e4), NOISE, NOISE)
    assert node.control.plan.acknowledgements[0].snr_db == 12


@pytest.mark.parametrize(
    ("windows", "need", "repeats"),
    [
        ([ENERGY, ENERGY, NOISE, NOISE], 300, 300),
        ([ENERGY, ENERGY, ENERGY, NOISE], 450, 0),  # probably a fade
        ([ENERGY, ENERGY, ENERGY, data(need=7)], 457, 450),
    ],
)
def test_lost_bursts_add_to_the_need_and_a_few_go_ahead_of_the_winner(windows, need, repeats):
    node = Node()
    node.grant(*FOUR_SLOTS)
    node.hear_slots(*windows)
    assert (node.claim.need, node.claim.repeats) == (need, repeats)


@pytest.mark.parametrize(("need", "failures"), [(0, 0), (60, 1), (500, 1)])
def test_a_silent_slot_keeps_the_need_and_is_a_failure_if_there_was_one(need, failures):
    node = Node()
    node.grant(UP, need=need)
    node.hear_slots(NOISE)
    assert (node.claim.need, node.claim.pause.failures) == (need, failures)


@pytest.mark.parametrize(
    ("need", "window", "failures"), [(50, data(), 0), (0, data(bytes(50)), 0), (0, data(), 2)]
)
def test_a_pause_ends_with_any_burst_but_the_bare_answer_to_a_poll(need, window, failures):
    node = Node()
    for _ in range(2):
        node.grant(UP, need=500)
        node.hear_slots(ENERGY)
    assert (node.claim.waits(6 + 1), node.claim.waits(6 + 2)) == (False, True)
    node.grant(UP, need=need)
    node.hear_slots(window)
    assert node.claim.pause.failures == failures


@pytest.mark.parametrize(("window", "stations"), [(data(), 1), (data(need=9), 2), (data(b"x"), 2)])
def test_a_station_that_only_answers_a_poll_is_not_counted_as_active(window, stations):
    node = Node(track_stations=True)
    node.step(request(2))
    node.grant(UP)
    node.hear_slots(window)
    assert node.control.stations == stations


def test_downlink_bursts_of_the_second_gap_are_handed_over_after_the_next_control_burst():
    node = Node()
    node.machine.offer(bytes(1500), 1)
    node.grant(DOWN, DOWN._replace(second_gap=True))
    start = node.start
    assert [burst.time - start for burst in node.bursts] == [20, FIRST_GAP + 20]
    node.grant(DOWN)
    times = [burst.time - start - 20 for burst in node.bursts]
    assert times == [PERIOD, SECOND_GAP, PERIOD + FIRST_GAP]
    assert len(node.windows) == 3
    node.step(Sent(0), Late(0), Late(0), NOISE, NOISE, NOISE)
    assert (node.machine.late_bursts, node.start) == (2, start + 2 * PERIOD)


@pytest.mark.parametrize("delivered", [1, 0])
def test_a_polled_station_acknowledges_its_downlink_or_gets_it_again(delivered):
    node = Node()
    node.machine.offer(b"x", 1)
    node.grant(DOWN)
    first = node.contents[1].sequence
    node.step()
    assert node.planner.to_poll == []
    node.grant(UP)
    assert node.planner.to_poll == [1]
    node.hear_slots(data(receipt=(0b11, 0, 0), expected=first + delivered))
    assert node.events(Acknowledged) == [(1, first, 1)] * delivered
    assert (node.planner.downlinks[1].need == 0) == delivered


def test_it_tells_how_much_of_each_slot_was_used_and_whether_that_was_the_winners():
    node = Node()
    node.machine.offer(b"x", 1)
    other = UP._replace(station=2, second_gap=True)
    node.grant(UP, DOWN, DOWN, other, other, need=9)
    start = node.start
    node.hear_slots(data(), ENERGY, NOISE)
    assert node.events(SlotsEnded)[-1] == (
        1,
        start,
        (
            (FIRST_GAP, 8000, 400 + 10 * 80, 1, False, True),  # 27 bytes at MCS 0
            (FIRST_GAP + 8000, 8000, 400 + 9 * 80, 1, True, False),  # 22 bytes
            (FIRST_GAP + 16_000, 8000, 0, 1, True, False),
            (SECOND_GAP, 8000, 8000, 2, False, False),
            (SECOND_GAP + 8000, 8000, 0, 2, False, False),
        ),
        (0, 1, 0, 0),
    )


def test_it_tells_how_many_bytes_of_packets_each_reason_carried():
    node = Node()
    for size in (100, 200):  # the second is cut across two bursts
        node.machine.offer(bytes(size), 1)
    node.grant(UP, UP, DOWN, DOWN._replace(second_gap=True))
    node.hear_slots(data(b"abc"), data(b"abc"))
    assert node.events(SlotsEnded)[-1].carried == (6, 300, 0, 0)


def test_a_request_gives_the_weight_and_counts_as_news_of_a_busy_station():
    node = Node()
    node.step()
    node.step(request(1, need=9, weight=100.0), NOISE)
    assert (node.claim.weight, node.claim.asked_in, node.claim.busy_in) == (100, 2, 2)


@pytest.mark.parametrize(("fields", "busy_in"), [({}, 0), ({"need": 9}, 3), ({"payload": b"x"}, 3)])
def test_a_report_gives_the_weight_and_tells_whether_the_station_is_busy(fields, busy_in):
    node = Node()
    node.grant(UP)
    node.hear_slots(data(weight=100.0, **fields))
    assert (node.claim.usual_weight, node.claim.busy_in) == (100, busy_in)


def test_the_receipt_that_has_been_wanted_longest_is_polled_for_first():
    node = Node()
    for station in (1, 2):
        node.machine.offer(b"x", station)
    node.grant(DOWN._replace(station=2))
    node.grant(DOWN)
    node.step()
    node.step()
    assert node.planner.to_poll == [2, 1]


def test_a_station_that_has_just_had_a_slot_is_not_polled_for_a_forecast():
    node = Node()
    for station in (1, 2):
        node.machine.offer(b"x", station)
    node.claim.asked_in = 1
    node.step()
    assert node.planner.to_poll == [2]


@pytest.mark.parametrize(("policy", "minislots", "mean"), [("polled", 0, 2), ("max-weight", 2, 0)])
def test_only_without_minislots_does_uplink_data_add_to_the_mean(policy, minislots, mean):
    node = Node(policy, rules=BY_WEIGHT | watching([]))
    node.planner.grants = [UP]
    node.step()
    node.step()
    node.step(data(b"x", mean=32.0), NOISE, *[NOISE] * minislots)
    assert node.control.mean == mean


def test_without_minislots_downlink_data_adds_to_the_mean():
    node = Node("polled", rules=BY_WEIGHT | watching([]))
    for _ in range(3):
        node.machine.offer(b"x", 1)
    node.planner.grants = [DOWN]
    node.step()
    node.step()
    assert node.control.mean == 3 / 16


def test_a_previewed_slot_is_delivered_at_once_and_not_again():
    node = Node()
    node.grant(UP)
    node.step()
    slot, quiet, *_ = node.windows
    node.machine.preview(quiet, data(b"not in a slot"))
    assert node.events(Delivered) == []
    node.machine.preview(slot, data(b"x"))
    assert [event.payload for event in node.events(Delivered)] == [b"x"]
    assert not node.machine.queues  # it has no downlink to acknowledge anything for
    node.step(data(b"x"), NOISE, NOISE, NOISE)
    assert len(node.events(Delivered)) == 1
    assert [each[:2] for each in node.control.plan.acknowledgements] == [(1, 41)]


@pytest.mark.parametrize(("late", "mcs"), [(False, 6), (True, 7)])
def test_a_lost_downlink_burst_counts_against_its_rate_unless_it_was_late(late, mcs):
    node = Node()
    queue = node.machine.queue_to(1)
    node.grant(UP)
    node.hear_slots(data())  # its forecast of 30 dB
    node.machine.offer(b"x", 1)
    node.grant(DOWN)
    node.step(Late(0) if late else Sent(0), NOISE, NOISE, NOISE)
    node.grant(UP)
    node.planner.grants = ()
    node.step()
    node.planner.grants = (DOWN,)
    node.step(data(receipt=(0b01, 0, 0)), NOISE, NOISE, NOISE)
    assert node.bursts[-1].mcs == mcs
    assert (queue.tally.bursts, queue.tally.lost_bursts, queue.tally.mcs) == (1, 1, 7)
