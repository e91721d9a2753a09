"""Carrier sense, back-off counters and reception under DCF, against times worked out by hand."""

import random

import numpy as np
import pytest

from mac.common import curves
from mac.common.queues import Flow
from mac.dcf.settings import DcfSettings
from sim_backend.channel import Channel, ChannelSpec
from sim_backend.dcf.air import Air
from sim_backend.dcf.backoffs import NEVER, Backoffs
from sim_backend.dcf.network import Host, Network
from sim_backend.dcf.usage import Usage
from sim_backend.replay import Track

US = 20  # samples, at 20 MS/s
ROOM = {"velocities": [0] * 3, "radius": 500, "path_loss": "free-space", "path_loss_exponent": 2}
ROOM |= {"wall_spacing": None, "carrier_hz": 2.4e9, "noise_figure_db": 7, "shadowing_db": 0}
ROOM |= {"tx_power_dbm": -14}  # which leaves 40 dB at one metre


def channel(snrs_db=(35, 35, 35), **keys):
    return Channel(ChannelSpec(list(snrs_db), sample_rate=20e6, **keys))


def in_a_room(*xs):
    room = ROOM | {"positions": [[x, 0] for x in xs], "velocities": [0] * len(xs)}
    return channel([40 - 20 * np.log10(abs(x)) for x in xs], room=room)


def counters(edca=False, **slots):
    backoffs = Backoffs(DcfSettings(stations=2, edca=edca))
    for name, count in slots.items():
        backoffs.draw(0, int(name[1]), count)
        backoffs.enter(0, int(name[1]), now=0)
    return backoffs


@pytest.mark.parametrize("nodes", [True, np.ones(3, bool)])
@pytest.mark.parametrize(("busy_at_us", "left"), [(20, 5), (34 + 18, 3), (47, 4), (48, 3)])
def test_a_counter_stops_on_busy_air_and_goes_on_after_a_difs(nodes, busy_at_us, left):
    """A slot that ends within the 4 us that sensing takes still counts."""
    backoffs = counters(n1=5)
    assert backoffs.next() == ((34 + 45) * US, 0, 1)
    backoffs.defer(nodes, busy_at_us * US, 1000 * US)
    assert backoffs.next() == ((1034 + 9 * left) * US, 0, 1)


def test_edca_counts_a_slot_as_it_begins():
    backoffs = counters(edca=True, n1=5)
    backoffs.defer(True, 52 * US, 1000 * US)
    assert backoffs.next()[0] == (1034 + 9 * 2) * US


def test_a_node_that_hears_nothing_counts_on():
    backoffs = counters(n1=1, n2=5)
    backoffs.defer(np.array([True, True, False]), 20 * US, 1000 * US)
    assert backoffs.next() == (79 * US, 0, 2)
    backoffs.leave(0, 2)
    assert backoffs.next() == (1043 * US, 0, 1)
    backoffs.leave(0, 1)
    assert backoffs.next()[0] >= NEVER


def test_an_unreadable_frame_is_followed_by_an_eifs_unless_another_comes():
    backoffs, mask = counters(n1=0), np.array([False, True, False])
    backoffs.defer(mask, 20 * US, 1000 * US)
    backoffs.wait_after_error(mask)
    assert backoffs.next()[0] == 1094 * US
    backoffs.defer(mask, 1016 * US, 1044 * US)
    assert backoffs.next()[0] == 1078 * US


@pytest.mark.parametrize(("edca", "wait_us"), [(False, 34), (True, 4)])
def test_a_packet_on_idle_air_needs_no_back_off(edca, wait_us):
    backoffs = counters(edca)
    backoffs.draw(0, 1, 7)
    assert not backoffs.must_draw(0, 2, now=500 * US)
    backoffs.enter(0, 1, now=500 * US)
    assert backoffs.next()[0] == (500 + wait_us) * US
    backoffs.draw(0, 0, 100)
    backoffs.defer(True, 501 * US, 600 * US)
    assert [backoffs.must_draw(0, node, now=599 * US) for node in (0, 2)] == [False, True]
    assert not backoffs.must_draw(0, 2, now=600 * US)


def outcome(air, *sends):
    """Each is the sender, the receiver, the start in us, the MCS and the sizes."""
    frames = [air.begin(a, b, start * US, mcs, sizes) for a, b, start, mcs, sizes in sends]
    for frame in sorted(frames, key=lambda frame: frame.end):
        air.end(frame)
    return frames


def air(made, ideal=False):
    return Air(made, 10_000, random.Random(1), ideal)


@pytest.mark.parametrize(
    ("snrs_db", "later_us", "arrived"),
    [
        ((35, 35), 0, [False, False]),
        ((35, 32), 0, [False, False]),  # 3 dB are too few to lock
        ((35, 30), 0, [True, False]),
        ((30, 35), 3, [False, True]),
        ((20, 35), 4, [False, False]),  # it has locked to the first, which the second spoils
        ((35, 20), 50, [True, False]),
        ((35, 35), 160, [True, True]),  # just after its end
    ],
)
def test_a_receiver_locks_to_one_frame(snrs_db, later_us, arrived):
    made = channel(snrs_db, hidden_groups=[0, 1])
    frames = outcome(air(made), (1, 0, 0, 0, [100]), (2, 0, later_us, 0, [100]))
    assert [frame.arrived[0] for frame in frames] == arrived


def test_a_node_cannot_receive_while_it_sends():
    frames = outcome(air(channel(hidden_groups=[0, 1, 2])), (1, 0, 0, 0, [99]), (0, 2, 50, 0, [14]))
    assert [frame.arrived for frame in frames] == [[False], [True]]


def test_with_ideal_links_only_overlap_and_too_high_a_rate_lose_frames():
    sends = (1, 0, 0, 0, [100]), (2, 0, 1000, 0, [100]), (3, 0, 1000, 0, [100])
    sends += (1, 0, 2000, 7, [100]), (2, 0, 3000, 7, [100])
    frames = outcome(air(channel((-9, 40, 0)), ideal=True), *sends)
    assert [frame.arrived for frame in frames] == [[True], [False], [False], [False], [True]]


def test_an_aggregate_loses_only_the_packets_that_are_hit():
    """Each of its four packets takes 228 us, after 20 of preamble."""
    made = channel(hidden_groups=[0, 1, 2])
    first, _ = outcome(air(made), (1, 0, 5000, 7, [1540] * 4), (2, 0, 5460, 4, [20]))
    assert first.arrived == [True, False, False, True]
    assert first.overlapped and not first.overlaps  # which would keep every frame in memory


def test_a_long_aggregate_outlasts_the_estimate_of_its_channel():
    made = air(channel([30], fading="rayleigh", doppler_hz=50))
    frames = [outcome(made, (1, 0, 50_000 * n, 7, [1540] * 30))[0] for n in range(60)]
    shares = np.mean([frame.arrived for frame in frames], axis=0)
    assert shares[0] > 0.8 and shares[-1] < 0.3


def test_positions_decide_who_senses_and_who_reads():
    """From station 1 the others are 8, 50 and 120 m away, at 22, 6 and -1.6 dB."""
    made = air(in_a_room(-2, 6, 48, 118))
    (frame,) = outcome(made, (1, 0, 0, 7, [1536]))
    assert made.hearing.senses[1].tolist() == [True, True, True, True, False]
    assert frame.readers.tolist() == [True, False, True, False, False]
    assert frame.failed.tolist() == [False, False, False, True, False]
    assert made.hearing.hidden_share() == 4 / 12  # 4 is 112 m from 2, at -1 dB


def test_a_node_reads_only_what_it_senses():
    """Station 2 has -1.6 dB from 1, at which an RTS would mostly be decoded."""
    (frame,) = outcome(air(in_a_room(-2, 118)), (1, 0, 0, 0, [20]))
    assert (frame.sensed_by[2], frame.readers[2], frame.failed) == (False, False, None)


@pytest.mark.parametrize(("threshold_db", "senses"), [(5.9, True), (6.1, False)])
def test_the_threshold_of_carrier_sense_binds_all_but_a_frames_receiver(threshold_db, senses):
    """Station 1 has 6.02 dB to both of the others."""
    made = Air(in_a_room(50, 100), 10_000, random.Random(1), carrier_sense_db=threshold_db)
    (frame,) = outcome(made, (1, 0, 0, 0, [20]))
    assert (frame.sensed_by.tolist(), frame.readers[2]) == ([True, True, senses], senses)
    assert frame.arrived == [True]
    assert made.hearing.senses[1, 0] == senses


def test_a_frame_that_is_far_too_weak_does_not_occupy_its_receiver():
    """It has -12 dB."""
    far, near = outcome(air(in_a_room(400, -2)), (1, 0, 0, 0, [1000]), (2, 0, 50, 0, [100]))
    assert (far.sensed_by[0], far.arrived, near.arrived) == (False, [False], [True])


def test_a_bystander_reads_the_nearer_of_two_frames():
    made = air(in_a_room(-30, -29, 30))
    near, far = outcome(made, (1, 0, 0, 0, [100]), (3, 0, 0, 0, [100]))
    assert (near.readers.tolist(), far.readers.any()) == ([False, False, True, False], False)


def test_echoes_cost_nothing_on_ideal_links():
    made = air(channel([20], tap_powers_db=[0, 0]), ideal=True)
    (frame,) = outcome(made, (1, 0, 0, 7, [20]))
    assert made.worth_db(frame) == pytest.approx([20] * 8)
    assert frame.quality.effective_snrs == [[pytest.approx(100)]]


def test_a_trace_that_counts_frames_is_followed_from_block_to_block():
    track = Track(times=[0, 1], values=[30, -30], period=2, starts=[0])
    sends = [(1, 0, start, 0, [100]) for start in (10, 510)]
    frames = outcome(air(channel([0], tracks=[track])), *sends)
    assert [frame.arrived for frame in frames] == [[True], [False]]


def test_echoes_cost_the_coded_rates_more():
    made = air(channel([20], tap_powers_db=[0, 0]), ideal=False)
    (frame,) = outcome(made, (1, 0, 0, 0, [20]))
    worth_db = made.worth_db(frame)
    assert worth_db[0] < worth_db[4] < worth_db[7] < 19


class Watched:
    """A network whose back-offs are given, and the frames that it sends."""

    def __init__(self, made, slots, **keys):
        settings = DcfSettings(made.stations, **{"mcs": (7,)} | keys)
        self.sent, self.delivered, self.lost, self.air = [], [], [], air(made)
        begin = self.air.begin

        def noted(sender, receiver, time, mcs, sizes):
            self.sent.append((sender, time / US, sum(sizes)))
            return begin(sender, receiver, time, mcs, sizes)

        def deliver(source, destination, packet):
            self.delivered.append((source, self.network.now / US))

        self.air.begin = noted

        def nothing(*arguments):
            pass

        self.made_room = []  # the links, each time that a packet has left one's queue
        host = Host(
            nothing, nothing, self.made_room.append, deliver, lambda *lost: self.lost.append(lost)
        )
        self.network = Network(settings, self.air, host, seed=1)
        self.retries = []
        for node in self.network.nodes:
            for contender in node.contenders:
                contender.draw_backoff = self._drawing(contender, slots[node.id])

    def _drawing(self, contender, slots):
        return lambda time: self.retries.append((contender.node, contender.retries)) or slots

    def offer(self, node, at_us, packets=1, flow=0, size=1500):
        self.network.run_until(at_us * US)
        for _ in range(packets):
            self.network.nodes[node].offer(bytes(size), 0, self.network.now, flow)
            self.network.wake(node, flow)
        return self

    def run(self):
        self.network.run_until(10**6)
        return self.sent


def test_data_is_acknowledged_and_a_packet_that_found_the_air_busy_backs_off():
    """The data takes 248 us, and its acknowledgement 28."""
    watched = Watched(channel(), slots=[0, 0, 3, 0]).offer(1, 100).offer(2, 200)
    assert watched.run() == [(1, 134, 1536), (0, 398, 14), (2, 426 + 34 + 27, 1536), (0, 751, 14)]
    assert watched.delivered == [(1, 382), (2, 735)]


def test_those_that_collide_wait_for_the_timeout_and_the_others_for_a_difs():
    watched = Watched(channel(), slots=[0, 20, 30, 1]).offer(1, 100).offer(2, 102).offer(3, 200)
    assert watched.run()[:3] == [(1, 134, 1536), (2, 136, 1536), (3, 384 + 34 + 9, 1536)]
    assert watched.sent[4] == (1, 719 + 34 + 180, 1536)  # its DIFS had not ended when 3 began
    assert watched.network.usage.attempts == {"succeeded": 3, "collided": 2, "faded": 0}


def test_a_packet_is_given_up_after_its_attempts_and_the_window_starts_anew():
    watched = Watched(channel([-20]), slots=[0, 0], attempts=3).offer(1, 100, packets=2)
    assert [time for _, time, _ in watched.run()] == [134 + n * (248 + 45 + 34) for n in range(6)]
    assert [retries for _, retries in watched.retries] == [1, 2, 0] * 2
    assert (len(watched.lost), watched.network.usage.attempts["faded"]) == (2, 6)


def test_a_packet_whose_acknowledgements_are_lost_is_delivered_once_and_not_counted_lost():
    watched = Watched(channel([-20], uplink_gain_db=60), slots=[0, 0]).offer(1, 100)
    assert (len(watched.run()), watched.delivered, watched.lost) == (14, [(1, 382)], [])


def test_data_keeps_the_others_quiet_for_an_acknowledgement_that_never_comes():
    watched = Watched(channel([-20, 35]), slots=[0, 50, 0], attempts=2).offer(1, 100).offer(2, 200)
    assert watched.run()[:2] == [(1, 134, 1536), (2, 382 + 16 + 28 + 34, 1536)]
    assert watched.network.usage.samples == {"data": 248 * US, "lost": 496 * US, "control": 28 * US}
    assert [link.source for link in watched.made_room] == [2, 1]  # delivered, and given up


def test_a_cts_keeps_a_hidden_station_quiet():
    hidden = channel(hidden_groups=[0, 1, 2])
    watched = Watched(hidden, slots=[0, 0, 2, 0], rts=True).offer(1, 100).offer(2, 300)
    exchange = [(1, 134, 20), (0, 178, 14), (1, 222, 1536), (0, 486, 14)]
    assert watched.run()[:5] == [*exchange, (2, 514 + 34 + 18, 20)]


def test_an_rts_without_an_answer_reserves_little_and_is_an_attempt():
    watched = Watched(channel([-20, 35]), slots=[0, 1000, 0], rts=True, attempts=3)
    assert watched.offer(1, 100).offer(2, 150).run()[:2] == [(1, 134, 20), (2, 162 + 98 + 34, 20)]
    assert [retries for node, retries in watched.retries if node == 1] == [1, 2, 0]
    assert [source for source, _, _ in watched.lost] == [1]


def test_a_cts_that_its_asker_misses_still_keeps_the_others_quiet():
    """It ends at 206 us, and announces a SIFS and a packet of 244 us."""
    hidden = channel([-20, 35], uplink_gain_db=60, hidden_groups=[0, 1])
    watched = Watched(hidden, slots=[0, 1000, 0], rts=True).offer(1, 100).offer(2, 190)
    assert watched.run()[:3] == [(1, 134, 20), (0, 178, 14), (2, 206 + 16 + 244 + 34, 20)]


def test_a_station_that_senses_frames_and_cannot_read_them_waits_an_eifs():
    watched = Watched(in_a_room(-2, 70), slots=[0, 0, 3]).offer(1, 100).offer(2, 200)
    assert watched.run()[:3] == [(1, 134, 1536), (0, 398, 14), (2, 426 + 94 + 27, 1536)]


def test_another_frame_has_all_its_power_on_the_52_subcarriers():
    made = air(channel((35, 20), hidden_groups=[0, 1]))
    wanted, other = (made.begin(sender, 0, 0, 0, [100]) for sender in (1, 2))
    assert made._interference(wanted, 0, other.end) == pytest.approx((1, 100 * 64 / 52))
    assert made._interference(wanted, other.end, 2 * other.end) == (0, 0)


@pytest.mark.parametrize(("third_at_us", "arrived"), [(1000, True), (550, False)])
def test_other_frames_add_up_only_while_they_coincide(third_at_us, arrived):
    """24 Mbit/s needs about 8 dB. One rival leaves 9.6, and both together 6.6."""
    made = channel((45, 34.5, 34.5), hidden_groups=[0, 1, 2])
    sends = (1, 0, 0, 4, [4000]), (2, 0, 500, 4, [600]), (3, 0, third_at_us, 4, [600])
    medium = air(made)
    share = np.mean([outcome(medium, *sends)[0].arrived[0] for _ in range(100)])
    assert share == pytest.approx(float(arrived), abs=0.15)


def test_a_short_overlap_spoils_less_than_a_long_one():
    """At equal power the PHY's curves lose 4% of 20 bytes at 6 Mbit/s, and 67% of 1,536."""
    medium = air(channel(hidden_groups=[0, 1, 2]))

    def share_lost(other_bytes):
        sends = (1, 0, 9000, 0, [1536]), (2, 0, 9020, 0, [other_bytes])
        return 1 - np.mean([outcome(medium, *sends)[0].arrived[0] for _ in range(400)])

    assert share_lost(14) == pytest.approx(0.05, abs=0.04)
    assert share_lost(1536) == pytest.approx(0.67, abs=0.08)


def test_who_hears_whom_is_worked_out_ten_times_a_second_while_stations_walk():
    room = ROOM | {"positions": [[10, 0], [-10, 0]], "velocities": [2, 2]}
    hearing, powers = air(channel([20, 20], room=room)).hearing, []
    for ms in (0, 99, 100, 199, 200):
        hearing.update(ms * 1000 * US)
        powers.append(hearing.powers[1, 2])
    assert powers[0] == powers[1] != powers[2] == powers[3] != powers[4]


def test_voice_wins_within_a_node_and_keeps_the_air_for_its_turn():
    keys = {"edca": True, "flows": (Flow(deadline=10**9), Flow())}
    watched = Watched(channel([35]), slots=[0, 5], **keys)
    sent = watched.offer(1, 100, packets=8).offer(1, 100, flow=1, size=100).run()
    data = [(time, size) for sender, time, size in sent if sender]
    assert data[:6] == [(104 + 308 * n, 1536) for n in range(6)]  # a seventh would end at 2,140 us
    assert data[6] == (104 + 308 * 5 + 292 + 34 + 45, 1536)
    assert watched.retries[0] == (1, 1)  # best effort, as after a collision


def test_an_aggregate_has_one_block_acknowledgement():
    watched = Watched(channel([35]), slots=[0, 0], aggregate=708 * US).offer(1, 100, packets=4)
    assert watched.run() == [(1, 134, 4620), (0, 858, 32), (1, 924, 1540), (0, 1192, 14)]


def test_frames_that_overlap_count_once_in_the_air_time():
    usage = Usage(start=100)
    assert [usage.cover(*span) for span in ((200, 300), (250, 280), (250, 340))] == [100, 0, 40]
    usage.samples |= {"data": 100, "lost": 40}
    assert usage.details(end=500)["air_time"] == {
        "data": 0.25,
        "lost": 0.1,
        "control": 0,
        "idle": 0.65,
    }


def test_each_packet_of_an_aggregate_meets_the_fade_of_its_time():
    """A block lasts 500 us and a packet 228. At a mean of 17 dB, MCS 7 works in 40% of them."""
    made = air(channel([17], fading="rayleigh"))
    frames = [outcome(made, (1, 0, 20_000 * n, 7, [1540] * 60))[0] for n in range(10)]
    assert all(10 < sum(frame.arrived) < 45 for frame in frames)


def test_fading_in_time_is_followed_without_a_doppler_too():
    track = Track(times=[0, 1], values=[30, -30], period=2, starts=[0])
    made = channel([0], tracks=[track], tracks_by_time=True)
    sends = [(1, 0, start, 0, [100]) for start in (10, 1_000_010)]
    assert [frame.arrived for frame in outcome(air(made), *sends)] == [[True], [False]]


def test_a_sender_waits_for_its_answer_while_the_others_count_down():
    backoffs = counters(n1=0)
    backoffs.defer(True, 20 * US, 100 * US)
    backoffs.hold(1, 145 * US)
    assert backoffs.next()[0] == 179 * US
    backoffs.defer(True, 150 * US, 160 * US)
    assert backoffs.next()[0] == 194 * US


def test_a_counter_does_not_run_on_busy_air_that_nobody_has_asked_about():
    backoffs = counters(n1=5)
    backoffs.extend(True, 1000 * US)
    backoffs.defer(True, 1052 * US, 2000 * US)
    assert backoffs.next()[0] == (2034 + 27) * US


def test_a_hidden_station_sends_into_a_frame_that_it_cannot_sense():
    watched = Watched(channel(hidden_groups=[0, 1, 2]), slots=[0, 9, 9, 0])
    assert watched.offer(1, 100).offer(2, 200).run()[:2] == [(1, 134, 1536), (2, 234, 1536)]


def test_a_frame_that_was_too_weak_anyway_is_no_collision():
    watched = Watched(channel([-20, -20]), slots=[0, 0, 0], attempts=1)
    watched.offer(1, 100).offer(2, 100).run()
    assert watched.network.usage.attempts == {"succeeded": 0, "collided": 0, "faded": 2}


def test_a_links_first_frame_asks_for_the_snr_with_an_rts():
    """At the lowest rate an RTS takes 52 us, and a CTS 44."""
    watched = Watched(channel([35]), slots=[0, 0], mcs=(0, 7), rate_control="snr")
    first = [(1, 134, 20), (0, 202, 14), (1, 262, 1536), (0, 262 + 248 + 16, 14)]
    assert watched.offer(1, 100, packets=2).run() == [*first, (1, 588, 1536), (0, 852, 14)]


def test_a_packet_can_still_expire_after_a_cts_that_was_lost():
    watched = Watched(channel([-20], uplink_gain_db=60), slots=[0, 99], rts=True, attempts=99)
    watched.offer(1, 100)
    assert {size for _, _, size in watched.run()} == {20, 14}
    assert len(watched.network.nodes[1].queue_to(0).drop_stale(0, 10**9)) == 1


FAINT = {"foreign_duty_cycle": 0.9, "foreign_power_db": -30, "foreign_samples": 20_000}


def test_a_faint_foreign_signal_does_not_count_the_noise_twice():
    """Half of the frames arrive alone. With the noise counted twice, a quarter would."""
    made = air(channel([curves.threshold_db(4, 1000, loss=0.5)], **FAINT))
    arrived = [outcome(made, (1, 0, 1000 * n, 4, [1000]))[0].arrived[0] for n in range(1000)]
    assert np.mean(arrived) == pytest.approx(0.5, abs=0.05)


def test_interference_meets_each_packet_of_an_aggregate_in_its_own_fade():
    """A foreign signal as strong as the noise costs 3 dB, whichever fade the aggregate began in."""

    def shares(snr_db, **keys):
        made = air(channel([snr_db], fading="rayleigh", **keys))
        frames = [outcome(made, (1, 0, 20_000 * n, 7, [1540] * 60))[0] for n in range(40)]
        return np.mean([frame.arrived for frame in frames], axis=1)

    beside = shares(23, **FAINT | {"foreign_duty_cycle": 0.99, "foreign_power_db": 0})
    assert beside == pytest.approx(shares(20), abs=0.12)


@pytest.mark.parametrize(("second_at_us", "reads"), [(400, True), (110, False)])
def test_for_a_bystander_too_frames_add_up_only_while_they_coincide(second_at_us, reads):
    """Station 2 has 40 dB from 1, and 30.5 from each of 3 and 4. That leaves 8.6 dB, or 5.6."""
    sends = (1, 0, 0, 4, [4000]), (3, 0, 100, 4, [100]), (4, 0, second_at_us, 4, [100])
    frame, *_ = outcome(air(in_a_room(1, 2, 5, -1)), *sends)
    assert frame.readers[2] == reads
    assert frame.failed[2] != reads and not frame.failed[1]


def test_with_ideal_links_a_frame_at_the_lowest_rate_is_never_too_weak():
    made = air(channel([-9]), ideal=True)
    assert [made.is_strong(made.begin(1, 0, 0, mcs, [100])) for mcs in (0, 1)] == [True, False]
