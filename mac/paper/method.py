"""The paper's frame as an access method."""

from dataclasses import replace

import numpy as np

from mac.common.method import FramedMethod, Requirements, Unfit
from mac.common.rates import Rate
from mac.common.settings import Settings
from mac.paper.access_point import AccessPoint
from mac.paper.rates import MCS, rate_table
from mac.paper.station import Station
from mac.paper.timing import PapersTiming
from mac.wire import frames
from mac.wire.ofdm import CRC_BYTES, MAX_PSDU_BYTES


class PapersFrame(FramedMethod):
    """Rounds of contention find a winner, which then has one data slot."""

    name = "paper"
    title = "the paper's"
    default_mcs = MCS
    timing_class = PapersTiming

    def lay_out(self, required: Requirements) -> tuple[tuple[Rate, ...], PapersTiming]:
        _check_rates(required)
        if 2 * required.turnaround < (busy := required.trailing + required.leading):
            raise Unfit(
                "timing.turnaround",
                f"a device is busy for {busy / required.sample_rate:g} s between two bursts; "
                "use at least half of that",
            )
        size = required.packet_bytes
        rates = rate_table(required.rates, required.mcs, size, required.margin_db)
        timing = PapersTiming.fit(
            rates, required.turnaround, required.guard, required.with_mean, required.signed
        )
        if required.data_slot is None:
            return rates, timing
        if required.data_slot < timing.data:
            needed_s = timing.data / required.sample_rate
            raise Unfit(
                Unfit.PACKET_BYTES,
                f"packets of {size} bytes need a data slot of {needed_s:g} s; "
                "use smaller packets, or raise timing.data_slot",
            )
        return rates, replace(timing, data=required.data_slot)

    def access_point(
        self, settings: Settings, rng: np.random.Generator, expected: dict[int, int] | None = None
    ) -> AccessPoint:
        return AccessPoint(settings, rng, expected)

    def station(self, node: int, settings: Settings, rng: np.random.Generator) -> Station:
        return Station(node, settings, rng)


def _check_rates(required: Requirements) -> None:
    """Each rate needs an MCS, and the packets of the highest must fit one burst."""
    if len(required.mcs) != len(required.rates):
        raise Unfit("phy.mcs", f"give one MCS for each of the {len(required.rates)} phy.rates")
    size, most = required.packet_bytes, required.rates[-1]
    largest = (MAX_PSDU_BYTES - CRC_BYTES - frames.data_bytes(most, 0)) // most
    if size > largest:
        raise Unfit(
            Unfit.PACKET_BYTES,
            f"{most} packets of {size} bytes overflow the slot's burst of {MAX_PSDU_BYTES} "
            f"bytes; use at most {max(largest, 0)}, lower phy.rates, or set mac.fill",
        )
