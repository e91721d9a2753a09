"""What a sweep shows on the terminal and in its report. For three seeds, Student's t is 4.303."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import dmw
from dmw.commands.sweep import sweep as sweep_command
from dmw.report.text import estimate
from dmw.results.sweep_table import to_csv
from dmw.results.sweep_warnings import load_note, warnings_of
from dmw.sweeps import run
from tests.dmw.written_sweeps import seeds, written_sweep

STORED = Path(__file__).parents[1] / "stored" / "v1" / "sweep"
STEADY = seeds(goodput_bps=[7.0e6, 7.1e6, 7.2e6], mean_delay_s=[0.02] * 3, fairness=[0.8, 0.9, 1.0])
STARVED = [each | {"starved": ["3 up", "4 up"], "mean_delay_s": 0.005} for each in STEADY]
POLICIES = [({"policy.name": "tdma"}, STEADY), ({"policy.name": "dmw-rs"}, STARVED)]


@pytest.fixture
def printed(monkeypatch, capsys):
    """The cells of each line that `dmw sweep` prints."""

    def cells(sweep, columns=200):
        monkeypatch.setenv("COLUMNS", str(columns))
        monkeypatch.setattr(run, "sweep", lambda *_, **__: sweep)
        sweep_command("paper")
        return [re.split(r"  +", line) for line in capsys.readouterr().out.splitlines()]

    return cells


def test_with_a_clock_the_table_has_mbps_ms_and_fairness(tmp_path, printed):
    sweep = written_sweep(tmp_path, POLICIES)
    lines = printed(sweep)
    assert lines[:3] == [
        ["policy.name", "Goodput (Mbit/s)", "Mean delay (ms)", "Fairness (Jain's index)"],
        ["tdma", "7.10 ± 0.25", "20", "0.90 (0.65 to 1)"],
        ["dmw-rs", "7.10 ± 0.25", "5 *", "0.90 (0.65 to 1)"],
    ]
    assert lines[4][0].startswith("* Starved links")
    assert printed(sweep, columns=60)[1] == ["", "(Mbit/s)", "(ms)", "(Jain's index)"]


def test_the_model_is_set_beside_a_slow_link_per_frame(tmp_path, printed):
    model, link = [{"throughput": 2.0}], [{"throughput": 1.5, "goodput_bps": 45_000}]
    sweep = written_sweep(tmp_path, [({"backend": "model"}, model), ({"backend": "link"}, link)])
    assert printed(sweep)[:7] == [
        *(["backend", "Goodput (kbit/s)"], ["link", "45"], [""], ["Per frame"]),
        *(["backend", "Throughput (packets per frame)"], ["model", "2"], ["link", "1.5"]),
    ]


def test_a_flow_has_its_own_table(tmp_path, printed):
    voice = {"goodput_bps": 64_000, "p99_delay_s": 0.03, "deadline_miss": 0.125}
    keys = {"flows": [{"name": "voice", "kind": "saturated"}]}
    sweep = written_sweep(tmp_path, [({}, [{"flows": {"voice": voice}}])], keys)
    head = ["Goodput (kbit/s)", "p99 delay (ms)", "Deadlines missed (%)"]
    assert printed(sweep)[:3] == [["Flow voice"], head, ["64", "30", "12.5"]]


def test_stored_intervals_stay_within_what_a_figure_can_be(tmp_path):
    runs = seeds(
        goodput_bps=[1e6, 2e6, 3e6],
        weight_share=[0.8, 0.9, 1.0],
        mean_minislots=[2, 2, 2],
        starved=[[], ["1 up"], ["1 up", "2 down"]],
        queue_growth=[True, False, False],
        data_shares=[
            None,
            *({"won": won, "spare": 1 - won, "polled": 0, "repeated": 0} for won in (0.25, 0.75)),
        ],
    )
    (row,) = written_sweep(tmp_path, [({}, runs)]).rows
    assert row["goodput_bps_ci_low"] == 0
    assert row["goodput_bps_ci_high"] == pytest.approx(4.484e6, rel=1e-3)
    assert row["weight_share_ci_low"] == pytest.approx(0.6516, abs=1e-4)
    assert row["weight_share_ci_high"] == 1
    assert (row["starved_links"], row["queue_growth"], row["data_shares.won"]) == (1, 1 / 3, 0.5)


def test_an_earlier_tables_columns_keep_their_places_and_values():
    old = (STORED / "sweep.csv").read_text().splitlines()
    new = to_csv(dmw.load_sweep(STORED).rows).splitlines()
    assert all(now.startswith(f"{before},") for before, now in zip(old, new, strict=True))


@pytest.mark.parametrize(
    ("figures", "text"),
    [
        ((0.25, 0, 1.333), "0.25 (0 to 1.33)"),
        ((0.99771, 0.99481, 1), "0.998 (0.995 to 1)"),
        ((1234.56, 1234.55, 1234.57), "1,235"),
        ((0, 0, 0), "0"),
    ],
)
def test_estimates(figures, text):
    assert estimate(*figures) == text


def test_each_kind_of_warning_is_told_once_with_its_points(tmp_path, printed, caplog):
    starved = "Links {} were starved of air. Try policy.weight=proportional-fair."
    one, many = starved.format("2 up"), starved.format("1 up, 2 down, 3 up and 4 up")
    short = "The run is too short for its Doppler."
    points = [
        ({"stations": 2}, seeds(warnings=[[short], [short]])),
        ({"stations": 3}, seeds(warnings=[[one, short], [many]])),
        ({"stations": 4}, seeds(warnings=[[many], [short]])),
    ]
    sweep = written_sweep(tmp_path, points)
    told = [
        f"At stations=2: {short} Likewise at every other point.",
        f"At stations=3: {one} Likewise at stations=4.",
    ]
    assert warnings_of(sweep) == told
    printed(sweep)
    assert caplog.messages == told
    assert dmw.write_report(tmp_path).read_text().count("were starved") == 1


@pytest.mark.parametrize(("per", "noted"), [("frame", True), ("second", False)])
def test_a_load_per_frame_is_noted_where_frames_differ(tmp_path, per, noted):
    points = [({"stations": n}, [{"mean_frame_s": n / 1000}]) for n in (2, 3)]
    assert bool(load_note(written_sweep(tmp_path, points, {"traffic": {"per": per}}))) == noted


def test_the_report_opens_with_three_panels_whose_bars_have_intervals(tmp_path):
    written_sweep(tmp_path, POLICIES)
    dmw.plot(tmp_path, out=tmp_path / "mine.png")  # which must not take the place of the charts
    shown, folded = dmw.write_report(tmp_path).read_text().split("<details>", 1)
    titles = ["Goodput (Mbit/s)", "Mean delay (ms)", "Fairness (Jain&#39;s index)"]
    assert re.findall("<h3>(.*)</h3>", shown) == titles
    assert 'class="interval" style="margin-left: 65.16%; width: 34.84%"' in shown
    assert "<b>5 *</b>" in shown
    assert "<h3>Starved links</h3>" in folded


MEASURE = """<iframe src="report.html" style="width: %dpx" onload="
    const page = this.contentDocument, root = page.documentElement;
    page.querySelectorAll('details').forEach(part => part.open = true);
    const ends = [...page.querySelectorAll('td')].map(cell => cell.getBoundingClientRect().right);
    document.body.dataset.fit = JSON.stringify([ends.length, Math.max(...ends), root.scrollWidth]);
    "></iframe>"""


@pytest.mark.parametrize("width", [360, 800])
def test_in_a_browser_every_table_stays_on_the_page(tmp_path, width):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    dmw.write_report(STORED, tmp_path / "report.html")
    (tmp_path / "measure.html").write_text(MEASURE % width)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}/b"]
    dom = subprocess.check_output([*command, (tmp_path / "measure.html").as_uri()], text=True)
    cells, *edges = json.loads(re.search('data-fit="(.*?)"', dom)[1])
    assert cells > 20
    assert max(edges) <= width
