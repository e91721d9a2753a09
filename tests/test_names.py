"""`import dmw` is enough, old names keep working, and a user's files do not hide ours."""

import ast
import dataclasses
import inspect
import json
import os
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import dmw
import mac

ROOT = Path(__file__).parents[1]
V1 = ROOT / "tests" / "stored" / "v1"

# Every name that a released manual or Companion file has used. Add to it; never take from it.
RELEASED = {
    "dmw": "run Result load_result Config load_config sweep Sweep load_sweep write_report connect "
    "Endpoint Endpoint.send Endpoint.receive Endpoint.flush Sweep.select InputError RunError "
    "Interrupted",
    "dmw.testbed.merge": "merge_nodes",
    "mac": "Policy Policy.replace Policy.bind POLICIES Call Contender SILENT IDLE COLLISION AGAIN "
    "NOBODY Station Station.offer Station.start Station.step AccessPoint Settings Settings.default",
    "mac.events": "FrameBegan PeriodEnded FrameEnded Delivered Acknowledged LockChanged Event",
    "mac.messages": "",
    "mac.ofdm": "burst_samples",
    "mac.policies.dmw_ladder": "policy",
    "mac.policies.dmw_rs": "policy",
    "mac.radio": "ACCESS_POINT Transmit Listen Sent Late Reception Heard Request Answer RadioError "
    "Radio",
    "mac.theory": "success_probability best_log_tau best_success_probability win_probabilities",
    "sim_backend.channel": "ChannelSpec",
    "sim_backend.decoding": "",
    "sim_backend.engine": "",
    "sim_backend.ledger": "",
    "sim_backend.referee": "",
    "sim_backend.virtual_radio": "force_overflow",
}
RELEASED_IN_GNU_RADIO = {
    "flowgraphs.link": "MacLink",
    "flowgraphs.loopback.air": "AirBlock",
    "flowgraphs.loopback.receiver": "ReceiverBlock",
    "flowgraphs.loopback.transmitter": "TransmitterBlock",
    "flowgraphs.phy": "Receiver Receiver.receive modulate with_crc",
    "flowgraphs.radio.companion": "RadioServer",
    "flowgraphs.stage": "Stage Stage.send Stage.on_requests",
}
RELEASED_BENCHMARKS = (
    "loopback loopback_link minislots model phy phy_channels phy_stream policies turnaround"
)


def targets(released):
    """In the form that `pkgutil.resolve_name` takes."""
    return [
        f"{module}:{name}" for module, names in released.items() for name in names.split() or [""]
    ]


def test_released_names_keep_working():
    for target in targets(RELEASED):
        pkgutil.resolve_name(target)
    for name in RELEASED_BENCHMARKS.split():
        assert (ROOT / "benchmarks" / f"{name}.py").exists()


def test_an_old_path_gives_the_moved_module_itself():
    script = (
        "import mac, sim_backend; assert mac.ofdm.burst_samples(15, 0) == 880\n"
        "from mac.policies.dmw_rs import policy; assert policy is mac.POLICIES['dmw-rs']\n"
        "from sim_backend import decoding; assert decoding is sim_backend.media.decoding\n"
        "assert not hasattr(mac, 'ofmd')"
    )
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


@pytest.mark.gnuradio
def test_released_names_keep_working_in_gnu_radio():
    from dmw.testbed.devices.gnuradio import environment, find_python

    script = "import pkgutil, sys; [pkgutil.resolve_name(target) for target in sys.argv[1:]]"
    command = [find_python(), "-s", "-c", script, *targets(RELEASED_IN_GNU_RADIO)]
    subprocess.run(command, env=environment(), check=True)


def test_dmw_offers_all_of_macs_names():
    for name in mac.__all__:
        assert getattr(dmw, name) is getattr(mac, name)
    assert {name for name in dir(dmw) if not name.startswith("_")} == set(dmw.__all__)
    assert not hasattr(dmw, "Polcy")


def test_type_checkers_see_the_same_names():
    tree = ast.parse(Path(dmw.__file__).read_text())
    (block,) = [node for node in tree.body if isinstance(node, ast.If)]
    assert {name.asname: line.module for line in block.body for name in line.names} == dmw._HOMES
    for package in ("dmw", "flowgraphs", "mac", "sim_backend"):
        assert (ROOT / package / "py.typed").exists()


@pytest.mark.parametrize(
    "name", ["connect", "load_config", "load_result", "load_sweep", "run", "sweep", "write_report"]
)
def test_a_docstring_names_every_parameter(name):
    function = getattr(dmw, name)
    assert ">>> " in function.__doc__
    for parameter in inspect.signature(function).parameters:
        assert f" {parameter}: " in function.__doc__


def test_a_result_fits_a_screen():
    result = dmw.load_result(V1 / "run")
    big = dataclasses.replace(result, stations=result.stations * 5000, folder=None)
    lines = repr(big).splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 80
    assert {"  policy: dmw-rs", "  throughput: 3.46667", "  folder: not saved"} <= set(lines)


def test_a_sweep_fits_a_screen():
    rows, runs = [{"stations": 2}] * 10_000, [[{}, {}]] * 10_000
    big = dmw.Sweep("paper", ["stations"], [1, 2, 3], rows, runs, rows, ["x"] * 10_000, Path("a"))
    lines = repr(big).splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 80
    assert {"  points: 10000", "  runs: 20000 finished, 10000 failed"} <= set(lines)


SHORT = ["--set", "backend=link", "--set", "frames=10"]
POLICY = "from mac import POLICIES\nfrom dmw import Policy\npolicy: Policy = POLICIES['tdma']\n"
TRAP = "raise SystemExit('a file of the user was imported')"


def python(folder, *arguments):
    """With the folder first on the path, also for the processes that dmw starts."""
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=env, capture_output=True, text=True
    )


def write(path, text=TRAP):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)


@pytest.fixture
def crowded(tmp_path):
    for name in ("configs.py", "mac.py", "sim_backend/__init__.py", "flowgraphs/__init__.py"):
        write(tmp_path / name)
    write(tmp_path / "mine.py", POLICY)
    return tmp_path


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "paper", *SHORT],
        ["sweep", "paper", *SHORT, "--seeds", "1"],
        pytest.param(["run", "demo", "--set", "frames=5"], marks=pytest.mark.gnuradio),
        pytest.param(["run", "virtual-soapy", "--set", "frames=5"], marks=pytest.mark.gnuradio),
    ],
    ids=lambda arguments: "-".join(arguments[:2]),
)
def test_a_users_files_break_no_command(arguments, crowded):
    done = python(crowded, "-m", "dmw", *arguments, "--set", "policy.name=mine.py", "--json")
    assert done.returncode == 0, done.stderr


def test_a_policy_file_may_be_called_mac(crowded):
    write(crowded / "mac.py", POLICY)
    done = python(
        crowded, "-m", "dmw", "run", "paper", *SHORT, "--set=policy.name=mac.py", "--json"
    )
    assert json.loads(done.stdout)["policy"] == "tdma"


def test_a_dask_worker_finds_ours(crowded):
    done = python(crowded, "-c", "import dmw.sweeps.cluster")  # as it does to unpickle a task
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("file", "named", "script"),
    [
        ("mac.py", "mac.py", "from dmw import Policy"),
        ("mac.py", "mac.py", "import mac, dmw; dmw.sweep"),
        ("mac/__init__.py", "mac", "import dmw; dmw.run"),
        ("sim_backend.py", "sim_backend.py", "import dmw; dmw.run"),
    ],
)
def test_a_script_is_told_which_file_hides_ours(file, named, script, tmp_path):
    write(tmp_path / file, "")
    last = python(tmp_path, "-c", script).stderr.splitlines()[-1]
    assert last.startswith(f"ImportError: {tmp_path / named} hides dmw's own package")


def test_a_script_keeps_its_own_files_that_hide_nothing(tmp_path):
    write(tmp_path / "configs.py", "KEYS = {'backend': 'link', 'frames': 10}")
    write(tmp_path / "flowgraphs.py")
    write(tmp_path / "mac" / "notes.txt")
    script = (
        "import dmw, configs; print(dmw.run('paper', configs.KEYS, save=False).summary['frames'])"
    )
    assert python(tmp_path, "-c", script).stdout == "10\n"
