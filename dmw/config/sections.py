"""The keys of a config, with their types, limits and defaults. docs/config.md lists the same."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from dmw.config.base import Bytes, Decibels, Hertz, Seconds, Section
from dmw.config.values import (
    MAX_STATIONS,
    Ascending,
    Level,
    Listed,
    Names,
    NonNegative,
    NotEmpty,
    Speed,
    ascending,
)
from mac.common.settings import Settings
from mac.methods import PAPER
from mac.scheduling.policies import dmw_ab, dmw_rs
from mac.scheduling.weights import DEFAULT_WEIGHT

MAX_BUFFER = 1_000_000
MOST_GUARD_SAMPLES = 400
DEFAULT_TURNAROUND_S = 20e-6
USUAL_GAP_SAMPLES = 25_000  # the filled frame's turnaround, where a config sets none


def _base(value: float) -> float:
    if value <= 1:
        raise ValueError(f"a base of {value:g} cannot favour heavy stations; use one above 1")
    return value


def _some_share(values: list[float]) -> list[float]:
    if not any(values):
        raise ValueError("give at least one group a share above 0")
    return values


def _steps(steps: list[list[float]]) -> list[list[float]]:
    ascending([time for time, _ in steps])
    return steps


Base = Annotated[float, Field(le=1e30), AfterValidator(_base)]
_RS = dmw_rs.policy.parameters


class PolicyConfig(Section):
    """The built-in policies' parameters all live here, so that `name` alone switches policy."""

    name: str = "dmw-rs"
    weight: str = DEFAULT_WEIGHT
    window: str | None = None
    delta: float = Field(_RS["delta"], gt=0)
    bases: Annotated[list[Base], NotEmpty, Ascending, Listed] = _RS["bases"]
    collision_threshold: int = Field(_RS["collision_threshold"], ge=0, le=1_000_000)
    idle_threshold: int = Field(_RS["idle_threshold"], ge=0, le=1_000_000)
    initial_alpha: float | None = Field(None, ge=0)
    base: Base = dmw_ab.policy.parameters["base"]
    empty_stations_contend: bool = False
    parameters: dict[str, float | Annotated[list[float], NotEmpty]] = Field({})


class MacConfig(Section):
    fill: bool = False
    spare: Literal["weight", "equal", "none"] | None = None
    polls: int | None = Field(None, ge=0, le=MAX_STATIONS)
    buffer: int = Field(Settings.buffer, ge=1, le=MAX_BUFFER)
    max_rounds: int = Field(Settings.max_rounds, ge=1, le=255)
    network: int = Field(Settings.network, ge=0, le=65_535)
    track_stations: bool | None = None
    busy_margin_db: Decibels = Field(Settings.busy_margin_db, gt=0, le=30)
    request_snr_db: Level | None = Settings.request_snr_db


class PhyConfig(Section):
    sample_rate: Hertz = Field(5e6, ge=1e4, le=1e9)
    rates: Annotated[list[Annotated[int, Field(ge=1)]], NotEmpty, Ascending, Listed] = Field(
        [1, 2, 3, 4, 5]
    )
    mcs: Annotated[list[Annotated[int, Field(ge=0, le=7)]], NotEmpty, Ascending, Listed] = Field(
        list(PAPER.default_mcs)
    )
    margin_db: Decibels = Field(0.5, ge=-10, le=30)


class TimingConfig(Section):
    turnaround: Seconds = Field(DEFAULT_TURNAROUND_S, ge=0, le=1)
    guard_samples: int = Field(16, ge=4, le=MOST_GUARD_SAMPLES)
    data_slot: Annotated[Seconds, Field(gt=0, le=1)] | None = None
    min_gap: Annotated[Seconds, Field(gt=0, le=1)] | None = None


class TrafficConfig(Section):
    kind: Literal["poisson", "constant", "bursty", "saturated"] = "poisson"
    load: NonNegative = 2.0
    per: Literal["frame", "second"] = "frame"
    direction: Literal["up", "down", "both"] = "up"
    packet_bytes: int = Field(100, ge=1)
    shares: Annotated[list[NonNegative], NotEmpty, AfterValidator(_some_share), Listed] = Field(
        [1.0]
    )
    mean_on: float = Field(20.0, ge=1e-6, le=1e9)
    mean_off: float = Field(80.0, ge=1e-6, le=1e9)
    steps: Annotated[
        list[Annotated[list[NonNegative], Field(min_length=2, max_length=2)]],
        AfterValidator(_steps),
    ] = Field([])
    file: Names | None = None
    speed: Speed = 1.0
    stagger: bool = True
    repeat: bool = True

    @property
    def per_second(self) -> bool:
        return self.per == "second" or bool(self.file)


class DcfConfig(Section):
    rts: bool = False
    attempts: int | None = Field(7, ge=1, le=1_000_000)
    aggregate: Seconds = Field(0.0, ge=0, le=1)
    rate_control: Literal["minstrel", "snr"] = "minstrel"
    edca: bool = False
    carrier_sense_db: Decibels | None = Field(None, ge=-10, le=50)


class LinkConfig(Section):
    ideal: bool = False


class FlowgraphConfig(Section):
    requests: str | None = None
    answers: str | None = None
    timeout: Seconds = Field(5.0, gt=0, le=3600)


class CaptureConfig(Section):
    pcap: bool = False
    iq: bool = False
    packets: bool = False
    max_bytes: Bytes = Field(100_000_000, ge=1)
