import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import nullcontext
from html.parser import HTMLParser
from itertools import pairwise

import pytest

import dmw
from dmw import runner
from dmw.commands.run import run as run_command
from dmw.report import periods, story, timeline
from dmw.report.charts import Curve, curves
from dmw.report.run import _binned
from dmw.report.svg import Scale
from dmw.results.journal import node_folder
from dmw.results.summary import advice, readable
from dmw.testbed.devices import device
from dmw.testbed.node.host import Node
from mac.radio import Heard, Sent, Transmit
from mac.scheduling.policy import COLLISION, IDLE

LINK = {"backend": "link", "frames": 40, "policy.initial_alpha": 10}
HOSTILE = '<img src=x onerror="alert(1)">&amp;{{7*7}}'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self._pieces = set(), [], []
        self.feed(path.read_text("utf-8"))
        self.text = " ".join("".join(self._pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self._pieces.append(data)


@pytest.fixture(scope="module")
def link_run(tmp_path_factory):
    return dmw.run("paper", LINK, out=tmp_path_factory.mktemp("link"))


def test_a_run_writes_a_page_with_its_figures_and_nothing_to_load(link_run):
    page, summary = Page(link_run.folder / "report.html"), link_run.summary
    assert f"p99 = {summary['p99_delay_s'] * 1e3:g}" in page.text
    assert f"Fairness {summary['fairness']:.3f}" in page.text
    assert f"Data slots{summary['air_time']['data']:.1%}" in page.text
    for frame in link_run.details["timeline"]:
        assert story.tell_outcome(frame) in page.text
    assert "Threshold" in page.text
    assert not page.links and not page.tags & {"script", "link", "iframe"}


@pytest.mark.parametrize("policy", ["dmw-rs", "max-weight", "tdma", "aloha"])
@pytest.mark.parametrize("direction", ["up", "both"])
def test_the_air_strips_add_up_to_the_time_that_the_frames_took(tmp_path, policy, direction):
    keys = {"policy.name": policy, "warmup": 0.5, "traffic.direction": direction}
    dmw.run("paper", LINK | keys, out=tmp_path)
    details = dmw.load_result(tmp_path).details
    frames, schedule = details["timeline"], details["schedule"]
    drawn = sum(seconds for frame in frames for _, seconds in timeline._air(frame, schedule))
    rows = (tmp_path / "frames.csv").read_text().splitlines()[1:]
    taken = sum(float(rows[frame["frame"]].split(",")[2]) for frame in frames)
    # With overlap, a downlink's acknowledgement lies in the next frame, which may not be drawn.
    spilled = schedule["slots_s"]["ack"] * (schedule["overlap"] and direction == "both")
    assert drawn == pytest.approx(taken, abs=spilled + 1e-3 * taken)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"traffic.load": 0, "frames": 3}, "No packet was delivered"),
        ({"stations": 1, "frames": 1}, "1 station,"),
        ({"policy.name": "tdma"}, "picked without contention"),
        ({"policy.name": "dmw-ladder"}, "form a ladder"),
        ({"policy.name": "max-weight", "stations": 500, "frames": 3}, "in 500 mini-slots"),
        ({"backend": "model"}, "The slot model has no air time"),
    ],
)
def test_unusual_runs_say_what_there_is_to_see(tmp_path, overrides, words):
    dmw.run("paper", LINK | overrides, out=tmp_path)
    assert words in Page(tmp_path / "report.html").text
    assert not re.search(r"\b(nan|inf|None)\b", (tmp_path / "report.html").read_text())


@pytest.fixture(scope="module")
def filled_run(tmp_path_factory):
    keys = {"backend": "link", "stations": 4, "frames": 8, "warmup": 0.25}
    keys |= {"timing.turnaround": 0.01, "impairments.late_share": 0}
    folder = tmp_path_factory.mktemp("filled")
    dmw.run("demo-filled", keys | {"traffic.direction": "both"}, out=folder)
    return dmw.load_result(folder)


def test_a_filled_run_is_told_in_seconds_and_in_its_own_words(filled_run, link_run, tmp_path):
    text, summary = Page(filled_run.folder / "report.html").text, filled_run.summary
    per_second = summary["goodput_bps"] / 8 / 1500
    assert dict(readable(summary))["Throughput"] == f"{per_second:,.1f} packets per second"
    assert f"at most {summary['p99_delay_s'] * 1e3:,.0f} ms" in text
    assert f"Unused{summary['air_time']['unused']:.1%}" in text
    for words in ("8 filled frames", "20 ln(weight)", "and at the access point", "heaviest link"):
        assert words in text
    for words in ("data slot", "Delay (frames)", "ackets per frame"):
        assert words not in text
    assert text.count("Turnaround") == 1  # its length; no share of the air has that name
    both = Page(dmw.write_report([filled_run.folder, link_run.folder], tmp_path)).text
    assert "Delay (ms)" in both.split("dmw-rs on link")[0]


def test_the_periods_are_drawn_to_scale_and_nothing_overlaps(filled_run, monkeypatch):
    monkeypatch.setattr(story, "MAX_ROUNDS_TOLD", 1000)
    frames, filled = filled_run.details["timeline"], filled_run.details["schedule"]["filled"]
    rows = [row for card in periods.timeline(frames, filled, True).cards for row in card.rows]
    starts = [period["time"] for frame in frames for period in frame["periods"]]
    assert [row.samples for row in rows[:-1]] == [b - a for a, b in pairwise(starts)]
    for row in rows:
        boxes = sorted(row.boxes)
        assert all(a.start + a.samples <= b.start for a, b in pairwise(boxes))
        assert 0.9 * row.samples < sum(box.samples for box in boxes) < row.samples
    drawn = [
        (start + box.start, round(box.used * box.samples), int(box.label), box.lane == "down")
        for start, row in zip(starts, rows, strict=True)
        for box in row.boxes
        if box.label.isdigit()
    ]
    granted = [
        (period["time"] + offset, used, station, downlink)
        for frame in frames
        for period in frame["periods"]
        for offset, _, used, station, downlink, _ in period["slots"]
    ]
    assert drawn == [slot for slot in granted if slot[0] < starts[-1] + rows[-1].samples]
    assert {slot[3] for slot in drawn} == {True, False}


def test_the_story_of_a_filled_frame_includes_the_access_points_silent_requests():
    rounds = [
        {"level": 10.0, "requests": [(3, 0)], "heard": [3]},
        {"level": 12.0, "requests": [], "heard": [IDLE]},
    ]
    frame = {"frame": 7, "weights": [20, 0, 15], "rounds": rounds, "winner": 0, "delivered": 9}
    assert story.tell_filled_rounds(frame, threshold=True) == [
        "Threshold 10: station 3 is decoded, but the access point asks too. Collision, so the "
        "threshold rises.",
        "Threshold 12: only the access point asks, for a downlink.",
    ]
    assert story.tell_filled_outcome(frame).startswith("A downlink wins")
    assert "this control burst" in story.tell_filled_outcome(frame | {"rounds": [], "winner": 1})


def test_only_an_empty_air_on_radios_points_to_the_filled_frame(link_run, monkeypatch, capsys):
    empty = link_run.summary | {
        "backend": "radio",
        "air_time": {"data": 0.05, "turnaround": 0.91},
        "warnings": [],
    }
    for change in ({"backend": "link"}, {"filled": True}, {"air_time": {"turnaround": 0.4}}):
        assert advice(empty | change) == []
    monkeypatch.setattr(runner, "run", lambda *_, **__: dmw.Result(empty, [], {}, link_run.folder))
    run_command("usrp-b2xx")
    assert re.search(r"91% of the air.*extends: \[PRESET, filled\]", capsys.readouterr().err)


def test_an_interrupted_run_has_its_page(tmp_path):
    def stop(done, total):
        raise KeyboardInterrupt

    with pytest.raises(dmw.Interrupted):
        dmw.run("paper", LINK | {"frames": 1000}, out=tmp_path, progress=stop)
    text = Page(tmp_path / "report.html").text
    assert "did not finish (interrupted)" in text
    assert "ended before the end of its warm-up" in text


def test_names_stay_text_and_a_run_outlives_its_policy_file(tmp_path, link_run, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = tmp_path / f"={HOSTILE}.py"
    file.write_text(
        f"from mac.scheduling.policies import tdma\npolicy = tdma.policy.replace(name={HOSTILE!r})"
    )
    run = dmw.run("paper", LINK | {"policy.name": file}, out=tmp_path / HOSTILE)
    vary = {"policy.name": [file.name, "tdma"], "stations": [2, 3]}
    sweep = dmw.sweep("paper", vary, LINK, seeds=1, workers=1)
    file.unlink()
    page = Page(dmw.write_report([run.folder, link_run.folder, sweep.folder]))
    assert f"{HOSTILE} on link" in page.text
    assert "2 runs side by side" in page.text
    assert file.name in page.text
    assert "img" not in page.tags
    assert (sweep.folder / "sweep.csv").read_text().splitlines()[1].startswith("\"'=<img")


def test_bad_folders_are_named_and_other_files_are_not_overwritten(tmp_path, link_run):
    with pytest.raises(dmw.InputError, match="no such folder"):
        dmw.write_report(tmp_path / "absent")
    with pytest.raises(dmw.InputError, match="not a folder that"):
        dmw.write_report(tmp_path)
    (tmp_path / "thesis.html").write_text("mine")
    with pytest.raises(dmw.InputError, match="not a dmw report"):
        dmw.write_report(link_run.folder, tmp_path / "thesis.html")
    copy = shutil.copytree(link_run.folder, tmp_path / "copy")
    for content, message in (({"format_version": 1}, "damaged"), ({"format_version": 9}, "newer")):
        (copy / "details.json").write_text(json.dumps(content))
        with pytest.raises(dmw.InputError, match=message):
            dmw.write_report(copy)


def test_the_command_takes_a_folder_of_runs(tmp_path, link_run):
    for name in "ab":
        shutil.copytree(link_run.folder, tmp_path / "runs" / name)
    printed = subprocess.check_output([sys.executable, "-m", "dmw", "report", "runs"], cwd=tmp_path)
    assert "2 runs side by side" in Page(tmp_path / printed.decode().strip()).text


class SilentAir:
    def __init__(self):
        self.ready = {}

    def status(self):
        counters = ("now", "overflows", "late_after_answer", "clipped_windows", "malformed")
        return dict.fromkeys(counters, 0) | {"recording": None}

    def exchange(self, requests, extra_s, meanwhile):
        return [Sent(0) if isinstance(r, Transmit) else Heard((), 1.0) for _, r in requests]


def test_a_nodes_folder_is_merged(tmp_path, monkeypatch):
    monkeypatch.setattr(device, "open_node", lambda *_, **__: nullcontext(SilentAir()))
    config = dmw.load_config("virtual-uhd", {"frames": 5})
    folder = node_folder(config, 0, "node", tmp_path)
    Node(config, 0, folder).run()
    text = Page(dmw.write_report(folder)).text
    assert "dmw-rs on the virtual radio: 2 stations, 5 frames" in text
    assert "virtual radio, not on the air" in text
    assert "NodeStartsBursts" in text
    assert "Nothing was delivered" in text
    assert "extends: [PRESET, filled]" in text


def test_the_story_of_a_frame():
    rounds = [
        {"level": 10.0, "requests": [(3, 0), (1, 0)], "heard": [COLLISION]},
        {"level": 12.0, "requests": [], "heard": [IDLE]},
        {"level": 10.0, "requests": [(1, 0), (3, 0)], "heard": [3]},
    ]
    frame = {"frame": 7, "weights": [20, 0, 15], "rounds": rounds, "winner": 3, "delivered": 1}
    assert [words for _, words in story.tell_rounds(frame, threshold=True)] == [
        "Threshold 10: stations 1 and 3 ask at once. Collision, so the threshold rises.",
        "Threshold 12: nobody asks. Idle, so the threshold falls.",
        "Threshold 10: stations 1 and 3 ask at once, but 3 is decoded (capture).",
    ]
    assert story.tell_outcome(frame).endswith("1 packet. Its weight was 15; station 1 had 20.")


def test_scales_and_bins():
    assert Scale(0, 42, 0, 1).ticks() == [0, 10, 20, 30, 40]
    assert Scale(0, 1, 0, 1).ticks(whole=True) == [0, 1]
    assert Scale(1, 100, 200, 0, log=True)(10) == pytest.approx(100)
    assert ">1000<" in curves([Curve("", [(1, 2), (2, 4000)])], "x", "y", log=True)
    bars, width = _binned([(0, 1), (1, 1), (119, 2)])
    assert (width, [bar for bar in bars if bar[1]]) == (2, [(0.5, 50), (118.5, 50)])


MEASURE = """<iframe src="report.html" style="width: 360px" onload="
    const page = this.contentDocument, root = page.documentElement;
    const pictures = [...page.querySelectorAll('figure > svg')].filter(p => p.checkVisibility());
    const cut = pictures.flatMap(p => [...p.querySelectorAll('text')].filter(text => {
        const a = text.getBoundingClientRect(), b = p.getBoundingClientRect();
        return a.width && (a.left < b.left - 1 || a.right > b.right + 1 || a.bottom > b.bottom + 1);
    }));
    document.title = JSON.stringify({
        overflow: root.scrollWidth - root.clientWidth,
        heights: pictures.map(p => p.getBoundingClientRect().height),
        cut: cut.map(text => text.textContent),
    })"></iframe>"""


def test_in_a_browser_the_pictures_fit_a_phone(link_run, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    shutil.copy(link_run.folder / "report.html", tmp_path)
    (tmp_path / "measure.html").write_text(MEASURE)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}/b"]
    dom = subprocess.check_output([*command, (tmp_path / "measure.html").as_uri()], text=True)
    measured = json.loads(re.search("<title>(.*)</title>", dom)[1])
    assert (measured["overflow"], measured["cut"]) == (0, [])
    assert len(measured["heights"]) == 4 + 6  # the charts, and the frames that are not folded away
    assert min(measured["heights"]) > 100


def test_a_logarithmic_axis_has_more_than_one_number():
    assert Scale(15, 570, 0, 1, log=True).ticks() == [20, 50, 100, 200, 500]
    assert Scale(5, 570, 0, 1, log=True).ticks() == [10, 100]


@pytest.mark.parametrize(("policy", "shown"), [("tdma", False), ("aloha", True)])
def test_only_a_policy_that_contends_shows_figures_of_contention(policy, shown, tmp_path):
    result = dmw.run("paper", LINK | {"policy.name": policy}, out=tmp_path / "run")
    dmw.sweep("paper", {"policy.name": [policy]}, LINK, seeds=1, out=tmp_path / "sweep")
    labels = dict(readable(result.summary))
    assert ("Mini-slots per frame" in labels) == ("Mini-slot decisions" in labels) == shown
    for name in ("run", "sweep"):
        assert ("Mini-slots per frame" in Page(tmp_path / name / "report.html").text) == shown
    assert bool(result.summary["mean_minislots"]) == shown
