"""`dmw run demo` as a process, ended in every way that it can be."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil
import pytest
import sigmf

pytestmark = pytest.mark.gnuradio

DMW = [sys.executable, "-m", "dmw"]


class Run(NamedTuple):
    mac: subprocess.Popen
    flowgraph: psutil.Process
    folder: Path

    def finish(self):
        _, stderr = self.mac.communicate()
        assert "Traceback" not in stderr
        summary = json.loads((self.folder / "summary.json").read_text())
        assert summary["frames"] > 0
        return summary["status"], stderr


def alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture
def start(tmp_path):
    """Starts a long run and waits for its first frames. Afterwards nothing may be left of it."""
    with tempfile.TemporaryDirectory() as sockets, contextlib.ExitStack() as stack:
        runs = []

        def start(*settings):
            arguments = [f"--set={s}" for s in ("frames=1000000", "stations=3", *settings)]
            mac = subprocess.Popen(
                [*DMW, "run", "demo", "--out", tmp_path, *arguments],
                env=os.environ | {"TMPDIR": sockets},
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
                start_new_session=True,
            )
            stack.enter_context(mac)
            stack.callback(mac.kill)
            while not (tmp_path / "frames.csv").exists():
                assert mac.poll() is None, mac.stderr.read()
                time.sleep(0.02)
            runs.append(Run(mac, *psutil.Process(mac.pid).children(), tmp_path))
            return runs[-1]

        yield start
        deadline = time.monotonic() + 60
        while alive(runs[0].flowgraph):
            assert time.monotonic() < deadline, "the flowgraph outlived its run"
            time.sleep(0.02)
        assert os.listdir(sockets) == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda n: n.name)
def test_ctrl_c_keeps_the_results_so_far(start, number):
    run = start("flowgraph.timeout=60")
    os.killpg(run.mac.pid, number)
    assert run.finish()[0] == "interrupted"
    assert not alive(run.flowgraph)


def test_ctrl_c_does_not_wait_for_a_hung_flowgraph(start):
    run = start("flowgraph.timeout=3600")
    run.flowgraph.suspend()
    os.killpg(run.mac.pid, signal.SIGINT)
    assert run.finish()[0] == "interrupted"
    assert not alive(run.flowgraph)


def test_a_dead_flowgraph_ends_the_run_with_its_reason(start):
    run = start("flowgraph.timeout=3600")
    run.flowgraph.kill()
    status, stderr = run.finish()
    assert (status, run.mac.returncode) == ("failed", 1)
    assert "flowgraph was ended by signal 9" in stderr


def test_a_hung_flowgraph_ends_the_run_with_its_reason(start):
    run = start("flowgraph.timeout=2")
    run.flowgraph.suspend()
    status, stderr = run.finish()
    assert (status, run.mac.returncode) == ("failed", 1)
    assert "flowgraph did not answer within 2" in stderr


def test_a_killed_parent_takes_its_flowgraph_along(start):
    start("flowgraph.timeout=60").mac.kill()


def test_killing_both_leaves_a_readable_recording(start):
    run = start("flowgraph.timeout=60", "capture.iq=true")
    run.mac.kill()
    run.flowgraph.kill()
    while alive(run.flowgraph):
        time.sleep(0.02)
    recording = sigmf.fromfile(str(run.folder / "access-point.sigmf-meta"))
    recording.validate()
    last = recording.get_annotations()[-1]
    assert len(recording.read_samples()) >= last["core:sample_start"] + last["core:sample_count"]


def test_without_gnuradio_the_run_gives_the_command_that_installs_it(tmp_path):
    env = os.environ | {"DMW_GNURADIO_PYTHON": "/bin/false"}
    done = subprocess.run(
        [*DMW, "run", "demo"], env=env, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "apt-get install" in done.stderr and "Traceback" not in done.stderr
    assert os.listdir(tmp_path) == []
