"""Figures and warnings that keep the means of a run that worked from misleading."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from dmw.config.policy import follows_weight
from dmw.config.room import dopplers_hz, simulates_channel
from dmw.config.schema import Config
from dmw.results.flows import FlowTally, is_saturated
from dmw.results.growth import QueueGrowth
from dmw.results.starvation import Service, starved, worst_link_goodput_bps
from dmw.results.tally import Tally, mean_snr_db

LEAST_DOPPLER_CYCLES = 10
MOST_OVERFLOW = 0.1  # of the packets
MOST_GIVEN_UP = 0.01
INAUDIBLE_DB = -1.0  # below this SNR, even the lowest rate loses many bursts
MAX_LINKS_NAMED = 8


class Caveats:
    """Of a run that has ended. `nominal_frame_s` is the model's stand-in for a clock."""

    def __init__(
        self,
        config: Config,
        tally: Tally,
        flows: FlowTally,
        growth: QueueGrowth,
        nominal_frame_s: float | None,
    ) -> None:
        self._config, self._tally, self._flows, self._rise = config, tally, flows, growth.rise()
        self._has_clock = config.backend != "model"
        self._services = flows.services() if self._has_clock else _of_the_model(config, tally)
        self._starved = starved(self._services)
        means = tally.means
        self._measured_s = means.frames * nominal_frame_s if nominal_frame_s else means.seconds

    def figures(self) -> dict[str, Any]:
        worst = worst_link_goodput_bps(self._services) if self._has_clock else None
        return {
            "starved": [service.name for service in self._starved],
            "worst_link_goodput_bps": worst,
            "oldest_queued_s": self._flows.oldest_queued_s(),
            "queue_growth": self._rise is not None,
        }

    def warnings(self, complete: bool) -> list[str]:
        """A run that delivered nothing has a diagnosis instead."""
        if not self._tally.means.delivered.any():
            return []
        return [
            *self._starving(),
            *self._growing(),
            *self._overflowing(),
            *self._giving_up(),
            *self._per_frame(),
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
        if self._rise:
            first, last = self._rise
            yield (
                f"The queues were still growing, from {first:,.0f} to {last:,.0f} packets, so "
                "queues and delays depend on the run's length. Lower the load, or run longer."
            )

    def _cure(self) -> str:
        snrs_db = [mean_snr_db(self._tally.means, each.station - 1) for each in self._starved]
        known_db = [snr_db for snr_db in snrs_db if snr_db is not None]
        if known_db and max(known_db) < INAUDIBLE_DB:
            return f"No weight would help: their mean SNR is at most {max(known_db):.0f} dB."
        return _helpful_weight(self._config, self._starved)

    def _overflowing(self) -> Iterator[str]:
        means = self._tally.means
        dropped = self._flows.dropped_for("overflow") if self._has_clock else means.dropped.sum()
        share = dropped / (dropped + means.delivered.sum())
        if share > MOST_OVERFLOW:
            yield (
                f"Full buffers dropped {share:.0%} of the packets, so the delay of the others "
                "depends on mac.buffer. Lower the load to measure delay."
            )

    def _giving_up(self) -> Iterator[str]:
        given_up = self._flows.dropped_for("attempts")
        if (share := given_up / (given_up + self._tally.means.delivered.sum())) > MOST_GIVEN_UP:
            yield (
                f"{share:.1%} of the packets ran out of attempts, and the delays leave them out. "
                "With dcf.attempts=null none is given up, as under the other policies."
            )

    def _per_frame(self) -> Iterator[str]:
        config = self._config
        per_frame = not (config.flows or config.traffic.per_second or is_saturated(config, 0))
        if per_frame and not config.method.has_frames:
            frame_s = config.frame_layout()[1].usual_frame / config.phy.sample_rate
            yield (
                f"The load is per frame, and dcf has no frames, so it took one to last "
                f"{frame_s * 1e3:.3g} ms. For the same load as others, set traffic.per=second."
            )

    def _too_short(self) -> Iterator[str]:
        config = self._config
        if not self._tally.measured:
            yield "No frame began after the warm-up, so the means include it. Run longer."
        slowest_hz = min(filter(None, dopplers_hz(config)), default=0)
        cycles = self._measured_s * slowest_hz
        if simulates_channel(config) and slowest_hz and cycles < LEAST_DOPPLER_CYCLES:
            needed_s = LEAST_DOPPLER_CYCLES / slowest_hz / (1 - config.warmup)
            yield (
                f"The run is too short for its Doppler: it saw {cycles:.2g} cycles of "
                f"{slowest_hz:.3g} Hz, so its means depend on the few fades that it met. "
                f"Run for {_rounded_up(needed_s):g} s of air or more, and with several seeds."
            )


def _of_the_model(config: Config, tally: Tally) -> list[Service]:
    means = tally.means
    unserved = means.dropped + means.queue_sum // max(means.frames, 1)
    return [
        Service(
            index + 1,
            "up",
            None,
            means.frames,
            delivered,
            math.inf if is_saturated(config, 0) else unserved[index],
            packet_bytes=1,
            left_waiting=unserved[index] > 0,
        )
        for index, delivered in enumerate(means.delivered.tolist() if means.frames else ())
    ]


def _helpful_weight(config: Config, services: Sequence[Service]) -> str:
    """A weight that grows for a link that is not served, and suits its flow."""
    flows = [service.flow for service in services if service.flow]
    weight = "proportional-fair"
    if any(flow.deadline for flow in flows):
        weight = "m-lwdf"
    elif any(flow.newest_only for flow in flows):
        weight = "age"
    if config.policy.weight == weight or not follows_weight(config):
        return "Check their SNR and priority, and that the run is long enough to serve every link."
    return f"Try policy.weight={weight}, or a longer run if there are many links."


def _rounded_up(value: float) -> float:
    """To two digits."""
    step = 10 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / step) * step
