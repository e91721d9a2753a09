"""The device arguments that open one node's virtual radio."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dmw.config.impairments import InterferenceConfig
from dmw.config.load import load_config
from dmw.config.radio import DeviceConfig, VirtualConfig, VirtualNode, pairs
from dmw.config.schema import Config
from dmw.errors import InputError
from mac.radio import ACCESS_POINT
from sim_backend import virtual_radio
from sim_backend.virtual_radio.delays import usual_delay_samples
from sim_backend.virtual_radio.devices import habits


def air_file(virtual: VirtualConfig) -> Path:
    """Nodes started by hand meet in one file for each user and clock speed. 2 is its layout."""
    if virtual.air:
        return Path(virtual.air).expanduser().absolute()
    folder = os.environ.get("XDG_RUNTIME_DIR") or tempfile.gettempdir()
    return Path(folder, f"dmw-air2-{os.getuid()}-{virtual.speed:g}")


@contextmanager
def own_air(config: Config) -> Iterator[tuple[Config, str | None]]:
    """Give virtual radios that name no air a new one. Yields the changed config, and that file."""
    if config.radio.virtual.air or not config.radio.virtual.enabled:
        yield config, None
        return
    handle, air = tempfile.mkstemp(prefix="dmw-air-")
    os.close(handle)
    try:
        yield load_config(config, {"radio.virtual.air": air}), air
    finally:
        Path(air).unlink(missing_ok=True)


def virtual_args(
    virtual: VirtualConfig,
    device: DeviceConfig,
    node: int,
    rate_hz: float,
    interference: InterferenceConfig | None = None,
) -> str:
    air = air_file(virtual)
    if set(str(air)) & set(",="):
        raise InputError(
            f"Device arguments cannot hold {air}. Set radio.virtual.air to a path without , and =."
        )
    own = virtual.nodes.get(node, VirtualNode())
    losses = {ACCESS_POINT: own.downlink_loss_db}
    if node == ACCESS_POINT:
        losses = {station: link.uplink_loss_db for station, link in virtual.nodes.items()}
    losses[node] = virtual.leakage_loss_db
    delay_samples = virtual.delay_samples
    if delay_samples is None:
        delay_samples = usual_delay_samples(virtual.device, rate_hz)
    args = {
        **({"type": "soapy"} if device.driver == "uhd" else {}),
        **{"driver": virtual_radio.DRIVER, "air": air, "node": node},
        **virtual.model_dump(include={"speed", "loss_db", "noise_db", "dc_offset"}),
        "delay_samples": delay_samples,
        **own.model_dump(include={"ppm", "epoch", "carrier_offset_hz"}),
        **{f"loss_db_{sender}": loss for sender, loss in losses.items() if loss is not None},
    }
    if interference:
        args |= {f"interference_{key}": value for key, value in interference.model_dump().items()}
    # The user's may change a habit, but the `type` or `driver` of a hardware config is overridden.
    given = {key: value for key, value in pairs(device.args).items() if key != "type"}
    try:
        from_source, assumed = habits(virtual.device, given | pairs(device.stream_args))
    except ValueError as error:
        raise InputError(f"radio: in its arguments, {error}") from None
    everything = from_source | assumed | given | args
    return ",".join(f"{key}={value}" for key, value in everything.items())
