"""The data slots of a station in the paper's frame, and what their acknowledgements teach it."""

import pytest

from mac.events import Acknowledged, Delivered
from mac.wire import frames
from mac.wire.frames import NO_SEQUENCE
from tests.mac.helpers import NOISE, ScriptedStation, holding, paper_settings


@pytest.fixture
def node():
    """It is about to send packets 70 to 74, of twelve, on an estimate of 30 dB."""
    node = ScriptedStation(paper_settings())
    node.offer(12)
    node.hear(frame=0, slots=0, grant=1, grant_sequence=NO_SEQUENCE)
    return node


def test_a_grant_is_answered_with_as_many_packets_as_the_rate_allows(node):
    assert node.bursts[0][:2] == (1652 + 16, 5)
    assert node.contents == [frames.Data(1, 0, 1, 70, (b"\0",) * 5)]


@pytest.mark.parametrize(("grant", "packets"), [(2, 1), (1, 0)])
def test_without_the_grant_or_without_packets_it_sends_no_data(grant, packets):
    node = ScriptedStation(paper_settings())
    node.offer(packets)
    node.hear(frame=0, slots=0, grant=grant)
    assert node.bursts == []


def test_an_overlapped_slot_belongs_to_the_frame_before_and_has_its_rate(node):
    node.hear(frame=1, snr_db=8.0, ack=1, ack_sequence=75)
    node.hear(frame=2, grant=1, grant_sequence=75)
    assert node.contents[0] == frames.Data(1, 1, 1, 75, (b"\0",) * 3)


def test_a_packet_that_comes_after_the_beacon_may_leave_only_in_that_frames_slot():
    counts = []
    for slots in (0, 1):
        node = ScriptedStation(paper_settings())
        node.offer()
        node.hear(frame=0)
        node.machine.offer(b"x", time=10**6)
        node.hear(frame=slots, slots=slots, grant=1, grant_sequence=NO_SEQUENCE)
        counts.append(len(node.contents[0].packets))
    assert counts == [2, 1]


@pytest.mark.parametrize(
    ("fields", "acknowledged"),
    [
        ({"ack": 1, "ack_sequence": 75}, [(0, 70, 5)]),
        ({"grant": 1, "grant_sequence": 75}, [(0, 70, 5)]),
        ({"ack": 2, "ack_sequence": 75, "grant": 2, "grant_sequence": 75}, []),
    ],
)
def test_its_own_acknowledgement_or_grant_removes_packets(node, fields, acknowledged):
    node.hear(frame=1, **fields)
    assert node.events(Acknowledged) == acknowledged


@pytest.mark.parametrize(
    ("sequence", "reported_db", "correction_db"),
    [(75, 8.0, -22), (75, 32.0, 2), (70, 32.0, 2), (70, 34.0, 0), (75, None, 0)],
)
def test_the_reported_snr_corrects_the_estimate_unless_a_lost_burst_seems_too_strong(
    node, sequence, reported_db, correction_db
):
    for frame in (1, 2):  # the second is a repeat, and counts for nothing
        node.hear(frame, snr_db=20.0, ack=1, ack_sequence=sequence, ack_snr_db=reported_db)
        assert node.machine.rate_control.correction_db == correction_db


@pytest.mark.parametrize(("sequence", "rate"), [(75, 5), (70, 4)])
def test_a_lost_burst_counts_against_its_rate(node, sequence, rate):
    node.hear(frame=1, ack=1, ack_sequence=sequence)
    assert node.machine.rate.packets == rate  # two thirds of 5 are less than 4


def test_late_data_is_counted_stays_queued_and_does_not_count_against_its_rate(node):
    node.hear(frame=1, ack=1, ack_sequence=70, late_until=2000)
    machine = node.machine
    assert (machine.late_bursts, len(machine.queue), machine.rate.packets) == (1, 12, 5)


@pytest.mark.parametrize("packets", [0, 1])
def test_downlink_data_is_acknowledged_with_its_snr_and_whether_packets_wait(packets):
    node = ScriptedStation(paper_settings())
    node.offer(packets)
    node.hear(frame=4, slots=0, grant=1, downlink=True)
    assert node.requests == [(1552, 3632)]
    node.step(holding(frames.Data(1, 3, 1, 40, (b"x",)), snr_db=17.0))
    assert node.events(Delivered) == [(0, 40, b"x", 1552 + 3632)]
    assert node.contents == [frames.Ack(1, 3, 1, 41, 17.0, has_packets=bool(packets))]
    assert node.bursts[0][:2] == (1552 + 3632 + 100 + 16, 0)


@pytest.mark.parametrize("window", [NOISE, holding(frames.Data(1, 0, 2, 40, (b"x",)))])
def test_downlink_data_that_is_lost_or_anothers_gets_no_answer(window):
    node = ScriptedStation(paper_settings())
    node.hear(frame=0, slots=0, grant=1, downlink=True)
    node.step(window)
    assert (node.bursts, node.events(Delivered)) == ([], [])


def test_it_does_not_listen_to_another_stations_downlink():
    node = ScriptedStation(paper_settings())
    node.hear(frame=0, slots=0, grant=2, downlink=True)
    assert node.requests == [(1752 + 3632 + 992, 1552)]


@pytest.mark.parametrize(("packets", "corrections_db"), [(6, [-22] * 19 + [-11]), (5, [-22] * 20)])
def test_twenty_frames_with_packets_and_without_a_slot_halve_a_bad_correction(
    packets, corrections_db
):
    node, seen = ScriptedStation(paper_settings()), []
    node.offer(packets)
    node.hear(frame=0, slots=0, grant=1, grant_sequence=NO_SEQUENCE)
    for frame in range(1, 21):
        node.hear(frame, ack=1, ack_sequence=75, ack_snr_db=8.0)
        seen.append(node.machine.rate_control.correction_db)
    assert seen == corrections_db
