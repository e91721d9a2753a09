import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest

from dmw.errors import RunError
from dmw.testbed.devices import flowgraph, gnuradio
from mac.radio import RadioError, Sent, Transmit
from mac.wire import pmt
from mac.wire.messages import Message

ROOT = Path(__file__).parents[2]
FAULTY = "faulty_flowgraph"


@pytest.fixture
def sockets(monkeypatch):
    """The folder that sockets go to. It must be empty after the test."""
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.setenv("PYTHONPATH", f"{Path(__file__).with_name('faulty')}:{ROOT}")
        monkeypatch.setenv("TMPDIR", folder)
        monkeypatch.setattr(tempfile, "tempdir", folder)
        yield Path(folder)
        assert os.listdir(folder) == []


def send(radio, payload):
    return radio.exchange([(0, Transmit(2**53 + 1, 0, payload))])


def test_missing_gnuradio_gives_the_command_that_installs_it(monkeypatch):
    monkeypatch.setattr(gnuradio, "_candidates", lambda: [None, "/absent/python", "/bin/false"])
    with pytest.raises(RunError, match=r"not found.*apt-get install .* gnuradio"):
        gnuradio._find_python.__wrapped__(None)
    monkeypatch.setenv("DMW_GNURADIO_PYTHON", "/bin/false")
    with pytest.raises(RunError, match=r"/bin/false cannot import.*apt-get install .* gnuradio"):
        gnuradio.find_python()


@pytest.mark.gnuradio
def test_packages_are_found_beside_another_numpy(tmp_path):
    for package in ("dmw", "mac"):
        shutil.copytree(ROOT / package, tmp_path / package)
    (tmp_path / "numpy").mkdir()
    (tmp_path / "numpy" / "__init__.py").write_text("raise ImportError('the wrong numpy')")
    env = gnuradio.environment() | {
        "PYTHONPATH": str(tmp_path / "dmw/testbed/devices/gnuradio_site")
    }
    script = "import gnuradio.gr, mac.wire.pmt; print(mac.wire.pmt.__file__)"
    found = subprocess.check_output([gnuradio.find_python(), "-c", script], env=env, text=True)
    assert found.strip() == str(tmp_path / "mac" / "wire" / "pmt.py")


@pytest.mark.gnuradio
def test_a_flowgraph_serves_and_ends_with_the_block(sockets):
    with flowgraph.start(FAULTY, {"a": 1}, env={"EXTRA": "yes"}, timeout_s=30) as radio:
        assert (radio.ready["settings"], radio.ready["extra"]) == ({"a": 1}, "yes")
        assert send(radio, b"") == [Sent(2**53 + 1)]
        assert radio.exchange([]) == []
    assert not psutil.pid_exists(radio.ready["pid"])


@pytest.mark.gnuradio
def test_malformed_messages_are_counted_and_the_next_one_works(sockets):
    sound = Message("requests", 1, 1, b"")
    wrong = [sound._replace(body=b"\x01"), sound._replace(version=9), sound._replace(kind="what")]
    bad = [b"", b"garbage", b"\x07\x06", pmt.dumps(5), pmt.dumps(({"kind": 1}, b"x"))]
    bad += [b"\x09\x06\x06", b"\x07" * 200_000]  # these abort GNU Radio's own deserialiser
    bad += [pmt.dumps(message.to_pdu()) for message in wrong]
    with flowgraph.start(FAULTY, {}, timeout_s=30) as radio:
        for data in bad:
            radio.client._requests.send(data)
            assert send(radio, b"") == [Sent(2**53 + 1)]
        assert radio.status()["malformed"] == len(bad)
        radio.client.hello({})  # a second run on the same flowgraph
        assert radio.status()["malformed"] == 0


@pytest.mark.gnuradio
def test_each_failure_gives_its_reason(sockets):
    with flowgraph.start(FAULTY, {}, timeout_s=30) as radio:
        with pytest.raises(RadioError, match="faulty failed: ValueError: bad taps"):
            send(radio, b"raise")
        with pytest.raises(RadioError, match=r"(?s)ended with status 3.*the device is gone"):
            send(radio, b"die")
    with (
        pytest.raises(RadioError, match="No module named absent"),
        flowgraph.start("absent", {}),
    ):
        pass


@pytest.mark.gnuradio
def test_a_hung_flowgraph_is_reported_and_ended(sockets):
    with (
        pytest.raises(RadioError, match=r"did not answer within 0\.3 s"),
        flowgraph.start(FAULTY, {}, timeout_s=0.3) as radio,
    ):
        send(radio, b"hang")
    assert not psutil.pid_exists(radio.ready["pid"])


@pytest.mark.gnuradio
def test_a_parent_killed_during_start_up_leaves_nothing(sockets):
    script = f"""
import os, signal, psutil
from dmw.testbed.devices import flowgraph
def die(*arguments, **options):
    print(psutil.Process().children()[0].pid, flush=True)
    os.kill(os.getpid(), signal.SIGKILL)
flowgraph.Client.hello = die
flowgraph.start({FAULTY!r}, {{}}).__enter__()
"""
    parent = subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE)
    wait_until_gone(int(parent.stdout))


@pytest.mark.gnuradio
def test_runs_attach_one_after_the_other_to_the_users_flowgraph(sockets, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ipc")
    addresses = f"ipc://{folder}/a", f"ipc://{folder}/b"
    with (
        pytest.raises(RadioError, match="Check that it is running"),
        flowgraph.attach(*addresses, {}, timeout_s=0.1),
    ):
        pass
    argv, env = gnuradio.python_command(FAULTY, *addresses)
    process = subprocess.Popen(argv, env=env)
    try:
        for run in range(2):
            with flowgraph.attach(*addresses, {"run": run}, timeout_s=30) as radio:
                assert radio.ready["settings"] == {"run": run}
                assert send(radio, b"") == [Sent(2**53 + 1)]
    finally:
        process.terminate()
    assert process.wait() == 0


def wait_until_gone(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        while psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:  # pytest's timeout ends this
            time.sleep(0.02)
