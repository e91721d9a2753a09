"""The filled frame as an access method."""

import numpy as np

from mac.common.method import FramedMethod, Requirements, Unfit
from mac.common.rates import Rate
from mac.common.settings import Settings
from mac.filled.access_point import FilledAccessPoint
from mac.filled.adaptation import filled_rates
from mac.filled.station import FilledStation
from mac.filled.timing import MIN_GAP_SAMPLES, FilledTiming
from mac.scheduling.policy import Parameters
from mac.wire.ofdm import MCS

MAX_PACKET_BYTES = 2304  # as in 802.11


class FilledFrame(FramedMethod):
    """Contention goes on as in the paper's frame, while data fills its turnarounds."""

    name = "filled"
    title = "filled"
    default_mcs = tuple(range(len(MCS)))
    timing_class = FilledTiming

    def turnaround(self, required: Requirements) -> int:
        min_gap = MIN_GAP_SAMPLES if required.min_gap is None else required.min_gap
        return max(required.turnaround, min_gap)

    def adapt(self, parameters: Parameters) -> Parameters:
        """Its rates are fractions of packets, so weights are too, and jump from round to round."""
        return parameters._replace(any_scale=True)

    def lay_out(self, required: Requirements) -> tuple[tuple[Rate, ...], FilledTiming]:
        if required.packet_bytes > MAX_PACKET_BYTES:
            raise Unfit(Unfit.PACKET_BYTES, f"the filled frame takes at most {MAX_PACKET_BYTES}")
        try:
            timing = FilledTiming.fill(
                required.stations,
                required.turnaround,
                required.guard,
                self.turnaround(required),
                required.data_slot,
                required.mcs[0],
                required.with_mean,
                required.signed,
                required.with_weights,
                required.trailing,
                required.leading,
                required.long_pauses,
            )
        except ValueError as error:
            fix = "change its turnaround, min_gap or data_slot, or phy.sample_rate"
            raise Unfit("timing", f"in the filled frame, {error}; {fix}") from None
        return filled_rates(timing, required.mcs, required.rates[-1], required.margin_db), timing

    def access_point(
        self, settings: Settings, rng: np.random.Generator, expected: dict[int, int] | None = None
    ) -> FilledAccessPoint:
        return FilledAccessPoint(settings, rng, expected)

    def station(self, node: int, settings: Settings, rng: np.random.Generator) -> FilledStation:
        return FilledStation(node, settings, rng)
