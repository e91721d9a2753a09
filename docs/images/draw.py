"""Redraws the pictures here: `python docs/images/draw.py DIR`, after `dmw reproduce --out DIR`.

It also takes the figures of `dmw compare --out DIR/compare` and of
`dmw compare --weights --out DIR/weights`, if they are there.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageOps

import dmw
from dmw.results.folder import write_result
from mac.scheduling.policy import COLLISION, IDLE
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
    small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(HERE / name, optimize=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for panel in "abc":
        save_small(Image.open(Path(sys.argv[1], f"figure1{panel}.png")), f"figure1{panel}.png")
    for figure in Path(sys.argv[1]).glob("*/*.png"):
        save_small(Image.open(figure), figure.name)
    drawn = {"timeline.png": draw_timeline, "periods.png": draw_periods, "floor.png": draw_floor}
    for name, draw in drawn.items():
        with tempfile.TemporaryDirectory() as scratch:
            save_small(draw(Path(scratch)), name)
