"""From a backend's chunks to a result and its files, however the run ends."""

import time
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from dmw.config.methods import Backend
from dmw.config.room import room_of, simulates_channel
from dmw.config.schema import Config
from dmw.results import folder as files
from dmw.results.caveats import Caveats
from dmw.results.flows import OF_A_STATION
from dmw.results.folder import Result
from dmw.results.measured import Measured
from dmw.results.methods import presentation_of
from dmw.results.progress import Progress, progress_done, progress_total
from dmw.results.summary import summarize
from dmw.results.tables import Tables
from dmw.support import diskfull, interrupts
from sim_backend.ledger import Ledger

RESULT_BYTES, RESULT_BYTES_PER_STATION = 150_000, 700  # kept free for the files written last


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
    run, tables = Measured(config), Tables(config, folder)
    tally = run.tally
    reserve = RESULT_BYTES + RESULT_BYTES_PER_STATION * config.stations
    backend, status, wall_seconds = None, "failed", 0.0
    has_queued = False  # whether the chunk of the packets that are still queued has come
    try:
        with diskfull.reserved(folder, reserve), opening as backend:
            began = time.perf_counter()
            for chunk in backend.chunks():
                with interrupts.deferred():
                    tables.add(chunk)
                    run.add(chunk)
                    has_queued = chunk.waiting is not None
                    wall_seconds = time.perf_counter() - began
                if progress and len(chunk.pages):
                    done = progress_done(config, tally.frames, tally.air_seconds)
                    progress(done, progress_total(config))
        status = "complete"
    except KeyboardInterrupt:
        status = "interrupted"
    finally:
        with interrupts.deferred():
            if not has_queued:
                _add_still_queued(backend, run, tables)
            run.details = {"wall_seconds": wall_seconds} | tally.distributions()
            run.details |= backend.details() if backend else {}
            result = _result(run, policy, status, tables, folder)
            if folder:
                files.write_result(folder, result)
    if status == "interrupted":
        raise Interrupted(result)
    return result


def _add_still_queued(backend: Backend | None, run: Measured, tables: Tables) -> None:
    """A simulation that ends early has not said what is in its queues, but its ledger knows."""
    ledger: Ledger | None = getattr(backend, "ledger", None)
    if ledger and run.tally.pages:
        chunk = ledger.still_queued(run.tally.pages)
        run.add(chunk)
        with suppress(OSError):  # a full disk may be why it ended
            tables.add(chunk)


def _result(run: Measured, policy: str, status: str, tables: Tables, folder: Path | None) -> Result:
    config, tally, details = run.config, run.tally, run.details
    own_status = details.pop("status", status)
    if status == "complete":
        status = own_status
    caveats = Caveats(run)
    if not details.get("testbed", {}).get("missing_stations"):
        details["warnings"] = details.get("warnings", []) + caveats.warnings(status == "complete")
    summary = summarize(run, policy, status)
    if simulates_channel(config) and (room := room_of(config)):
        details["floor"] = room.floor_plan(tally.air_seconds)
    details["flows"] = run.flows.distributions()
    if config.capture.packets:
        details["packets_capture"] = {"stopped": tables.packets_stopped}
    columns = zip(tally.stations(), run.flows.stations(), tally.snrs(), strict=True)
    stations = [counts | delays | snr for counts, delays, snr in columns]
    if summary["frames"] is None:  # then nobody can win one
        for row in stations:
            row["wins"] = None
    unsaved = None if folder else tables
    result = Result(summary, stations, details, folder, run.flows.rows(), unsaved)
    _leave_out_unknowns(result)
    return result


def _leave_out_unknowns(result: Result) -> None:
    """Without a station's journal, nobody knows when its packets arrived."""
    missing = result.summary.get("testbed", {}).get("missing_stations")
    if missing:
        for figure in presentation_of(result.summary).all_figures():
            if figure.needs_every_station:
                result.summary[figure.key] = None
        result.details.update(queue_series=[], delay_frames=[], delay_s=[], timeline=[], flows={})
        for station in missing:
            result.stations[station - 1].update(
                dict.fromkeys(("mean_queue", "mean_delay", *OF_A_STATION))
            )
        rows = [row for row in result.flows if row["station"] in missing]
        for figures in (*rows, *result.summary["flows"].values()):
            figures.update(dict.fromkeys((*OF_A_STATION, "p95_delay_s", "oldest_queued_s")))
