"""What the bench promises a test's author, in both frames."""

import math

import pytest

import dmw
from dmw.bench.records import Grant, Request

FRAMES = pytest.mark.parametrize("frame", ["paper", "filled"])
POLLING = {"stations": 3, "policy.name": "max-weight"}


def payloads(bench, station, downlink=False):
    return [d.payload for d in bench.deliveries if (d.station, d.downlink) == (station, downlink)]


@FRAMES
@pytest.mark.parametrize(("garbled", "heard"), [(False, dmw.IDLE), (True, dmw.COLLISION)])
def test_the_heaviest_wins_unless_its_request_is_lost(frame, garbled, heard):
    bench = dmw.Bench(frame, POLLING, snr_db=[20, 20, 10])
    bench.offer(1, packets=50)
    bench.offer(2, packets=30)
    bench.lose("request", station=1, garbled=garbled)
    first = bench.step()
    assert (first.number, first.winner, first.rounds, first.minislots) == (0, 2, 1, 3)
    assert first.periods[-1].heard == (heard, 2, dmw.IDLE)
    assert first.requests == (
        Request(1, 0, 0, pytest.approx(50 * 5, rel=0.02), decoded=False),
        Request(2, 0, 1, pytest.approx(30 * 5, rel=0.02), decoded=True),
    )
    assert bench.step().winner == 1


def test_a_frame_has_its_grant_its_deliveries_and_the_queues_after_them():
    bench = dmw.Bench("paper", {"stations": 3, "policy.name": "dmw-split"})
    bench.offer(1, [b"a", b"b", b"c", b"d", b"e", b"f", b"g"])
    frame = bench.step()
    assert frame.grants == (Grant(1, False, 3632 / 5e6),)
    assert [d.payload for d in frame.deliveries] == [b"a", b"b", b"c", b"d", b"e"]
    assert frame.queues == {1: 2, 2: 0, 3: 0}
    assert [period.winner for period in frame.periods] == [None, 1]


@FRAMES
def test_packets_offered_between_steps_count_at_once_in_both_directions(frame):
    bench = dmw.Bench(frame, POLLING)
    assert bench.step().winner == dmw.NOBODY
    bench.offer(2, packets=100, downlink=True)
    won = bench.step()
    assert (won.winner, won.recipient, won.downlink_queues) == (0, 2, {1: 0, 2: 100, 3: 0})
    bench.offer(3, packets=200)
    assert bench.step().winner == 3


@pytest.mark.parametrize("preset", ["paper", "demo", "demo-filled", "voice-and-bulk", "snr-trace"])
def test_a_presets_traffic_and_channel_are_left_out(preset):
    bench = dmw.Bench(preset, {"policy.name": "tdma", "link.ideal": True})
    bench.run(10)
    assert not bench.deliveries and not any(bench.queues.values())
    assert [node.snr_db for node in bench.nodes[1:3]] == pytest.approx([30, 30])


def test_traffic_and_fading_that_the_test_gives_apply():
    keys = {"traffic.kind": "constant", "traffic.load": 3, "channel.fading": "rayleigh"}
    bench = dmw.Bench({"extends": "paper", "stations": 1, "policy": {"name": "tdma"}}, keys)
    snrs_db = [bench.step() and bench.nodes[1].snr_db for _ in range(20)]
    assert len(bench.deliveries) + bench.queues[1] == 3 * 20
    assert max(snrs_db) - min(snrs_db) > 10


@FRAMES
def test_a_new_snr_changes_the_winner(frame):
    bench = dmw.Bench(frame, POLLING)
    bench.offer(1, packets=200)
    bench.offer(2, packets=150)
    assert bench.step().winner == 1
    bench.set_snr(1, 4)
    assert bench.step().winner == 2


@FRAMES
def test_the_first_control_burst_can_be_lost_and_orders_add_up(frame):
    bench = dmw.Bench(frame, POLLING)
    bench.offer(1, packets=200)
    bench.offer(2, packets=100)
    bench.lose("request", station=2)
    bench.lose("request", station=2)
    bench.lose("control", station=1)
    assert bench.step().winner == dmw.NOBODY
    assert [frame.periods[0].heard[1] for frame in bench.run(2)] == [dmw.IDLE, 2]


def test_a_frame_after_a_restart_has_only_its_own_periods():
    bench = dmw.Bench("paper", POLLING)
    bench.offer(1, packets=5)
    bench.step()
    bench.restart(0, journal=False)
    assert [period.winner for period in bench.step().periods] == [None, dmw.NOBODY]


def test_a_rate_for_a_presets_flow_brings_packets():
    bench = dmw.Bench("voice-and-bulk", {"flows.voice.packets_per_second": 200})
    bench.run(10)
    assert len(bench.deliveries) > 50


def test_after_a_rule_has_failed_the_bench_says_so():
    bench = dmw.Bench("paper", POLLING, weight=lambda me: 1 / 0)
    bench.offer(1)
    with pytest.raises(ValueError, match="ZeroDivisionError"):
        bench.step()
    with pytest.raises(dmw.RunError, match="make a new bench"):
        bench.step()


@FRAMES
def test_a_lost_control_burst_silences_only_that_station(frame):
    bench = dmw.Bench(frame, POLLING)
    for station in (1, 2):
        bench.offer(station, packets=100)
    bench.run(2)
    bench.lose("control", station=1, count=2)
    assert [[r.station for r in f.requests] for f in bench.run(3)] == [[2], [2], [1, 2]]


@FRAMES
@pytest.mark.parametrize("downlink", [False, True])
@pytest.mark.parametrize("kind", ["data", "acknowledgement"])
def test_a_loss_lasts_until_it_is_mended(frame, kind, downlink):
    bench = dmw.Bench(frame, POLLING)
    bench.offer(1, b"one", downlink=downlink)
    bench.offer(2, b"two", downlink=downlink)
    bench.lose(kind, station=1, count=math.inf)
    bench.run(12)
    sender, destination = (0, 1) if downlink else (1, 0)
    assert len(bench.nodes[sender].queue_to(destination)) == 1
    assert payloads(bench, 1, downlink) == ([] if kind == "data" else [b"one"])
    assert payloads(bench, 2, downlink) == [b"two"]
    bench.mend()
    bench.drain()
    assert payloads(bench, 1, downlink) == [b"one"]


@FRAMES
def test_a_delay_makes_a_burst_late_only_if_it_outlasts_the_slack(frame):
    bench = dmw.Bench(frame, POLLING)
    for station in (1, 2, 3):
        bench.offer(station, packets=100)
    bench.delay("request", station=1)
    bench.delay("request", station=2, seconds=0.02)
    bench.delay("request", station=3, seconds=1e-4)  # two mini-slots lie before its own
    assert [request.station for request in bench.step().requests] == [3]
    bench.step()
    assert [node.late_bursts for node in bench.nodes] == [0, 1, 1, 0]


@FRAMES
@pytest.mark.parametrize("node", [0, 1])
@pytest.mark.parametrize("keep_queues", [False, True])
def test_a_restart_loses_only_that_nodes_queues(frame, node, keep_queues):
    bench = dmw.Bench(frame, POLLING)
    bench.run(2)
    bench.offer(1, b"up")
    bench.offer(1, b"down", downlink=True)
    bench.restart(node, keep_queues=keep_queues)
    bench.offer(1, b"later")
    assert bench.drain()[0].number == 2
    assert payloads(bench, 1) == [b"up"] * (keep_queues or node == 0) + [b"later"]
    assert payloads(bench, 1, downlink=True) == [b"down"] * (keep_queues or node == 1)


def test_a_weight_of_the_tests_own_is_called_itself():
    seen = []

    def shortest_first(me):
        seen.append((me.id, me.queue))
        return 1 / me.queue

    bench = dmw.Bench("filled", POLLING, weight=shortest_first)
    bench.offer(1, packets=50)
    bench.offer(2, packets=30)
    assert (bench.step().winner, seen) == (2, [(1, 50), (2, 30)])


def test_flows_lend_their_priority_and_deadline():
    flows = [{"name": "bulk"}, {"name": "voice", "priority": 100, "deadline": "5 ms"}]
    bench = dmw.Bench("paper", POLLING | {"flows": flows})
    bench.offer(1, packets=50)
    bench.offer(2, flow="voice")
    bench.offer(3, flow="voice")
    bench.lose("request", station=3, count=math.inf)
    assert bench.step().winner == 2
    assert [bench.run(n)[-1].queues[3] for n in (1, 4)] == [1, 0]  # a frame takes 1.6 ms
    assert not payloads(bench, 3)
    assert [loss for period in bench.periods for loss in period.losses] == [
        (3, False, 1, "expired")
    ]


def test_a_failure_shows_the_timeline():
    with pytest.raises(AssertionError) as failure, dmw.Bench("paper", POLLING) as bench:
        bench.offer(1, packets=5)
        bench.lose("request", station=1)
        assert bench.step().winner == 1
    (note,) = failure.value.__notes__
    for words in ("request of station 1 is lost", "idle idle idle", "nobody", "5 from 1"):
        assert words in note


def test_draining_gives_up():
    bench = dmw.Bench("paper", POLLING, snr_db=-20)
    bench.offer(1)
    with pytest.raises(dmw.RunError, match="after 5 frames"):
        bench.drain(most_frames=5)


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda bench: bench.offer(4), "they are 1 to 3"),
        (lambda bench: bench.offer(0), "downlink=True"),
        (lambda bench: bench.offer(1, -1), "no number of packets"),
        (lambda bench: bench.offer(1, size=101), "0 to 100 bytes"),
        (lambda bench: bench.offer(1, ["text"]), "payloads of at most 100 bytes"),
        (lambda bench: bench.offer(1, flow="voice"), "no `flows`"),
        (lambda bench: bench.lose("requests"), "request"),
        (lambda bench: bench.lose("data", count=0), "1 or more"),
        (lambda bench: bench.delay("data", seconds=-1), "between 0 and 60"),
        (lambda bench: bench.set_snr(1, math.nan), "no number"),
        (lambda bench: bench.delay("control", 1), "reaches nobody"),
        (lambda bench: bench.lose("data", count=1.5), "no number of bursts"),
        (lambda bench: bench.spoil(3), "give a function"),
        (lambda _: dmw.Bench("paper", {"channel.fading": "rates"}).set_snr(1, 3), "of its own"),
        (lambda bench: bench.restart(9), "they are 1 to 3"),
        (lambda _: dmw.Bench("paper", {"backend": "model"}), "link's medium"),
        (lambda _: dmw.Bench("paper", {"policy.name": "dmw-ab"}), "only on the model"),
        (lambda _: dmw.Bench("paper", policy=len), "goes in `weight`"),
        (lambda _: dmw.Bench("paper", {"sations": 3}), "stations"),
    ],
)
def test_a_mistake_is_named(act, words):
    with pytest.raises(dmw.InputError, match=words):
        act(dmw.Bench("paper", POLLING))
