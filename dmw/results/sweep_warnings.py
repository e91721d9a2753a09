"""What a sweep's runs warned of, told once for each kind, and other reasons for doubt."""

import re
from difflib import SequenceMatcher
from typing import Any

from dmw.results.sweep import Sweep, describe

MAX_POINTS_NAMED = 4
ALIKE = 0.75  # warnings that have this share of their words in common are of one kind
UNEQUAL_FRAMES = 1.1  # the longest mean frame over the shortest
STAR_MEANS = "Starved links or growing queues"
STAR_NOTE = f"* {STAR_MEANS}: this delay leaves out the packets that still wait."

Words = tuple[str, ...]


def hides_waiting(row: dict[str, Any]) -> bool:
    """Whether a point's delays look better than they are, as they count only what was delivered."""
    return bool(row["starved_links"] or row["queue_growth"])


def load_note(sweep: Sweep) -> str:
    """Says so if points with the same load per frame were offered different loads per second."""
    frames_s: dict[float, list[float]] = {}
    for row, config in zip(sweep.rows, sweep.configs, strict=True):
        traffic = config["traffic"]
        has_load = not (config.get("flows") or traffic["file"] or traffic["kind"] == "saturated")
        if has_load and traffic["per"] == "frame" and row["mean_frame_s"]:
            frames_s.setdefault(traffic["load"], []).append(row["mean_frame_s"])
    if not any(max(each) > UNEQUAL_FRAMES * min(each) for each in frames_s.values()):
        return ""
    return (
        "The load is counted per frame, so points with shorter frames are offered more each second."
        "\nTo compare them at an equal load, set traffic.per=second."
    )


def warnings_of(sweep: Sweep) -> list[str]:
    """Each kind in the words of the first run that gave it, with the points where it came up."""
    kinds: dict[Words, Words] = {}  # from any warning's words to those of the first of its kind
    found: dict[Words, dict[int, str]] = {}  # for each kind, its first text at each point
    for point, summaries in enumerate(sweep.runs):
        for text in (text for summary in summaries for text in summary.get("warnings", [])):
            words = _words(text)
            if words not in kinds:
                kinds[words] = next((first for first in found if _alike(first, words)), words)
            found.setdefault(kinds[words], {}).setdefault(point, text)
    return [_told(sweep, texts) for texts in found.values()]


def _words(text: str) -> Words:
    """Without numbers and repeats, since figures and lists of links differ from run to run."""
    return tuple(dict.fromkeys(re.findall(r"[^\W\d]+", text.lower())))


def _alike(a: Words, b: Words) -> bool:
    return SequenceMatcher(None, a, b).ratio() >= ALIKE


def _told(sweep: Sweep, texts: dict[int, str]) -> str:
    text = next(iter(texts.values()))
    if not sweep.keys:
        return text
    first, *others = (describe({key: sweep.rows[at][key] for key in sweep.keys}) for at in texts)
    if not others:
        return f"At {first}: {text}"
    where = "; ".join(others[:MAX_POINTS_NAMED])
    if len(texts) == len(sweep.rows):
        where = "every other point"
    elif len(others) > MAX_POINTS_NAMED:
        where += f"; and {len(others) - MAX_POINTS_NAMED:,} more"
    return f"At {first}: {text} Likewise at {where}."
