"""A station's forecast of its channel, from the SNR of the control bursts that it heard.

It works on the amplitude x, the square root of the SNR. For h periods ahead,

    x[n + h] = x[n] + a (x[n] - mean) + b (x[n] - x[n - 1]) + error,

where a and b are fitted by least squares to what followed earlier bursts. On a steady channel this
repeats the last measurement, and on a very fast one it gives the mean.
"""

import math
from typing import NamedTuple

from mac.wire.formats import PERIOD_MODULUS

HORIZONS = 3
FIT_PERIODS, ERROR_PERIODS = 500, 100  # how long the fit and its error remember
PRIOR_PERIODS = 3  # so much evidence for a = b = 0 steadies the first fits
_KEPT = 1 - 1 / FIT_PERIODS


class Forecast(NamedTuple):
    """An amplitude, and the standard deviation of its error."""

    amplitude: float
    spread: float

    def towards(self, other: "Forecast", share: float) -> "Forecast":
        return Forecast(
            self.amplitude + share * (other.amplitude - self.amplitude),
            self.spread + share * (other.spread - self.spread),
        )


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

    __slots__ = ("_sums", "a", "b", "errors", "squared_error")

    def __init__(self) -> None:
        self.a = self.b = 0.0
        self.squared_error, self.errors = 0.0, 0  # a mean, and of how many
        self._sums = (0.0,) * 6

    def add(self, u: float, v: float, y: float) -> None:
        if self.errors < ERROR_PERIODS:  # a plain mean at first, which later forgets
            self.errors += 1
        self.squared_error += (
            (y - self.a * u - self.b * v) ** 2 - self.squared_error
        ) / self.errors
        count, uu, uv, vv, uy, vy = self._sums
        count, uv = _KEPT * count + 1, _KEPT * uv + u * v
        uu, vv = _KEPT * uu + u * u, _KEPT * vv + v * v
        uy, vy = _KEPT * uy + u * y, _KEPT * vy + v * y
        self._sums = count, uu, uv, vv, uy, vy
        prior = 1 + PRIOR_PERIODS / count
        uu, vv = uu * prior + 1e-9, vv * prior + 1e-9
        determinant = uu * vv - uv * uv
        self.a, self.b = (uy * vv - vy * uv) / determinant, (vy * uu - uy * uv) / determinant


# One control burst: its amplitude, by how much that is above the mean, and its rise in a period.
_Heard = tuple[float, float, float]


class Forecaster:
    """Hears the SNR of each control burst, and forecasts the next few periods."""

    def __init__(self) -> None:
        self._heard: dict[int, _Heard] = {}  # by period, the latest last
        self._latest: _Heard = 0.0, 0.0, 0.0
        self._mean, self._variance, self._count = 0.0, 0.0, 0
        self._fits = [_Fit() for _ in range(HORIZONS)]

    def hear(self, period: int, snr_db: float) -> None:
        x, heard, rise = amplitude_of(snr_db), self._heard, 0.0
        for ahead, fit in enumerate(self._fits, 1):
            if then := heard.get((period - ahead) % PERIOD_MODULUS):
                fit.add(then[1], then[2], x - then[0])
                if ahead == 1:
                    rise = x - then[0]
        if self._count < FIT_PERIODS:
            self._count += 1
        self._mean += (x - self._mean) / self._count
        self._variance += ((x - self._mean) ** 2 - self._variance) / self._count
        heard[period] = self._latest = x, x - self._mean, rise
        if len(heard) > HORIZONS:
            del heard[next(iter(heard))]

    def snr_db(self, period: int) -> float | None:
        """Of a recent control burst, if it was heard."""
        then = self._heard.get(period % PERIOD_MODULUS)
        return None if then is None else decibels_of(then[0])

    def ahead(self, periods: float) -> Forecast:
        """For a time up to `HORIZONS` periods after the last control burst."""
        whole = math.ceil(periods)
        later = self._whole(whole)
        return later if whole == periods else later.towards(self._whole(whole - 1), whole - periods)

    def change_db(self) -> float:
        """How far off the forecast for the next period tends to be. At first nobody knows."""
        fit = self._fits[0]
        if fit.errors < PRIOR_PERIODS:
            return math.inf
        return decibels_of(1 + math.sqrt(fit.squared_error) / self._mean)

    def outlook(self) -> Outlook:
        usual = Forecast(self._mean, math.sqrt(self._variance))
        return Outlook(self._whole(HORIZONS), usual)

    def _whole(self, periods: int) -> Forecast:
        x, above_mean, rise = self._latest
        if not periods:
            return Forecast(x, 0.0)
        fit = self._fits[periods - 1]
        amplitude = max(x + fit.a * above_mean + fit.b * rise, 0.0)
        return Forecast(amplitude, math.sqrt(fit.squared_error))
