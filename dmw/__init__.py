"""Distributed Max-Weight scheduling on software-defined radios, or without them.

`run` and `sweep` make experiments, `connect` carries your own data, a `Policy` is a scheduler, and
a `Bench` tests one. docs/api.md lists every name.

>>> import dmw
>>> result = dmw.run("paper", {"backend": "link", "frames": 50, "policy.name": "tdma"}, save=False)
>>> result.summary["policy"] in dmw.POLICIES
True
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Imported on first use, which keeps `dmw --help` quick.
_HOMES = {
    "Bench": "dmw.bench.bench",
    "Burst": "dmw_phy",
    "Config": "dmw.config.schema",
    "Endpoint": "dmw.testbed.live.mailbox",
    "InputError": "dmw.errors",
    "Interrupted": "dmw.runner",
    "Result": "dmw.results.folder",
    "RunError": "dmw.errors",
    "Sweep": "dmw.results.sweep",
    "connect": "dmw.testbed.live.network",
    "decode": "dmw.phy",
    "encode": "dmw.phy",
    "load_config": "dmw.config.load",
    "load_result": "dmw.results.folder",
    "load_sweep": "dmw.results.sweep",
    "plot": "dmw.report.plot",
    "run": "dmw.runner",
    "sweep": "dmw.sweeps.run",
    "write_report": "dmw.report.page",
    "AGAIN": "mac",
    "COLLISION": "mac",
    "IDLE": "mac",
    "NOBODY": "mac",
    "POLICIES": "mac",
    "SILENT": "mac",
    "AccessPoint": "mac",
    "Air": "mac",
    "Call": "mac",
    "Contender": "mac",
    "LinkView": "mac",
    "Policy": "mac",
    "Settings": "mac",
    "Station": "mac",
    "StationView": "mac",
    "WEIGHTS": "mac",
}

if TYPE_CHECKING:  # the same names, in the form that editors and type checkers read
    from dmw.bench.bench import Bench as Bench
    from dmw.config.load import load_config as load_config
    from dmw.config.schema import Config as Config
    from dmw.errors import InputError as InputError
    from dmw.errors import RunError as RunError
    from dmw.phy import decode as decode
    from dmw.phy import encode as encode
    from dmw.report.page import write_report as write_report
    from dmw.report.plot import plot as plot
    from dmw.results.folder import Result as Result
    from dmw.results.folder import load_result as load_result
    from dmw.results.sweep import Sweep as Sweep
    from dmw.results.sweep import load_sweep as load_sweep
    from dmw.runner import Interrupted as Interrupted
    from dmw.runner import run as run
    from dmw.sweeps.run import sweep as sweep
    from dmw.testbed.live.mailbox import Endpoint as Endpoint
    from dmw.testbed.live.network import connect as connect
    from dmw_phy import Burst as Burst
    from mac import AGAIN as AGAIN
    from mac import COLLISION as COLLISION
    from mac import IDLE as IDLE
    from mac import NOBODY as NOBODY
    from mac import POLICIES as POLICIES
    from mac import SILENT as SILENT
    from mac import WEIGHTS as WEIGHTS
    from mac import AccessPoint as AccessPoint
    from mac import Air as Air
    from mac import Call as Call
    from mac import Contender as Contender
    from mac import LinkView as LinkView
    from mac import Policy as Policy
    from mac import Settings as Settings
    from mac import Station as Station
    from mac import StationView as StationView
else:
    __all__ = list(_HOMES)

    def __dir__() -> list[str]:
        return [*__all__, *(name for name in globals() if name.startswith("__"))]

    def __getattr__(name: str) -> Any:
        if name == "learn":  # it needs an extra, so it is no part of `import *`
            return import_module("dmw.learn")
        if name not in _HOMES:
            raise AttributeError(f"module 'dmw' has no attribute {name!r}")
        from dmw.support.packages import refuse_shadows

        refuse_shadows()
        return getattr(import_module(_HOMES[name]), name)
