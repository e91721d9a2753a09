"""What is left, and what is said, after Ctrl-C, a full disk or damage to a sweep's files."""

import errno
import json
import os
import resource
import shutil
from collections import Counter
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import pytest
from typer.testing import CliRunner

import dmw
from dmw import backends
from dmw.backends import radio
from dmw.cli import app
from dmw.commands import companion
from dmw.report.figures import new_figure, save_figure
from dmw.report.sources import read_sources
from dmw.support.diskfull import write_whole
from sim_backend.ledger import Ledger

STORED = Path(__file__).parents[1] / "stored"
OVERLOAD = {"backend": "link", "stations": 3, "duration": 5, "capture.packets": True}
OVERLOAD |= {"flows": [{"name": "a", "direction": "both", "packets_per_second": 9000}]}


@pytest.mark.parametrize("keys", [{}, {"mac.fill": True}, {"policy.name": "dcf"}])
@pytest.mark.parametrize("loses_a_chunk", [False, True])
def test_an_interrupted_run_lists_every_packet(keys, loses_a_chunk, monkeypatch):
    close = Ledger.close

    def close_and_press_ctrl_c(ledger, count):
        earlier, chunk = ledger.closed, close(ledger, count)
        if earlier:
            raise KeyboardInterrupt
        return chunk

    def press_ctrl_c(done, total):
        if not loses_a_chunk:
            raise KeyboardInterrupt

    monkeypatch.setattr(Ledger, "close", close_and_press_ctrl_c)
    with pytest.raises(dmw.Interrupted) as stop:
        dmw.run(OVERLOAD | keys, save=False, progress=press_ctrl_c)
    totals, fates = stop.value.result.summary["packets"], stop.value.result.packets["fate"]
    assert Counter(fates)["queued"] == totals["queued"] > 0
    assert len(fates) == totals["offered"]


@contextmanager
def full_disk():
    """No file may grow past 100 bytes. Python must write no bytecode, which would be cut short."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    with patch("sys.dont_write_bytecode", True):
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def sweep(tmp_path):
    stored = next((STORED / "336725c").rglob("sweep.json")).parent
    return Path(shutil.copytree(stored, tmp_path / "sweep"))


@pytest.mark.parametrize(
    "command",
    [
        "plot sweep --y goodput_bps --out figure.svg",
        "report sweep",
        "phy encode --mcs 0 --psdu 00ff --out burst.cf32",
        "dissector --install",
    ],
)
def test_a_full_disk_leaves_the_earlier_file(command, sweep, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    assert CliRunner().invoke(app, command).exit_code == 0
    before = files_in(tmp_path)
    with full_disk():
        error = CliRunner().invoke(app, command).exception
    assert isinstance(error, dmw.RunError) and "File too large" in str(error)
    assert files_in(tmp_path) == before


def test_a_full_disk_leaves_the_figures_of_a_study(tmp_path):
    figure, _ = new_figure()
    save_figure(figure, tmp_path / "figure", ["pdf"])
    before = files_in(tmp_path)
    with pytest.raises(OSError, match=r"figure\.pdf'"), full_disk():
        save_figure(figure, tmp_path / "figure", ["pdf"])
    assert files_in(tmp_path) == before


def test_a_sweep_that_cannot_begin_on_a_full_disk_says_so(tmp_path):
    with pytest.raises(dmw.RunError, match=r"sweep\.json: File too large"), full_disk():
        dmw.sweep("paper", {"stations": [2]}, {"backend": "link"}, out=tmp_path, workers=1)


def test_an_example_that_cannot_be_copied_to_a_full_disk_is_no_bad_input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(dmw.RunError, match="File too large"), full_disk():
        companion._copy_example(next(companion.FOLDER.glob("*.grc")).name)


@pytest.mark.parametrize(
    ("number", "kind"), [(errno.ENOSPC, dmw.RunError), (errno.EACCES, dmw.InputError)]
)
def test_a_folder_that_cannot_be_made_is_bad_input_unless_the_disk_is_full(number, kind, tmp_path):
    with patch.object(Path, "mkdir", side_effect=OSError(number, os.strerror(number))):
        with pytest.raises(kind, match="choose another --out"):
            dmw.run("paper", {"backend": "link"}, out=tmp_path / "run")
        with pytest.raises(kind, match="choose another --out"):
            dmw.sweep("paper", {"stations": [2]}, out=tmp_path / "sweep", workers=1)


def test_a_replaced_file_keeps_its_link_and_its_mode_and_a_pipe_stays_one(tmp_path):
    real, link, pipe = tmp_path / "real", tmp_path / "link", tmp_path / "pipe"
    real.touch(0o600)
    link.symlink_to(real)
    write_whole(link, "new")
    assert link.is_symlink() and (real.read_text(), real.stat().st_mode & 0o777) == ("new", 0o600)
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_whole(pipe, b"new")
        assert reader.read() == b"new"


def change(path, key, value):
    """`...` removes the key."""
    document = part = json.loads(path.read_text())
    *parents, last = (int(word) if word.isdigit() else word for word in key.split("."))
    for parent in parents:
        part = part[parent]
    part[last] = value
    if value is ...:
        del part[last]
    path.write_text(json.dumps(document))


def test_seeds_may_be_written_with_a_decimal_point(sweep):
    before = dmw.load_sweep(sweep)
    change(sweep / "sweep.json", "seeds", [1.0, 2.0])
    assert dmw.load_sweep(sweep).rows == before.rows and before.rows[0]["seeds"] == 2


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        *((key, ..., f"{key}: field required") for key in ("name", "seeds", "points", "configs")),
        *((key, 7, f"{key}: input") for key in ("name", "code", "fingerprint", "points.0")),
        ("seeds", [], "seeds: list should have at least 1"),
        ("seeds", [1.5], "seeds.0: input should be a valid integer"),
        ("seeds", [1, 1.0], "there twice"),
        ("points.1", {"other": 1}, "same keys"),
        ("configs.1", ..., "one for each of the points"),
        ("configs.0", None, "configs.0: input should be a valid dictionary$"),
        ("configs.1.traffic.per", ..., "configs.1.traffic.per: field required"),
        ("configs.0.backend", ..., "configs.0.backend: field required"),
        ("configs.0.flows", [{}], "configs.0.flows.0.name"),
    ],
)
def test_a_damaged_field_of_a_sweep_is_named(sweep, key, value, words):
    change(sweep / "sweep.json", key, value)
    with pytest.raises(dmw.InputError, match=f"sweep.json: damaged: .*{words}"):
        dmw.load_sweep(sweep)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("summary", ..., "summary: field required"),
        ("summary", [1], "summary: input"),
        ("error", 7, "error: input"),
        ("seed", 2, "it is point 0, seed 2"),
        ("summary.goodput_bps", "fast", "goodput_bps: input should be a valid number"),
        ("summary.packets.offered", ..., "summary.packets.offered"),
        ("summary.warnings", [7], "summary.warnings.0"),
        ("format_version", float("inf"), "not written by dmw"),
    ],
)
def test_a_damaged_run_of_a_sweep_is_left_out_with_a_warning(sweep, caplog, key, value, words):
    change(sweep / "runs" / "point-0000-seed-1.json", key, value)
    assert [row["seeds"] for row in dmw.load_sweep(sweep).rows] == [1, 2]
    assert "point-0000-seed-1.json: damaged" in caplog.text and words in caplog.text


def test_a_killed_testbed_is_reported_from_its_nodes(tmp_path, caplog):
    for name in ("first", "second"):
        nodes = shutil.copytree(STORED / "v2" / "nodes", tmp_path / name / "nodes")
        shutil.copy(nodes / "node-0" / "config.yaml", tmp_path / name)
    ((_, expected, _),) = read_sources([STORED / "v2" / "nodes"]).runs
    found = [(name, result.summary) for name, result, _ in read_sources([tmp_path]).runs]
    assert found == [("first", expected.summary), ("second", expected.summary)]
    assert dmw.write_report(tmp_path / "first") == tmp_path / "first" / "report.html"
    assert "first was killed or is still going" in caplog.text


def test_a_killed_station_says_where_the_results_are(tmp_path, monkeypatch):
    def killed(testbed):
        raise dmw.RunError("node 1 was ended by signal 9")

    monkeypatch.setattr(radio, "check_testbed", lambda config: None)
    monkeypatch.setattr(backends, "find_python", lambda: None)
    monkeypatch.setattr(radio.Testbed, "_supervise", killed)
    with pytest.raises(dmw.RunError) as error:
        dmw.run("virtual-soapy", out=tmp_path)
    assert str(error.value).splitlines()[1:] == [f"The results so far are in {tmp_path}"]


def test_the_limit_on_buffers_names_the_flows():
    flows = [{"name": f"f{n}", "packets_per_second": 1} for n in range(100)]
    words = "times 100 flows times buffer is over the limit of 10,000,000 .* at most 50, or fewer"
    with pytest.raises(dmw.InputError, match=words):
        dmw.load_config({"stations": 2000, "flows": flows})
    assert dmw.load_config({"stations": 2000, "flows": flows, "mac.buffer": 50}).mac.buffer == 50
