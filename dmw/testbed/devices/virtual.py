"""The device arguments that open one node's virtual radio."""

import os
import tempfile
from pathlib import Path

from dmw.config.impairments import InterferenceConfig
from dmw.config.radio import DeviceConfig, VirtualConfig, VirtualNode, pairs
from dmw.errors import InputError
from mac.radio import ACCESS_POINT
from sim_backend import virtual_radio
from sim_backend.virtual_radio.devices import habits


def air_file(virtual: VirtualConfig) -> Path:
    """Nodes started by hand meet in one file for each user and clock speed. 2 is its layout."""
    if virtual.air:
        return Path(virtual.air).expanduser().absolute()
    folder = os.environ.get("XDG_RUNTIME_DIR") or tempfile.gettempdir()
    return Path(folder, f"dmw-air2-{os.getuid()}-{virtual.speed:g}")


def virtual_args(
    virtual: VirtualConfig,
    device: DeviceConfig,
    node: int,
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
    args = {
        **({"type": "soapy"} if device.driver == "uhd" else {}),
        **{"driver": virtual_radio.DRIVER, "air": air, "node": node},
        **virtual.model_dump(
            include={"speed", "loss_db", "noise_db", "dc_offset", "delay_samples"}
        ),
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
