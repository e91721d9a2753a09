"""Where `dmw ip` sends a packet, and what it says of those that it cannot carry."""

import pytest

from dmw.errors import InputError
from dmw.testbed.live import switch
from dmw.testbed.live.forwarding import Drops, Undeliverable
from dmw.testbed.live.ip import Subnet
from dmw.testbed.live.switch import Switch

EVERYONE = b"\xff" * 6


def host(number):
    return b"\x02" + number.to_bytes(5)


def frame(to, source):
    return to + source + b"\x08\x00"


def test_a_switch_floods_until_it_has_heard_an_address():
    ports = Switch(stations=3).ports
    assert ports(frame(host(2), host(1)), came_from=1) == [0, 2, 3]
    assert ports(frame(host(1), host(2)), came_from=3) == [1]
    assert ports(frame(host(2), host(9)), came_from=0) == [3]
    assert ports(frame(EVERYONE, host(2)), came_from=2) == [0, 1, 3]  # it has moved
    assert ports(frame(host(2), host(1)), came_from=1) == [2]
    assert ports(frame(host(2), host(5)), came_from=2) == []  # both are behind station 2


def test_its_table_forgets_the_longest_silent_and_the_old(monkeypatch):
    monkeypatch.setattr(switch, "MAX_ADDRESSES", 3)
    now = [0]
    ports = Switch(stations=2, clock=lambda: now[0]).ports
    for number in (1, 2, 1, 3):
        ports(frame(EVERYONE, host(number)), came_from=1)
    assert [ports(frame(host(n), host(9)), came_from=0) for n in (1, 2, 3)] == [[1], [1, 2], [1]]
    now[0] = 301
    assert ports(frame(host(3), host(9)), came_from=0) == [1, 2]


@pytest.mark.parametrize("bad", [b"short", frame(host(1), EVERYONE)])
def test_what_is_no_frame_is_refused(bad):
    with pytest.raises(Undeliverable):
        Switch(stations=1).check(bad)


def test_the_access_point_sends_ip_to_stations_and_its_own_kernel():
    def to(*address):
        return bytes([0x45, *bytes(15), *address])

    subnet = Subnet("10.77.0.0/24", stations=2)
    assert subnet.ports(to(10, 77, 0, 3), came_from=1) == [2]
    assert subnet.ports(to(10, 77, 0, 4), came_from=1) == [0]
    with pytest.raises(Undeliverable, match="--tap"):
        subnet.ports(to(10, 77, 0, 255), came_from=0)
    with pytest.raises(Undeliverable, match="not IPv4"):
        subnet.check(b"\x60" + bytes(39))
    with pytest.raises(InputError, match="needs --tap"):
        Subnet("none", stations=2)


def test_each_reason_is_given_once_and_counted(caplog):
    drops = Drops()
    for node in (1, 1, 0):
        drops.add(node, "that is odd", "Mend it.")
    assert caplog.messages == [f"node {n} dropped a packet that is odd. Mend it." for n in (1, 0)]
    assert drops.totals() == [("node 0", "1 that is odd"), ("node 1", "2 that is odd")]
