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


class _Mean:
    """A plain mean at first, which later forgets."""

    def __init__(self, memory: int) -> None:
        self.value, self.count, self._memory = 0.0, 0, memory

    def add(self, value: float) -> None:
        self.count = min(self.count + 1, self._memory)
        self.value += (value - self.value) / self.count


class _Fit:
    """Least squares for y = a u + b v."""

    def __init__(self) -> None:
        self.a = self.b = 0.0
        self.squared_error = _Mean(ERROR_PERIODS)
        self._uu = self._uv = self._vv = self._uy = self._vy = self._count = 0.0

    def add(self, u: float, v: float, y: float) -> None:
        self.squared_error.add((y - self.a * u - self.b * v) ** 2)
        keep = 1 - 1 / FIT_PERIODS
        self._count = keep * self._count + 1
        self._uu, self._vv = keep * self._uu + u * u, keep * self._vv + v * v
        self._uy, self._vy = keep * self._uy + u * y, keep * self._vy + v * y
        self._uv = uv = keep * self._uv + u * v
        prior = 1 + PRIOR_PERIODS / self._count
        uu, vv = self._uu * prior + 1e-9, self._vv * prior + 1e-9
        self.a = (self._uy * vv - self._vy * uv) / (uu * vv - uv * uv)
        self.b = (self._vy * uu - self._uy * uv) / (uu * vv - uv * uv)


class _Heard(NamedTuple):
    """One control burst, as the fits take it."""

    amplitude: float
    above_mean: float
    rise: float  # since the period before


class Forecaster:
    """Hears the SNR of each control burst, and forecasts the next few periods."""

    def __init__(self) -> None:
        self._heard: dict[int, _Heard] = {}  # by period, the latest last
        self._latest = _Heard(0.0, 0.0, 0.0)
        self._mean, self._variance = _Mean(FIT_PERIODS), _Mean(FIT_PERIODS)
        self._fits = [_Fit() for _ in range(HORIZONS)]

    def hear(self, period: int, snr_db: float) -> None:
        x = amplitude_of(snr_db)
        for ahead, fit in enumerate(self._fits, 1):
            if then := self._heard.get((period - ahead) % PERIOD_MODULUS):
                fit.add(then.above_mean, then.rise, x - then.amplitude)
        self._mean.add(x)
        self._variance.add((x - self._mean.value) ** 2)
        before = self._heard.get((period - 1) % PERIOD_MODULUS)
        self._latest = _Heard(x, x - self._mean.value, x - before.amplitude if before else 0.0)
        self._heard[period] = self._latest
        if len(self._heard) > HORIZONS:
            del self._heard[next(iter(self._heard))]

    def snr_db(self, period: int) -> float | None:
        """Of a recent control burst, if it was heard."""
        then = self._heard.get(period % PERIOD_MODULUS)
        return None if then is None else decibels_of(then.amplitude)

    def ahead(self, periods: float) -> Forecast:
        """For a time up to `HORIZONS` periods after the last control burst."""
        whole = math.ceil(periods)
        later = self._whole(whole)
        return later if whole == periods else later.towards(self._whole(whole - 1), whole - periods)

    def change_db(self) -> float:
        """How far off the forecast for the next period tends to be. At first nobody knows."""
        error = self._fits[0].squared_error
        if error.count < PRIOR_PERIODS:
            return math.inf
        return decibels_of(1 + math.sqrt(error.value) / self._mean.value)

    def outlook(self) -> Outlook:
        usual = Forecast(self._mean.value, math.sqrt(self._variance.value))
        return Outlook(self._whole(HORIZONS), usual)

    def _whole(self, periods: int) -> Forecast:
        x, above_mean, rise = self._latest
        if not periods:
            return Forecast(x, 0.0)
        fit = self._fits[periods - 1]
        amplitude = max(x + fit.a * above_mean + fit.b * rise, 0.0)
        return Forecast(amplitude, math.sqrt(fit.squared_error.value))
