"""Which station the access point sends to, when, and at what rate."""

from itertools import cycle

import pytest

from mac.events import Delivered, FrameEnded
from mac.wire import frames
from tests.mac.bench import Bench, deaf, network_settings


def settled(stations, policy, spoil=None, **channel):
    """A network whose stations have found the access point."""
    bench = Bench(network_settings(stations, policy), spoil, **channel)
    bench.run(3)
    return bench


def offer(bench, station, packets):
    for _ in range(packets):
        bench.nodes[0].offer(b"x", station)


def frames_won(bench):
    return [event.frame for _, event in bench.events[FrameEnded] if event.winner == 0]


def losing_data(losses):
    """Each data burst takes the next of `losses`, and is lost if that is true."""

    def spoil(node, heard):
        is_data = any(frames.peek(r.payload)[0] == frames.Kind.DATA for r in heard.receptions)
        return deaf(heard) if is_data and next(losses, False) else heard

    return spoil


@pytest.mark.parametrize(
    ("snr_db", "sizes"), [(30.0, [1, 5, 5]), (8.0, [1, 3, 3, 3, 1]), (2.0, [1] * 11)]
)
def test_the_rate_starts_lowest_and_then_follows_the_acknowledged_snr(snr_db, sizes):
    bench = settled(1, "dmw-rs", mean_snr_db=[snr_db])
    offer(bench, 1, packets=11)
    bench.drain()
    assert [len(data.packets) for data in bench.bursts(frames.Data)] == sizes


def test_packets_about_to_be_sent_do_not_win_another_frame():
    # Under polling, the next frame's bid is made before this frame's data has left.
    bench = settled(1, "max-weight")
    for packets in (1, 5):  # one burst each: the first at the lowest rate, then at the highest
        offer(bench, 1, packets)
        bench.run(5)
    assert len(frames_won(bench)) == 2
    assert [len(data.packets) for data in bench.bursts(frames.Data)] == [1, 5]


@pytest.mark.parametrize(("to_the_far_one", "first"), [(9, 1), (11, 2)])
def test_the_largest_queue_times_rate_goes_first(to_the_far_one, first):
    bench = settled(2, "max-weight", mean_snr_db=[30.0, 2.0])
    for station in (1, 2):  # so that it learns their rates, 5 and 1
        offer(bench, station, packets=1)
    bench.run(5)
    bench.sent.clear()
    offer(bench, 1, packets=2)  # a weight of 10
    offer(bench, 2, packets=to_the_far_one)
    bench.drain()
    assert bench.bursts(frames.Data)[0].station == first


def test_without_minislots_the_downlink_has_one_frame_in_n_plus_1():
    bench = settled(3, "tdma")
    offer(bench, 1, packets=100)
    bench.run(15)
    assert frames_won(bench) == [4, 8, 12, 16]


def test_losses_that_are_not_in_a_row_do_not_pause_the_queue():
    bench = settled(1, "max-weight", losing_data(cycle([True, True, False])))
    offer(bench, 1, packets=100)
    bench.run(16)
    assert frames_won(bench)[:14] == list(range(3, 17))  # from the first after `settled`


@pytest.mark.parametrize(("source", "destination"), [(0, 1), (1, 0)])
def test_a_packet_is_delivered_as_its_data_slot_ends(source, destination):
    bench = settled(1, "dmw-rs")
    bench.nodes[source].offer(b"x", destination)
    bench.drain()
    (burst,) = (r for _, r in bench.sent if frames.peek(r.payload)[0] == frames.Kind.DATA)
    ((_, delivered),) = bench.events[Delivered]
    assert delivered.time == burst.time - 16 + 3632  # a burst starts a guard into its slot


def test_a_downlink_period_has_a_data_slot_and_a_short_one_for_the_acknowledgement():
    bench = settled(1, "dmw-rs")
    offer(bench, 1, packets=1)
    bench.drain()
    bench.run(1)
    kinds = [frames.peek(burst.payload)[0] for _, burst in bench.sent]
    first = kinds.index(frames.Kind.DOWNLINK_CONTROL)
    control, data, ack, beacon = sorted(burst.time for _, burst in bench.sent[first : first + 4])
    assert (data - control, ack - data, beacon - ack) == (1552, 3632 + 100, 992 + 100)
