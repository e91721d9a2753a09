"""An access point and one saturated station on the virtual radio, at full clock speed."""

import os
import signal
import threading
import time
from collections.abc import Mapping
from typing import Any, NamedTuple
from unittest import mock

import psutil

import dmw
from dmw.config.schema import MAX_FRAMES
from dmw.testbed.devices import device
from dmw_phy import kernels

PRESETS = {"gr-uhd": "virtual-uhd", "SoapySDR": "virtual-soapy"}
PHYS = ("compiled", kernels.NUMPY)
_START_S = 15
_SETTLED = 0.25  # of a trial: by then the buffers have been written once


class Trial(NamedTuple):
    goodput_bps: float
    late_share: float  # of the bursts
    overflows: int
    node_cores: float  # CPU seconds a second, of both nodes
    flowgraph_cores: float
    node_growth_mb: float  # of the one that grew most, once settled
    flowgraph_growth_mb: float
    stolen_share: float  # a virtual machine's host may hold its cores back, which makes bursts late


class _Usage(NamedTuple):
    cpu_s: float
    resident_mb: float


def run(preset: str, filled: bool, phy: str, seconds: float, keys: Mapping[str, Any]) -> Trial:
    config = {"extends": [preset, "filled"] if filled else preset}
    overrides: dict[str, Any] = {"stations": 1, "frames": MAX_FRAMES, "radio.virtual.speed": 1.0}
    overrides |= {"traffic.kind": "saturated", "traffic.direction": "both" if filled else "up"}
    began, loads = threading.Event(), []

    def watch() -> None:
        began.wait(_START_S)  # a host that is far too slow never ends a frame
        try:
            loads.extend(_measure_load(seconds))
        finally:
            os.kill(os.getpid(), signal.SIGINT)

    device.build_virtual_radio()  # compiling is no part of the start
    kernels.in_use()
    threading.Thread(target=watch, daemon=True).start()
    try:
        with mock.patch.dict(os.environ, {kernels.CHOICE: phy} if phy == kernels.NUMPY else {}):
            dmw.run(config, {**overrides, **keys}, save=False, progress=lambda *_: began.set())
    except dmw.Interrupted as stop:
        if not loads:  # the user's own Ctrl-C
            raise
        summary = stop.result.summary
    testbed = summary["testbed"]
    if summary["packets"]["duplicates"] or testbed["corrupted"] or testbed["acknowledged_but_lost"]:
        raise RuntimeError(f"packets did not arrive intact and once: {summary}")
    late_share = summary["late_bursts"] / max(testbed["bursts"], 1)
    return Trial(summary["goodput_bps"] or 0.0, late_share, testbed["overflows"], *loads)


def _measure_load(seconds: float) -> list[float]:
    """The last five fields of a trial."""
    nodes = psutil.Process().children()
    groups = nodes, [flowgraph for node in nodes for flowgraph in node.children()]
    time.sleep(_SETTLED * seconds)
    psutil.cpu_times_percent()
    before = {process: _usage(process) for group in groups for process in group}
    time.sleep(span_s := (1 - _SETTLED) * seconds)
    cores = [sum(_usage(p).cpu_s - before[p].cpu_s for p in group) / span_s for group in groups]
    growth = [max(_usage(p).resident_mb - before[p].resident_mb for p in group) for group in groups]
    return [*cores, *growth, psutil.cpu_times_percent().steal / 100]


def _usage(process: psutil.Process) -> _Usage:
    times = process.cpu_times()
    return _Usage(times.user + times.system, process.memory_info().rss / 1e6)
