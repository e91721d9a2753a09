"""The host's side of an emulated channel: what it asks of the flowgraph, and tells the user."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from dmw.config import build
from dmw.config.schema import Config
from dmw.errors import InputError
from dmw.testbed.node.role import decibels
from mac.radio import ACCESS_POINT

_SENDERS = {"downlink": "the access point's", "uplink": "the station's"}


def emulates(config: Config, node: int) -> bool:
    return config.radio.emulate_channel and node != ACCESS_POINT


def settings(config: Config, node: int) -> dict[str, Any]:
    """What joins the node's hello: the arguments of `flowgraphs.radio.emulator.Emulator`."""
    if not emulates(config, node):
        return {}
    channel = asdict(build.channel(config, build.settings(config).rates))
    return {"emulation": {"channel": channel, "station": node, "network": config.mac.network}}


class Watch:
    """Follows the flowgraph's reports, and warns once of each direction that is too weak."""

    def __init__(self, config: Config, node: int, warn: Callable[[str], None]) -> None:
        self._emulates, self._node, self._warn = emulates(config, node), node, warn
        self._real_db: dict[str, float | None] = {}  # by direction
        self._too_weak: set[str] = set()

    def take(self, report: dict[str, Any]) -> None:
        if not self._emulates:
            return
        if not report.get("emulation"):
            raise InputError(
                "radio.emulate_channel: your flowgraph does not emulate the channel; "
                "use the Radio Server block in it, or set this to false"
            )
        for direction, sender in _SENDERS.items():
            link = report["emulation"][direction]
            self._real_db[direction] = link["snr_db"]
            if link["needs_db"] is not None and direction not in self._too_weak:
                self._too_weak.add(direction)
                self._warn(
                    f"Station {self._node}'s real {direction} is too weak for the emulated "
                    f"channel: it has {link['snr_db']:.0f} dB, and the channel asks for up to "
                    f"{link['needs_db']:.0f} dB. Raise {sender} radio.tx_gain_db, take out "
                    "attenuation, or ask for less in `channel`."
                )

    def describe(self) -> str:
        """For the status line."""
        if not self._real_db:
            return ""
        down, up = map(decibels, self._real_db.values())
        weak = "  TOO WEAK" if self._too_weak else ""
        return f"{weak}  real link {down} down, {up} up"
