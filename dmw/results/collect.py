"""From a backend's chunks to a result and its files, however the run ends."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Protocol

from dmw.config.room import room_of, simulates_channel
from dmw.config.schema import Config
from dmw.results import folder as files
from dmw.results.caveats import Caveats
from dmw.results.flows import OF_A_STATION, FlowTally
from dmw.results.folder import Result
from dmw.results.growth import QueueGrowth
from dmw.results.progress import Progress, progress_done, progress_total
from dmw.results.summary import summarize
from dmw.results.tables import Tables
from dmw.results.tally import Tally
from dmw.support import diskfull, interrupts
from sim_backend.ledger.chunks import Chunk

RESULT_BYTES, RESULT_BYTES_PER_STATION = 150_000, 700  # kept free for the files written last
_NEED_EVERY_STATION = (
    *("mean_total_queue", "mean_delay", "p99_delay", "mean_delay_s", "p99_delay_s"),
    *("winner_share", "max_weight_share", "weight_share", "decisions"),
    *("starved", "worst_link_goodput_bps", "oldest_queued_s", "queue_growth"),
)


class Backend(Protocol):
    def chunks(self) -> Iterator[Chunk]: ...

    def details(self) -> dict[str, Any]:
        """For details.json and the summary. A testbed knows its own `status` and wall time."""
        ...


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM ended a run.

    Parameters:
        result: The `Result` of the frames up to then, which is also in the run's folder.

    Examples:
        >>> import dmw
        >>> def press_ctrl_c(done, total):
        ...     raise KeyboardInterrupt
        >>> try:
        ...     dmw.run("demo", {"backend": "link"}, save=False, progress=press_ctrl_c)
        ... except dmw.Interrupted as stop:
        ...     stop.result.summary["status"], stop.result.summary["frames"]
        ('interrupted', 16)
    """

    def __init__(self, result: Result) -> None:
        self.result = result


def collect(
    config: Config,
    policy: str,
    opening: AbstractContextManager[Backend],
    folder: Path | None,
    progress: Progress | None = None,
) -> Result:
    """Run the backend to its end. Its failure is raised once the frames so far are on file."""
    tally = Tally(config.stations, config.frames if config.method.has_frames else None)
    flows, tables = FlowTally(config), Tables(config, folder)
    growth = QueueGrowth(config)
    reserve = RESULT_BYTES + RESULT_BYTES_PER_STATION * config.stations
    backend, status, wall_seconds = None, "failed", 0.0
    try:
        with diskfull.reserved(folder, reserve), opening as backend:
            began = time.perf_counter()
            for chunk in backend.chunks():
                with interrupts.deferred():
                    for each in (tables, tally, flows, growth):
                        each.add(chunk)
                    wall_seconds = time.perf_counter() - began
                if progress and len(chunk.pages):
                    done = progress_done(config, tally.frames, tally.air_seconds)
                    progress(done, progress_total(config))
        status = "complete"
    except KeyboardInterrupt:
        status = "interrupted"
    finally:
        with interrupts.deferred():
            details = tally.distributions() | (backend.details() if backend else {})
            own_status = details.pop("status", status)
            status_told = own_status if status == "complete" else status
            caveats = Caveats(config, tally, flows, growth, details.pop("nominal_frame_s", None))
            if not details.get("testbed", {}).get("missing_stations"):
                warnings = caveats.warnings(complete=status_told == "complete")
                details["warnings"] = [*details.get("warnings", []), *warnings]
            summary = summarize(
                config,
                policy,
                tally.figures() | caveats.figures() | {"flows": flows.summary()},
                details,
                details.pop("wall_seconds", wall_seconds),
                status_told,
            )
            if simulates_channel(config) and (room := room_of(config)):
                details["floor"] = room.floor_plan(tally.air_seconds)
            details["flows"] = flows.distributions()
            if config.capture.packets:
                details["packets_capture"] = {"stopped": tables.packets_stopped}
            columns = zip(tally.stations(), flows.stations(), tally.snrs(), strict=True)
            stations = [counts | delays | snr for counts, delays, snr in columns]
            unsaved = None if folder else tables
            result = Result(summary, stations, details, folder, flows.rows(), unsaved)
            _leave_out_unknowns(result)
            if not config.method.has_frames:
                _leave_out_frames(result)
            if folder:
                files.write_result(folder, result)
    if status == "interrupted":
        raise Interrupted(result)
    return result


def _leave_out_frames(result: Result) -> None:
    """The means over frames are null by themselves. These counts would read 0."""
    result.summary.update(frames=None, warmup_frames=None)
    for row in result.stations:
        row["wins"] = None


def _leave_out_unknowns(result: Result) -> None:
    """Without a station's journal, nobody knows when its packets arrived."""
    missing = result.summary.get("testbed", {}).get("missing_stations")
    if missing:
        result.summary.update(dict.fromkeys(_NEED_EVERY_STATION))
        result.details.update(queue_series=[], delay_frames=[], delay_s=[], timeline=[], flows={})
        for station in missing:
            result.stations[station - 1].update(
                dict.fromkeys(("mean_queue", "mean_delay", *OF_A_STATION))
            )
        rows = [row for row in result.flows if row["station"] in missing]
        for figures in (*rows, *result.summary["flows"].values()):
            figures.update(dict.fromkeys((*OF_A_STATION, "p95_delay_s", "oldest_queued_s")))
