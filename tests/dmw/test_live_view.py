"""The nodes' status: what it says, how it is shown, and that showing it holds no node up."""

import io
import threading
import time

import pytest
from rich.console import Console

import dmw
from dmw.support import node_table
from dmw.support.node_table import NodeTable
from dmw.support.terminal import Pace
from dmw.testbed.node.monitor import Monitor, starting
from dmw.testbed.node.status import Display


def settle(bench):
    """A receipt may come after the acknowledgement."""
    bench.drain()
    for _ in range(5):
        bench.step()


@pytest.mark.parametrize("preset", ["paper", "filled"])
def test_a_status_has_what_happened_since_the_last(preset):
    keys = {"stations": 1, "policy.name": "tdma", "traffic.packet_bytes": 100, "link.ideal": True}
    bench = dmw.Bench(preset, keys, snr_db=30)
    monitors = [Monitor(node) for node in bench.nodes]
    began = [node.now for node in bench.nodes]
    bench.offer(1, packets=5)
    bench.offer(1, packets=2, downlink=True)
    assert [monitor.look(0)["queue"] for monitor in monitors] == [2, 5]
    settle(bench)
    for monitor, node, start in zip(monitors, bench.nodes, began, strict=True):
        status, seconds = monitor.look(late_bursts=3), (node.now - start) / 5e6
        assert status["state"] == ["running", "locked"][node.id]
        assert status["up_bps"] == pytest.approx(5 * 800 / seconds, abs=1)
        assert status["down_bps"] == pytest.approx(2 * 800 / seconds, abs=1)
        assert (status["queue"], status["loss"], status["late_bursts"]) == (0, 0, 3)
        assert status["mcs"] is not None
    bench.step()
    after = monitors[1].look(0)
    assert (after["up_bps"], after["loss"], after["mcs"], after["snr_db"]) == (0, None, None, 30)


@pytest.mark.parametrize("downlink", [False, True])
@pytest.mark.parametrize("preset", ["paper", "filled"])
def test_a_lost_burst_and_its_repeat_are_a_loss_of_one_half(preset, downlink):
    keys = {"stations": 1, "policy.name": "tdma", "traffic.packet_bytes": 100, "link.ideal": True}
    bench = dmw.Bench(preset, keys, snr_db=30)
    monitor = Monitor(bench.nodes[not downlink])
    bench.offer(1, [b"a"], downlink=downlink)
    bench.lose("data", station=1)
    settle(bench)
    assert monitor.look(0)["loss"] == 0.5


def test_an_endpoint_has_its_nodes_status(monkeypatch):
    monkeypatch.setattr("dmw.testbed.live.paced.INTERVAL_S", 0.01)
    with dmw.connect("ip", {"backend": "link", "channel.snr_db": [25, -30]}) as network:
        while network[1].status()["state"] != "locked":
            time.sleep(0.01)
        assert network[2].status()["state"] == "searching"
        assert network[0].status().keys() == starting(0).keys()


def drawn(table, height=24, width=80):
    screen = io.StringIO()
    Console(file=screen, width=width, height=height).print(table)
    return [line.split() for line in screen.getvalue().splitlines()]


def test_the_table_has_a_row_for_each_node_and_says_which_are_silent(monkeypatch):
    table, figures = NodeTable(), {"snr_db": 27.25, "mcs": 7, "queue": 1500, "loss": 0.0123}
    table.take(starting(1) | figures | {"state": "locked", "up_bps": 5_200_000, "down_bps": 0})
    table.take(starting(0))
    assert drawn(table)[1:] == [
        ["0", "starting", "-", "-", "-", "-", "-", "-", "0"],
        ["1", "locked", "27.2", "7", "1,500", "5.200", "0.000", "1.2%", "0"],
    ]
    assert drawn(table, width=50)[2] == ["1", "locked", "27.2", "7", "1,500", "5.200"]
    assert drawn(table, height=5)[-1][:3] == ["and", "1", "more,"]
    monkeypatch.setattr(node_table, "_SILENT_S", -1)
    assert [row[1:3] for row in table.rows()] == [["starting", "-"], ["silent", "-"]]


def test_a_sweep_has_no_estimate_while_it_starts_and_counts_only_the_runs_that_it_made():
    now = [0.0]
    pace = Pace(starts_slowly=False, clock=lambda: now[0])
    for now[0], done, left in [
        (0, 0, ""),
        (9, 0, ""),
        (9, 1, ""),
        (20, 10, "about 3 minutes left"),
    ]:
        pace.update(done, 100)
        assert pace.time_left() == left
    resumed = Pace(starts_slowly=False, clock=lambda: now[0])
    for now[0], done in [(0, 80), (60, 82)]:
        resumed.update(done, 100)
    assert resumed.time_left() == "about 9 minutes left"


def test_the_estimate_leaves_out_a_slow_start():
    now = [0.0]
    pace = Pace(starts_slowly=True, clock=lambda: now[0])
    for now[0], done, left in [
        (0, 0, ""),
        (40, 0, ""),
        (40, 10, ""),
        (50, 20, "about 3 minutes left"),
    ]:
        pace.update(done, 200)
        assert pace.time_left() == left


def test_a_terminal_that_stalls_does_not_hold_the_node_up():
    class Stalled(io.StringIO):
        isatty, goes_on = lambda self: True, threading.Event()

        def write(self, text):
            assert self.goes_on.wait(60)
            return super().write(text)

    display = Display(terminal := Stalled())
    for number in range(100):
        display.update(f"line {number}")
    terminal.goes_on.set()
    display.close()
    assert terminal.getvalue().endswith("line 99\n") and terminal.getvalue().count("line") <= 3
