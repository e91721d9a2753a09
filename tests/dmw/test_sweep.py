import csv
import json
import signal
import statistics
import subprocess
import sys
import time

import psutil
import pytest

import dmw
from dmw.sweeps.plan import make_plan
from dmw.sweeps.pool import Pool

SMALL = {"backend": "link", "stations": 3, "frames": 30, "policy.initial_alpha": 5}
SETS = [f"--set={key}={value}" for key, value in SMALL.items()]
DMW = [sys.executable, "-m", "dmw"]

# TDMA that misbehaves by its number of stations, until a file called `mended` lies beside it.
MOODY = """
import os, pathlib, signal, time
from mac.scheduling.policies import tdma

def begin(state, p):
    here = pathlib.Path(__file__).parent
    if (here / "mended").exists():
        return
    print("a policy may print")
    if p.stations == 4:
        raise ValueError("not four")
    if p.stations == 5:
        os.kill(os.getpid(), signal.SIGKILL)
    if p.stations == 6:
        (here / "stuck").touch()
        time.sleep(600)

policy = tdma.policy.replace(name="moody", begin=begin)
"""


@pytest.fixture
def moody(tmp_path):
    (tmp_path / "moody.py").write_text(MOODY)
    return ["--set=backend=link", "--set=frames=30", f"--set=policy.name={tmp_path / 'moody.py'}"]


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    out = tmp_path_factory.mktemp("reference")
    return dmw.sweep("paper", {"traffic.load": [1, 3]}, SMALL, seeds=3, out=out, workers=1)


def table(folder):
    with (folder / "sweep.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_row_is_the_mean_of_single_runs(reference):
    queues = [
        dmw.run("paper", SMALL | {"traffic.load": 3, "seed": seed}, save=False).summary[
            "mean_total_queue"
        ]
        for seed in (1, 2, 3)
    ]
    row = table(reference.folder)[1]
    assert (row["traffic.load"], row["seeds"], row["failed"]) == ("3.0", "3", "0")
    assert float(row["mean_total_queue"]) == statistics.fmean(queues)
    half = 4.303 * statistics.stdev(queues) / 3**0.5
    assert half > 0
    assert float(row["mean_total_queue_ci_high"]) - statistics.fmean(queues) == pytest.approx(
        half, rel=1e-3
    )
    assert dmw.load_sweep(reference.folder) == reference
    assert reference.select({"traffic.load": 3}) == reference.rows[1:]


def test_the_command_with_more_workers_gives_the_same_bytes(reference, tmp_path):
    command = [*DMW, "sweep", "paper", *SETS, "--vary=traffic.load=1,3", "--workers=3", "--json"]
    printed = json.loads(subprocess.check_output(command, cwd=tmp_path))
    assert printed["rows"] == reference.rows
    assert (tmp_path / printed["folder"] / "sweep.csv").read_bytes() == (
        reference.folder / "sweep.csv"
    ).read_bytes()


def test_another_sweep_or_other_files_in_the_folder_are_refused(reference, tmp_path, monkeypatch):
    def again(loads=(1, 3), out=reference.folder):
        dmw.sweep("paper", {"traffic.load": loads}, SMALL, out=out)

    before = (reference.folder / "sweep.csv").read_bytes()
    with pytest.raises(dmw.InputError, match="different sweep"):
        again(loads=(1, 2))
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(dmw.InputError, match="never overwritten"):
        again(out=tmp_path)
    monkeypatch.setattr("dmw.sweeps.claim.code_digest", lambda: "edited")
    with pytest.raises(dmw.InputError, match="code has changed"):
        again()
    assert (reference.folder / "sweep.csv").read_bytes() == before


def test_failed_and_crashed_points_are_named_and_the_rest_kept(moody, tmp_path):
    command = [*DMW, "sweep", "paper", *moody, "--vary=stations=2,4,5,7", "--seeds=1", "--out=out"]
    done = subprocess.run([*command, "--workers=1"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    assert "stations=4, seed=1: " in done.stderr
    assert "line 11: ValueError: not four" in done.stderr
    assert "stations=5, seed=1: its worker process died" in done.stderr
    rows = table(tmp_path / "out")
    assert [row["failed"] for row in rows] == ["0", "1", "1", "0"]
    assert [bool(row["throughput"]) for row in rows] == [True, False, False, True]
    assert "not four" in (tmp_path / "out" / "report.html").read_text()

    (tmp_path / "mended").touch()
    subprocess.run(command, cwd=tmp_path, check=True)
    assert [row["seeds"] for row in table(tmp_path / "out")] == ["1"] * 4


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_sweep_leaves_no_worker_and_resumes_without_out(moody, tmp_path, number):
    command = [*DMW, "sweep", "paper", *moody, "--vary=stations=2,6", "--seeds=1", "--workers=1"]
    process = subprocess.Popen(command, cwd=tmp_path)
    try:
        wait_until(lambda: (tmp_path / "stuck").exists() and any(tmp_path.glob("**/point-*.json")))
        workers = psutil.Process(process.pid).children(recursive=True)
        twin = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        process.send_signal(number)
        assert process.wait(60) != 0
    finally:
        process.kill()
    assert (twin.returncode, "another sweep is running" in twin.stderr) == (2, True)
    assert workers
    wait_until(lambda: all(map(ended, workers)))
    (first,) = tmp_path.glob("**/point-*.json")
    written = first.stat().st_mtime_ns
    assert "1 of 2 runs finished" in dmw.write_report(first.parents[1]).read_text()

    (tmp_path / "mended").touch()
    subprocess.run(command, cwd=tmp_path, check=True)
    assert first.stat().st_mtime_ns == written
    assert [row["seeds"] for row in table(first.parents[1])] == ["1", "1"]


def test_a_worker_brings_its_own_policy_file_but_refuses_another_trace(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text("from mac.policies import tdma\npolicy = tdma.policy.replace(name='mine')")
    (task,) = make_plan("paper", {}, SMALL | {"policy.name": path}, 1).tasks()
    path.write_text("raise SystemError")
    pool = Pool()
    try:
        assert pool.run(task).summary["policy"] == "mine"
        lacking = task._replace(files=task.files | {str(tmp_path / "snr.csv"): "0"})
        assert "snr.csv is missing or different" in pool.run(lacking).error
    finally:
        pool.close()


@pytest.fixture
def scheduler(tmp_path):
    """A scheduler and two workers, each a process of its own, on loopback."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
        local_directory=str(tmp_path / "dask"),
    ) as cluster:
        yield cluster.scheduler_address


def test_a_dask_cluster_gives_the_same_table_and_runs_a_users_policy(
    reference, scheduler, moody, tmp_path
):
    def remote(vary, overrides, name, **options):
        return dmw.sweep(
            "paper", vary, overrides, out=tmp_path / name, scheduler=scheduler, **options
        )

    before = set(psutil.Process().children(recursive=True))
    started = set()

    def watch(done, total):
        started.update(set(psutil.Process().children(recursive=True)) - before)

    same = remote({"traffic.load": [1, 3]}, SMALL, "same", progress=watch)
    assert not same.failures
    assert table(same.folder) == table(reference.folder)
    assert started
    wait_until(lambda: all(map(ended, started)))
    overrides = {"backend": "link", "frames": 30, "policy.name": tmp_path / "moody.py"}
    own = remote({"stations": [2, 5]}, overrides, "own", seeds=1)
    assert own.runs[0][0]["policy"] == "moody"
    assert own.failures[0].startswith("stations=5, seed=1: its worker process died")
