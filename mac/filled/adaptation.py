"""Link adaptation in the filled frame: the MCS with the most goodput to be expected.

For a forecast amplitude x with spread s, an MCS with threshold amplitude t gives

    rate * Phi((x - t) / s) * reliability,

where Phi is the normal distribution, and reliability is what receipts have shown.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

from mac.common import curves
from mac.common.rates import Rate
from mac.common.reliability import Case, Reliability
from mac.filled.forecast import Forecast, amplitude_of, decibels_of
from mac.filled.timing import FilledTiming
from mac.wire.ofdm import CRC_BYTES, MCS

# Of the threshold. A loss curve is no step: it falls from 90% to 10% over about a decibel.
CURVE_SPREAD = 0.045
RAYLEIGH_SPREAD = 0.52  # the standard deviation of a Rayleigh amplitude, over its mean
CHANCE_STEPS = 10
LEAST_GOODPUT = 0.01  # with less goodput to be expected, only the lowest rate is considered
_ROOT_2 = math.sqrt(2)


class Choice(NamedTuple):
    """A rate, and what was expected of it when it was chosen."""

    rate: Rate
    snr_db: float  # of the forecast
    case: Case
    promised: float  # the chance of a burst, by the forecast alone
    randomness: float  # 0 where the channel can be foreseen, and 1 where it is all chance
    goodput: float  # to be expected, in the unit of `Rate.packets`

    @property
    def rate_in_weight(self) -> float:
        """The goodput, with a good chance of arrival rounded to steps that are above its noise.

        Between full queues the least difference decides, and the link that loses learns no better.
        """
        chance = self.goodput / self.rate.packets
        if chance < 0.5:
            return self.goodput
        return self.rate.packets * round(chance * CHANCE_STEPS) / CHANCE_STEPS


def filled_rates(
    timing: FilledTiming, mcs: Sequence[int], top_rate: int, margin_db: float = 0.5
) -> tuple[Rate, ...]:
    """One for each MCS, for a burst that fills a slot. Half of those are lost at its threshold.

    `packets` is in proportion to the bit rate. The highest has `top_rate`, as in the paper's
    frame, so that a policy sees weights of the same size in both.
    """
    rates = []
    for scheme in mcs:
        size = timing.payload_bytes(timing.data, scheme) + CRC_BYTES
        packets = top_rate * MCS[scheme].data_bits / MCS[mcs[-1]].data_bits
        rates.append(
            Rate(packets, scheme, size, curves.threshold_db(scheme, size, 0.5) + margin_db)
        )
    return tuple(rates)


class Adaptation:
    """Chooses a rate for each burst of one link, and learns from their fates."""

    def __init__(self, rates: Sequence[Rate]) -> None:
        self._fastest_first = [(rate, amplitude_of(rate.threshold_db)) for rate in reversed(rates)]
        self._reliability = Reliability()

    def choose(self, forecast: Forecast, correction_db: float = 0.0) -> Choice:
        """`correction_db` is how much stronger our bursts arrive than the forecast says."""
        gain = amplitude_of(correction_db)
        amplitude, spread = forecast.amplitude * gain, forecast.spread * gain
        snr_db, lowest = decibels_of(amplitude), self._fastest_first[-1][0]
        best, most = None, LEAST_GOODPUT
        for rate, threshold in self._fastest_first:
            if best and most > rate.packets:
                break
            margin = (amplitude - threshold) / math.hypot(spread, CURVE_SPREAD * threshold)
            promised = math.erfc(-margin / _ROOT_2) / 2
            if rate.packets * promised < most and rate is not lowest:
                continue
            case = Case.of(rate.mcs, snr_db - rate.threshold_db)
            goodput = rate.packets * promised * self._reliability.share(case)
            if best is None or goodput >= most:
                best, most = (rate, snr_db, case, promised), goodput
        assert best
        return Choice(*best, min(spread / (RAYLEIGH_SPREAD * amplitude + 1e-9), 1.0) ** 2, most)

    def doubt(self) -> None:
        self._reliability.doubt()

    def learn(self, fates: Iterable[tuple[Choice, bool | None]]) -> None:
        """The bursts of one case are one trial.

        On a slow channel they share their luck, and a lost gamble says little against the forecast.
        On a fast one each has luck of its own, so together they say much.
        """
        trials: dict[Case, list[tuple[float, float, bool]]] = defaultdict(list)
        for choice, arrived in fates:
            if arrived is not None:
                trials[choice.case].append((choice.promised, choice.randomness, arrived))
        for case, bursts in trials.items():
            promised, randomness, share = map(fmean, zip(*bursts, strict=True))
            weight = max(promised**2, randomness * len(bursts))
            self._reliability.learn(case, promised, share, weight)
