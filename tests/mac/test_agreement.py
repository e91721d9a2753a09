"""The settings that nodes agree on, and what a station does if its own differ."""

from dataclasses import replace

import pytest

from mac.common.signature import first_difference
from mac.wire.formats import Plan
from tests.mac.helpers import ScriptedAccessPoint, ScriptedStation, filled_settings, paper_settings

OURS = paper_settings(signed=True)
THEIRS = [
    (OURS, None),
    (paper_settings(policy="aloha", signed=True), "policy"),
    (paper_settings(rules={"weight": lambda me: 1.0}, signed=True), "policy"),
    (replace(OURS, timing=replace(OURS.timing, data=4000)), "timing"),
    (replace(OURS, rates=OURS.rates[:-1]), "timing"),
    (paper_settings(buffer=50, signed=True), "parameters"),
]


def test_a_radio_remembers_two_of_the_longest_periods():
    assert OURS.history_samples == 2 * (1552 + 3632 + 100 + 992 + 64 * 912 + 100)


def test_only_in_the_filled_frame_are_all_weights_of_any_scale():
    assert (OURS.parameters.any_scale, filled_settings().parameters.any_scale) == (False, True)


@pytest.mark.parametrize(
    ("bits", "part"),
    [
        (0, None),
        (1 << 7, "parameters"),
        (1 << 8 | 1, "timing"),
        (1 << 19, "timing"),
        (1 << 20 | 1 << 8, "policy"),
    ],
)
def test_a_signature_has_12_bits_of_policy_12_of_timing_and_8_of_parameters(bits, part):
    assert first_difference(0x1234_5678, 0x1234_5678 ^ bits) == part


@pytest.mark.parametrize(("theirs", "part"), THEIRS)
def test_a_station_names_what_differs_and_takes_part_if_that_is_only_parameters(theirs, part):
    node = ScriptedStation(OURS)
    node.offer()
    node.hear(0, signature=ScriptedAccessPoint(theirs).control.signature)
    assert node.machine.differs_in == part
    assert len(node.bursts) == (part in (None, "parameters"))


@pytest.mark.parametrize(("signed", "signature"), [(True, None), (False, 0x1234_5678)])
def test_signatures_count_only_if_both_ends_have_one(signed, signature):
    node = ScriptedStation(paper_settings(signed=signed))
    node.hear(7, signature=signature)
    assert (node.machine.frame, node.machine.differs_in) == (7, None)


@pytest.mark.parametrize(("settings", "plan"), [(paper_settings, Plan(1)), (filled_settings, None)])
def test_a_control_burst_of_the_other_frame_is_ignored(settings, plan):
    node = ScriptedStation(settings(), searches=True)
    node.hear(7, plan=plan)
    assert not node.machine.sync.locked
