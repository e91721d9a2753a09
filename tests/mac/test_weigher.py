"""What a weight is shown of a link's queue and past."""

from pytest import approx

from mac import POLICIES, Settings, StationView
from mac.common.queues import Flow, PacketQueue
from mac.common.viewer import Prospect
from mac.common.weigher import Weigher


def link(flows=None, **rules):
    flows = flows or (Flow(),)
    settings = Settings.default(4, POLICIES["dmw-rs"].replace(**rules), flows=flows, sample_rate=50)
    queue = PacketQueue(9, flows=flows)
    return queue, Weigher(3, True, queue, settings)


def watched_link(flows=None):
    views = []
    queue, weigher = link(flows, weight=lambda me: views.append(me) or 1.0, average=lambda me: 0.5)
    return queue, weigher, views


def test_an_empty_queue_has_no_weight_unless_one_is_asked_for():
    _, weigher = link()
    assert weigher.weigh(Prospect(0, 5, 20)) is None
    assert weigher.weigh(Prospect(0, 5, 20), even_if_empty=True) == (0, None)


def test_the_heaviest_flow_counts_with_its_priority():
    queue, weigher = link((Flow(), Flow(priority=2.5)))
    for flow in (0, 0, 0, 1, 1):
        queue.offer(b"a", flow=flow)
    assert weigher.weigh(Prospect(0, 4, 20), even_if_empty=True) == (2.5 * 2 * 4, None)


def test_packets_on_their_way_count_only_if_asked():
    queue, weigher = link()
    for _ in range(5):
        queue.offer(b"a")
    queue.send(2)
    prospects = [Prospect(0, 1, 20, on_their_way=2, counts_all=flag) for flag in (False, True)]
    assert [weigher.weigh(prospect).weight for prospect in prospects] == [3, 5]


def test_memory_is_renewed_after_each_frame_with_the_packets_sent():
    queue, weigher = link(
        weight=lambda queue, rate, memory, p: memory,
        remember=lambda memory, sent, p: 10 * memory + sent + 1,
    )
    queue.offer(b"a")
    weigher.begin_frame(1)
    weigher.sent = 3
    weigher.begin_frame(1)
    weigher.begin_frame(1)
    assert weigher.weigh(Prospect(0, 1, 20)).weight == 10 * (3 + 1) + 0 + 1


def test_a_view_has_times_in_seconds_and_the_mean_rate():
    queue, weigher, views = watched_link((Flow(), Flow(2, deadline=400)))
    for time in (100, 150, 160):
        queue.offer(b"", time, flow=1)
    queue.send(1)
    for rate in (1, 2, 6):
        weigher.begin_frame(rate)
    assert weigher.weigh(Prospect(250, 6, 17, on_their_way=1, network_mean=9)) == (1, 0.5)
    link_and_flow = StationView(3, True, flow=1, queue=2, priority=2, memory=None)
    assert views[0]._replace(memory=None, p=None) == link_and_flow._replace(
        delay_s=100 / 50, deadline_s=400 / 50, age_s=150 / 50
    )._replace(snr_db=17, rate=6, mean_rate=3, network_mean=9)


def test_a_packet_from_after_the_frame_began_has_not_waited():
    queue, weigher, views = watched_link()
    queue.offer(b"a", now=500)
    weigher.weigh(Prospect(400, 1, 20))
    assert (views[0].delay_s, views[0].age_s) == (0, 400 / 50)  # the age is from the start


def test_a_flow_that_has_sent_a_packet_from_after_the_frame_began_has_no_age():
    queue, weigher, views = watched_link()
    for _ in range(2):
        queue.offer(b"a", now=500)
    queue.send(1)
    weigher.weigh(Prospect(400, 1, 20, on_their_way=1))
    assert views[0].age_s == 0


def test_throughput_averages_what_each_frame_sent_and_not_the_total():
    queue, weigher, views = watched_link()
    for _ in range(2):
        queue.offer(bytes(250))
    for packets in (1, 1, 2):  # 2.5 packets of the largest size, a repeat, and 2.5 more
        queue.send(packets)
        weigher.begin_frame(1)
        weigher.weigh(Prospect(0, 1, 20))
    expected = [0.025, 0.025 * 0.99, 0.025 * 0.99**2 + 0.025]
    assert [me.throughput for me in views] == approx(expected)


def test_each_flow_keeps_a_memory_of_its_own():
    queue, weigher, views = watched_link((Flow(), Flow()))
    for flow in (0, 1):
        queue.offer(b"a", flow=flow)
    weigher.weigh(Prospect(0, 1, 20))
    views[0].memory[3] = 7
    weigher.weigh(Prospect(0, 1, 20))
    assert [me.memory.tolist() for me in views[2:]] == [[0, 0, 0, 7], [0, 0, 0, 0]]
