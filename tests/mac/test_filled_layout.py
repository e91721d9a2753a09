"""The slots and rates of the filled frame.

A burst of n bytes with its CRC lasts 400 samples and (22 + 8 n) / 24 symbols of 80, at MCS 0.
"""

from dataclasses import replace

import pytest
from pytest import approx

from mac import Settings
from mac.common import curves
from mac.common.method import Requirements, Unfit
from mac.filled.timing import FilledTiming, Slot
from mac.methods import FILLED
from mac.wire.formats import Grant, Plan
from mac.wire.frames import Control

REQUIRED = Requirements(20, 1000, (1, 5), (0, 4, 7), 2.0, 5e6, turnaround=50_000, guard=16)
ROUND = FilledTiming(
    10_000, guard=40, control=2000, minislot=1000, data=4000, ack=1600, gap=9600, list_bytes=120
)


def timing_for(**changes):
    return FILLED.lay_out(REQUIRED._replace(**changes))[1]


def control_with(*grants):
    return Control(1, 0, slots=3, plan=Plan(0, grants=grants))


def test_a_gap_and_its_pause_last_a_turnaround_and_guards_cover_the_drift():
    assert timing_for() == FilledTiming(
        turnaround=50_000,
        guard=16 + 8,  # 3 * 50,000 * 50 ppm is 7.5
        minislot=400 + 7 * 80 + 48,  # 17 bytes
        quiet=400,
        gap=620 * 80,  # 50,000 - 400
        data=158 * 80,  # 4,095 bytes at MCS 7 take 157 symbols, and then the guards
        list_bytes=120,
        # Two gaps have 7 slots and the list has 30 grants, so a receipt has 3 times 5 bytes.
        ack=24 * 80,  # 11 + (12 + 15) + 7 + 4 bytes take 23 symbols
        control=400 + 56 * 80 + 48,  # 22 + (4 + 15) + 120 + 4 bytes
    )


def test_a_small_quick_network_has_the_least_gap_and_a_short_list():
    # 25,000 samples need guards of 16 + 4. With 3 slots and 6 grants a receipt has 3 times 2 bytes.
    timing = timing_for(stations=1, turnaround=100, min_gap=25_000, long_pauses=True)
    assert (timing.gap, timing.list_bytes) == (25_000 - 1000, 24)
    assert timing_for(stations=1, turnaround=100).gap == 10_000 - 400
    assert timing.control == 400 + 21 * 80 + 40  # 22 + (4 + 6) + 24 + 4 bytes


def test_shorter_slots_need_a_longer_receipt():
    # 23 slots and 30 grants take 7 bytes: 171 in a control burst, and 55 in the shortest slot.
    timing = timing_for(data_slot=4160)
    assert (timing.data, timing.control, timing.ack) == (4160, 448 + 58 * 80, 26 * 80)


def test_the_shortest_slot_is_for_the_lowest_mcs_in_use():
    assert timing_for(mcs=(2, 7)).ack == (5 + 9 + 1) * 80  # 49 bytes in symbols of 48 bits


def test_a_mean_and_a_signature_lengthen_their_slots():
    assert timing_for(with_mean=True).minislot == 448 + 9 * 80  # 22 bytes
    assert timing_for(with_mean=True).control == timing_for(signed=True).control == 448 + 58 * 80
    assert timing_for(with_mean=True, signed=True).control == 448 + 60 * 80  # 175 bytes


@pytest.mark.parametrize(
    ("with_mean", "more_bytes", "request_symbols", "shortest"),
    [(False, 2, 8, 24), (True, 7, 9, 26)],
)
def test_a_weight_and_its_mean_lengthen_requests_and_reports(
    with_mean, more_bytes, request_symbols, shortest
):
    """Without them a request has 17 bytes, and the shortest slot 49."""
    timing = timing_for(with_weights=True, with_mean=with_mean)
    assert (timing.minislot, timing.ack) == (448 + request_symbols * 80, shortest * 80)
    assert timing.report_bytes((1, 256, 0)) == 12 + 3 * 2 + more_bytes


def test_without_weights_a_report_has_no_mean_either():
    assert timing_for(with_mean=True).report_bytes() == ROUND.report_bytes() == 12
    assert FilledTiming.fill(20, turnaround=50_000).report_bytes() == 12


def test_only_the_filled_frame_has_spare_time_and_each_names_its_timing():
    paper = Settings.default(2)
    assert FILLED.timing_class is FilledTiming
    assert (paper.timing.data_in_turnaround, paper.method.timing_class) == (0, type(paper.timing))


@pytest.mark.parametrize(
    ("change", "key", "reason"),
    [
        ({"packet_bytes": 2305}, "traffic.packet_bytes", "at most 2304"),
        ({"turnaround": 2_700_000}, "timing", "at most 2,621,400 samples"),  # 65,535 * 80 / 2
        ({"data_slot": 4080}, "timing", "slots of 4,080 samples are too short"),
        # Two slots of 20 symbols, and a pause of 400 samples.
        ({"stations": 1, "turnaround": 100, "min_gap": 3500}, "timing", "at least 3,600 samples"),
    ],
)
def test_what_cannot_fit_names_the_key_to_change(change, key, reason):
    with pytest.raises(Unfit, match=reason) as raised:
        timing_for(**change)
    assert raised.value.key == key


def test_rates_go_with_the_bit_rate_and_lose_half_their_full_slots_at_the_threshold():
    rates, _ = FILLED.lay_out(REQUIRED)
    assert [rate.packets for rate in rates] == approx([5 * 24 / 216, 5 * 96 / 216, 5])
    size = (152 * 96 - 22) // 8
    assert rates[1][1:] == (4, size, curves.threshold_db(4, size, 0.5) + 2)


def test_weights_are_of_any_scale_and_a_radio_remembers_three_periods():
    settings = replace(Settings.default(4), timing=ROUND, method=FILLED)
    assert settings.filled
    assert settings.parameters.any_scale
    assert settings.history_samples == 3 * (2000 + 2 * (9600 + 1000) + 64 * 1000)


def test_a_period_has_a_gap_and_a_pause_on_each_side_of_its_mini_slots():
    assert ROUND.period(3) == (2000, 11_600, 12_600, 12_600, 12_600 + 3000 + 9600 + 1000)
    air_time = ROUND.air_time(control_with())
    assert air_time == {"data": 0, "control": 2000, "turnaround": 2 * 1000, "unused": 2 * 9600}


def test_a_grant_is_cut_into_equal_slots_in_its_gap():
    control = control_with(
        Grant(4, False, False, 101), Grant(5, True, False, 19), Grant(6, False, True, 50)
    )
    assert ROUND.granted(control) == [(4, False, 8080), (5, True, 1520), (6, False, 4000)]
    assert ROUND.slots(control) == [
        Slot(0, 4, False, False, 15_600, 33 * 80),
        Slot(1, 4, False, False, 15_600 + 33 * 80, 34 * 80),
        Slot(2, 4, False, False, 15_600 + 67 * 80, 34 * 80),
        Slot(3, 5, True, False, 15_600 + 101 * 80, 19 * 80),
        Slot(4, 6, False, True, 26_200 + 2000, 50 * 80),
    ]
    assert ROUND.slots(Control(1, 0)) == ROUND.granted(Control(1, 0)) == []


@pytest.mark.parametrize(
    ("pieces_bytes", "symbols"),
    # A slot of 50 symbols holds 257 bytes at MCS 2, of which 31 + 6 are headers.
    # Half of 221 makes 111 + 37 + 4 bytes: 26 symbols, 5 of preamble and 1 of guards.
    [(0, 0), (220, 50), (221, 2 * 32), (660, 3 * 50), (10**7, 65_535)],
)
def test_a_need_is_the_fewest_equal_slots_that_hold_it(pieces_bytes, symbols):
    assert ROUND.symbols_for(pieces_bytes, header_bytes=31, mcs=2) == symbols
