"""Under any policy, equal links with full queues get about equal service."""

from collections import Counter

import pytest

from tests.mac.helpers import IN_BOTH_FRAMES, ON_AIR, filled, paper

CASES = [(paper, name, 100) for name in IN_BOTH_FRAMES] + [(filled, name, 40) for name in ON_AIR]


@pytest.mark.parametrize(("frame", "policy", "periods"), CASES)
@pytest.mark.parametrize("downlink", [False, True])
def test_no_link_gets_less_than_half_of_its_share(frame, policy, periods, downlink):
    full = 20
    if policy == "q-csma":  # a holder stays for about as many frames as it has packets
        full, periods = 5, 3 * periods
    elif (frame, policy) == (paper, "dmw-rs"):  # its first frames take many rounds
        periods *= 3
    elif (frame, policy) == (filled, "aloha"):  # chance alone decides, so it takes many winners
        periods *= 4
    bench = frame(3, policy, {"mac.buffer": full}, snr_db=20.0)
    queues = dict.fromkeys((1, 2, 3), 0)
    for _ in range(periods):
        for station, packets in queues.items():
            bench.offer(station, full - packets, downlink=downlink)
        period = bench.step_period()
        queues = period.downlink_queues if downlink else period.queues
    delivered = Counter(each.station for each in bench.deliveries)
    assert min(delivered[station] for station in (1, 2, 3)) > delivered.total() / 6
