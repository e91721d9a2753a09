"""The `radio:` section: the device of each node, and the virtual radio that can stand in."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_serializer,
)

from dmw.config.base import Decibels, Hertz, Seconds, Section
from sim_backend.virtual_radio.devices import DEVICES


def _node_id(key: Any) -> Any:
    """`--set radio.nodes.1.args=...` and JSON both spell the id as text."""
    return int(key) if isinstance(key, str) and key.isdecimal() else key


NodeId = Annotated[int, BeforeValidator(_node_id), Field(ge=0)]
Frequency = Annotated[Hertz, Field(gt=0)]
MOST_DELAY_SAMPLES = 10_000
AUTO = "auto"  # follows the sample rate, or the device's arguments; see device_settings.py


def _or_auto(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, str) and value.strip().lower() == AUTO:
        return AUTO
    try:
        return check(value)
    except ValidationError as error:
        problem = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise ValueError(f"{problem[0].lower()}{problem[1:]}; or write {AUTO}") from None


def _or_device(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, str) and value.strip().lower() in DEVICES:
        return value.strip().lower()
    try:
        return check(value)
    except ValidationError:
        raise ValueError(
            "write 0 to 10,000 samples, or a radio preset's name for that device's usual delay"
        ) from None


_AS_IT_IS = PlainSerializer(lambda value: value)
_AUTO_TOO = WrapValidator(_or_auto), _AS_IT_IS
if TYPE_CHECKING:
    Bandwidth = float | Literal["auto"]
    Offset = float | Literal["auto"]
    Block = int | Literal["auto"]
    Delay = int | str
else:  # not unions, whose errors would name each of their members
    Bandwidth = Annotated[Frequency, *_AUTO_TOO]
    Offset = Annotated[Hertz, *_AUTO_TOO]
    Block = Annotated[int, Field(ge=0, le=100_000), *_AUTO_TOO]
    Delay = Annotated[int, Field(ge=0, le=MOST_DELAY_SAMPLES), WrapValidator(_or_device), _AS_IT_IS]


class DeviceConfig(Section):
    """One node's device. A setting left at null keeps the driver's own."""

    driver: Literal["uhd", "soapy"] = Field(default="uhd", description="The front end.")
    args: str = Field(default="", description="Device arguments, such as `serial=31C9237`.")
    base_args: str = Field(default="", description="More of them, which stay beside a node's own.")
    stream_args: str = Field(default="", description="Stream arguments, such as `spp=256`.")
    frequency_hz: Frequency | None = Field(default=None, description="The carrier. Required.")
    tx_gain_db: Decibels | None = Field(default=None, description="Transmit gain. Required.")
    rx_gain_db: Decibels | None = Field(default=None, description="Receive gain. Required.")
    tx_antenna: str | None = Field(default=None, description="Transmit port.")
    rx_antenna: str | None = Field(default=None, description="Receive port.")
    bandwidth_hz: Bandwidth | None = Field(
        default=None, description="Width of the analogue filters."
    )
    lo_offset_hz: Offset = Field(
        default=0.0, description="Moves the oscillator's leakage off the carrier."
    )
    clock_source: str | None = Field(default=None, description="Such as `internal` or `external`.")
    time_source: str | None = Field(default=None, description="Such as `internal` or `gpsdo`.")
    backoff_db: Decibels = Field(
        default=12.0, ge=0, le=60, description="Burst power below full scale."
    )
    tx_delay_samples: Delay = Field(
        default=0, description="The device's delay, transmit plus receive, or a preset's name."
    )
    tail_samples: int = Field(default=64, ge=0, le=10_000, description="Zeros after each burst.")
    join_samples: int = Field(
        default=2048, ge=0, le=20_000, description="Bursts closer than this are sent as one."
    )
    block_samples: Block = Field(
        default="auto", description="The device pads a burst to a whole number of these."
    )
    lead_in: Seconds = Field(default=0.0, ge=0, le=0.01, description="Zeros before each burst.")
    lead: Seconds = Field(
        default=0.0003,
        ge=0,
        le=1,
        description="A burst with less time than this left counts as late.",
    )
    host: str | None = Field(
        default=None, description="The ssh destination on which `dmw run` starts the node."
    )
    command: str = Field(default="dmw", description="How dmw is called on that host.")


class VirtualNode(Section):
    """The clock of one virtual device, and a station's links with the access point."""

    ppm: float = Field(
        default=0.0, ge=-200, le=200, description="Error of sample clock and carrier."
    )
    epoch: Seconds = Field(
        default=0.0, ge=0, le=4e9, description="What the clock reads when opened."
    )
    carrier_offset_hz: Hertz = Field(default=0.0, description="Carrier error beyond that of `ppm`.")
    uplink_loss_db: Decibels | None = Field(
        default=None, description="Path loss to the access point."
    )
    downlink_loss_db: Decibels | None = Field(
        default=None, description="Path loss from the access point."
    )


class VirtualConfig(Section):
    enabled: bool = Field(default=False, description="Use the virtual radio in place of hardware.")
    device: Literal[DEVICES] = Field(  # type: ignore[valid-type]
        default="generic", description="Whose habits it has."
    )
    speed: float = Field(
        default=0.2, ge=0.001, le=1, description="Radio seconds per wall-clock second."
    )
    air: str | None = Field(
        default=None, description="The file that the devices share as their air."
    )
    isolate: bool = Field(
        default=True, description="Open the devices in a network namespace of their own."
    )
    loss_db: Decibels = Field(default=90.0, description="Path loss between any two nodes.")
    leakage_loss_db: Decibels = Field(
        default=70.0, description="Loss from a node to its own receiver."
    )
    noise_db: Decibels = Field(
        default=-90.0, description="Noise power in dBFS at a receive gain of 0 dB."
    )
    dc_offset: float = Field(default=0.01, ge=0, le=1, description="Receiver DC, of full scale.")
    delay_samples: int | None = Field(
        default=None, ge=0, le=10_000, description="The devices' delay; null for their usual one."
    )
    nodes: dict[NodeId, VirtualNode] = Field(
        default={}, description="Clocks and links, by node id."
    )


class RadioConfig(DeviceConfig):
    """Device settings for every node, with exceptions under `nodes`."""

    nodes: dict[NodeId, DeviceConfig] = Field(
        default={}, description="Keys that differ, by node id."
    )
    virtual: VirtualConfig = VirtualConfig()
    emulate_channel: bool = Field(
        default=False, description="Stations impose the `channel` section on their links."
    )

    @field_serializer("nodes")
    def _only_exceptions(self, nodes: dict[int, DeviceConfig]) -> dict[int, dict[str, Any]]:
        """Written out in full, a node's defaults would override the shared keys when read back."""
        return {node: device.model_dump(exclude_unset=True) for node, device in nodes.items()}

    def device(self, node: int) -> DeviceConfig:
        shared = {key: getattr(self, key) for key in DeviceConfig.model_fields}
        own = self.nodes[node].model_dump(exclude_unset=True) if node in self.nodes else {}
        device = DeviceConfig(**shared | own)
        if not _differ_in_kind(device, self):
            return device
        foreign: dict[str, Any] = {"base_args": ""}  # what was meant for another kind of device
        if isinstance(self.tx_delay_samples, str):
            foreign["tx_delay_samples"] = 0
        return device.model_copy(update=foreign | own)


def _differ_in_kind(one: DeviceConfig, other: DeviceConfig) -> bool:
    ours, theirs = pairs(one.args), pairs(other.args)
    named = ours.keys() & theirs.keys() & {"driver", "type"}
    return one.driver != other.driver or any(ours[key] != theirs[key] for key in named)


def pairs(arguments: str) -> dict[str, str]:
    """
    >>> pairs("type=b200, serial=31C")
    {'type': 'b200', 'serial': '31C'}
    """
    split = (each.partition("=") for each in arguments.split(","))
    return {key.strip(): value.strip() for key, _, value in split if key.strip()}
