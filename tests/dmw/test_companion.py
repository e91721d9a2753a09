import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import dmw
from dmw.testbed.devices.gnuradio import environment, find_python

pytestmark = pytest.mark.gnuradio

COMPANION = [sys.executable, "-m", "dmw", "companion"]


@pytest.fixture(scope="module")
def options(tmp_path_factory):
    """Companion keeps a cache and preferences in the home folder."""
    folder = tmp_path_factory.mktemp("companion")
    env = os.environ | {"HOME": str(folder), "QT_QPA_PLATFORM": "offscreen"}
    return {"cwd": folder, "env": env, "text": True}


def test_the_uhd_example_compiles(options):
    written = subprocess.check_output([*COMPANION, "uhd", "--compile"], **options).strip()
    with open(written) as file:
        code = file.read()
    compile(code, written, "exec")
    assert code.index("self.usrp_source = ") < code.index("RadioServer(self.usrp_source)")


def test_the_mac_runs_against_the_compiled_loopback_example(options):
    written = subprocess.check_output([*COMPANION, "loopback", "--compile"], **options).strip()
    overrides = {"frames": 30, "stations": 4, "flowgraph.timeout": 60}
    own = dmw.run("demo", overrides, save=False).summary | {"wall_seconds": 0}
    with tempfile.TemporaryDirectory() as sockets:
        requests, answers = f"ipc://{sockets}/requests", f"ipc://{sockets}/answers"
        overrides |= {"flowgraph.requests": requests, "flowgraph.answers": answers}
        arguments = [written, "--", "--requests", requests, "--answers", answers]
        with subprocess.Popen([*COMPANION, *arguments], **options) as flowgraph:
            try:
                runs = [dmw.run("demo", overrides, save=False).summary for _ in range(2)]
            finally:
                flowgraph.terminate()
    assert own["packets"]["delivered"] > 30
    assert [run | {"wall_seconds": 0} for run in runs] == [own, own]


def test_a_changed_copy_is_kept_and_its_fault_is_shown(options, tmp_path):
    (tmp_path / "dmw_loopback.grc").write_text("my: changes")
    command = [*COMPANION, "loopback", "--compile"]
    done = subprocess.run(command, capture_output=True, **options | {"cwd": tmp_path})
    assert done.returncode == 2 and "cannot compile" in done.stderr
    assert (tmp_path / "dmw_loopback.grc").read_text() == "my: changes"


def test_the_phy_in_the_docs_serves_a_run():
    page = (Path(__file__).parents[2] / "docs" / "messages.md").read_text()
    code = page.split("```py\n")[1].split("```")[0]
    with tempfile.TemporaryDirectory() as sockets:
        requests, answers = f"ipc://{sockets}/requests", f"ipc://{sockets}/answers"
        link = {"requests": requests, "answers": answers, "timeout": 60}
        overrides = {f"flowgraph.{key}": value for key, value in link.items()} | {"frames": 40}
        command = [find_python(), "-c", code, requests, answers]
        with subprocess.Popen(command, env=environment()) as flowgraph:
            try:
                summary = dmw.run("demo", overrides, save=False).summary
            finally:
                flowgraph.kill()
    assert summary["packets"]["delivered"] > 40
    assert summary["decisions"]["wrong"] == summary["decisions"]["captured"] == 0
