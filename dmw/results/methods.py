"""What the results of each access method hold, and how they are put into words."""

from collections.abc import Sequence
from typing import Any, ClassVar

from dmw.config.schema import Config
from dmw.results import figures, schedule
from dmw.results.figure import SECONDS, TOPICS, UNSWEPT, Figure, Summary
from dmw.results.schedule import Schedule
from mac.methods import DCF, FILLED, PAPER, marked_method


class Presentation:
    """What one access method brings to its results.

    Attributes:
        own_figures: Those that it has beside the figures of every run.
        air_parts: The label of each key in its `air_time`, in the order of the report's bars.
        air_note: The caption of those bars.
    """

    own_figures: tuple[Figure, ...]
    air_parts: ClassVar[dict[str, str]]
    air_note: str

    def all_figures(self) -> list[Figure]:
        """In the order in which they are shown."""
        every = (*figures.OF_EVERY_RUN, *self.own_figures)
        return sorted(every, key=lambda figure: TOPICS.index(figure.topic))

    def length(self, summary: Summary) -> str:
        """How long a run was, for its headline."""
        return f"{SECONDS.text(summary.get('air_seconds') or 0)} of air"

    def hints(self, summary: Summary) -> list[str]:
        """Advice for a run in which nothing went wrong."""
        return []

    def schedule(self, config: Config) -> Schedule:
        """What a report's timeline needs from the config."""
        return schedule.NO_SCHEDULE


class _PapersFrame(Presentation):
    own_figures: tuple[Figure, ...] = figures.OF_THE_PAPERS_FRAME
    air_parts: ClassVar = {
        "data": "Data slots",
        "requests": "Decoded requests",
        "collisions": "Collisions",
        "idle_minislots": "Idle mini-slots",
        "control": "Beacons, feedback and grants",
        "turnaround": "Turnaround",
    }
    air_note = (
        "Only data slots carry packets. "
        "A turnaround is the pause in which radios change between sending and receiving."
    )
    frames_are_called = "frames"

    def length(self, summary: Summary) -> str:
        frames = f"{summary['frames']:,} {self.frames_are_called}"
        return f"{frames} in {super().length(summary)}" if summary.get("air_seconds") else frames

    def hints(self, summary: Summary) -> list[str]:
        waiting = (summary["air_time"] or {}).get("turnaround", 0)
        if summary["backend"] != "radio" or waiting <= 0.5:
            return []
        return [
            f"Turnarounds left {waiting:.0%} of the air empty. The filled frame sends data in "
            "them: put `extends: [PRESET, filled]` in your config."
        ]

    def schedule(self, config: Config) -> Schedule:
        return schedule.by_rounds(config)


class _FilledFrame(_PapersFrame):
    own_figures = figures.OF_THE_FILLED_FRAME
    air_parts = _PapersFrame.air_parts | {
        "data": "Data bursts",
        "control": "Control bursts",
        "turnaround": "Pauses",
        "unused": "Unused",
    }
    air_note = (
        "Data bursts include headers, reports and bursts that were lost. Unused air was free for "
        "data, and nobody sent. In a pause the access point measures the noise."
    )
    frames_are_called = "filled frames"

    def hints(self, summary: Summary) -> list[str]:
        return []

    def schedule(self, config: Config) -> Schedule:
        return schedule.by_periods(config)


class _Dcf(Presentation):
    own_figures = figures.OF_DCF
    air_parts: ClassVar = {
        "data": "Data frames",
        "lost": "Frames that were lost",
        "control": "RTS, CTS and acknowledgements",
        "idle": "Idle: back-offs, gaps, or no packet",
    }
    air_note = (
        "A frame is lost if none of it reaches its receiver, through a collision or a weak link. "
        "Frames that overlap count once."
    )


PRESENTATIONS = {PAPER.name: _PapersFrame(), FILLED.name: _FilledFrame(), DCF.name: _Dcf()}

# The columns of sweep.csv keep their places, and a new figure comes after these.
_COLUMNS = """
    throughput goodput_bps mean_total_queue mean_delay p99_delay mean_delay_s p99_delay_s
    mean_minislots mean_rounds max_weight_share fairness drop_share mean_frame_s flows
    worst_link_goodput_bps starved_links oldest_queued_s queue_growth weight_share winner_share
    air_seconds data_shares goodput_fairness
""".split()  # noqa: SIM905


def presentation_of(summary: Summary) -> Presentation:
    return PRESENTATIONS[marked_method(summary).name]


def schedule_of(config: Config) -> Schedule:
    return PRESENTATIONS[config.method.name].schedule(config)


def swept_figures(configs: Sequence[dict[str, Any]] = ()) -> dict[str, Figure]:
    """By key: the figures that a sweep averages, with those of each flow that some config has."""
    names = dict.fromkeys(flow["name"] for config in configs for flow in config.get("flows", []))
    swept = [
        figure._replace(key=f"flows.{name}.{figure.key}", topic=f"Flow {name}", flow=name)
        for name in names
        for figure in figures.OF_A_FLOW
    ]
    for presentation in PRESENTATIONS.values():
        swept += [figure for figure in presentation.all_figures() if figure.unit != UNSWEPT]
    return {figure.key: figure for figure in sorted(swept, key=_column)}


def _column(figure: Figure) -> int:
    group = figure.key.partition(".")[0]
    return _COLUMNS.index(group) if group in _COLUMNS else len(_COLUMNS)
