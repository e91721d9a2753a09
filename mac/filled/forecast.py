"""A station's forecast of its channel, from the SNR of the control bursts that it heard.

It forecasts the amplitude x, the square root of the SNR, in two ways. The plain forecast for
h periods ahead is

    x[n + h] = x[n] + a (x[n] - mean) + b (x[n] - x[n - 1]) + error,

where a and b are fitted by least squares to what followed earlier bursts. On a steady channel this
repeats the last measurement, and on a very fast one it gives the mean.

The other way is the prediction of `powers`, which sees further on a smoothly fading channel. The
forecast is the mix of the two that has lately had the least error.
"""

import math
from typing import NamedTuple

from mac.filled.powers import FIT_PERIODS, HORIZONS, PowerPredictor
from mac.wire.formats import PERIOD_MODULUS

ERROR_PERIODS = 100  # for how long errors are remembered
PRIOR_PERIODS = 3  # so much evidence for a = b = 0 steadies the first fits
CAUTION = 0.005  # of the squared error: a smaller difference between the two ways counts for little
HIGHEST = 4.0  # times the latest or the usual amplitude. After a jump a fit can be far off.
POOR = 0.9  # of the usual amplitude: more than the half decibel to which reports are rounded
_KEPT = 1 - 1 / FIT_PERIODS


class Forecast(NamedTuple):
    """An amplitude, and the standard deviation of its error."""

    amplitude: float
    spread: float


class Outlook(NamedTuple):
    """What a station tells the access point, whose downlink follows `HORIZONS` periods later."""

    soon: Forecast
    usual: Forecast

    @classmethod
    def from_db(cls, levels_db: tuple[float, ...]) -> "Outlook":
        a, b, c, d = map(amplitude_of, levels_db)
        return cls(Forecast(a, b), Forecast(c, d))

    def to_db(self) -> tuple[float, ...]:
        return tuple(map(decibels_of, (*self.soon, *self.usual)))

    @property
    def is_poor(self) -> bool:
        """Whether the channel will soon be worse than usual."""
        return self.soon.amplitude < POOR * self.usual.amplitude

    def after(self, periods: int) -> Forecast:
        """For a later time. What `soon` explains of the variance fades as a Gaussian does."""
        soon, usual = self
        explained = 1 - min(soon.spread / usual.spread, 1.0) ** 2
        kept = explained ** (max(periods / HORIZONS, 1.0) ** 2 - 1)
        amplitude = usual.amplitude + (soon.amplitude - usual.amplitude) * math.sqrt(kept)
        return Forecast(amplitude, usual.spread * math.sqrt(1 - explained * kept))


def amplitude_of(snr_db: float) -> float:
    return 10 ** (snr_db / 20)


def decibels_of(amplitude: float) -> float:
    return 20 * math.log10(max(amplitude, 1e-3))


class _Fit:
    """Least squares for y = a u + b v. Every station feeds three in each period, so it is tuned."""

    __slots__ = ("_sums", "a", "b")

    def __init__(self) -> None:
        self.a = self.b = 0.0
        self._sums = (0.0,) * 6

    def add(self, u: float, v: float, y: float) -> None:
        count, uu, uv, vv, uy, vy = self._sums
        count, uv = _KEPT * count + 1, _KEPT * uv + u * v
        uu, vv = _KEPT * uu + u * u, _KEPT * vv + v * v
        uy, vy = _KEPT * uy + u * y, _KEPT * vy + v * y
        self._sums = count, uu, uv, vv, uy, vy
        prior = 1 + PRIOR_PERIODS / count
        uu, vv = uu * prior + 1e-9, vv * prior + 1e-9
        determinant = uu * vv - uv * uv
        self.a, self.b = (uy * vv - vy * uv) / determinant, (vy * uu - uy * uv) / determinant


class _Mix:
    """Finds the share of a second opinion that would have given the least squared error.

    An *error* is that of the plain forecast, and a *difference* leads from it to the other one.
    """

    __slots__ = ("_means", "count", "share", "spread")

    def __init__(self) -> None:
        self.share = self.spread = 0.0
        self.count = 0
        self._means = 0.0, 0.0, 0.0

    def add(self, difference: float, error: float) -> None:
        if self.count < ERROR_PERIODS:  # plain means at first, which later forget
            self.count += 1
        dd, de, ee = self._means
        dd += (difference * difference - dd) / self.count
        de += (difference * error - de) / self.count
        ee += (error * error - ee) / self.count
        self._means = dd, de, ee
        self.share = share = min(de / (dd + CAUTION * ee), 1.0) if de > 0 else 0.0
        self.spread = math.sqrt(abs(ee - 2 * share * de + share * share * dd))


class _Heard(NamedTuple):
    """One control burst, and what was forecast from it."""

    amplitude: float
    above_mean: float
    rise: float  # in a period
    opinions: list[tuple[float, float]]  # by horizon: the plain forecast, and the difference


class Forecaster:
    """Hears the SNR of each control burst, and forecasts the next few periods."""

    def __init__(self) -> None:
        self._heard: dict[int, _Heard] = {}  # by period, the latest last
        self._latest = _Heard(0.0, 0.0, 0.0, [(0.0, 0.0)] * HORIZONS)
        self._period = 0  # of the latest
        self._mean, self._variance, self._count = 0.0, 0.0, 0
        self._fits = [_Fit() for _ in range(HORIZONS)]
        self._mixes = [_Mix() for _ in range(HORIZONS)]
        self._powers = PowerPredictor()

    def hear(self, period: int, snr_db: float) -> None:
        x, heard = amplitude_of(snr_db), self._heard
        missed = (period - self._period - 1) % PERIOD_MODULUS if heard else 0
        if missed:
            self._powers.guess(missed, x * x, self._mixes[0].spread)
        self._powers.add(x * x)
        rise = x - self._latest.amplitude if heard and not missed else 0.0
        self._learn(period, x)
        above_mean = x - self._mean
        self._period = period
        heard[period] = self._latest = _Heard(
            x, above_mean, rise, self._opinions(x, above_mean, rise)
        )
        if len(heard) > HORIZONS:
            del heard[next(iter(heard))]

    def snr_db(self, period: int) -> float | None:
        """Of a recent control burst, if it was heard."""
        then = self._heard.get(period % PERIOD_MODULUS)
        return None if then is None else decibels_of(then.amplitude)

    def ahead(self, periods: float) -> Forecast:
        """For a time up to `HORIZONS` periods after the last control burst.

        Between whole periods the power follows a parabola, and the spread a straight line.
        """
        if periods == int(periods):
            return self._whole(int(periods))
        middle = min(max(round(periods), 1), HORIZONS - 1)
        before, at, after = map(self._whole, (middle - 1, middle, middle + 1))
        a, b, c, offset = before.amplitude**2, at.amplitude**2, after.amplitude**2, periods - middle
        power = b + offset * (c - a) / 2 + offset**2 * (a - 2 * b + c) / 2
        neighbour = after if offset > 0 else before
        spread = at.spread + abs(offset) * (neighbour.spread - at.spread)
        return Forecast(math.sqrt(max(power, 0.0)), spread)

    def change_db(self) -> float:
        """How far off the forecast for the next period tends to be. At first nobody knows."""
        mix = self._mixes[0]
        if mix.count < PRIOR_PERIODS:
            return math.inf
        return decibels_of(1 + mix.spread / self._mean)

    def outlook(self) -> Outlook:
        usual = Forecast(self._mean, math.sqrt(self._variance))
        return Outlook(self._whole(HORIZONS), usual)

    def _learn(self, period: int, x: float) -> None:
        """Compare this period's amplitude with what the periods before it suggested."""
        for horizon in range(HORIZONS):
            if then := self._heard.get((period - horizon - 1) % PERIOD_MODULUS):
                amplitude, above_mean, rise, opinions = then
                plain, difference = opinions[horizon]
                self._fits[horizon].add(above_mean, rise, x - amplitude)
                self._mixes[horizon].add(difference, x - plain)
        if self._count < FIT_PERIODS:
            self._count += 1
        self._mean += (x - self._mean) / self._count
        self._variance += ((x - self._mean) ** 2 - self._variance) / self._count

    def _opinions(self, x: float, above_mean: float, rise: float) -> list[tuple[float, float]]:
        opinions, powers = [], self._powers.predict()
        most = HIGHEST * max(x, self._mean)
        for horizon, fit in enumerate(self._fits):
            plain = min(max(x + fit.a * above_mean + fit.b * rise, 0.0), most)
            other = min(math.sqrt(max(powers[horizon], 0.0)), most) if powers else plain
            opinions.append((plain, other - plain))
        return opinions

    def _whole(self, periods: int) -> Forecast:
        if not periods:
            return Forecast(self._latest.amplitude, 0.0)
        (plain, difference), mix = self._latest.opinions[periods - 1], self._mixes[periods - 1]
        return Forecast(plain + mix.share * difference, mix.spread)
