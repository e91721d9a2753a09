"""The filled frame's timeline: a row for each period, to scale, with what happened in it."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from dmw.report import story
from dmw.report.style import AIR, SPARE, minislot_part
from dmw.report.text import count, number
from dmw.results.schedule import Filled
from mac.common.timing import Period as Layout
from mac.common.timing import Timing
from mac.events import SlotUse
from mac.methods import FILLED
from mac.wire.ofdm import SYMBOL_SAMPLES
from sim_backend.ledger.timeline import Frame, Period


class Box(NamedTuple):
    """A stretch of air, in samples from the start of its period."""

    start: int
    samples: int
    lane: str  # who may send: "down" for the access point, "up" for the stations; or "both"
    color: str
    hint: str
    label: str = ""
    used: float = 1.0  # the share that a burst took


class Row(NamedTuple):
    words: str
    samples: int = 0  # 0 for a row that stands for periods left out
    boxes: tuple[Box, ...] = ()


class Card(NamedTuple):
    title: str
    rows: list[Row]
    outcome: str


class Timeline(NamedTuple):
    cards: list[Card]
    samples: int  # of the longest period, which takes the full width
    duration: str  # of that


def timeline(frames: list[Frame], filled: Filled, threshold: bool) -> Timeline:
    timing, ms_per_sample = FILLED.timing_class(**filled["timing"]), 1e3 / filled["sample_rate"]
    cards, before = [], None
    for frame in frames:
        told = iter(story.tell_filled_rounds(frame, threshold))
        rows = []
        for period in frame["periods"]:
            words = next(told) if period["heard"] else "No contention."
            samples = _layout(period, timing).end
            rows.append(Row(words, samples, tuple(_boxes(period, before, timing))))
            before = period
        duration = number(sum(row.samples for row in rows) * ms_per_sample, 3)
        title = f"Frame {frame['frame']:,}: {count(len(rows), 'period')}, {duration} ms"
        if len(rows) > story.MAX_ROUNDS_TOLD:
            rows[2:-3] = [Row(f"And so on, for {count(len(rows) - 5, 'period')}.")]
        cards.append(Card(title, rows, story.tell_filled_outcome(frame)))
    longest = max((row.samples for card in cards for row in card.rows), default=0)
    return Timeline(cards, longest, f"{number(longest * ms_per_sample, 3)} ms")


def _layout(period: Period, timing: Timing) -> Layout:
    shortened = period.get("shortened", 0) * SYMBOL_SAMPLES
    return timing.period(len(period["heard"])).sooner_by(shortened)


def _boxes(period: Period, before: Period | None, timing: Timing) -> Iterator[Box]:
    layout = _layout(period, timing)
    control = layout.downlink  # the first slot behind it
    yield Box(0, control, "down", AIR["control"].color, "Control burst")
    if before is None:
        words, gap = "granted earlier", layout.quiet - control
        yield Box(control, gap, "both", "#eceef1", words.capitalize(), words)
    # The first gap was granted by the control burst before.
    for grantor in filter(None, (before, period)):
        for slot in map(SlotUse._make, grantor["slots"]):
            start = grantor["time"] + slot.offset - period["time"]
            if 0 <= start < layout.end:
                yield _data_slot(slot, start)
    start = layout.minislots
    for part, run in groupby(map(minislot_part, period["heard"])):
        slots = len(list(run))
        samples = slots * timing.minislot
        yield Box(start, samples, "both", AIR[part].color, f"{AIR[part].label}: {slots:,}")
        start += samples


def _data_slot(slot: SlotUse, start: int) -> Box:
    used = slot.used / slot.samples
    hint = (
        f"{'To' if slot.downlink else 'From'} station {slot.station}, "
        f"{'as the winner' if slot.winner else 'in spare time or a poll'}: {used:.0%} used"
    )
    color = (AIR["data"] if slot.winner else SPARE).color
    lane = "down" if slot.downlink else "up"
    return Box(start, slot.samples, lane, color, hint, str(slot.station), used)
