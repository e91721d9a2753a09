"""One station of the filled frame against scripted control bursts."""

import math

import pytest

from mac.common.queues import Flow
from mac.events import Acknowledged, Delivered, RateChosen
from mac.wire import frames
from mac.wire.formats import PERIOD_MODULUS, Acknowledgement, Grant, Piece, Plan, Report
from tests.mac.helpers import BY_WEIGHT, NOISE, ScriptedStation, filled_settings, holding, watching

# From the start of a control slot, with one mini-slot.
MINISLOT, FIRST_GAP, PERIOD, SECOND_GAP = 27_760, 28_760, 53_760, 56_520
GUARD = 20
UP, DOWN = Grant(1, False, False, 21), Grant(1, True, False, 21)
ARRIVED, LOST = (0b11, 0, 0), (0b01, 0, 0)  # receipts for the first slot, two periods on


@pytest.fixture
def node():
    return ScriptedStation(filled_settings())


def hear(node, period, *grants, receipt=(), acks=(), **others):
    acks = tuple(Acknowledgement(*ack) for ack in acks)
    node.hear(period, plan=Plan(period, receipt, acks, grants), **others)


def hear_steadily(node, periods, snr_db=20.0):
    """Enough of them, and it knows that its channel is steady."""
    for period in periods:
        hear(node, period, snr_db=snr_db)


def test_it_sends_a_request_and_then_a_burst_in_each_of_its_slots(node):
    node.offer(size=1500)
    hear(node, 1, Grant(2, False, False, 30), UP, UP._replace(second_gap=True))
    times = [burst.time - GUARD for burst in node.bursts]
    assert times == [MINISLOT, FIRST_GAP + 30 * 80, SECOND_GAP]
    assert [burst.mcs for burst in node.bursts] == [0, 7, 7]
    request, first, second = node.contents
    room = 398 - 11 - 12 - 6  # less the headers of the burst, its report and the piece
    assert first[:5] == (1, 1, 1, 70, (Piece(0, 0, False, bytes(room)),))
    assert second.pieces == (Piece(0, room, False, bytes(room)),)
    # 762 bytes are left, and 39 of headers and CRC: 30 symbols, and 6 for preamble and guards.
    assert request.need == 36
    assert first.report[:3] == second.report[:3] == (36, True, frames.NO_SEQUENCE)


def test_with_nothing_to_send_its_first_slot_has_a_report_at_the_lowest_rate(node):
    hear(node, 1, UP, UP._replace(second_gap=True))
    assert [burst[:2] for burst in node.bursts] == [(FIRST_GAP + GUARD, 0)]
    (burst,) = node.contents
    assert (burst.pieces, burst.report[:2]) == ((), (0, False))
    assert burst.report.outlook_db == (30, -60, 30, -60)


def test_an_empty_station_contends_if_the_settings_say_so():
    node = ScriptedStation(filled_settings(empty_stations_contend=True))
    hear(node, 1)
    assert [request.need for request in node.contents] == [0]


@pytest.mark.parametrize(("mean", "seen"), [(2.5, 2.5), (None, 0)])
def test_the_weight_sees_the_announced_mean(mean, seen):
    views = []
    node = ScriptedStation(filled_settings(rules=watching(views)))
    node.offer()
    hear(node, 1, mean=mean)
    assert [me.network_mean for me in views] == [seen]


def test_the_rate_is_told_once_a_frame(node):
    for period, frame in enumerate([4, 4, 5]):
        node.hear(frame, plan=Plan(period))
    assert [event[:4] for event in node.events(RateChosen)] == [
        (4, 0, GUARD, 5),
        (5, 0, 2 * PERIOD + GUARD, 5),
    ]


@pytest.mark.parametrize(("station", "acknowledged"), [(1, [(0, 70, 1)]), (2, [])])
def test_only_its_own_acknowledgement_removes_packets(node, station, acknowledged):
    node.offer()
    hear(node, 1, UP)
    hear(node, 2)
    hear(node, 3, receipt=ARRIVED, acks=[(station, 71, None)])
    assert node.events(Acknowledged) == acknowledged


@pytest.mark.parametrize(("acks", "pieces"), [([], 0), ([(1, 70, None)], 1)])
def test_a_packet_that_arrived_goes_again_if_an_acknowledgement_leaves_it_out(node, acks, pieces):
    node.offer()
    hear(node, 1, UP)
    hear(node, 2)
    hear(node, 3, UP, receipt=ARRIVED, acks=acks)
    assert len(node.contents[-1].pieces) == pieces


@pytest.mark.parametrize(("late_in", "mcs"), [(None, 6), (1, 7), (2, 6)])
def test_a_lost_burst_counts_against_its_rate_unless_it_was_late(node, late_in, mcs):
    node.offer(size=1500)
    hear(node, 1, UP)
    hear(node, 2, UP, late_until=late_in == 1 and PERIOD)
    hear(node, 3, UP, late_until=late_in == 2 and 2 * PERIOD, receipt=LOST)
    assert (node.bursts[-1].mcs, node.contents[-1].pieces[0].offset) == (mcs, 0)


@pytest.mark.parametrize("period", [9, PERIOD_MODULUS])
def test_a_report_that_its_bursts_arrive_weaker_lowers_its_rate(node, period):
    hear_steadily(node, range(period - 5, period))
    node.offer()
    hear(node, period, UP, snr_db=20.0, acks=[(1, 70, 14.0)])
    assert node.machine.rate_control.correction_db == pytest.approx(-6)
    assert node.bursts[-1].mcs == 5  # from 12 dB, and 6 from 16


def test_a_report_is_compared_with_the_period_before_and_counts_less_on_a_restless_channel(node):
    for period, amplitude in enumerate([10, 10, 10, 10, 20]):
        hear(node, period, snr_db=20 * math.log10(amplitude))
    hear(node, 5, snr_db=10.0, acks=[(1, 70, 14.0)])
    # The forecasts were off by 0, 0, 0 and 10, so by 5 as a root mean square. The mean is 12.
    trust = 1 / (1 + (20 * math.log10(1 + 5 / 12)) ** 2)
    assert node.machine.rate_control.correction_db == pytest.approx(trust * (14 - 26.02), abs=1e-3)


def test_a_report_on_a_period_whose_control_burst_it_missed_is_ignored(node):
    hear_steadily(node, range(5))
    node.step()
    hear(node, 6, acks=[(1, 70, 14.0)])
    assert node.machine.rate_control.correction_db == 0


@pytest.mark.parametrize(("receipt", "correction_db"), [(ARRIVED, 4), (LOST, 0)])
def test_a_report_that_is_much_too_strong_counts_only_if_a_burst_arrived(
    node, receipt, correction_db
):
    hear_steadily(node, range(4))
    node.offer()
    hear(node, 4, UP, snr_db=20.0)
    hear_steadily(node, [5])
    hear(node, 6, receipt=receipt, acks=[(1, 70, 24.0)])
    assert node.machine.rate_control.correction_db == pytest.approx(correction_db)


def test_a_downlink_slot_of_the_second_gap_is_heard_after_the_next_control_burst(node):
    hear(node, 1, DOWN, DOWN._replace(station=2), DOWN._replace(second_gap=True))
    assert node.requests == [(FIRST_GAP, 1680), (PERIOD, 2760)]
    hear(node, 2)
    assert node.requests == [(SECOND_GAP, 1680), (2 * PERIOD, 2760)]


def test_a_restarted_radio_has_no_slots_left_to_hear(node):
    hear(node, 1, DOWN)
    assert [window.time for window in node.machine.start(10**6)] == [10**6]


DATA = frames.Pieces(1, 1, 1, 40, (Piece(0, 0, True, b"x"),))


@pytest.mark.parametrize(
    ("window", "arrives"),
    [
        (holding(DATA), True),
        (NOISE, False),
        (holding(DATA._replace(station=2)), False),
        (holding(DATA._replace(report=Report(0, False, 0, (0, 0, 0, 0)))), False),  # its own echo
    ],
)
def test_downlink_data_is_delivered_and_its_receipt_follows_two_periods_later(
    node, window, arrives
):
    hear(node, 1, DOWN)
    hear(node, 2, before=[window])
    assert node.events(Delivered) == [(0, 40, b"x", FIRST_GAP + 1680)] * arrives
    node.offer(size=1500)
    hear(node, 3, UP)
    burst = node.contents[-1]
    assert burst.report.receipt == (ARRIVED if arrives else LOST)
    assert burst.report.expected == (41 if arrives else frames.NO_SEQUENCE)
    assert len(burst.pieces[0].payload) == 398 - 11 - (12 + 3) - 6


@pytest.mark.parametrize(
    ("rules", "kinds", "weight", "mean", "more_bytes"),
    [
        ({}, [7, 8], None, None, 0),
        (watching([]), [7, 8], None, None, 0),
        (BY_WEIGHT, [12, 13], 2 * 5, None, 2),
        (BY_WEIGHT | watching([]), [12, 13], 2, 2, 2 + 5),
    ],
)
def test_requests_and_reports_carry_the_weight_unless_shares_are_equal(
    rules, kinds, weight, mean, more_bytes
):
    node = ScriptedStation(filled_settings(rules=rules))
    node.offer(2, size=1500)
    hear(node, 1, UP)
    request, burst = node.contents
    assert [frames.peek(each.payload)[0] for each in node.bursts] == kinds
    assert request.weight == burst.report.weight == pytest.approx(weight, abs=1e-3)
    assert (burst.mean, len(burst.pieces[0].payload)) == (mean, 398 - 11 - 12 - 6 - more_bytes)


@pytest.mark.parametrize(
    ("grants", "pieces"),
    [([UP], 0), ([UP._replace(symbols=22)], 1), ([UP, UP._replace(second_gap=True)], 1)],
)
def test_it_begins_a_long_replaceable_packet_in_anything_more_than_a_poll(grants, pieces):
    node = ScriptedStation(filled_settings(flows=(Flow(newest_only=True),)))
    node.offer(size=1500)
    hear(node, 1, *grants)
    assert len(node.contents[1].pieces) == pieces


def test_a_previewed_downlink_is_delivered_at_once_and_not_again(node):
    hear(node, 1, DOWN)
    slot, control = node.windows
    node.machine.preview(control, holding(DATA))
    assert node.events(Delivered) == []
    node.machine.preview(slot, holding(DATA))
    assert [event.payload for event in node.events(Delivered)] == [b"x"]
    hear(node, 2, before=[holding(DATA)])
    hear(node, 3, UP)
    assert len(node.events(Delivered)) == 1
    assert node.contents[-1].report.receipt == ARRIVED


@pytest.mark.parametrize(("slots", "amplitude"), [(1, 208), (0, 207)])
def test_without_a_mini_slot_its_weight_is_for_the_time_that_its_report_takes(slots, amplitude):
    views = []
    node = ScriptedStation(filled_settings(rules=watching(views)))
    for period in range(90):  # the amplitude falls by 1 in each
        hear(node, period, snr_db=20 * math.log10(300 - period))
    node.offer()
    hear(node, 90, snr_db=20 * math.log10(210), slots=slots)
    assert 10 ** (views[-1].snr_db / 20) == pytest.approx(amplitude, abs=0.3)
