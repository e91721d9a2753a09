"""Redraws the pictures here: `python docs/images/draw.py DIR`, after `dmw reproduce --out DIR`.

It also takes the figures of `dmw compare --out DIR/compare` and of
`dmw compare --weights --out DIR/weights`, if they are there.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

import dmw
from dmw.report.figures import new_figure, save_figure
from dmw.report.style import COLORS
from dmw.results.folder import write_result
from mac.scheduling.policy import COLLISION, IDLE
from sim_backend.channel import Channel, ChannelSpec
from sim_backend.ledger.timeline import Frame

HERE = Path(__file__).parent
ONLY_THE_TIMELINE = (
    "<style>article > :not(.timeline), .timeline > :is(h2, p) {display: none}</style>"
)
ONLY_THE_FLOOR = "<style>article > :not(.floor), .floor figcaption {display: none}</style>"
CHROMIUM_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --hide-scrollbars --window-size=1140,800 "
    "--force-device-scale-factor=1.5"
)


def lesson(frames: list[Frame]) -> tuple[int, int]:
    """Best are frames that show every outcome, in as many rounds as fit the picture."""
    heard = [this["heard"][0] for frame in frames for this in frame["rounds"]]
    misfit = sum(abs(len(frame["rounds"]) - 3) for frame in frames)
    return (IDLE in heard) + (COLLISION in heard), -misfit


def draw_timeline(folder: Path) -> Image.Image:
    dmw.run("paper", {"backend": "link", "frames": 1000, "warmup": 0.5}, out=folder)
    result = dmw.load_result(folder)
    frames = result.details["timeline"]
    result.details["timeline"] = max(
        (frames[i : i + 3] for i in range(len(frames) - 2)), key=lesson
    )
    return photograph(folder, result)


def draw_periods(folder: Path) -> Image.Image:
    traffic = {"kind": "poisson", "per": "second", "load": 550, "direction": "both"}
    keys = {"backend": "link", "stations": 8, "frames": 60, "warmup": 0.7, "traffic": traffic}
    dmw.run("demo-filled", keys, out=folder)
    result = dmw.load_result(folder)
    frames = result.details["timeline"]
    result.details["timeline"] = max(
        (frames[i : i + 2] for i in range(len(frames) - 1)), key=lesson
    )
    return photograph(folder, result)


def draw_floor(folder: Path) -> Image.Image:
    return photograph(folder, dmw.run("office", out=folder), ONLY_THE_FLOOR)


def draw_peaks(folder: Path) -> Image.Image:
    """What three fading stations could send, and whom two schedulers would choose."""
    channel = Channel(ChannelSpec([10.0] * 3, 1000, seed=4, fading="rayleigh", doppler_hz=1))
    times_ms = np.arange(0, 3000, 10)
    rates = np.log2(1 + channel.snrs(0 * times_ms, times_ms))
    choices = {"Taking turns": times_ms // 100 % 3, "Choosing the best channel": rates.argmax(1)}
    figure, panels = new_figure(columns=2)
    figure.set_size_inches(10, 3)
    for axes, (title, chosen) in zip(panels, choices.items(), strict=True):
        for station, color in enumerate(COLORS[:3]):
            sent = np.where(chosen == station, rates[:, station], np.nan)
            axes.plot(times_ms / 1e3, rates[:, station], color=color, linewidth=0.8, alpha=0.6)
            axes.plot(
                times_ms / 1e3, sent, color=color, linewidth=3, label=f"Station {station + 1}"
            )
        mean = rates[np.arange(len(rates)), chosen].mean()
        axes.set_title(f"{title}: {mean:.1f} on average", loc="left", fontsize="medium")
        axes.set(xlabel="Time (s)", ylabel="Possible rate (bit/s/Hz)", ylim=(0, None))
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(
        handles, labels, title="Thick: sending", loc="outside right center", frameon=False
    )
    save_figure(figure, folder / "peaks", ["png"])
    return Image.open(folder / "peaks.png").convert("RGB")


def photograph(folder: Path, result: dmw.Result, style: str = ONLY_THE_TIMELINE) -> Image.Image:
    write_result(folder, result)
    page, shot = dmw.write_report(folder), folder / "shot.png"
    page.write_text(page.read_text("utf-8") + style, "utf-8")
    flags = CHROMIUM_FLAGS.split() + ["--no-sandbox"] * (os.geteuid() == 0)
    flags += [f"--user-data-dir={folder / 'browser'}", f"--screenshot={shot}"]
    subprocess.run(["chromium", *flags, page.as_uri()], check=True, capture_output=True)
    image = Image.open(shot).convert("RGB")
    return ImageOps.expand(image.crop(ImageOps.invert(image).getbbox()), 12, "white")


def save_small(image: Image.Image, name: str) -> None:
    # Without `kmeans`, a pale band can take the colour of another policy's.
    small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
    small.save(HERE / name, optimize=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for panel in "abc":
        save_small(Image.open(Path(sys.argv[1], f"figure1{panel}.png")), f"figure1{panel}.png")
    for figure in Path(sys.argv[1]).glob("*/*.png"):
        save_small(Image.open(figure), figure.name)
    drawn = {"timeline.png": draw_timeline, "periods.png": draw_periods, "floor.png": draw_floor}
    for name, draw in (drawn | {"peaks.png": draw_peaks}).items():
        with tempfile.TemporaryDirectory() as scratch:
            save_small(draw(Path(scratch)), name)
