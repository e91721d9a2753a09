"""The table of figures. The summary, the terminal, reports, sweeps and plots all read it.

`dmw.results.methods` says which of its groups each access method has.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from dmw.config.methods import setup_of
from dmw.results.figure import (
    AIR,
    CONTENTION,
    COUNT,
    DECIBELS,
    FRAMES,
    HOSTS,
    JAIN,
    LINKS,
    MBPS,
    MS,
    PACKETS,
    PACKETS_PER_FRAME,
    PER_FRAME,
    PERCENT,
    SECONDS,
    UNSWEPT,
    Figure,
    Summary,
)
from dmw.results.histogram import ratio
from dmw.results.measured import Measured
from dmw.results.starvation import worst_link_goodput_bps
from dmw.results.tally import jain_index

Words = Callable[[Any, Summary], str | None]

# A figure that is unknown when a testbed lacks some station's journal.
_of_all_stations = partial(Figure, needs_every_station=True)
_delay = partial(_of_all_stations, is_delay=True)


def _told(key: str) -> Callable[[Measured], Any]:
    """Measure a figure by taking it from the backend, which has counted it itself."""
    return lambda run: run.details.pop(key, None)


def _no_line(value: Any, summary: Summary) -> None:
    return None


def _says(template: str) -> Words:
    """Make a line in which `{0}` is the value, and a name is a key of its group."""
    return lambda value, _: template.format(value, **(value if isinstance(value, dict) else {}))


def _unless_zero(words: Words) -> Words:
    return lambda value, summary: words(value, summary) if value else None


def _starved_links(summary: Summary) -> int | None:
    return None if summary.get("starved") is None else len(summary["starved"])


def contends(summary: Summary) -> bool:
    """Whether the run's policy used any mini-slot."""
    return bool(summary["mean_minislots"] or (summary["decisions"] or {}).get("minislots"))


def _share_of_frames(run: Measured, frames: int | None) -> float | None:
    """Of those that began with a packet waiting. A policy that only polls has no winners."""
    means = run.means
    if frames is None or not (means.rounds or means.won_frames):
        return None
    return ratio(frames, means.busy_frames)


def _weight_share(share: float, summary: Summary) -> str:
    heaviest = "link" if summary.get("downlink") else "station"
    return f"the heaviest {heaviest} by the weight in use won {share:.1%} of frames"


def _max_weight_share(share: float, summary: Summary) -> str | None:
    """Max-Weight's yardstick says nothing against a policy that was given another weight."""
    if "weight" in summary and summary.get("weight_share") is not None:
        return None
    return f"the largest true queue times rate won {share:.1%} of frames"


# Each row has the key, label, unit and topic, and below them how it is worked out and worded.
# fmt: off
GOODPUT = Figure("goodput_bps", "Goodput", MBPS, LINKS,
    lambda run: ratio(8 * run.means.bytes, run.means.seconds))
MEAN_DELAY = _delay("mean_delay_s", "Mean delay", MS, LINKS,
    lambda run: run.means.delay_s.mean(),
    words=lambda mean, summary: f"{MS.text(mean)}, p99 {MS.text(summary['p99_delay_s'])}")
P99_DELAY = _delay("p99_delay_s", "p99 delay", MS, LINKS,
    lambda run: run.means.delay_s.quantile(0.99), words=_no_line)
FAIRNESS = Figure("goodput_fairness", "Fairness", JAIN, LINKS,
    lambda run: jain_index(run.means.station_bytes),
    # Before it was stored, all packets had one size.
    derive=lambda summary: summary.get("goodput_fairness", summary.get("fairness")),
    words=_says("{0:.3f} (Jain's index of the stations' goodput)"))
OLDEST_QUEUED = _of_all_stations("oldest_queued_s", "Oldest queued packet", MS, LINKS,
    lambda run: run.flows.oldest_queued_s(), words=_unless_zero(lambda age_s, _: MS.text(age_s)))
OF_EVERY_RUN = (
    GOODPUT,
    MEAN_DELAY,
    P99_DELAY,
    FAIRNESS,
    Figure("fairness", "Fairness of packets", JAIN, LINKS,
        lambda run: jain_index(run.means.delivered), words=_no_line),
    _of_all_stations("worst_link_goodput_bps", "Worst link's goodput", MBPS, LINKS,
        lambda run: worst_link_goodput_bps(run.services) if run.has_clock else None),
    _of_all_stations("starved", "", UNSWEPT, LINKS,
        lambda run: [link.name for link in run.starved], words=_no_line),
    Figure("starved_links", "Starved links", COUNT, LINKS,
        derive=_starved_links, words=_unless_zero(_says("{0:,}"))),
    _of_all_stations("mean_total_queue", "Mean total queue", PACKETS, LINKS,
        lambda run: ratio(run.means.queue_sum.sum(), run.means.pages)),
    OLDEST_QUEUED,
    _of_all_stations("queue_growth", "Runs with growing queues", PERCENT, LINKS,
        lambda run: run.growth.rise() is not None, words=_no_line),
    Figure("packets", "Packets", UNSWEPT, LINKS,
        lambda run: run.tally.totals() | {"duplicates": run.details.pop("duplicates", 0)},
        words=_says(
            "{offered:,} offered = {delivered:,} delivered + {dropped:,} dropped + "
            "{queued:,} queued; {duplicates:,} duplicates"
        )),
    Figure("drop_share", "Dropped", PERCENT, LINKS,
        derive=lambda summary: ratio(summary["packets"]["dropped"], summary["packets"]["offered"]),
        words=_no_line),
    Figure("air_seconds", "Length of the run", SECONDS, AIR,
        lambda run: None if math.isnan(run.tally.air_seconds) else run.tally.air_seconds,
        words=_no_line),
    Figure("wall_seconds", "Wall time", UNSWEPT, HOSTS,
        _told("wall_seconds"), words=_says("{0:.1f} s")),
)

THROUGHPUT = Figure("throughput", "Throughput", PACKETS_PER_FRAME, PER_FRAME,
    lambda run: ratio(run.means.delivered.sum(), run.means.frames),
    words=_says("{0:.3f} packets per frame"))
DELAY_IN_FRAMES = _delay("mean_delay", "Mean delay", FRAMES, PER_FRAME,
    lambda run: run.means.delay_frames.mean(),
    words=lambda mean, summary: f"{FRAMES.text(mean)}, p99 {summary['p99_delay']:,.0f}")
MINISLOTS = Figure("mean_minislots", "Mini-slots per frame", COUNT, CONTENTION,
    lambda run: run.means.minislots.mean(),
    words=lambda mean, summary: f"{mean:.2f} ({summary['mean_rounds']:.2f} rounds)",
    applies=contends)
_AIR_TIME = Figure("air_time", "Air time", UNSWEPT, AIR,
    _told("air_time"), words=_says("{data:.0%} data slots, {turnaround:.0%} turnaround"))
OF_THE_PAPERS_FRAME = (
    Figure("frames", "", UNSWEPT, PER_FRAME, lambda run: run.tally.frames, words=_no_line),
    Figure("warmup_frames", "", UNSWEPT, PER_FRAME,
        lambda run: run.means.first_frame, words=_no_line),
    THROUGHPUT,
    DELAY_IN_FRAMES,
    _delay("p99_delay", "p99 delay", FRAMES, PER_FRAME,
        lambda run: run.means.delay_frames.quantile(0.99), words=_no_line),
    Figure("mean_frame_s", "Mean frame length", MS, PER_FRAME,
        lambda run: ratio(run.means.seconds, run.means.frames), words=_no_line),
    MINISLOTS,
    Figure("mean_rounds", "Rounds per frame", COUNT, CONTENTION,
        lambda run: ratio(run.means.rounds, run.means.busy_frames), words=_no_line,
        applies=contends),
    _of_all_stations("weight_share", "Weight share", PERCENT, CONTENTION,
        lambda run: _share_of_frames(run, run.means.won_by_weight), words=_weight_share,
        applies=lambda summary: contends(summary) or summary["weight_share"] > 0),
    _of_all_stations("max_weight_share", "Max-Weight share", PERCENT, CONTENTION,
        lambda run: _share_of_frames(run, run.means.heaviest), words=_max_weight_share),
    _of_all_stations("winner_share", "Frames with a winner", PERCENT, CONTENTION,
        lambda run: _share_of_frames(run, run.means.won_frames), words=_no_line),
    _of_all_stations("decisions", "Mini-slot decisions", UNSWEPT, CONTENTION,
        _told("decisions"),
        words=_says("{right:,} right, {wrong:,} wrong, {captured:,} collisions won by capture"),
        applies=contends),
    _AIR_TIME,
    Figure("turnaround_s", "Turnaround", MS, AIR,
        lambda run: setup_of(run.config).turnaround_s()),
    Figure("interference", "Interference", UNSWEPT, AIR,
        _told("interference"), words=_unless_zero(_says("in {0:.1%} of the quiet windows"))),
    Figure("late_bursts", "Late bursts", UNSWEPT, AIR, _told("late_bursts"), words=_says("{0:,}")),
    Figure("malformed_messages", "Malformed messages", UNSWEPT, AIR,
        _told("malformed_messages"), words=_unless_zero(_says("{0:,}"))),
)

# Its frames are long and uneven, so its lines count in seconds.
_FILLED_WORDS: dict[str, Words] = {
    THROUGHPUT.key: lambda packets, s: f"{packets / s['mean_frame_s']:,.1f} packets per second",
    DELAY_IN_FRAMES.key: _no_line,
    _AIR_TIME.key: _says(
        "{data:.0%} data bursts, {unused:.0%} unused, {control:.0%} control bursts"
    ),
}
OF_THE_FILLED_FRAME = (
    *(each._replace(words=_FILLED_WORDS.get(each.key, each.words)) for each in OF_THE_PAPERS_FRAME),
    Figure("data_shares", "Data", UNSWEPT, AIR,
        _told("data_shares"),
        words=_says(
            "{won:.0%} won, {spare:.0%} spare, {polled:.0%} polled, {repeated:.0%} repeated"
        )),
    Figure("data_shares.won", "Data in won time", PERCENT, AIR, words=_no_line),
    Figure("data_shares.spare", "Data in spare time", PERCENT, AIR, words=_no_line),
    Figure("data_shares.polled", "Data in polls", PERCENT, AIR, words=_no_line),
    Figure("data_shares.repeated", "Data repeated", PERCENT, AIR, words=_no_line),
)

OF_DCF = (
    Figure("attempts", "Attempts", UNSWEPT, CONTENTION,
        _told("attempts"),
        words=_says("{made:,}, of which {collided:,} collided and {faded:,} were lost otherwise")),
    Figure("hidden_share", "Hidden pairs", UNSWEPT, CONTENTION,
        _told("hidden_share"), words=_unless_zero(_says("{0:.0%} of the pairs of stations"))),
    _AIR_TIME._replace(
        words=_says(
            "{data:.0%} data, {lost:.0%} lost frames, {control:.0%} control, {idle:.0%} idle"
        )
    ),
)
# fmt: on

# `dmw.results.flows` and `Tally.stations` work out the rest, for each flow, link or station.
_DEADLINES_MISSED = Figure("deadline_miss", "Deadlines missed", PERCENT)
_SNR = Figure("mean_snr_db", "SNR", DECIBELS)
OF_A_FLOW = GOODPUT, MEAN_DELAY, P99_DELAY, _DEADLINES_MISSED, Figure("mean_age_s", "Mean age", MS)
OF_A_LINK = (
    *(_SNR, GOODPUT, MEAN_DELAY, P99_DELAY, _DEADLINES_MISSED, OLDEST_QUEUED),
    *(Figure("delivered", "Delivered", COUNT), Figure("dropped", "Dropped", COUNT)),
)
OF_A_LINK_ON_THE_MODEL = (
    _SNR,
    THROUGHPUT,
    DELAY_IN_FRAMES,
    Figure("mean_queue", "Mean queue", COUNT),
)
