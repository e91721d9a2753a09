"""The `model` backend: the paper's slot model, with no air time, capture or estimation error."""

import copy
import logging
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from mac.scheduling.checks import describe, place_of, users_rules
from mac.scheduling.policy import COLLISION, IDLE, SILENT, Policy, PolicyError, slot_limit
from mac.scheduling.weights import MEMORY_SIZE
from sim_backend.channel import Channel
from sim_backend.ledger import timeline
from sim_backend.ledger.chunks import FRAME, PACKET, Chunk
from sim_backend.ledger.timeline import TIMELINE_FRAMES
from sim_backend.model.compile import compile_with_callees, guarded
from sim_backend.model.loop import Limits, Trace, World, make_loop
from sim_backend.scenario import Scenario
from sim_backend.seeds import stream
from sim_backend.traffic.arrivals import Traffic

CHUNK_DRAWS = 80_000  # frames times stations: small enough for the processor's cache
MAX_COPIED = 10_000_000  # places in the queues; beyond that, keeping a copy would slow the model
_SLOW = (
    "numba cannot compile policy %s with its weight, so the model runs both in plain Python, "
    "which is far slower. %s"
)

log = logging.getLogger(__name__)


@lru_cache(maxsize=32)
def _compiled_loop(policy: Policy) -> Any:
    return compile_with_callees(make_loop(guarded(policy), policy))


def _reason_of(error: Exception) -> str:
    """The line of numba's long message that says what it could not compile."""
    lines = (line.strip() for line in str(error).splitlines())
    return next((line for line in lines if line.startswith(("Un", "Cannot", "Use of", "'"))), "")


class Model:
    """Creating one compiles its policy. `rng` gives the stations' draws, in order of id."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator | None = None) -> None:
        self._scenario = scenario
        self._settings = settings = scenario.settings
        self._rng = rng or stream(scenario.seed, "contention")
        self._channel, self._traffic = Channel(scenario.channel), Traffic(scenario.traffic[0])
        # For what needs seconds (Doppler, traffic per second), a frame is one round and its data.
        self._frame_samples = settings.timing.period(1).end + settings.timing.period(0, True).end
        self._warmup, self._frames = scenario.length.warmup_frames, int(scenario.length.frames)
        self._shown = range(self._warmup, min(self._warmup + TIMELINE_FRAMES, self._frames))
        stations, shown = settings.stations, self._shown
        self._top_rate = int(settings.rates[-1].packets)
        self._limits = Limits(
            settings.buffer,
            settings.max_rounds,
            slot_limit(stations),
            settings.empty_stations_contend,
            float(scenario.feedback_loss),
            self._frame_samples / scenario.channel.sample_rate,
        )
        self._world = World(
            states=settings.policy.new_state(settings.parameters),
            queue=np.zeros(stations, np.int64),
            memory=np.zeros(stations),
            born=np.zeros((stations, settings.buffer + self._top_rate), np.int32),
            head=np.zeros(stations, np.int64),
            newest=np.full(stations, -1),
            frames_heard=np.zeros(stations, np.int64),
            mean_rate=np.zeros(stations),
            throughput=np.zeros(stations),
            vectors=np.zeros((stations, MEMORY_SIZE)),
            network_mean=np.zeros(1),
            won_by_weight=np.zeros(1, np.int64),
        )
        self._trace = Trace(
            first=shown.start,
            weights=np.zeros((len(shown), stations), np.int64),
            calls=np.zeros((len(shown), settings.max_rounds, 2)),
            chosen=np.full((len(shown), settings.max_rounds, stations), SILENT, np.int16),
        )
        self._timeline: list[timeline.Frame] = []
        self._why_slow: str | None = None
        self._loop = self._compile()

    def chunks(self) -> Iterator[Chunk]:
        span = 1.0
        if self._traffic.spec.per_second:
            span = self._frame_samples / self._scenario.channel.sample_rate
        paths = self._settings.stations * len(self._scenario.channel.tap_powers_db)
        per_frame = max(paths, self._top_rate)
        for piece in self._pieces(max(CHUNK_DRAWS // per_frame, 1)):
            numbers = np.arange(piece.start, piece.stop)
            snrs = self._channel.snrs(numbers, numbers * self._frame_samples)
            arrivals = self._traffic.draw(np.full(len(piece), span))
            self._world.won_by_weight[0] = 0
            chunk = self._run_explaining(numbers, snrs, self._scenario.true_rates(snrs), arrivals)
            if self._why_slow is not None:  # only now, because a mistake also keeps numba from it
                name = self._settings.policy.name
                log.warning(_SLOW, name, self._why_slow)
                self._why_slow = None
            if self._settings.policy.free_in_model:
                chunk.frames["rounds"] = chunk.frames["minislots"] = 0
            self._timeline += map(self._traced, chunk.frames[np.isin(numbers, self._shown)])
            yield chunk._replace(
                pages=chunk.frames,
                measured=piece.start >= self._warmup,
                won_by_weight=int(self._world.won_by_weight[0]),
                snr_sum=snrs.sum(0),
                snr_count=np.full(self._settings.stations, len(piece)),
            )

    def details(self) -> dict[str, Any]:
        frame_s = self._frame_samples / self._scenario.channel.sample_rate
        return {"timeline": self._timeline, "nominal_frame_s": frame_s}

    def _pieces(self, size: int) -> Iterator[range]:
        """The frames in pieces, none of which straddles the end of the warm-up."""
        for start, stop in ((0, self._warmup), (self._warmup, self._frames)):
            for first in range(start, stop, size):
                yield range(first, min(first + size, stop))

    def _compile(self) -> Callable[..., int]:
        nothing = np.zeros((0, self._settings.stations), np.int64)
        try:
            loop = _compiled_loop(self._settings.policy)
            self._run(loop, np.zeros(0, np.int64), nothing.astype(float), nothing, nothing)
        except Exception as error:  # numba raises more than its own kinds
            self._why_slow = _reason_of(error)
            return make_loop(self._settings.policy)
        return loop

    def _run_explaining(self, *inputs: np.ndarray) -> Chunk:
        """Compiled code has no lines or inputs to show, so a failure is repeated in Python."""
        policy = self._settings.policy
        rules = users_rules(policy)
        repeatable = rules and self._world.born.size <= MAX_COPIED
        before = copy.deepcopy((self._world, self._rng)) if repeatable else None
        try:
            return self._run(self._loop, *inputs)
        except (Exception, SystemExit) as error:
            if not rules or (isinstance(error, PolicyError) and error.__cause__):
                raise
            if before:
                self._world, self._rng = before
                # Compiled code raises for a division by zero.
                with np.errstate(divide="raise"):
                    self._run(make_loop(policy), *inputs)
            if isinstance(error, PolicyError):
                raise
            places = " or ".join(f"`{name}` ({place_of(rule)})" for name, rule in rules.items())
            hint = "backend=link shows the line that raised it"
            raise PolicyError(f"{describe(error)}, in {places}; {hint}") from error

    def _run(self, loop: Callable[..., int], numbers: np.ndarray, *inputs: np.ndarray) -> Chunk:
        """`inputs` are the frames' SNRs, rates and arrivals."""
        rows = np.zeros(len(numbers), FRAME)
        rows["frame"], rows["start_s"], rows["duration_s"] = numbers, np.nan, np.nan
        packets = np.zeros(len(numbers) * self._top_rate, PACKET)
        packets["bytes"] = self._settings.packet_bytes
        packets["arrived_s"] = packets["delay_s"] = np.nan
        out = Chunk(rows, packets, *np.zeros((3, self._settings.stations), np.int64))
        p = self._settings.parameters
        count = loop(self._rng, p, self._limits, self._world, *inputs, out[:5], self._trace)
        return out._replace(packets=packets[:count])

    def _traced(self, row: np.void) -> timeline.Frame:
        at = row["frame"] - self._trace.first
        rounds = []
        for number in range(row["rounds"]):
            slots, level = self._trace.calls[at, number]
            chosen = self._trace.chosen[at, number]
            requests = [(int(i) + 1, int(chosen[i])) for i in np.flatnonzero(chosen != SILENT)]
            heard = [IDLE] * int(slots)
            for station, slot in requests:
                heard[slot] = station if heard[slot] == IDLE else COLLISION
            rounds.append(timeline.Round(level=float(level), requests=requests, heard=heard))
        return timeline.frame(row, self._trace.weights[at], rounds)
