"""Warnings that keep the means of a run that worked from misleading."""

import math
from collections.abc import Iterator

from dmw.config.methods import setup_of
from dmw.config.room import dopplers_hz, simulates_channel
from dmw.results.measured import Measured
from dmw.results.tally import mean_snr_db

LEAST_DOPPLER_CYCLES = 10
MOST_OVERFLOW = 0.1  # of the packets
MOST_GIVEN_UP = 0.01
INAUDIBLE_DB = -1.0  # below this SNR, even the lowest rate loses many bursts
MAX_LINKS_NAMED = 8


class Caveats:
    """The warnings about a run that has ended."""

    def __init__(self, run: Measured) -> None:
        self._run, self._config, self._means = run, run.config, run.means
        self._starved = run.starved
        frame_s = run.details.pop("nominal_frame_s", None)  # the model's stand-in for a clock
        self._measured_s = run.means.frames * frame_s if frame_s else run.means.seconds
        self._air_s = run.tally.frames * frame_s if frame_s else run.tally.air_seconds

    def warnings(self, complete: bool) -> list[str]:
        """A run that delivered nothing has a diagnosis instead."""
        if not self._means.delivered.any():
            return []
        return [
            *self._starving(),
            *self._growing(),
            *self._overflowing(),
            *self._giving_up(),
            *setup_of(self._config).warnings(),
            *(self._too_short() if complete else ()),
        ]

    def _starving(self) -> Iterator[str]:
        if not self._starved:
            return
        names = ", ".join(service.name for service in self._starved[:MAX_LINKS_NAMED])
        if (more := len(self._starved) - MAX_LINKS_NAMED) > 0:
            names += f" and {more:,} more"
        yield (
            f"These links had packets waiting and got next to nothing: {names}. Delays count only "
            f"delivered packets, so they look better than they are. " + self._cure()
        )

    def _growing(self) -> Iterator[str]:
        if rise := self._run.growth.rise():
            first, last = rise
            yield (
                f"The queues were still growing, from {first:,.0f} to {last:,.0f} packets, so "
                "queues and delays depend on the run's length. Lower the load, or run longer."
            )

    def _cure(self) -> str:
        snrs_db = [mean_snr_db(self._means, each.station - 1) for each in self._starved]
        known_db = [snr_db for snr_db in snrs_db if snr_db is not None]
        if known_db and max(known_db) < INAUDIBLE_DB:
            return f"No weight would help: their mean SNR is at most {max(known_db):.0f} dB."
        return _helpful_weight(self._run)

    def _overflowing(self) -> Iterator[str]:
        means = self._means
        dropped = (
            self._run.flows.dropped_for("overflow") if self._run.has_clock else means.dropped.sum()
        )
        share = dropped / (dropped + means.delivered.sum())
        if share > MOST_OVERFLOW:
            yield (
                f"Full buffers dropped {share:.0%} of the packets, so the delay of the others "
                "depends on mac.buffer. Lower the load to measure delay."
            )

    def _giving_up(self) -> Iterator[str]:
        given_up = self._run.flows.dropped_for("attempts")
        if (share := given_up / (given_up + self._means.delivered.sum())) > MOST_GIVEN_UP:
            yield (
                f"{share:.1%} of the packets ran out of attempts, and the delays leave them out. "
                "With dcf.attempts=null none is given up, as under the other policies."
            )

    def _too_short(self) -> Iterator[str]:
        config = self._config
        if not self._run.tally.measured:
            yield "No frame began after the warm-up, so the means include it. Run longer."
        slowest_hz = min(filter(None, dopplers_hz(config)), default=0)
        cycles = self._measured_s * slowest_hz
        if simulates_channel(config) and slowest_hz and cycles < LEAST_DOPPLER_CYCLES:
            needed_s = self._length_that_measures(LEAST_DOPPLER_CYCLES / slowest_hz)
            shown = min(cycles, LEAST_DOPPLER_CYCLES - 0.1)  # it must not round up to enough
            yield (
                f"The run is too short for its Doppler: it saw {shown:.2g} cycles of "
                f"{slowest_hz:.3g} Hz, so its means depend on the few fades that it met. "
                f"Run for {_rounded_up(needed_s):g} s of air or more, and with several seeds."
            )

    def _length_that_measures(self, wanted_s: float) -> float:
        """How long a run must be to leave that time after its warm-up, which ends with a frame."""
        share = 1 - self._config.warmup
        length_s = max(self._air_s, self._config.duration or 0)
        lost_s = max(share * length_s - self._measured_s, 0)
        return (wanted_s + lost_s) / share


def _helpful_weight(run: Measured) -> str:
    """A weight that grows for a link that is not served, and suits its flow."""
    flows = [service.flow for service in run.starved if service.flow]
    weight = "proportional-fair"
    if any(flow.deadline for flow in flows):
        weight = "m-lwdf"
    elif any(flow.newest_only for flow in flows):
        weight = "age"
    if run.config.policy.weight == weight or not run.follows_weight:
        return "Check their SNR and priority, and that the run is long enough to serve every link."
    return f"Try policy.weight={weight}, or a longer run if there are many links."


def _rounded_up(value: float) -> float:
    """To two digits."""
    step = 10 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / step) * step
