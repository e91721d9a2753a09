"""How the access point foresees the packets of a small, steady flow."""

import pytest

from mac.filled.claim import Claim
from mac.filled.rhythm import Rhythm, SteadyFlows
from mac.filled.timing import FilledTiming
from mac.wire import formats
from mac.wire.formats import Report
from mac.wire.frames import SEQUENCE_MODULUS

TIMING = FilledTiming.fill(2, turnaround=16_000)  # ages count 4,000 samples


def rhythm_of(*times):
    rhythm = Rhythm(resolution=10)
    for sequence, time in enumerate(times):
        rhythm.arrived(time, sequence)
    return rhythm


@pytest.mark.parametrize(
    ("times", "is_steady"),
    [
        ((0, 1000, 2000), False),
        ((0, 1000, 2000, 3000), True),
        ((0, 1000, 2000, 3120), True),  # off by under a tenth and the resolution
        ((0, 1000, 2000, 3125), False),
        ((0, 1000, 2000, 3000, 3500), False),
        ((5, 5, 5, 5), False),
    ],
)
def test_three_like_intervals_make_a_flow_steady(times, is_steady):
    assert rhythm_of(*times).is_steady == is_steady


def test_packets_that_came_together_divide_their_interval():
    rhythm = rhythm_of(0, 1000, 2000)
    rhythm.arrived(2500, sequence=2)  # no new packet
    rhythm.arrived(5000, sequence=5)
    assert (rhythm.is_due(5999), rhythm.is_due(6000)) == (False, True)


def test_the_interval_follows_slowly():
    rhythm = rhythm_of(0, 1000, 2000, 3080)
    assert (rhythm.is_due(4099), rhythm.is_due(4100)) == (False, True)


def test_a_slot_serves_all_that_has_arrived_though_its_answer_comes_later():
    rhythm = rhythm_of(0, 1000, 2000, 3000)
    rhythm.granted(3900)
    assert rhythm.is_due(4000)
    rhythm.granted(5100)
    rhythm.arrived(4000, sequence=4)
    assert (rhythm.is_due(5999), rhythm.is_due(6000)) == (False, True)


def test_a_late_packet_is_asked_for_again_and_a_flow_that_stops_is_forgotten():
    rhythm = rhythm_of(0, 1000, 2000, 3000)
    rhythm.found_empty(3999)
    assert not rhythm.is_due(3999)
    rhythm.granted(4000)
    rhythm.found_empty(4000)
    assert rhythm.is_due(4100)
    rhythm.granted(5000)
    rhythm.found_empty(5000)
    assert not rhythm.is_due(5100)
    rhythm.found_empty(6000)
    assert rhythm.is_steady
    rhythm.found_empty(6001)
    assert not rhythm.is_steady


def hear(flows, number, need=0, samples=1000, age=1):
    flows.heard(1, 100_000 * number, Report(need, True, 0, (), age=age), number, samples)


@pytest.fixture
def steady():
    claim = Claim(1, False)
    flows = SteadyFlows({1: claim}, TIMING)
    for number in range(4):
        hear(flows, number)
    return claim, flows


def test_a_claim_is_due_an_interval_after_its_last_packet_arrived(steady):
    claim, flows = steady
    assert claim.steady == 13  # 1,000 samples and two guards of 19
    for time, is_due in [(395_999, False), (396_000, True)]:
        flows.look_ahead(time)
        assert claim.view(0)[-2:] == (True, is_due)
    flows.granted(1, 396_000)
    flows.look_ahead(400_000)
    assert not claim.is_due


def test_large_packets_and_silence_end_it_but_a_backlog_does_not(steady):
    claim, flows = steady
    hear(flows, 4, need=5, age=20)
    hear(flows, 5, samples=2 * TIMING.ack)
    assert claim.steady
    hear(flows, 6, samples=2 * TIMING.ack + 1)
    assert not claim.steady
    for number in range(7, 11):
        hear(flows, number)
    flows.went_unheard(1, 1_400_000)
    assert not claim.steady


@pytest.mark.parametrize(
    ("age", "wants_ack", "byte"), [(None, True, 1), (0, False, 2), (126, True, 255)]
)
def test_the_age_shares_a_byte_with_the_wish_for_an_acknowledgement(age, wants_ack, byte):
    report = Report(0, wants_ack, 0, (0, 0, 0, 0), age=age)
    packed = formats.pack_report(report)
    assert (packed[2], formats.unpack_report(packed)) == (byte, (report, b""))


def test_sequence_numbers_may_wrap():
    rhythm = Rhythm(resolution=10)
    for number in range(4):
        rhythm.arrived(1000 * number, (number - 2) % SEQUENCE_MODULUS)
    assert rhythm.is_steady


def test_a_flow_whose_answers_bring_no_packet_is_forgotten(steady):
    claim, flows = steady
    flows.heard(1, 700_000, Report(0, False, 0, ()), sequence=3, samples=1000)
    flows.look_ahead(800_000)
    assert claim.view(0)[-2:] == (False, False)
