"""A node's host side, against a scripted radio, and what is refused before a device opens."""

import io
import subprocess
import sys
from contextlib import nullcontext

import pytest

from dmw.backends.radio import check_testbed
from dmw.config import build
from dmw.config.load import dump_config, load_config
from dmw.errors import InputError, RunError
from dmw.results.journal import Journal, entry_of, node_folder, read_journal
from dmw.testbed.devices import device
from dmw.testbed.node import host as node_module
from dmw.testbed.node.host import Node, check_node
from dmw.testbed.node.status import Display
from mac.events import Acknowledged, FrameEnded, RateChosen
from mac.radio import Heard, RadioError, Reception, Sent, Transmit
from mac.wire import fragments, frames
from mac.wire.formats import Piece, Report
from sim_backend.ledger.entries import Offered, Received

FAMILIES = ["usrp-b2xx", "usrp-n2xx", "usrp-x3xx", "limesdr", "limesdr-mini", "bladerf", "pluto"]
TUNED = {"radio.frequency_hz": "915 MHz", "radio.tx_gain_db": 0, "radio.rx_gain_db": 10}


class OneStation:
    """A radio on which station 1 always asks, and always sends packet 7 again."""

    def __init__(self, on_control):
        self.ready, self._on_control = {}, on_control

    def status(self):
        counters = ("now", "overflows", "late_after_answer", "clipped_windows", "malformed")
        return dict.fromkeys(counters, 0) | {"recording": None}

    def exchange(self, requests, extra_s, meanwhile):
        (_, first), *_, (_, last) = requests
        answers = [Sent(0) if isinstance(r, Transmit) else Heard((), 1.0) for _, r in requests]
        if isinstance(first, Transmit):
            control = frames.decode(first.payload)
            self._on_control(control)
            burst = frames.Request(control.network, control.frame, 1)
            if control.grant:
                packets = tuple(fragments.split(b"seven", 100))
                burst = frames.Data(control.network, control.frame, 1, 7, packets)
            answers[-1] = Heard((Reception(last.time, 0, frames.encode(burst), 20.0),), 100.0)
        meanwhile([])
        return answers


@pytest.fixture
def config():
    return load_config("virtual-uhd", {"frames": 5})


def use(monkeypatch, radio):
    monkeypatch.setattr(device, "open_node", lambda *_, **__: nullcontext(radio))


def deliveries(folder):
    return [r["sequence"] for r in read_journal(folder) if r["event"] == "delivered"]


def test_a_delivery_is_on_file_before_its_ack_and_not_repeated_after_a_restart(
    config, tmp_path, monkeypatch
):
    def die_before_the_ack_is_sent(control):
        if control.ack:
            assert (control.ack_sequence, deliveries(tmp_path)) == (8, [7])
            raise KeyboardInterrupt

    use(monkeypatch, OneStation(die_before_the_ack_is_sent))
    with pytest.raises(KeyboardInterrupt):
        Node(config, 0, tmp_path).run()
    with (tmp_path / "journal.jsonl").open("a") as journal:
        journal.write('{"event": "deliv')

    controls = []
    use(monkeypatch, OneStation(controls.append))
    assert Node(config, 0, tmp_path).run() == "complete"
    assert deliveries(tmp_path) == [7]
    assert controls[0].frame == 2
    assert sum(record["event"] == "started" for record in read_journal(tmp_path)) == 2


def test_an_application_and_observers_take_part(config, tmp_path, monkeypatch):
    class Application:
        def outgoing(self):
            return None

        def incoming(self, source, datagram):
            assert deliveries(tmp_path) == [7]  # on file first, or a kill now would repeat it
            received.append((source, datagram))

    received, steps, screen = [], [], io.StringIO()
    use(monkeypatch, OneStation(lambda control: None))
    keys = {"application": Application(), "observers": [steps.append], "display": Display(screen)}
    Node(config, 0, tmp_path, **keys).run()
    assert received == [(1, b"seven")]
    assert len(steps) > 10
    assert "SNR 20.0 dB  delivered 1  late 0" in screen.getvalue()


def test_a_flowgraph_that_keeps_dying_ends_the_node_with_its_reason(config, tmp_path, monkeypatch):
    def unplugged(control):
        raise RadioError("unplugged")

    monkeypatch.setattr(node_module, "_RETRY_S", (0, 0))
    use(monkeypatch, OneStation(unplugged))
    with pytest.raises(RunError, match="node 0: unplugged"):
        Node(config, 0, tmp_path).run()
    assert [r["event"] for r in read_journal(tmp_path)].count("radio_failed") == 2


def test_only_an_unfinished_run_of_the_same_node_and_config_is_continued(
    config, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    first = node_folder(config, 1, "lab", None)
    assert node_folder(config, 1, "lab", None) == first
    other = load_config(config, {"traffic.load": 1})
    for arguments in ((config, 2), (other, 1)):
        with pytest.raises(InputError, match="never overwritten"):
            node_folder(*arguments, "lab", first)
    journal = Journal(first)
    with pytest.raises(InputError, match="still running"):
        Journal(first)
    journal.add("stopped", status="complete")
    journal.close()
    assert node_folder(config, 1, "lab", None) != first


@pytest.mark.parametrize("preset", FAMILIES)
def test_a_radio_preset_needs_frequency_and_gains_and_nothing_else(preset):
    with pytest.raises(InputError, match=r"radio\.frequency_hz, radio\.tx_gain_db, radio\.rx_gain"):
        check_node(load_config(preset), 0)
    tuned = load_config(preset, TUNED)
    check_node(tuned, 0)
    assert build.settings(tuned).track_stations
    with pytest.raises(InputError, match="a device of its own"):
        check_testbed(tuned)


def test_the_command_refuses_before_it_makes_a_folder(tmp_path):
    command = [sys.executable, "-m", "dmw", "node", "usrp-b2xx", "--id", "0"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 2 and "transmits nothing until" in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_wrong_id_or_turnaround_is_refused(config):
    with pytest.raises(InputError, match="stations are 1 to 2"):
        check_node(config, 3)
    with pytest.raises(InputError, match=r"timing\.turnaround"):
        check_node(load_config(config, {"timing.turnaround": "20 us"}), 0)


def test_a_nodes_own_keys_win_and_survive_the_stored_config(tmp_path):
    keys = TUNED | {"radio.nodes.1.rx_gain_db": 33, "radio.nodes.2.driver": "soapy"}
    (tmp_path / "stored.yaml").write_text(dump_config(load_config("usrp-b2xx", keys)))
    radio = load_config(tmp_path / "stored.yaml").radio
    assert [radio.device(node).rx_gain_db for node in range(3)] == [10, 33, 10]
    assert [radio.device(node).driver for node in range(3)] == ["uhd", "uhd", "soapy"]
    assert radio.device(1).args == "type=b200"
    with pytest.raises(InputError, match="rx_gian_db"):
        load_config("usrp-b2xx", {"radio.nodes.1.rx_gian_db": 3})


def test_only_what_a_burst_depends_on_is_written_before_it_and_the_order_stays(tmp_path):
    journal, delivery = Journal(tmp_path), Received(1, 7, 100, 12345, 99)
    entries = [RateChosen(0, 0, 5, 1.0, 20.0), delivery, Acknowledged(1, 3, 2)]
    for entry in entries:
        journal.add_entry(entry)
    journal.flush_urgent()
    assert list(map(entry_of, read_journal(tmp_path))) == entries[:2]
    journal.add_entry(offer := Offered(0, -4, 100, 2**32 - 1, 3, None))
    journal.close()
    assert list(map(entry_of, read_journal(tmp_path))) == [*entries, offer]


class TakesAhead:
    """A radio on which station 1 asks for air, and sends a new packet in each of its slots."""

    status = OneStation.status

    def __init__(self, folder, ready):
        self.ready, self.ahead, self.batches, self._folder, self._packets = ready, [], [], folder, 0

    def send_ahead(self, bursts):
        on_file = list(read_journal(self._folder))
        control = frames.decode(bursts[0][1].payload)
        assert control.frame == [r["frame"] for r in on_file if r["event"] == "began"][-1]
        for acknowledgement in control.plan.acknowledgements:
            assert acknowledgement.sequence == deliveries(self._folder)[-1] + 1
        self.ahead.append(bursts)

    def exchange(self, requests, extra_s, meanwhile):
        self.batches.append(requests)
        meanwhile([])
        return [Sent(r.time) if isinstance(r, Transmit) else self._hear(r) for _, r in requests]

    def _hear(self, window):
        burst = frames.Request(1, 0, 1, 1.0, need=100, weight=1.0)
        if window.samples > 1500:
            report = Report(100, True, 0, (30.0,) * 4, (), 1.0)
            burst = frames.Pieces(1, 0, 1, self._packets, (Piece(0, 0, True, b"x"),), report)
            self._packets += 1
        return Heard((Reception(window.time, 0, frames.encode(burst), 30.0),), 1.0)


@pytest.mark.parametrize("takes_ahead", [True, False])
def test_bursts_go_ahead_only_if_the_flowgraph_takes_them_and_after_the_journal(
    takes_ahead, tmp_path, monkeypatch
):
    monkeypatch.setattr(node_module, "_STATUS_S", float("inf"))
    config = load_config({"extends": ["virtual-uhd", "filled"]}, {"stations": 1})
    radio = TakesAhead(tmp_path, {"takes_ahead": True} if takes_ahead else {})
    Node(config, 0, tmp_path, radio=radio, stop=lambda: len(radio.batches) == 11).run()
    assert len(deliveries(tmp_path)) > 5
    assert radio.ahead == ([batch[:1] for batch in radio.batches[1:]] if takes_ahead else [])


def test_a_record_that_can_wait_does_not_hold_up_an_urgent_one(tmp_path):
    journal = Journal(tmp_path)
    ended, acknowledged = FrameEnded(0, 1, 1, 1), Acknowledged(1, 0, 1)
    received = Received(1, 7, 1, 0, 0)
    for entry in (ended, acknowledged, received, acknowledged):
        journal.add_entry(entry)
    journal.flush_urgent()
    assert list(map(entry_of, read_journal(tmp_path))) == [acknowledged, received]
    journal.close()
    assert list(map(entry_of, read_journal(tmp_path)))[2:] == [ended, acknowledged]
