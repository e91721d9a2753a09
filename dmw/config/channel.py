"""The `channel:` section."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    Field,
    PlainSerializer,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from dmw.config.base import Dbm, Decibels, Hertz, Metres, Seconds, Section, Velocity
from dmw.config.problems import KeyProblem
from dmw.config.values import Level, Listed, Name, Names, NonNegative, NotEmpty, Speed
from sim_backend.channel.fading import FADING
from sim_backend.channel.profiles import PREFIX_SAMPLES, PROFILES
from sim_backend.channel.room import PATH_LOSSES

FARTHEST_M = 1e5
_SHORTER = "lower channel.delay_spread"


def _distribution(values: list[float]) -> list[float]:
    if not math.isclose(sum(values), 1, abs_tol=1e-6):
        raise ValueError(f"the probabilities sum to {sum(values):g}; make them sum to 1")
    return values


Distribution = Annotated[list[Annotated[float, Field(ge=0, le=1)]], AfterValidator(_distribution)]


class Disc(Section):
    disc: Metres = Field(ge=1, le=FARTHEST_M)


def _disc_or_places(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, dict) and value.keys() != {"disc"}:
        raise ValueError("write {disc: 30 m}, or a list with [x, y] for each station")
    return Disc.model_validate(value) if isinstance(value, dict | Disc) else check(value)


def _one_or_groups(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    return [check(each) for each in value] if isinstance(value, list) and value else check(value)


if TYPE_CHECKING:
    Positions = list[list[float]] | Disc
    Doppler = float | list[float]
else:  # not unions, whose errors would name each of their members
    _Coordinate = Annotated[Metres, Field(ge=-FARTHEST_M, le=FARTHEST_M)]
    Positions = Annotated[
        list[Annotated[list[_Coordinate], Field(min_length=2, max_length=2)]],
        NotEmpty,
        WrapValidator(_disc_or_places),
        PlainSerializer(lambda value: value.model_dump() if isinstance(value, Disc) else value),
    ]
    Doppler = Annotated[
        Hertz, Field(ge=0, le=1e6), WrapValidator(_one_or_groups), PlainSerializer(lambda v: v)
    ]


class ChannelConfig(Section):
    fading: Literal[tuple(FADING)] = "rayleigh"  # type: ignore[valid-type]
    snr_db: Annotated[list[Level], NotEmpty, Listed] = Field([15.0])
    distance: Annotated[list[Annotated[float, Field(ge=1e-3, le=1e6)]], NotEmpty, Listed] = Field(
        [1.0]
    )
    path_loss_exponent: float = Field(3.0, ge=0, le=8)
    k_factor: NonNegative = 4.0
    doppler_hz: Doppler = 0.0
    tap_powers_db: Annotated[list[Level], Field(min_length=1, max_length=16), Listed] = Field([0.0])
    profile: Literal[tuple(PROFILES)] | None = None  # type: ignore[valid-type]
    delay_spread: Seconds = Field(100e-9, ge=1e-10, le=1e-3)
    hidden_groups: int = Field(1, ge=1)
    positions: Positions | None = None
    path_loss: Literal[PATH_LOSSES] = "log-distance"  # type: ignore[valid-type]
    wall_spacing: Annotated[Metres, Field(ge=0.1, le=FARTHEST_M)] | None = None
    carrier_hz: Hertz = Field(5.2e9, ge=1e6, le=1e12)
    tx_power_dbm: Dbm = Field(15.0, ge=-100, le=60)
    noise_figure_db: Decibels = Field(7.0, ge=0, le=100)
    shadowing_db: Decibels = Field(0.0, ge=0, le=30)
    velocity: Annotated[list[Annotated[Velocity, Field(ge=0, le=1e3)]], NotEmpty, Listed] = Field(
        [0.0]
    )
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

    @property
    def powers_db(self) -> list[float]:
        """Of the paths."""
        return list(PROFILES[self.profile].powers_db) if self.profile else self.tap_powers_db

    def path_delays(self, sample_rate: float) -> list[float]:
        """Of a profile's paths, in samples. Without one there are none to tell."""
        delays_s = PROFILES[self.profile].delays_s(self.delay_spread) if self.profile else []
        return [delay_s * sample_rate for delay_s in delays_s]

    def check(self, stations: int, sample_rate: float) -> None:
        """Raises KeyProblem for a room or a profile that the network does not fit."""
        if isinstance(self.positions, list) and len(self.positions) < stations:
            raise KeyProblem(
                "channel.positions",
                f"lists {len(self.positions)} of the {stations} stations; give [x, y] for each, or "
                "write {disc: 30 m}",
            )
        if self.positions and self.file:
            raise KeyProblem("channel.file", "cannot go with channel.positions; set one to null")
        if (last := max(self.path_delays(sample_rate), default=0)) > PREFIX_SAMPLES:
            fitting = math.floor(sample_rate * PREFIX_SAMPLES / last / 1e4 + 1e-6) * 1e4
            raise KeyProblem(
                "channel.profile",
                f"its last path comes after {last / sample_rate * 1e6:.3g} us, and the guard of an "
                f"OFDM symbol lasts {PREFIX_SAMPLES / sample_rate * 1e6:.3g} us; "
                + (
                    f"set phy.sample_rate to {fitting / 1e6:g} MS/s or less"
                    if fitting
                    else _SHORTER
                ),
            )
