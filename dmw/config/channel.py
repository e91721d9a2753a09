"""The `channel:` section."""

import math
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from dmw.config.base import Decibels, Hertz, Section
from dmw.config.values import Level, Listed, Name, Names, NonNegative, NotEmpty, Speed


def _distribution(values: list[float]) -> list[float]:
    if not math.isclose(sum(values), 1, abs_tol=1e-6):
        raise ValueError(f"the probabilities sum to {sum(values):g}; make them sum to 1")
    return values


Distribution = Annotated[list[Annotated[float, Field(ge=0, le=1)]], AfterValidator(_distribution)]


class ChannelConfig(Section):
    fading: Literal["none", "rayleigh", "rician", "rates"] = "rayleigh"
    snr_db: Annotated[list[Level], NotEmpty, Listed] = Field([15.0])
    distance: Annotated[list[Annotated[float, Field(ge=1e-3, le=1e6)]], NotEmpty, Listed] = Field(
        [1.0]
    )
    path_loss_exponent: float = Field(3.0, ge=0, le=8)
    k_factor: NonNegative = 4.0
    doppler_hz: Hertz = Field(0.0, ge=0, le=1e6)
    tap_powers_db: Annotated[list[Level], Field(min_length=1, max_length=16), Listed] = Field([0.0])
    max_frequency_offset_hz: Hertz = Field(0.0, ge=0)
    max_delay_samples: int = Field(0, ge=0)
    uplink_gain_db: Level = 0.0
    probabilities: Annotated[list[Distribution], NotEmpty] = Field(
        [[0.15, 0.2, 0.2, 0.15, 0.3], [0.25, 0.25, 0.15, 0.1, 0.25]]
    )
    file: Names | None = None
    column: Names | None = None
    unit: Literal["db", "linear"] | None = None
    offset_db: Annotated[Decibels, Field(ge=-200, le=200)] = 0.0
    series_column: Names | None = None
    series: Names | None = None
    clock: Literal["frames", "time"] = "frames"
    speed: Speed = 1.0
    stagger: bool = True
    time_column: Name | None = None
    time_unit: Literal["s", "ms", "us", "ns", "min", "days"] | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    separator: Name | None = None
    encoding: Name | None = None
    sheet: Name | None = None
