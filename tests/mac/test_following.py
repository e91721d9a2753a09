"""One station against scripted control bursts: where it listens, and what it asks for."""

from dataclasses import replace

import pytest

from mac.common.queues import Flow
from mac.events import FrameBegan, LockChanged, Numbered, RateChosen, Requested
from mac.paper.timing import PapersTiming
from mac.radio import Heard, Late, Reception, Sent
from mac.wire import frames
from tests.mac.helpers import NOISE, ScriptedStation, holding, paper_settings, watching

GUARD = 16
SHORT, LONG = 1752 + 912, 1752 + 2 * 912  # periods with one mini-slot and with two


@pytest.fixture
def node():
    """A polled station that has found frame 0 at time 0."""
    node = ScriptedStation(paper_settings(1), searches=True)
    node.hear(frame=0)
    return node


def weight(node):
    """Polling adds less than 1 to it, to break ties."""
    return int(node.contents[-1].report)


def test_the_lock_survives_three_misses_in_a_row_but_not_four(node):
    for misses in (1, 2, 3):
        node.step()
        assert node.window == ((misses + 1) * SHORT, 1552)
        assert [event.locked for event in node.events(LockChanged)] == [True]
    node.step()
    assert [event.locked for event in node.events(LockChanged)] == [True, False]


def test_after_a_miss_each_recent_period_length_is_tried(node):
    node.hear(frame=1, slots=2)
    missed = SHORT + LONG
    assert node.window.time == missed
    node.step()
    assert node.window.time == missed + SHORT
    node.step()
    assert node.window.time == missed + LONG


def test_after_a_long_stall_it_searches_from_the_radios_time(node):
    node.offer()
    node.hear(frame=1)
    now = SHORT + node.machine.settings.history_samples + 1
    node.step(late_until=now)
    assert node.window.time == now
    assert [event.locked for event in node.events(LockChanged)] == [True, False]


def test_after_a_stall_that_the_radio_remembers_it_catches_up(node):
    node.offer()
    node.hear(frame=1)
    node.step(late_until=SHORT + node.machine.settings.history_samples)
    assert node.window.time == 3 * SHORT
    assert [event.locked for event in node.events(LockChanged)] == [True]


def test_frame_numbers_count_on_where_the_16_bits_on_the_air_wrap():
    node, numbers = ScriptedStation(paper_settings(1)), [65_534, 65_535, 65_536, 65_540]
    for frame in numbers:
        node.hear(frame)
    assert [event.frame for event in node.events(FrameBegan)] == numbers


@pytest.mark.parametrize(("late_until", "logged"), [(None, [(1, 0, 0)]), (2 * SHORT, [])])
def test_only_a_request_that_went_on_the_air_is_logged(node, late_until, logged):
    node.offer()
    node.hear(frame=1)
    node.step(late_until=late_until)
    assert node.events(Requested) == logged


def test_the_weight_counts_the_packets_that_came_before_the_beacon(node):
    beacon = SHORT + GUARD
    for time in (None, beacon - 1, beacon, beacon + 1):
        node.machine.offer(b"x", time=time)
    node.hear(frame=1)
    assert weight(node) == 2 * 5


def test_the_weight_leaves_out_the_packets_of_the_burst_before_the_request(node):
    node.offer(12)
    node.hear(frame=1)
    assert weight(node) == 12 * 5
    node.hear(frame=2, grant=1, grant_sequence=frames.NO_SEQUENCE)
    assert weight(node) == (12 - 5) * 5


def test_weight_and_score_last_for_the_whole_frame(node):
    node.offer()
    node.hear(frame=1)
    first = node.bursts[-1].payload
    node.offer()
    node.hear(frame=1, round=1)
    assert node.bursts[-1].payload == first


def test_an_acknowledgement_of_packets_that_were_never_sent_is_ignored(node):
    node.offer(8)
    node.hear(frame=1, slots=0, grant=1, grant_sequence=frames.NO_SEQUENCE)
    first = frames.decode(node.bursts[0].payload).sequence
    node.hear(frame=2, ack=1, ack_sequence=first + 6)
    assert len(node.machine.queue) == 8
    node.hear(frame=3, ack=1, ack_sequence=first + 5)
    assert len(node.machine.queue) == 3


def test_after_64_requests_without_a_report_they_go_at_full_power_and_mcs_0(node):
    node.offer()
    node.hear(frame=1, slots=0, grant=1, grant_sequence=frames.NO_SEQUENCE)
    node.hear(frame=2, slots=0, ack=1, ack_sequence=frames.NO_SEQUENCE, ack_snr_db=30.0)
    requests = []
    for frame in range(3, 3 + 66):
        node.hear(frame)
        requests.append((node.bursts[-1].mcs, node.bursts[-1].gain_db))
    assert requests == [(2, 10.0 - 30.0)] * 64 + [(0, 0.0)] * 2


def test_a_late_request_is_not_logged_although_the_data_before_it_was_sent(node):
    node.offer(9)
    node.hear(frame=1, grant=1, grant_sequence=frames.NO_SEQUENCE)
    data, request = node.bursts
    node.step(Sent(data.time), Late(request.time), NOISE)
    assert (node.events(Requested), node.machine.late_bursts) == ([], 1)


def test_a_request_begins_a_guard_into_its_minislot():
    node = ScriptedStation(paper_settings(3), node=3)
    node.offer()
    node.hear(frame=0, slots=3)
    assert [burst.time for burst in node.bursts] == [1652 + 2 * 912 + GUARD]


@pytest.mark.parametrize(("arrival", "requests"), [(1751, []), (1752, [3304 + 100])])
def test_after_a_search_it_answers_only_if_a_turnaround_is_left(arrival, requests):
    node = ScriptedStation(paper_settings(1), searches=True)
    node.offer()
    assert node.window == (0, 3304)
    node.step(holding(frames.Control(1, 0, slots=1), time=arrival))
    assert [burst.time for burst in node.bursts] == requests


def test_a_station_that_is_told_when_to_listen_does_not_search():
    assert ScriptedStation(paper_settings(1)).window == (0, 1552)


def test_the_rate_is_fixed_on_the_first_burst_of_a_frame_that_it_hears(node):
    node.hear(frame=1, round=2, snr_db=8.0)
    node.hear(frame=1, round=3, snr_db=30.0)
    assert node.events(RateChosen)[1:] == [(1, 2, SHORT + GUARD, 3, 8.0)]


@pytest.mark.parametrize("contends", [False, True])
def test_an_empty_station_contends_only_if_the_settings_say_so(contends):
    node = ScriptedStation(paper_settings(1, empty_stations_contend=contends))
    node.hear(frame=0)
    assert len(node.bursts) == contends


def test_the_host_may_feed_it_just_before_it_weighs_its_queue(node):
    fed = []
    node.machine.feed = lambda *when: (fed.append(when), node.offer(3))
    node.hear(frame=1)
    assert (fed, weight(node)) == ([(1, SHORT + GUARD)], 3 * 5)


def test_it_learns_from_the_control_burst_that_the_run_is_closing(node):
    assert not node.machine.closing
    node.hear(frame=1, closing=True)
    assert node.machine.closing


@pytest.mark.parametrize(("mean", "seen"), [(2.5, 2.5), (None, 0)])
def test_the_weight_sees_the_announced_mean_and_the_request_carries_its_share(mean, seen):
    views = []
    node = ScriptedStation(paper_settings(1, rules=watching(views)))
    node.offer(3)
    node.hear(frame=0, mean=mean)
    assert [(me.network_mean, me.mean_rate, me.snr_db) for me in views] == [(seen, 5, 30)]
    assert node.contents[0].mean == 3


def test_on_a_restarted_radio_a_packet_keeps_its_age(node):
    node.machine.offer(b"x", time=node.machine.now - 500)
    node.machine.start(1_000_000)
    assert node.machine.queue.backlogs(1_000_000, 0)[0].oldest == 1_000_000 - 500


def test_where_flows_overtake_each_other_it_tells_each_packets_number_once():
    node = ScriptedStation(paper_settings(1, flows=(Flow(), Flow(priority=2))))
    tickets = []
    for flow in (0, 1):
        tickets.append(node.machine.queue.next_ticket)
        node.machine.offer(b"x", flow=flow)
    node.hear(frame=0, slots=0, grant=1, grant_sequence=frames.NO_SEQUENCE)
    node.hear(frame=1)
    assert node.events(Numbered) == [(0, tickets[1], 70), (0, tickets[0], 71)]


def test_it_refuses_a_packet_that_is_too_long_or_not_for_the_access_point(node):
    assert node.machine.offer(bytes(100))
    with pytest.raises(ValueError, match="at most 100"):
        node.machine.offer(bytes(101))
    with pytest.raises(ValueError, match="access point"):
        node.machine.offer(b"x", destination=2)


def test_it_tracks_clock_drift_and_answers_on_the_access_points_carrier():
    settings = paper_settings(1)
    timing = PapersTiming.fit(settings.rates, turnaround=200_000)
    node = ScriptedStation(replace(settings, timing=timing), searches=True)
    node.offer()
    period, speed = timing.period(0, True), 1 + 30e-6
    for n in range(20):
        arrival = round((n * period.end + GUARD) * speed)
        payload = frames.encode(frames.Control(1, n, grant=1))
        node.step(Heard((Reception(arrival, 0, payload, 30.0, 0.018),), 1000.0))
    due = (19 * period.end + period.uplink + GUARD) * speed
    assert node.bursts[0].time == pytest.approx(due, abs=1.5)  # without tracking, 6 samples early
    assert node.bursts[0].frequency_offset == pytest.approx(0.018)
