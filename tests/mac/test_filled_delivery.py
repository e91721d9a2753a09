"""In the filled frame, packets arrive intact, in order and once, whatever is lost."""

from collections import defaultdict
from itertools import chain, pairwise, repeat

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mac import AccessPoint, Station
from mac.events import Acknowledged, SlotsEnded
from mac.radio import Heard, Late, Listen, Sent, Transmit
from mac.wire import frames
from mac.wire.formats import PERIOD_MODULUS
from mac.wire.frames import Kind
from mac.wire.ofdm import CRC_BYTES, burst_samples
from tests.mac.bench import ON_AIR, Bench, deaf, filled_settings

SIZES = st.sampled_from([0, 1, 2, 100, 1500, 2303, 2304]) | st.integers(1, 2304)


def offer(bench, packets):
    """Each is a station, whether it goes down to it, and a size."""
    offered, rng = defaultdict(list), np.random.default_rng(0)
    for station, downlink, size in packets:
        source, destination = (0, station) if downlink else (station, 0)
        offered[source, destination].append(payload := rng.bytes(size))
        assert bench.nodes[source].offer(payload, destination)
    return offered


def mixed(count, stations=3):
    sizes = np.random.default_rng(1).integers(1, 2305, count).tolist()
    return [(1 + i % stations, i % 2, size) for i, size in enumerate(sizes)]


def losing(kinds, chance):
    rng = np.random.default_rng(2)

    def spoil(node, heard):
        def lost(reception):
            return frames.peek(reception.payload)[0] in kinds and rng.random() < chance

        return heard._replace(receptions=tuple(r for r in heard.receptions if not lost(r)))

    return spoil


@pytest.mark.parametrize("policy", ON_AIR)
@given(
    losses=st.lists(st.tuples(st.sampled_from("kdso"), st.integers(1, 25)), max_size=60),
    packets=st.lists(st.tuples(st.integers(1, 3), st.booleans(), SIZES), max_size=40),
    sequence=st.sampled_from([0, 2**32 - 3, 77]),
    snr_db=st.sampled_from([3.0, 12.0, 30.0]),
)
@settings(max_examples=20, derandomize=True, deadline=None)
def test_any_loss_leaves_packets_intact_in_order_and_once(
    policy, losses, packets, sequence, snr_db
):
    """Runs of windows are kept, undecodable, silent or overflowed, at any node."""
    fates = chain(*(repeat(fate, count) for fate, count in losses), repeat("k"))

    def spoil(node, heard):
        spoilt = {"d": deaf(heard), "s": Heard((), 1.0), "o": Heard((), 0.0, lost=True)}
        return spoilt.get(next(fates), heard)

    bench = Bench(filled_settings(3, policy), spoil, sequence=sequence, mean_snr_db=[snr_db] * 3)
    offered = offer(bench, packets)
    bench.drain()
    assert bench.got == offered
    assert sum(event.packets for _, event in bench.events[Acknowledged]) == len(packets)
    assert sum(node.late_bursts for node in bench.nodes) == 0


@pytest.mark.parametrize("policy", ["dmw-rs", "dmw-ladder", "tdma"])
@pytest.mark.parametrize(
    "kinds", [[Kind.PLAN], [Kind.NEED], [Kind.UPLINK], [Kind.DOWNLINK], list(Kind)], ids=str
)
def test_a_tenth_of_any_kind_of_burst_may_be_lost(policy, kinds):
    def periods_taken(spoil):
        bench = Bench(filled_settings(3, policy), spoil)
        offered = offer(bench, mixed(400))
        bench.drain()
        assert bench.got == offered
        return len(bench.bursts(frames.Control))

    assert periods_taken(losing(kinds, 0.1)) < 1.7 * periods_taken(None)


@pytest.mark.parametrize("downlink", [False, True])
def test_only_what_was_lost_is_repeated(downlink):
    lost = []

    def lose_the_fifth(node, heard):
        bursts = [frames.decode(r.payload) for r in heard.receptions]
        lost.extend(b for b in bursts if isinstance(b, frames.Pieces) and b.pieces)
        return deaf(heard) if len(lost) == 5 and lost[4] in bursts else heard

    bench = Bench(filled_settings(1), lose_the_fifth)
    offered = offer(bench, [(1, downlink, 1500)] * 60)
    bench.drain()
    assert bench.got == offered
    sent = sum(len(p.payload) for burst in bench.bursts(frames.Pieces) for p in burst.pieces)
    assert sent == 60 * 1500 + sum(len(piece.payload) for piece in lost[4].pieces)


@pytest.mark.parametrize("mcs", range(8))
def test_packets_are_packed_and_cut_at_every_mcs(mcs):
    bench = Bench(filled_settings(1, mcs=[mcs], buffer=400))
    offered = offer(bench, [(1, False, size) for size in [2304] * 8 + [1] * 300])
    bench.drain()
    assert bench.got == offered
    bursts = [(r.mcs, frames.decode(r.payload)) for _, r in bench.sent]
    pieces = [b.pieces for used, b in bursts if isinstance(b, frames.Pieces) and used == mcs]
    assert max(map(len, pieces)) > 10
    assert any(piece.offset for burst in pieces for piece in burst)


def test_no_two_bursts_but_requests_overlap_and_each_lies_in_a_window():
    bench = Bench(filled_settings(3, "dmw-ladder"), losing(list(Kind), 0.1))
    offer(bench, mixed(200))
    bench.drain()
    spans = sorted(
        (r.time, r.time + burst_samples(len(r.payload) + CRC_BYTES, r.mcs))
        for _, r in bench.sent
        if frames.peek(r.payload)[0] != Kind.NEED
    )
    guard = bench.nodes[0].settings.timing.guard
    assert min(start - end for (_, end), (start, _) in pairwise(spans)) >= 2 * guard
    for node in range(4):  # a device sends in the order of handing over
        times = [r.time for sender, r in bench.sent if sender == node]
        assert times == sorted(times)


@pytest.mark.parametrize("restarted", [0, 1])
def test_a_receiver_that_restarts_gets_again_what_it_had_held_back(restarted):
    """The first burst is lost, so the packets behind it are confirmed but cannot be delivered."""
    first = []

    def lose_the_first(node, heard):
        bursts = [frames.decode(r.payload) for r in heard.receptions]
        heads = [b for b in bursts if isinstance(b, frames.Pieces) and b.pieces]
        first.extend(heads)
        return deaf(heard) if blocked and any(b.pieces[0][:2] == (0, 0) for b in heads) else heard

    blocked, network = True, filled_settings(1)
    bench = Bench(network, lose_the_first)
    offered = offer(bench, [(1, restarted == 1, 1000)] * 20)
    bench.run(until=lambda: len(bench.events[SlotsEnded]) > 14)
    assert first and not bench.got
    blocked = False
    bench.nodes[restarted] = (
        network.method.station(1, network, bench.rng)
        if restarted
        else network.method.access_point(network, bench.rng)
    )
    bench.restart()
    bench.drain()
    assert bench.got == offered


def test_a_sender_that_restarts_in_the_middle_of_a_packet_leaves_no_trace():
    network = filled_settings(1)
    bench = Bench(network, mean_snr_db=[2.0])
    bench.nodes[1].offer(bytes(2304))
    bench.run(until=lambda: len(bench.events[SlotsEnded]) > 2)
    assert any(burst.pieces for burst in bench.bursts(frames.Pieces)) and not bench.got
    bench.nodes[1] = network.method.station(1, network, bench.rng)
    offered = offer(bench, [(1, False, 2000)])
    bench.restart()
    bench.drain()
    assert bench.got == offered


def test_traffic_flows_past_the_wrap_of_the_periods_and_the_frames():
    bench = Bench(filled_settings(3, "tdma"), losing(list(Kind), 0.05))
    bench.nodes[0].frame, bench.nodes[0].period = frames.FRAME_MODULUS - 9, PERIOD_MODULUS - 12
    offered = offer(bench, mixed(300))
    bench.drain()
    assert bench.got == offered
    sent = sum(len(p.payload) for burst in bench.bursts(frames.Pieces) for p in burst.pieces)
    assert sent < 1.15 * sum(size for *_, size in mixed(300))


def test_after_a_stall_the_access_point_skips_whole_periods_and_its_late_grants():
    network = filled_settings(2, "aloha")
    machine = network.method.access_point(network, np.random.default_rng(1))

    def answers(requests, fate):
        return [Heard((), 1.0) if isinstance(r, Listen) else fate(r) for r in requests]

    first = machine.step(answers(machine.start(0), None))
    now = first[0].time + 1_000_000
    second = machine.step(answers(first, lambda burst: Late(now)))
    period = network.timing.period(1).end
    assert 0 <= second[0].time - now - network.timing.turnaround <= period + network.timing.guard
    assert (second[0].time - first[0].time) % period == 0
    assert [type(request) for request in second] == [Transmit, Listen, Listen]  # no data slots
    third = machine.step(answers(second, lambda burst: Sent(burst.time)))
    assert len(third) > 3


@pytest.mark.parametrize("make", [lambda *a: Station(1, *a), AccessPoint])
def test_the_papers_machines_refuse_its_settings(make):
    with pytest.raises(ValueError, match="filled frame"):
        make(filled_settings(1), np.random.default_rng())
