"""Real data over the MAC: the Python API, and IP between namespaces that the test makes."""

import hashlib
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest

import dmw
from dmw.testbed.live.mailbox import Mailbox
from mac.filled.access_point import FilledAccessPoint
from mac.filled.station import FilledStation

DMW = [sys.executable, "-m", "dmw"]
LINK = {"backend": "link", "timing.turnaround": 1e-4, "phy.sample_rate": 20e6}
PAPERS_FRAME = {"mac.fill": False, "timing.min_gap": None, "traffic.packet_bytes": 301}
WAIT_S = 120

root = pytest.mark.skipif(
    os.geteuid() != 0 and not os.environ.get("CI"), reason="TUN devices and namespaces need root"
)


@pytest.mark.parametrize("frame", [{}, PAPERS_FRAME], ids=["filled", "paper"])
@pytest.mark.parametrize("policy", ["dmw-ladder", "dmw-split", "max-weight", "tdma"])
def test_datagrams_cross_both_ways_under_loss(policy, frame):
    cross_both_ways("ip", LINK | frame | {"policy.name": policy, "impairments.feedback_loss": 0.1})


@pytest.mark.gnuradio
def test_datagrams_cross_the_filled_frame_on_loopback():
    cross_both_ways("ip", {})


@pytest.mark.gnuradio
def test_datagrams_cross_the_filled_frame_on_the_virtual_radio(tmp_path):
    keys = {"radio.virtual.air": str(tmp_path / "air"), "phy.sample_rate": 2e6}
    cross_both_ways({"extends": ["virtual-uhd", "filled"]}, keys)


def cross_both_ways(config, overrides):
    rng = np.random.default_rng(1)
    datagrams = [rng.bytes(size) for size in (0, 1, 300, 301, 1500, 1501, 20_000, 7)]
    with dmw.connect(config, overrides) as network:
        for datagram in datagrams:
            for station in (1, 2):
                network[station].send(datagram, timeout=WAIT_S)
                network[0].send(datagram[::-1], to=station, timeout=WAIT_S)
        up = [network[0].receive(WAIT_S) for _ in 2 * datagrams]
        for station in (1, 2):
            assert [datagram for source, datagram in up if source == station] == datagrams
            down = [network[station].receive(WAIT_S) for _ in datagrams]
            assert down == [(0, datagram[::-1]) for datagram in datagrams]
        for endpoint in network.values():
            endpoint.flush(WAIT_S)
            with pytest.raises(TimeoutError):
                endpoint.receive(0)
    with pytest.raises(dmw.RunError, match="closed"):
        network[1].send(b"late")


def test_an_unreachable_station_fills_only_its_own_queue(monkeypatch, caplog):
    monkeypatch.setattr("dmw.testbed.live.network.FLUSH_S", 0)
    with dmw.connect("ip", LINK | {"channel.snr_db": [25, -30]}) as network:
        for _ in range(2):
            network[0].send(bytes(65_000), to=2)
        with pytest.raises(TimeoutError, match="no room"):
            network[0].send(b"more", to=2, timeout=0)
        network[0].send(b"through", to=1)
        assert network[1].receive(WAIT_S) == (0, b"through")
    assert "node 0 closed with datagrams unacknowledged" in caplog.text


def test_a_datagram_is_taken_before_the_node_next_plans(monkeypatch):
    """And not after that step, which would cost it a period."""
    endpoints, sent, queued = {}, [], []
    step = FilledStation.step

    def send_before_a_step(station, answers):
        if station.id == 1 and station.sync.locked and endpoints and not sent:
            sent.append(endpoints[1].send(b"now"))
            requests = step(station, answers)
            queued.append(len(station.queue))
            return requests
        return step(station, answers)

    monkeypatch.setattr(FilledStation, "step", send_before_a_step)
    with dmw.connect("ip", LINK | {"channel.fading": "none"}) as network:
        endpoints |= network
        assert network[0].receive(WAIT_S) == (1, b"now")
    assert queued == [1]


def test_a_datagram_is_handed_up_before_the_node_next_plans(monkeypatch):
    """So that a quick reply can be in that plan."""
    planned, handed_up_in = [], []
    grant, incoming = FilledAccessPoint._grant, Mailbox.incoming

    def noted_grant(access_point, control):
        planned.append(access_point.inbox.delivered_bytes)
        return grant(access_point, control)

    def noted_incoming(box, source, datagram):
        handed_up_in.append(planned[-1])
        incoming(box, source, datagram)

    monkeypatch.setattr(FilledAccessPoint, "_grant", noted_grant)
    monkeypatch.setattr(Mailbox, "incoming", noted_incoming)
    with dmw.connect("ip", LINK | {"channel.fading": "none"}) as network:
        network[1].send(b"ping")
        assert network[0].receive(WAIT_S) == (1, b"ping")
    assert handed_up_in == [0]  # no plan had been made since it was decoded


def test_mistakes_are_named():
    with pytest.raises(dmw.InputError, match="model carries no data"), dmw.connect("paper"):
        pass
    with dmw.connect("ip", LINK) as network:
        for node, datagram, to, cause in [
            (1, b"x", 2, "sends to the access point"),
            (0, b"x", 3, "1 to 2"),
            (1, bytes(70_000), 0, "at most 65,535"),
        ]:
            with pytest.raises(dmw.InputError, match=cause):
                network[node].send(datagram, to)


def test_a_network_that_fails_tells_its_reader_why(monkeypatch):
    def broken(*args):
        raise OSError("the medium broke")

    monkeypatch.setattr("sim_backend.media.link.LinkMedium.exchange", broken)
    with dmw.connect("ip", LINK) as network, pytest.raises(dmw.RunError, match="medium broke"):
        network[0].receive(WAIT_S)


def test_without_the_privilege_ip_says_what_is_needed():
    unprivileged = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] * (os.geteuid() == 0)
    done = subprocess.run(
        [*unprivileged, *DMW, "ip", "--set", "backend=link"], capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "CAP_NET_ADMIN" in done.stderr
    assert "Traceback" not in done.stderr


SERVER = """
import hashlib, socket, sys
with socket.create_server(("10.77.0.1", int(sys.argv[1]))) as server:
    print(flush=True)
    with server.accept()[0] as peer:
        peer.sendall(hashlib.file_digest(peer.makefile("rb"), "sha256").hexdigest().encode())
"""
CLIENT = """
import socket, sys
with socket.create_connection(("10.77.0.1", int(sys.argv[1]))) as peer:
    peer.sendall(sys.stdin.buffer.read())
    peer.shutdown(socket.SHUT_WR)
    print(peer.makefile().read())
"""


class Hosts:
    def __init__(self, prefix, stack):
        self.prefix, self.stack = prefix, stack
        for node in range(3):
            subprocess.run(["ip", "netns", "add", f"{prefix}{node}"], check=True)
            stack.callback(subprocess.run, ["ip", "netns", "delete", f"{prefix}{node}"])

    def inside(self, node, *command):
        return ["ip", "netns", "exec", f"{self.prefix}{node}", *map(str, command)]

    def run(self, node, line):
        subprocess.run(self.inside(node, *line.split()), check=True, stdout=subprocess.DEVNULL)

    def start(self, command, **more):
        """Returns once it has printed its first line."""
        process = self.stack.enter_context(running(command, **more))
        assert process.stdout.readline()
        return process

    def ping(self, source, destination, size):
        ping = ["ping", "-c", 2, "-w", WAIT_S, "-M", "do", "-s", size, f"10.77.0.{destination + 1}"]
        done = subprocess.run(self.inside(source, *ping), capture_output=True, text=True)
        assert done.returncode == 0, done.stdout
        assert "DUP" not in done.stdout

    def upload(self, station, size):
        data, port = np.random.default_rng(station).bytes(size), 5000 + station
        self.start(self.inside(0, sys.executable, "-c", SERVER, port))
        client = self.inside(station, sys.executable, "-c", CLIENT, port)
        done = subprocess.run(client, input=data, capture_output=True, timeout=WAIT_S)
        assert done.stdout.decode().strip() == hashlib.sha256(data).hexdigest(), done.stderr

    def exercise(self, size):
        self.ping(1, 0, 56)
        self.ping(0, 2, 1472)
        self.ping(1, 2, 56)
        with ThreadPoolExecutor() as pool:
            list(pool.map(self.upload, (1, 2), (size, size)))


@contextmanager
def running(command, **more):
    with subprocess.Popen(command, stdout=subprocess.PIPE, **more) as process:
        try:
            yield process
        finally:
            process.terminate()


@pytest.fixture
def hosts():
    with ExitStack() as stack:
        yield Hosts(f"dmwtest{os.getpid()}-", stack)


@root
@pytest.mark.gnuradio
def test_ping_and_tcp_on_loopback(hosts):
    network = hosts.start([*DMW, "ip", "--netns", hosts.prefix])
    hosts.exercise(100_000)
    network.send_signal(signal.SIGINT)
    assert network.wait() == 130
    assert b"dmw1" not in subprocess.check_output(hosts.inside(1, "ip", "link"))


@root
@pytest.mark.gnuradio
def test_ping_and_tcp_on_the_virtual_radio(hosts, tmp_path):
    keys = [f"radio.virtual.air={tmp_path / 'air'}", "policy.name=dmw-ladder"]
    keys += ["traffic.packet_bytes=301"]
    for node in range(3):
        command = [*DMW, "ip", "virtual-soapy", "--id", node, *(f"--set={key}" for key in keys)]
        hosts.start(hosts.inside(node, *command))
    hosts.exercise(20_000)


@root
def test_namespaces_that_ip_made_go_with_it():
    prefix = f"dmwown{os.getpid()}-"
    with running([*DMW, "ip", "--set", "backend=link", "--netns", prefix]) as network:
        assert network.stdout.readline()
        assert subprocess.check_output(["ip", "netns"], text=True).count(prefix) == 3
    assert prefix not in subprocess.check_output(["ip", "netns"], text=True)


@root
def test_a_device_that_is_down_or_gone_costs_only_its_own_packets(hosts):
    command = [*DMW, "ip", "--set=backend=link", "--netns", hosts.prefix]
    network = hosts.start(command, stderr=subprocess.PIPE)
    for fault in ("ip link set dmw2 down", "ip link delete dmw2"):
        hosts.run(2, fault)
        subprocess.run(hosts.inside(0, "ping", "-c2", "-i0.1", "-W0.1", "10.77.0.3"))
        hosts.ping(1, 0, 56)
    subprocess.run(hosts.inside(0, "ping", "-b", "-c1", "-W0.1", "10.77.0.255"))
    hosts.ping(1, 0, 56)
    network.send_signal(signal.SIGINT)
    totals, said = (text.decode() for text in network.communicate())
    assert said.count("node 2 dropped a packet that its device did not take (Input/output") == 1
    assert "2 that its device did not take" in totals and "1 for an address that is no" in totals
    assert "need --tap" in said and "IPv4" not in said


BROADCAST = """
import socket, sys
with socket.socket(type=socket.SOCK_DGRAM) as udp:
    udp.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    udp.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, sys.argv[1].encode())
    if sys.argv[2:]:
        udp.sendto(b"discover", ("255.255.255.255", 67))
    else:
        udp.bind(("", 67))
        print(flush=True)
        print(*udp.recvfrom(99))
"""


@root
def test_ethernet_carries_broadcast_ipv6_and_a_network_behind_a_station(hosts):
    hosts.start([*DMW, "ip", "--tap", "--set=backend=link", "--netns", hosts.prefix])
    hosts.exercise(20_000)
    # As a DHCP client does: from a device without an address, to everyone.
    server = hosts.start(hosts.inside(1, sys.executable, "-c", BROADCAST, "dmw1"))
    hosts.run(2, "ip address flush dev dmw2")
    subprocess.run(hosts.inside(2, sys.executable, "-c", BROADCAST, "dmw2", "send"), check=True)
    assert server.stdout.readline().startswith(b"b'discover' ('0.0.0.0'")
    if os.path.exists("/proc/net/if_inet6"):
        for node in (0, 1):
            hosts.run(node, f"ip address add fd00::{node + 1}/64 dev dmw{node} nodad")
        hosts.run(1, f"ping -c1 -w{WAIT_S} fd00::1")
    # A bridge has an address of its own, which only its frames tell the switch.
    hosts.run(2, "ip link add behind address 02:00:00:00:00:99 up type bridge")
    hosts.run(2, "ip link set dmw2 master behind")
    hosts.run(2, "ip address add 10.77.0.99/24 dev behind")
    hosts.ping(1, 98, 1472)
