"""The slots and rates of the paper's frame, against docs/protocol.md."""

import pytest

from mac import POLICIES, Settings
from mac.common import curves
from mac.common.method import Requirements, Unfit
from mac.methods import FILLED, PAPER, chosen_method, marked_method, method_mark
from mac.paper.timing import PapersTiming, require_papers_frame
from mac.wire.frames import Control

TIMING = PapersTiming(turnaround=100, guard=16, control=1552, minislot=912, data=3632, ack=992)
REQUIRED = Requirements(4, 100, (1, 2, 3, 4, 5), (0, 2, 3, 4, 5), 0.5, 5e6, 100, 16)
GRANT, DOWNLINK = Control(1, 0, grant=3), Control(1, 0, grant=3, downlink=True)


def timing_for(**changes):
    return PAPER.lay_out(REQUIRED._replace(**changes))[1]


def test_the_default_slots_are_the_documented_ones():
    assert timing_for() == Settings.default(4).timing == TIMING
    assert timing_for(turnaround=0).turnaround == 32


def test_a_mean_and_a_signature_lengthen_their_slots():
    # Symbols of 24 bits, for 22 bits and so many bytes: 20 need 8, 44 need 16 and 49 need 18.
    assert timing_for(with_mean=True).minislot == 400 + 8 * 80 + 32
    assert timing_for(with_mean=True).control == timing_for(signed=True).control == 432 + 16 * 80
    assert timing_for(with_mean=True, signed=True).control == 432 + 18 * 80


def test_a_rate_is_used_from_a_margin_above_1_percent_loss():
    rates, _ = PAPER.lay_out(REQUIRED._replace(margin_db=2))
    size = 11 + 3 * (2 + 100) + 4
    assert rates[2] == (3, 3, size, curves.threshold_db(3, size, 0.01) + 2)


def test_a_period_has_only_the_slots_that_were_announced():
    assert TIMING.after(Control(1, 0, slots=3)) == (1552, 1552, 1652, 1652, 1652 + 3 * 912 + 100)
    assert TIMING.after(GRANT) == (1552, 1552, 1652, 1652 + 3632, 5284 + 100)
    assert TIMING.after(DOWNLINK) == (1552, 1552 + 3632, 5284, 5284 + 992, 6276 + 100)
    assert (TIMING.period(1).end, TIMING.lead) == (1552 + 912 + 2 * 100, 100 + 16)


@pytest.mark.parametrize(
    ("control", "granted", "data", "overhead"),
    [
        (Control(1, 0), [], 0, 1552),
        (GRANT, [(3, False, 3632)], 3632, 1552),
        (DOWNLINK, [(3, True, 3632)], 3632, 1552 + 992),
    ],
)
def test_air_time_is_told_by_its_use(control, granted, data, overhead):
    assert TIMING.granted(control) == granted
    assert TIMING.air_time(control) == {"data": data, "control": overhead, "turnaround": 200}


def test_a_slot_holds_a_burst_between_its_guards():
    # 879 samples have five symbols, and 880 have six.
    payloads = [TIMING.payload_bytes(samples + 32, mcs=2) for samples in (879, 880)]
    assert payloads == [(5 * 48 - 22) // 8 - 4, (6 * 48 - 22) // 8 - 4]


def test_a_given_data_slot_is_kept_if_it_is_long_enough():
    assert [timing_for(data_slot=samples).data for samples in (3632, 5000)] == [3632, 5000]


@pytest.mark.parametrize(
    ("change", "key", "reason"),
    [
        ({"data_slot": 3631}, "traffic.packet_bytes", "data slot of 0.0007264 s"),  # 3632 / 5e6
        ({"packet_bytes": 815}, "traffic.packet_bytes", "at most 814,"),  # (4095 - 15) / 5 - 2
        ({"mcs": (0, 2)}, "phy.mcs", "each of the 5"),
    ],
)
def test_what_cannot_fit_names_the_key_to_change(change, key, reason):
    with pytest.raises(Unfit, match=reason) as raised:
        timing_for(**change)
    assert raised.value.key == key


def test_the_papers_nodes_refuse_the_filled_frames_timing():
    with pytest.raises(ValueError, match="not for the paper's frame"):
        require_papers_frame(FILLED.lay_out(REQUIRED)[1])


def test_default_settings_follow_the_buffer_the_packets_and_the_weight():
    policy = POLICIES["dmw-rs"].replace(average=lambda me: 0)
    settings = Settings.default(4, policy, buffer=50, packet_bytes=30)
    assert (settings.parameters.max_weight, settings.parameters.any_scale) == (50 * 5, False)
    assert settings.rates[0].psdu_bytes == 11 + 2 + 30 + 4
    assert (settings.timing.minislot, settings.filled) == (1072, False)


def test_a_radio_remembers_two_of_the_longest_periods():
    assert Settings.default(4).history_samples == 2 * (6376 + 64 * 912)


@pytest.mark.parametrize(("fill", "mark"), [(False, {}), (True, {"filled": True})])
def test_a_stored_summary_marks_its_method(fill, mark):
    method = FILLED if fill else PAPER
    assert chosen_method(fill) is marked_method(mark) is method
    assert method_mark(method) == mark
