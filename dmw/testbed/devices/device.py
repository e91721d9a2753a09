"""From the `radio:` section to a running flowgraph with one node's device open."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from dmw.config import build, device_settings
from dmw.config.impairments import InterferenceConfig
from dmw.config.problems import KeyProblem
from dmw.config.radio import DeviceConfig, RadioConfig
from dmw.config.schema import Config
from dmw.errors import InputError, RunError
from dmw.testbed.devices import flowgraph, gnuradio, opening
from dmw.testbed.devices.virtual import virtual_args
from mac.radio import RadioError
from sim_backend import virtual_radio

_REQUIRED = ("frequency_hz", "tx_gain_db", "rx_gain_db")
_OPEN_S = 120.0  # a B2xx loads its FPGA image first
_CLOSE_S = 5.0  # a little more than the flowgraph allows itself
_GAIN_TOLERANCE_DB = 1.0


def check_id(config: Config, node: int) -> None:
    if not 0 <= node <= config.stations:
        raise InputError(
            f"--id {node}: the access point is 0 and the stations are 1 to {config.stations}; "
            "raise `stations` on every node for more"
        )


def require_tuning(radio: RadioConfig, node: int) -> DeviceConfig:
    """The node's device, once the user has chosen where and how strongly it transmits."""
    device = radio.device(node)
    if missing := [f"radio.{key}" for key in _REQUIRED if getattr(device, key) is None]:
        raise InputError(
            f"Node {node} transmits nothing until you set {', '.join(missing)}, in the config or "
            "with --set. Use a frequency that you may transmit on, or cables with attenuators. "
            "To rehearse without hardware: dmw run virtual-uhd"
        )
    return device


def check_settings(config: Config, node: int) -> None:
    """Refuse those of a node's device that cannot work at the config's sample rate."""
    try:
        device_settings.check(config.radio.device(node), config.phy.sample_rate)
    except KeyProblem as problem:
        key = problem.key.removeprefix("radio.")
        own = node in config.radio.nodes and key in config.radio.nodes[node].model_fields_set
        raise InputError(
            f"radio.nodes.{node}.{key}: {problem.fix}" if own else str(problem)
        ) from None


def clock_speed(radio: RadioConfig) -> float:
    """Radio seconds per wall-clock second."""
    return radio.virtual.speed if radio.virtual.enabled else 1.0


def patience_s(config: Config) -> float:
    """A bound on the wall time for which one batch of requests waits on the radio's clock."""
    return (
        2
        * build.settings(config).history_samples
        / config.phy.sample_rate
        / clock_speed(config.radio)
    )


def open_node(
    config: Config, node: int, *, log: str | Path | None = None, **settings: Any
) -> AbstractContextManager[flowgraph.Flowgraph]:
    """The node's radio: the user's own flowgraph if the config names one.

    What the driver prints is added to the file `log`.
    """
    link, rate_hz = config.flowgraph, config.phy.sample_rate
    if link.requests and link.answers:
        device = device_settings.resolved(config.radio.device(node), rate_hz)
        settings |= device.model_dump() | {"sample_rate_hz": rate_hz}
        return flowgraph.attach(link.requests, link.answers, settings, timeout_s=link.timeout)
    return open_radio(
        config.radio, node, rate_hz, link.timeout, config.interference, log, **settings
    )


@contextmanager
def open_radio(
    radio: RadioConfig,
    node: int,
    sample_rate_hz: float,
    timeout_s: float = 5.0,
    interference: InterferenceConfig | None = None,
    log: str | Path | None = None,
    **settings: Any,
) -> Iterator[flowgraph.Flowgraph]:
    """`ready` then has the radio's clock as `now`, and what it really set as `device`."""
    device = device_settings.resolved(require_tuning(radio, node), sample_rate_hz)
    settings |= device.model_dump() | {"sample_rate_hz": sample_rate_hz}
    module, variables = "flowgraphs.radio", {}
    if radio.virtual.enabled:
        settings["args"] = virtual_args(radio.virtual, device, node, sample_rate_hz, interference)
        variables["SOAPY_SDR_PLUGIN_PATH"] = str(build_virtual_radio())
        module += ".isolated" if radio.virtual.isolate else ""
    real = not radio.virtual.enabled
    starting = flowgraph.start(
        module,
        settings,
        env=variables,
        timeout_s=timeout_s,
        start_s=_OPEN_S,
        stop_s=_CLOSE_S if real else flowgraph.STOP_S,
        log_file=Path(log) if log else None,
    )
    with ExitStack() as stack:
        try:
            with opening.turn() if real else nullcontext():
                running = stack.enter_context(starting)
        except flowgraph.StartError as error:
            text = opening.explain(str(error), error.output, device if real else None)
            if log and error.output:
                text += f"\nThe driver's log is {log}"
            raise RadioError(text) from None
        yield running


def build_virtual_radio() -> Path:
    try:
        return virtual_radio.build(gnuradio.find_python())
    except virtual_radio.BuildError as error:
        raise RunError(str(error)) from None


def describe(asked: DeviceConfig, actual: dict[str, Any]) -> list[str]:
    """What the device really set, for the user."""
    lines = [f"{actual['name']} through {asked.driver}, clock {actual['clock_source'] or 'fixed'}"]
    for side, name in (("tx", "transmit"), ("rx", "receive")):
        gain_db, asked_db = actual[f"{side}_gain_db"], getattr(asked, f"{side}_gain_db")
        moved = f" (NOT the {asked_db:g} dB asked for)"
        lines.append(
            f"  {name:8} {actual[f'{side}_frequency_hz'] / 1e6:.9g} MHz, "
            f"{actual[f'{side}_sample_rate_hz'] / 1e6:.9g} MS/s, "
            f"port {actual[f'{side}_antenna']}, gain {gain_db:g} dB"
            + (moved if abs(gain_db - asked_db) > _GAIN_TOLERANCE_DB else "")
        )
        signal_hz = device_settings.SIGNAL_WIDTH * actual[f"{side}_sample_rate_hz"]
        if 0 < (filter_hz := actual.get(f"{side}_bandwidth_hz") or 0) < signal_hz:
            lines[-1] += f", filter {filter_hz / 1e6:g} MHz (NARROWER than the signal)"
    return lines
