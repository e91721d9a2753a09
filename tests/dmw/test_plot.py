"""`dmw plot`. For three seeds, Student's t is 4.303."""

import subprocess
import sys
from pathlib import Path

import pytest

import dmw
from dmw.report.plot_file import check_target
from tests.dmw.written_sweeps import seeds, written_sweep

STORED = Path(__file__).parents[1] / "stored"
SWEEP, RUN = STORED / "v1" / "sweep", STORED / "v1" / "run"
AWKWARD = r"_a$b$ 100% \frac{"


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """Goodput is the turnaround's ms in Mbit/s, give or take 0.1, and twice that for dmw-rs."""
    points = [
        (
            {"policy.name": policy, "timing.turnaround": ms / 1000},
            seeds(
                goodput_bps=[(gain * ms + step) * 1e6 for step in (-0.1, 0, 0.1)],
                mean_delay_s=[0.02] * 3,
                queue_growth=[policy == "tdma" and ms == 4] * 3,
            ),
        )
        for policy, gain in (("tdma", 1), ("dmw-rs", 2))
        for ms in (4, 1, 2)
    ]
    return written_sweep(tmp_path_factory.mktemp("sweep"), points)


def result(flows):
    """`flows` has each flow's delays in seconds with their packets, and its drops."""
    counts = {
        name: {"delivered": sum(n for _, n in pairs), "dropped": dropped}
        for name, (pairs, dropped) in flows.items()
    }
    summary = {"backend": "link", "policy": "tdma", "status": "complete", "flows": counts}
    details = {
        "flows": {name: {"delay_s": pairs} for name, (pairs, _) in flows.items()},
        "delay_s": sorted(pair for pairs, _ in flows.values() for pair in pairs),
    }
    return dmw.Result(summary, [], details)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_sweep_gives_lines_with_intervals_that_differ_in_grey(sweep):
    figure = dmw.plot(sweep, "goodput_bps")
    (axes,) = figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Turnaround (ms)", "Goodput (Mbit/s)")
    assert (figure.get_figwidth(), legend(figure)) == (3.5, ["tdma", "dmw-rs"])
    slow, fast = (line for line in axes.lines if line.get_label() in legend(figure))
    assert list(fast.get_xdata()) == [1, 2, 4]
    assert list(fast.get_ydata()) == pytest.approx([2, 4, 8])
    assert slow.get_marker() != fast.get_marker()
    assert slow.get_linestyle() != fast.get_linestyle()
    first_interval = axes.collections[0].get_segments()[0][:, 1]
    assert list(first_interval) == pytest.approx([1 - 0.2484, 1 + 0.2484], abs=1e-4)


def test_names_along_the_axis_give_hatched_bars(sweep):
    figure = dmw.plot(sweep.folder, x="policy.name", width=7)
    (axes,) = figure.axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["tdma", "dmw-rs"]
    assert legend(figure) == [f"Turnaround = {ms} ms" for ms in (4, 1, 2)]
    assert [bar.get_height() for bar in axes.patches] == pytest.approx([4, 8, 1, 2, 2, 4])
    assert len({bar.get_hatch() for bar in axes.patches}) == len(axes.collections) == 3


def test_only_delays_get_a_star(sweep):
    (star,) = dmw.plot(sweep, "mean_delay_s", log_x=True, log_y=True).axes[0].texts
    assert star.xy == (4, 20)
    assert not dmw.plot(sweep).axes[0].texts


def test_a_tail_ends_at_the_share_that_was_dropped():
    run = result({"voice": ([(0.01, 6), (0.03, 2)], 2), "bulk": ([(2.0, 10)], 0), "idle": ([], 0)})
    figure = dmw.plot(run)
    (axes,) = figure.axes
    assert legend(figure) == ["voice (20% dropped)", "bulk", "idle (nothing delivered)"]
    assert list(axes.lines[0].get_xdata()[1:3]) == [10, 30]
    assert list(axes.lines[0].get_ydata()) == pytest.approx([100, 40, 20, 20])
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    (whole,) = dmw.plot(run, "delay_s").axes[0].lines
    assert list(whole.get_ydata()) == pytest.approx([100, 70, 60, 10, 10])
    assert legend(dmw.plot([run, run], "flows.bulk.delay_s")) == ["tdma, run 1", "tdma, run 2"]


def test_a_users_names_stay_text(tmp_path):
    figure = dmw.plot(result({AWKWARD: ([(0.01, 1)], 0)}), out=tmp_path / f"{AWKWARD}.svg")
    assert legend(figure) == [AWKWARD.replace("$", r"\$")]
    keys = {"flows": [{"name": AWKWARD, "kind": "saturated"}]}
    points = [({"stations": 2}, [{"flows": {AWKWARD: {"mean_age_s": 1}}}])]
    sweep = written_sweep(tmp_path / "sweep", points, keys)
    dmw.plot(sweep, f"flows.{AWKWARD}.mean_age_s", out=tmp_path / "age.svg")


@pytest.mark.parametrize("folder", [SWEEP, RUN, STORED / "v1" / "nodes", STORED / "v2" / "nodes"])
def test_stored_results_plot(folder):
    assert dmw.plot(folder).axes[0].lines


def test_what_the_figure_saves_itself_is_an_earlier_plot(sweep, tmp_path):
    figure = dmw.plot(sweep)
    for name in ("own.pdf", "own.svg", "own.PNG"):
        figure.savefig(str(tmp_path / name), metadata={"Title": "Goodput"})
        assert b"Goodput" in (tmp_path / name).read_bytes()
        check_target(tmp_path / name)
    with (tmp_path / "open.pdf").open("wb") as file:
        figure.savefig(file, format="pdf")
    dmw.plot(sweep, out=tmp_path / "open.pdf")
    figure.savefig(tmp_path / "unsigned.jpg")


def test_files_carry_their_fonts_and_replace_only_plots(sweep, tmp_path):
    for suffix in ("pdf", "svg", "PNG") * 2:
        figure = dmw.plot(sweep, out=tmp_path / "new" / f"figure.{suffix}")
    figure.savefig(tmp_path / "own.pdf")
    for path in (tmp_path / "new" / "figure.pdf", tmp_path / "own.pdf"):
        pdf = path.read_bytes()
        assert b"/FontFile2" in pdf and b"/Type3" not in pdf
        assert b"/MediaBox [ 0 0 252 " in pdf  # 3.5 inches, in points
    assert "<text" not in (tmp_path / "new" / "figure.svg").read_text()
    assert int.from_bytes((tmp_path / "new" / "figure.PNG").read_bytes()[16:20]) == 2100
    paper = tmp_path / "paper.pdf"
    paper.write_bytes(content := b"%PDF-1.5\n/PTEX.InfoDict << /Creator (dmw plot) >>")
    with pytest.raises(dmw.InputError, match="is not from dmw plot"):
        dmw.plot(sweep, out=paper)
    assert paper.read_bytes() == content


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (SWEEP, {"y": "goodput"}, "did you mean goodput_bps\\?\nThis sweep has: throughput"),
        (SWEEP, {"y": "starved_links"}, "none of these runs has"),
        (SWEEP, {"x": "load.traffic"}, "did not vary that key; .* traffic.load"),
        (SWEEP, {"y": "drop_share", "log_y": True}, "0 at every point"),
        (SWEEP, {"out": "figure.jpg"}, r"\.pdf, \.svg, \.png"),
        (SWEEP, {"width": float("nan")}, "inches"),
        (RUN, {"y": "goodput_bps"}, "need a sweep; choose from delay_s, delay"),
        (RUN, {"x": "stations"}, "for a sweep"),
        ([RUN, SWEEP], {}, "one sweep, or"),
        (STORED / "absent", {}, "no such folder"),
        (7, {}, "give a Sweep"),
        (result({"idle": ([], 0)}), {}, "no packet was delivered"),
    ],
)
def test_bad_input_is_refused(source, options, message):
    with pytest.raises(dmw.InputError, match=message):
        dmw.plot(source, **options)


def test_the_model_has_no_goodput(tmp_path):
    sweep = written_sweep(tmp_path, [({}, [{"throughput": 2}])], {"backend": "model"})
    assert dmw.plot(sweep).axes[0].get_ylabel() == "Throughput (packets per frame)"
    with pytest.raises(dmw.InputError, match="no clock"):
        dmw.plot(sweep, "goodput_bps")


def test_an_unfinished_sweep_is_refused_and_failed_runs_are_told(tmp_path, caplog):
    done = {"goodput_bps": 1e6}
    points = [({"stations": 2}, [done, done]), ({"stations": 3}, [done])]
    with pytest.raises(dmw.InputError, match="only 3 of 4 runs"):
        dmw.plot(written_sweep(tmp_path / "stopped", points))
    dmw.plot(written_sweep(tmp_path / "failed", [({}, [done, "it broke"])]))
    assert caplog.messages == ["the plot leaves out 1 run that failed"]


def test_the_command_loads_matplotlib_only_to_draw(tmp_path):
    def plot(*arguments):
        command = [sys.executable, "-X", "importtime", "-m", "dmw", "plot", SWEEP, *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    refused = plot("--y", "goodput")
    assert refused.returncode == 2
    assert "matplotlib" not in refused.stderr and "Traceback" not in refused.stderr
    assert plot("--y", "goodput_bps", "--log-y").stdout == "figure.pdf\n"
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
