"""What the nodes tell their hosts, so that a ledger can say whether the heaviest link won."""

import pytest

from dmw import Bench
from mac.events import DownlinkWon, WeightChanged

KEYS = {"stations": 2, "policy.name": "max-weight", "link.ideal": True}


def told(bench, kind):
    return [(node, *event) for node, event in bench.events if isinstance(event, kind)]


@pytest.mark.parametrize("frame", ["paper", "filled"])
def test_each_link_with_a_packet_tells_its_weight_and_a_winning_downlink_its_station(frame):
    bench = Bench(frame, KEYS, weight=lambda me: 10 * me.id + me.downlink)
    bench.offer(1, packets=100)
    for station in (1, 2):
        bench.offer(station, packets=100, downlink=True)
    bench.run(2)
    links = [(0, 1, True, 11), (0, 2, True, 21), (1, 1, False, 10)]
    assert sorted(told(bench, WeightChanged)) == sorted(
        (node, number, *link) for number in (0, 1) for node, *link in links
    )
    assert told(bench, DownlinkWon) == [(0, 0, 2), (0, 1, 2)]


def test_within_a_frame_only_a_change_is_told():
    """The packets leave in spare time within a few rounds, and then the station falls silent."""
    undecided = Bench("filled", KEYS).settings.policy.replace(
        settle=lambda *_: -2, renew_weights=True
    )
    bench = Bench("filled", KEYS | {"mac.max_rounds": 8}, policy=undecided, weight=lambda me: 7)
    bench.offer(1, packets=30)
    bench.step()
    assert told(bench, WeightChanged) == [(1, 0, 1, False, 7), (1, 0, 1, False, None)]
    assert not told(bench, DownlinkWon)
